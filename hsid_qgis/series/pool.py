"""Pools the images' pixels and moments, so that each image has an equal say. The method is ours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.messages import some_of
from ..cube.bands import BandInfo
from ..cube.cube import Cube
from ..cube.source import ArraySource
from ..engine.job import Job
from ..engine.windows import Window
from ..scene.moments import Moments
from ..scene.sample import Sample
from ..scene.scan import Scan
from .conversion import Conversion, Harmonisation, harmonise
from .levelling import Correction, level
from .members import Member
from .survey import Surveyed, survey
from .units import Levels

# A small image's pixels are repeated at most this often. With more, one pixel of an image that has
# 50 would make up the 2 % that a material needs, even beside a single other image.
MOST_COPIES = 20


class _PooledPixels(ArraySource):
    def __init__(self, values: Array, info: BandInfo, places: _Places, itemsize: int) -> None:
        super().__init__(values)
        self.info = info
        self.places = places
        self._itemsize = itemsize

    @property
    def itemsize(self) -> int:
        """Returns the images' stored size, since that tells 8-bit counts from reflectance."""
        return self._itemsize

    def place_of(self, position: int) -> str:
        image, row, column = self.places.of(position)
        return f"row {row}, column {column} of {self.places.names[image]}"


@dataclass(frozen=True)
class _Places:
    """Tells where each row of the pool comes from."""

    names: Sequence[str]
    images: Array
    rows: Array
    columns: Array

    def of(self, position: int) -> tuple[int, int, int]:
        return int(self.images[position]), int(self.rows[position]), int(self.columns[position])


@dataclass(frozen=True)
class Pool:
    scan: Scan  # of an image of one column, in the common bands and units
    places: _Places
    common: Harmonisation
    images: list[Surveyed]  # without those that are mostly cloud
    neighbours: list[list[int]]  # as in `Survey`
    cloudy: list[str]
    corrections: list[Correction]

    @property
    def members(self) -> list[Member]:
        return [image.member for image in self.images]

    @property
    def cubes(self) -> list[Cube]:
        return [image.scan.cube for image in self.images]


def pool_of(members: Sequence[Member], with_extremes: bool, is_levelled: bool, job: Job) -> Pool:
    """Keeps of each image only its moments and its part of the sample. It takes a weight of 1.5."""
    found = survey(members, with_extremes, job)
    names, scans = [one.member.name for one in found.images], [one.scan for one in found.images]
    cubes = [scanned.cube for scanned in scans]
    levels = [Levels.of(s.cube, s.sample.even_spectra) for s in scans]
    common = harmonise(cubes, [scanned.moments for scanned in scans], levels, names, job)
    axis = replace(cubes[common.reference], bands=common.bands).wavelengths
    conversions, corrections = level(found.images, found.neighbours, common, axis, is_levelled, job)
    common = replace(common, conversions=conversions)
    sizes = np.array([scanned.sample.is_even.sum() for scanned in scans])
    weights = np.minimum(sizes.max(), MOST_COPIES * sizes)
    _describe(names, weights, job)
    # They are sorted by their contents, so that the order in which they were given does not matter.
    order = sorted(range(len(scans)), key=lambda n: scans[n].moments.mean.tolist())
    sample, places = _pooled_sample(scans, conversions, weights, order, names)
    moments = _pooled_moments([(scans[n], conversions[n], weights[n]) for n in order])
    cube = _as_cube(sample.spectra, cubes[common.reference], common.bands, places)
    pooled = Scan(cube, moments.count, cube.area, sample, moments)
    return Pool(pooled, places, common, found.images, found.neighbours, found.cloudy, corrections)


def _describe(names: Sequence[str], weights: Array, job: Job) -> None:
    job.note(
        "series-pooled",
        f"Each image has {weights.max():,} pixels in the pool from which the materials and the "
        "solver are chosen. A smaller one's are repeated.",
    )
    if small := [name for name, own in zip(names, weights) if own < weights.max()]:
        job.note(
            "series-small-images",
            f"These have too few pixels for an equal say, and have less: {some_of(small)}.",
            "A material that only they hold may be missed.",
        )


def _pooled_sample(
    scans: Sequence[Scan],
    conversions: Sequence[Conversion],
    weights: Array,
    order: Sequence[int],
    names: Sequence[str],
) -> tuple[Sample, _Places]:
    """Lets the images take turns, so that any run of rows is as fair as the whole."""
    parts = []
    for image in order:
        scanned, conversion, weight = scans[image], conversions[image], weights[image]
        is_even = scanned.sample.is_even
        rows = np.append(np.resize(np.flatnonzero(is_even), weight), np.flatnonzero(~is_even))
        columns = np.searchsorted(scanned.cube.bands, conversion.bands)
        parts.append(
            (
                (np.arange(len(rows)) + 0.5) / weight,  # past 1 for the extremes
                conversion(scanned.sample.spectra[np.ix_(rows, columns)]),
                np.full(len(rows), image),
                *np.divmod(scanned.sample.positions[rows], scanned.cube.source.width),
            )
        )
    turns, *rest = (np.concatenate(column) for column in zip(*parts))
    in_turn = np.argsort(turns, kind="stable")
    spectra, *where = (column[in_turn] for column in rest)
    return Sample(np.arange(len(turns)), spectra, turns[in_turn] < 1), _Places(names, *where)


def _pooled_moments(parts: Sequence[tuple[Scan, Conversion, int]]) -> Moments:
    """Merges the moments by their weights. Kish's effective count then sets the noise's edge."""
    total = sum(weight for _, _, weight in parts)
    count = round(1 / sum((weight / total) ** 2 / one.moments.count for one, _, weight in parts))
    pooled = Moments.empty(len(parts[0][1].offsets))
    for one, conversion, weight in parts:
        own = one.moments.select(np.searchsorted(one.cube.bands, conversion.bands))
        own = own.transformed(conversion.matrix)
        pooled = pooled.merge(
            Moments(int(weight), own.mean + conversion.offsets, own.covariance * weight)
        )
    return Moments(count, pooled.mean, pooled.covariance * count)


def _as_cube(spectra: Array, reference: Cube, bands: Array, places: _Places) -> Cube:
    given = reference.info
    info = BandInfo(given.count, given.wavelengths, given.fwhm, to_reflectance=given.to_reflectance)
    values = np.zeros((len(spectra), info.count))
    values[:, bands] = spectra
    itemsize = reference.source.itemsize if given.scales is None else values.itemsize
    unshared = np.setdiff1d(reference.bands, bands).tolist()
    left_out = {**reference.left_out, **dict.fromkeys(unshared, "not in every image")}
    source = _PooledPixels(values, info, places, itemsize)
    return Cube(source, Window(0, 0, len(spectra), 1), bands, bands, left_out)
