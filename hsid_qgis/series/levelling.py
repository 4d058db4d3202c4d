"""Brings the images that overlap to one calibration. Each is compared with one other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..base.arrays import TINY, Array
from ..base.messages import HsidError, Text, some_of
from ..comparison.regrid import size_on
from ..cube.cube import Block, Cube
from ..engine.job import Job
from .calibration import NO_NEED, calibration_between
from .conversion import Conversion, Harmonisation
from .ground import Footprint, moved
from .members import side_by_side
from .survey import Surveyed

COARSER = 1.2  # the ratio from which two images' pixels differ in size
_PROBES = 4000
_PATCH = 4  # points along the side of a probe, where they do
_LEAST_PROBES = 20
_TWINS = 1000  # in a series
_CLEARER = 0.03  # the dark values over the bright; by so much, an image is surely less hazy

IS_REFERENCE = "the others are brought to it"
IS_ALONE = "it shares no ground with another"
NOT_WANTED = "that was turned off"


@dataclass(frozen=True)
class Correction:
    """Says how an image was calibrated, or else why it was not."""

    why_none: str = IS_ALONE
    against: str = ""  # the name of the other image
    gains: Array = field(default_factory=lambda: np.ones(1))
    offsets: Array = field(default_factory=lambda: np.zeros(1))
    share: float = np.nan  # of the shared ground that is unchanged
    # Points of that ground in the image's CRS, and their numbers among the other image's probes.
    unchanged: Array = field(default_factory=lambda: np.empty((0, 2)))
    numbers: Array = field(default_factory=lambda: np.empty(0, int))
    twins: Array | None = None  # a few of its spectra, as (2 images, pixels, bands), once corrected


def level(
    images: Sequence[Surveyed],
    neighbours: Sequence[Sequence[int]],
    common: Harmonisation,
    wavelengths: Array | None,
    is_wanted: bool,
    job: Job,
) -> tuple[list[Conversion], list[Correction]]:
    """Returns the conversions with their corrections. Unchanged ground is sought in any case."""
    conversions, black = list(common.conversions), common.black
    parents = _parents(images, neighbours, conversions)
    children = Counter(parents.values())
    order = [n for n, parent in parents.items() if parent is not None or children[n]]
    points = {
        n: _probes(images[n].glance, [images[c].glance for c in order if parents[c] == n])
        for n in order
        if children[n]
    }

    def places(index: int, source: int | None) -> Array:
        if source not in points:
            return np.empty((0, 1), int)
        patches, crs = points[source], images[source].glance.grid.crs
        return _positions(images[index].glance, patches.reshape(-1, 2), crs).reshape(
            len(patches), -1
        )

    tasks = [
        (images[n].scan.cube, (conversions[n], places(n, parents[n]), places(n, n))) for n in order
    ]
    corrections = [
        Correction(IS_REFERENCE if children[n] else IS_ALONE) for n in range(len(images))
    ]
    kept: dict[int | None, Array] = {}
    for index, outcome in zip(order, side_by_side(_probe, tasks, job, 0.5) if tasks else ()):
        name, parent = images[index].member.name, parents[index]
        if outcome.value is None:
            raise HsidError(Text("{name}: {error}", name=name, error=outcome.error))
        theirs, own = outcome.value
        if parent is not None:
            numbers = np.flatnonzero(np.isfinite(theirs + kept[parent]).all(axis=1))
            pixels = theirs[numbers] - black, kept[parent][numbers] - black
            found = calibration_between(*pixels, wavelengths)
            found = replace(found, offsets=found.offsets + black * (1 - found.gains))
            numbers = numbers[found.is_unchanged]
            crs = images[parent].glance.grid.crs, images[index].glance.grid.crs
            corrections[index] = Correction(
                found.why_none if is_wanted else NOT_WANTED,
                images[parent].member.name,
                share=len(numbers) / max(len(found.is_unchanged), 1),
                unchanged=moved(points[parent][numbers].mean(axis=1), *crs),
                numbers=numbers,
            )
            if not corrections[index].why_none:
                gains, offsets = found.gains, found.offsets
                corrections[index] = replace(corrections[index], gains=gains, offsets=offsets)
                conversions[index], own = conversions[index].then(gains, offsets), found(own)
                theirs = found(theirs)
            few = numbers[: -(-_TWINS // len(images))]
            twins = np.array([theirs[few], kept[parent][few]])
            corrections[index] = replace(corrections[index], twins=twins)
            children[parent] -= 1
            if not children[parent]:
                del kept[parent]
        if children[index]:
            kept[index] = own
    job.advance(0 if tasks else 0.5)
    _tell(images, corrections, job)
    return conversions, corrections


def _parents(
    images: Sequence[Surveyed],
    neighbours: Sequence[Sequence[int]],
    conversions: Sequence[Conversion],
) -> dict[int, int | None]:
    """Returns the image that each is compared with, which always comes before it.

    The reference is the first image that is as clear as the clearest. Comparing all with it, where
    they overlap, keeps errors from adding up from date to date.
    """
    haze = [_haziness(image, conversion) for image, conversion in zip(images, conversions)]
    parents: dict[int, int | None] = {}
    while left := [n for n in range(len(images)) if n not in parents]:
        clearest = min(haze[n] for n in left)
        waiting = [next(n for n in left if haze[n] < clearest + _CLEARER)]
        parents[waiting[0]] = None
        for index in waiting:
            if others := [n for n in neighbours[index] if n not in parents]:
                own = images[index].glance
                probes = own.probes(_PROBES)
                for other in others:
                    if images[other].glance.holds(probes, own.grid.crs).sum() >= _LEAST_PROBES:
                        parents[other] = index
                        waiting.append(other)
    return parents


def _haziness(image: Surveyed, conversion: Conversion) -> float:
    sample, cube = image.scan.sample, image.scan.cube
    columns = np.searchsorted(cube.bands, conversion.bands)
    pixels = conversion(sample.spectra[np.ix_(sample.is_even, columns)])
    dark, bright = np.linalg.norm(np.quantile(pixels, (0.01, 0.99), axis=0), axis=1)
    return float(dark / max(bright, TINY))


def _probes(own: Footprint, others: Sequence[Footprint]) -> Array:
    """Returns (probes, points, 2). Where pixel sizes differ, each is two coarse pixels wide."""
    sizes = [size_on(one.grid, one.area, own.grid) for one in others if one.is_on_map]
    if all(1 / COARSER < size < COARSER for size in sizes):
        return own.probes(_PROBES)[:, None]
    steps = ((np.arange(_PATCH) + 0.5) / _PATCH - 0.5) * 2 * max(1, *sizes)
    offsets = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)
    pixels = own.grid.to_pixel(own.probes(_PROBES // _PATCH))[:, None] + 0.5 + offsets
    return own.grid.to_map(pixels.reshape(-1, 2)).reshape(pixels.shape)


def _positions(footprint: Footprint, points: Array, crs: str) -> Array:
    """Returns each point's pixel, or -1 where it is not on valid ground."""
    is_held, grid = footprint.holds(points, crs), footprint.grid
    columns, rows = grid.to_pixel(moved(points[is_held], crs, grid.crs)).astype(int).T
    positions = np.full(len(points), -1)
    positions[is_held] = rows * grid.width + columns
    return positions


def _probe(cube: Cube, task: tuple[Conversion, Array, Array], job: Job) -> list[Array]:
    """Reads two lists of probes in the common bands and units, with NaN where one is not valid."""
    conversion, *lists = task
    wanted = np.unique(np.concatenate([one.ravel() for one in lists]))
    job.plan(1.0)
    cube = replace(cube, bands=conversion.bands)
    cube.unpack(job)
    windows = [w for w in cube.windows(job) if w.locate(wanted, cube.source.width)[0].any()]
    spectra = np.full((len(wanted), len(conversion.offsets)), np.nan)
    for found, pixels in cube.map(partial(_among, wanted), job, 1.0, windows):
        spectra[np.searchsorted(wanted, found)] = conversion(pixels)
    return [spectra[np.searchsorted(wanted, one)].mean(axis=1) for one in lists]


def _among(wanted: Array, block: Block) -> tuple[Array, Array]:
    positions = block.positions
    is_wanted = np.isin(positions, wanted)
    return positions[is_wanted], block.cube.physical(block.raw[is_wanted])


def _tell(images: Sequence[Surveyed], corrections: Sequence[Correction], job: Job) -> None:
    by_reason: dict[str, list[str]] = {}
    for image, correction in zip(images, corrections):
        by_reason.setdefault(correction.why_none, []).append(image.member.name)
    if levelled := by_reason.pop("", None):
        found = f"These were brought to one calibration on unchanged ground: {some_of(levelled)}."
        job.note("series-levelled", found, Text("{NORMALISE} turns that off."))
    for why in sorted(set(by_reason) - {IS_REFERENCE, IS_ALONE, NOT_WANTED, NO_NEED}):
        found = f"The calibration of {some_of(by_reason[why])} stays as it is, because {why}."
        job.note("series-not-levelled", found, "Any difference in it counts as change.")
