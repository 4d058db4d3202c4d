"""Converts each image of a series to the common bands and units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..abundances.solver import Solution, Solver
from ..base.arrays import Array
from ..base.blas import product
from ..base.matrices import eigen_descending
from ..cube.cube import Cube
from ..engine.job import Job
from ..scene.moments import Moments
from .bands import common_bands, describe_bands, resampling_matrix
from .units import Levels, describe_units, pair_of_units


@dataclass(frozen=True)
class Conversion:
    """Converts some bands of an image to the common ones, in the common units."""

    bands: Array  # of its file
    matrix: Array  # (bands, common bands)
    offsets: Array

    def __call__(self, pixels: Array) -> Array:
        return pixels if self._changes_nothing else product(pixels, self.matrix) + self.offsets

    @cached_property
    def _changes_nothing(self) -> bool:
        return np.array_equal(self.matrix, np.eye(len(self.bands))) and not self.offsets.any()

    def then(self, gains: Array, offsets: Array) -> Conversion:
        return Conversion(self.bands, self.matrix * gains, self.offsets * gains + offsets)

    def onto(self, columns: Array) -> Conversion:
        """Narrows the conversion to some of the common bands, and to the bands that those need."""
        matrix = self.matrix[:, columns]
        is_needed = matrix.any(axis=1)
        return Conversion(self.bands[is_needed], matrix[is_needed], self.offsets[columns])


@dataclass(frozen=True)
class Harmonisation:
    reference: int  # the image that gives the bands and the units
    bands: Array  # of its file, that every image covers
    conversions: list[Conversion]
    black: Array  # the value of a reflectance of 0 in each band


def harmonise(
    cubes: Sequence[Cube],
    moments: Sequence[Moments],
    levels: Sequence[Levels],
    names: Sequence[str],
    job: Job,
) -> Harmonisation:
    """Finds each image's conversion to the one that has the fewest bands where all overlap.

    Of equally coarse images the brightest is taken, so that their order does not matter.
    """
    bright = [level.bright for level in levels]
    reference, bands = common_bands(cubes, names, bright)
    columns = np.searchsorted(cubes[reference].bands, bands)
    target = cubes[reference].info
    coarsest = moments[reference].select(columns)
    noise_axes = eigen_descending(coarsest.second_moment)[1][:, len(bands) // 2 :]
    conversions, resampled, factors, blacks = [], [], [], []
    for cube, own_moments, level, name in zip(cubes, moments, levels, names):
        how, matrix = resampling_matrix(cube, own_moments.mean, target, bands, noise_axes)
        if cube.info.count != target.count or (np.count_nonzero(matrix, axis=0) > 1).any():
            resampled.append(f"{name} ({how})")
        own, wanted = pair_of_units(level, levels[reference])
        white, black = (np.broadcast_to(v, cube.bands.shape) for v in (own.white, own.black))
        to_white, to_black = (
            np.broadcast_to(v, cubes[reference].bands.shape)[columns]
            for v in (wanted.white, wanted.black)
        )
        blacks.append(to_black)
        scaled = matrix / white[:, None] * to_white
        conversion = Conversion(cube.bands, scaled, to_black - black @ scaled)
        conversions.append(conversion.onto(np.arange(len(bands))))
        factors.append(float(np.median(conversion.matrix.sum(axis=0))))
    shifts = [float(np.median(conversion.offsets)) for conversion in conversions]
    describe_bands(cubes, names, reference, bands, resampled, job)
    describe_units(factors, shifts, bright, names, reference, job)
    return Harmonisation(reference, bands, conversions, np.max(blacks, axis=0))


class OnCommonBands(Solver):
    """Gives an image's converted pixels to the solver of the whole series."""

    def __init__(self, solver: Solver, conversion: Conversion) -> None:
        self._solver = solver
        self._conversion = conversion
        self.stand_in_for(solver)
        self.explanation = ""  # it is told once for the whole series

    def solve(self, pixels: Array) -> Solution:
        return self.solve_chunks([pixels])

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        solved = self._solver.solve_chunks(map(self._conversion, chunks))
        own, common = self._conversion.matrix.shape  # RMSE is to be a mean over the common ones
        return replace(
            solved, squares=solved.squares * own / common, energy=solved.energy * own / common
        )
