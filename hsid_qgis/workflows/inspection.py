"""Gives quick views of an image: one pixel, and a small map for any set of endmembers.

Spectra here have a value for each band of the file, and NaN in those that are not used.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..abundances.mapping import BlockUnmixer
from ..abundances.methods import SOLVERS
from ..abundances.solver import Solver
from ..base.arrays import Array
from ..base.limits import MIN_BANDS
from ..base.messages import HsidError
from ..base.registry import Settings
from ..classes.library import sort_into_classes
from ..comparison.fractions import FractionBands
from ..cube.bands import BandInfo
from ..cube.cube import Block, Cube
from ..cube.validity import fill_pixels, missing_values
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..engine.windows import Window
from ..files.libraries.spectra import Spectrum
from ..files.raster.source import RasterSource
from ..matching.identify import Match, Ranking
from ..matching.resample import pairing_doubts, resample
from ..matching.scaling import scaling_for
from ..matching.to_image import MatchedLibrary
from ..scene.scan import scan
from ..series.ground import moved
from ..steps.focus import with_focus
from ..steps.image import image_spectrum
from ..steps.kinds import Kinds
from ..steps.mixing import solver_for
from .class_fractions import class_unmixer, matched_classes
from .unmixing import SOLVER

_PREVIEW_PIXELS = 24_000
_PREVIEW_VALUES = 6_000_000
_PREVIEW_CELLS = 250_000  # with data or without
_CHUNK = 2000

_WELL_COVERED = 0.75  # of the best-covered spectrum's bands, to have a say in a library's scale


@dataclass(frozen=True)
class Overview:
    cube: Cube  # screened
    sample: Array  # as a run of the solver would get it
    step: int  # between the preview's pixels, which start at the corner of the cube's area
    shape: tuple[int, int]
    places: Array  # of the valid ones
    pixels: Array
    kinds: Kinds

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Returns the preview's left, top, width and height, with each cell around its pixel."""
        area = self.cube.area
        shift = (self.step - 1) / 2
        height, width = (self.step * side for side in self.shape)
        return area.column - shift, area.row - shift, width, height


@dataclass(frozen=True)
class Preview:
    dominant: Array  # (rows, columns); -1 where there is no data
    fractions: Array  # (rows, columns, endmembers); NaN there
    shares: Array
    residual: float  # the mean RMSE, as a share of the signal


@dataclass(frozen=True)
class PixelFit:
    fractions: Array
    fitted: Array
    residual: Array
    rmse: float


def overview_of(cube: Cube, job: Job) -> Overview:
    scanned = scan(cube, job, with_moments=False)
    cube = scanned.cube
    most = min(_PREVIEW_PIXELS, _PREVIEW_VALUES // len(cube.bands))
    step = int(np.ceil(np.sqrt(max(scanned.pixels / most, cube.area.size / _PREVIEW_CELLS))))
    shape = -(-cube.area.height // step), -(-cube.area.width // step)
    places, pixels = map(np.concatenate, zip(*cube.map(partial(_on_lattice, step, shape), job)))
    sample = scanned.sample.even_spectra
    return Overview(cube, sample, step, shape, places, pixels, Kinds.in_image(cube, sample))


def _on_lattice(step: int, shape: tuple[int, int], block: Block) -> tuple[Array, Array]:
    cube = block.cube
    rows, columns = np.divmod(block.positions, cube.source.width)
    rows, down = np.divmod(rows - cube.area.row, step)
    columns, across = np.divmod(columns - cube.area.column, step)
    kept = np.flatnonzero((down == 0) & (across == 0))
    return (rows * shape[1] + columns)[kept], cube.physical(block.raw[kept])


def pixel_at(cube: Cube, row: int, column: int) -> Spectrum:
    """Raises HsidError, with words for the user, where there is no spectrum."""
    window = Window(row, column, 1, 1)
    if not window.intersection(cube.extent).size:
        raise HsidError("That place is off the image.")
    raw, unmasked = cube.source.read(window, cube.bands)
    values = cube.physical(raw)[0]
    bands, missing = missing_values(raw, cube.bands, cube.info)
    values[bands[missing[0]]] = np.nan
    is_masked = unmasked is not None and not unmasked[0]
    if is_masked or np.isnan(values).all() or fill_pixels(raw, np.arange(len(values)))[0]:
        raise HsidError(f"There is no data at row {row}, column {column}.")
    name = f"Row {row}, column {column}"
    return image_spectrum(cube, name, values, row * cube.source.width + column, 1)


def fractions_at(paths: Sequence[str], point: tuple[float, float], crs: str) -> Array:
    """Returns the fractions of a series at one place, as (images, materials), or NaN in a gap."""
    rows = []
    for path in paths:
        checkpoint()
        with closing(RasterSource(path)) as source:
            grid = source.grid
            column, row = np.floor(grid.to_pixel(moved(np.array([point]), crs, grid.crs)))[0]
            rows.append(np.full(source.info.count, np.nan))
            if 0 <= row < grid.height and 0 <= column < grid.width:
                rows[-1] = FractionBands(source, grid).read(Window(int(row), int(column), 1, 1))[0]
    if len(set(map(len, rows))) > 1:
        raise HsidError("The maps of this series are from different runs. Run it again.")
    if np.isnan(rows).all():
        raise HsidError("No image of the series has data there.")
    return np.array(rows)


def is_left_out(cube: Cube, spectrum: Spectrum) -> bool:
    """Tells whether the spectrum's pixel is outside MASK or EXTENT, or faulty."""
    return not len(
        cube.load(Window(spectrum.attributes["row"], spectrum.attributes["column"], 1, 1))
    )


def in_image_terms(overview: Overview, spectra: Sequence[Spectrum], job: Job) -> list[Spectrum]:
    """Returns the spectra on the image's bands, and in its units."""
    cube = overview.cube
    info = cube.info
    matrix = resample(spectra, info.count, info.wavelengths, info.fwhm)[0][:, cube.bands]
    job.tell(*pairing_doubts(spectra, info.wavelengths))
    covers = np.isfinite(matrix).sum(axis=1)
    is_voter = covers >= _WELL_COVERED * covers.max()
    voters, names = matrix[is_voter], [s.name for s, votes in zip(spectra, is_voter) if votes]
    shared = np.isfinite(voters).all(axis=0)
    if shared.sum() < MIN_BANDS or not voters[:, shared].any():
        raise HsidError("The spectra and the image share too few bands. Choose other spectra.")
    fewer = cube.without(dict.fromkeys(cube.bands[~shared].tolist(), ""))
    scaling = scaling_for(names, voters[:, shared], overview.sample[:, shared], fewer, job)
    matrix[is_voter] *= scaling.by_spectrum
    factor, shift = (
        np.interp(cube.bands, fewer.bands, np.broadcast_to(term, fewer.bands.shape))
        for term in (scaling.factor, scaling.shift)
    )
    rows = cube.in_file_bands(matrix * factor + shift)
    return [replace(s, values=row, wavelengths=info.wavelengths) for s, row in zip(spectra, rows)]


def match_beside(ranking: Ranking, match: Match, image: BandInfo) -> Spectrum:
    """Returns a match as bright as the endmember, on its bands and in the image's units."""
    values = np.full(len(ranking.endmember.values), np.nan)
    values[ranking.bands] = match.scaled_to(ranking.compared.values)
    gains, offsets = image.to_reflectance or (1.0, 0.0)
    values = (values - offsets) / gains
    return Spectrum(match.spectrum.name, values, ranking.endmember.wavelengths)


class Mixer:
    """Unmixes with the solver that a run with these endmembers would use."""

    def __init__(
        self, overview: Overview, endmembers: Sequence[Spectrum], settings: Settings
    ) -> None:
        self._overview = overview
        spectra = np.array([spectrum.values for spectrum in endmembers])
        self._is_used = np.isfinite(spectra[:, overview.cube.bands]).all(axis=0)
        self._bands = overview.cube.bands[self._is_used]
        if len(self._bands) < MIN_BANDS:
            raise HsidError("The endmembers share too few bands. Undo, or delete the short one.")
        self._spectra = spectra[:, self._bands]
        self._cube = replace(overview.cube, bands=self._bands)
        names = [spectrum.name for spectrum in endmembers]
        sample = self._in_used_bands(overview.sample)
        matched = MatchedLibrary.from_image(self._cube, names, self._spectra, sample)
        self._solver = self._solver_for(matched, endmembers, settings)

    def _solver_for(
        self, matched: MatchedLibrary, spectra: Sequence[Spectrum], settings: Settings
    ) -> Solver:
        method = SOLVERS[SOLVER.of(settings)]
        method = SOLVERS["FCLS"] if method.is_slow else method
        return solver_for(matched, method, with_focus(settings, spectra, matched.cube))

    def _in_used_bands(self, pixels: Array) -> Array:
        return pixels if self._is_used.all() else pixels[:, self._is_used]

    def preview(self) -> Preview:
        pixels = self._overview.pixels
        starts = range(0, max(len(pixels), 1), _CHUNK)
        solution = self._solver.solve_chunks(
            self._in_used_bands(pixels[n : n + _CHUNK]) for n in starts
        )
        is_fitted = ~np.isnan(solution.fractions[:, 0])
        fractions = solution.fractions[is_fitted]
        dominant = np.full(self._overview.shape, -1)
        dominant.flat[self._overview.places[is_fitted]] = fractions.argmax(axis=1)
        maps = np.full((dominant.size, fractions.shape[1]), np.nan)
        maps[self._overview.places] = solution.fractions
        is_measured = ~np.isnan(solution.squares)
        level = np.sqrt(solution.energy[is_measured]).sum()
        residual = np.sqrt(solution.squares[is_measured]).sum() / (level or np.nan)
        shares = fractions.sum(axis=0) / (len(fractions) or np.nan)
        return Preview(dominant, maps.reshape(*dominant.shape, -1), shares, float(residual))

    def fit(self, spectrum: Spectrum) -> PixelFit | None:
        """Unmixes one spectrum. Returns None if it has gaps in the bands that are used."""
        values = spectrum.values
        if np.isnan(values[self._bands]).any():
            return None
        solution = self._solver.solve(values[None, self._bands])
        fitted = np.full(len(values), np.nan)
        pixels = values[None, self._bands]
        fitted[self._bands] = self._solver.model(pixels, solution, self._spectra)[0]
        rmse = float(np.sqrt(solution.squares[0] / len(self._bands)))
        place = spectrum.attributes
        if self._solver.dark and place.get("pixels") == 1:  # it may be a shore
            window = Window(place["row"], place["column"], 1, 1)
            block, with_shore = BlockUnmixer(self._cube, self._solver).solved(window)
            solution = with_shore if len(block) else solution
        return PixelFit(solution.fractions[0], fitted, values - fitted, rmse)


class ClassMixer(Mixer):
    """Unmixes as 'Class fractions' would, with the spectra of each name as a class."""

    def _solver_for(
        self, matched: MatchedLibrary, spectra: Sequence[Spectrum], settings: Settings
    ) -> Solver:
        classes = sort_into_classes(spectra, "name", Job())[1]
        if len(classes.numbers) < len(spectra):
            raise HsidError("A class cannot hold a spectrum that is all zero. Delete it.")
        classes = replace(
            classes, spectra=matched.spectra[classes.numbers - 1] - matched.units.black
        )
        return class_unmixer(classes, matched, settings, Job(), with_uncertainty=False).solver


class CoverMixer(Mixer):
    """Unmixes as 'Class fractions' does without a library."""

    def _solver_for(
        self, matched: MatchedLibrary, spectra: Sequence[Spectrum], settings: Settings
    ) -> Solver:
        covers = matched_classes(matched.cube, None, settings, Job())
        return class_unmixer(*covers, settings, Job(), True, with_uncertainty=False).solver
