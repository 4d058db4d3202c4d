"""Fractions on a grid, whether they come from bands, percentages, a map of classes or polygons."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.messages import HsidError, Text
from ..cube.source import Source
from ..cube.validity import missing_values
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned, window_shape
from ..files.libraries.spectra import unique_names

if TYPE_CHECKING:  # arrays are compared without GDAL
    from ..files.raster.grid import Grid
    from .coverage import Outline

OVERLAP = 1.01  # of a pixel; slivers between neighbouring polygons add less
BYTES_PER_CLASS = 48  # that a pixel takes while it is compared
_MOST_CODES = 50  # CORINE has 44 classes; a map of percent cover has up to 101 values
_ROOM = 1.5  # fractions from another unmixing may lie outside 0 to 1 by half of that


class Fractions(Protocol):
    @property
    def names(self) -> list[str]:
        """One for each class."""

    @property
    def grid(self) -> Grid:
        """Where the pixels lie."""

    def read(self, window: Window) -> Array:
        """(pixels, classes), with NaN where they are unknown."""


@dataclass(frozen=True)
class FractionBands:
    """A raster with a band for each class, after its scales and offsets."""

    source: Source
    grid: Grid
    categories: dict[int, str] = field(default_factory=dict)  # what whole numbers stand for
    factor: float = 1.0

    def __post_init__(self) -> None:
        remedy = "Give a raster of abundances, with one band for each material."
        limits.require_at_most(self.source.info.count, limits.MAX_ENDMEMBERS, "bands", remedy)

    @property
    def names(self) -> list[str]:
        info = self.source.info
        given = info.names or [""] * info.count
        return unique_names(name.strip() or f"Band {n}" for n, name in enumerate(given, 1))

    def read(self, window: Window) -> Array:
        info = self.source.info
        bands = np.arange(info.count)
        raw, unmasked = self.source.read(window, bands)
        values = raw.astype(float)
        columns, missing = missing_values(raw, bands, info)
        values[:, columns] = np.where(missing, np.nan, values[:, columns])
        if unmasked is not None:
            values[~unmasked] = np.nan
        if info.scales is not None:
            values *= info.scales
        if info.offsets is not None:
            values += info.offsets
        return values * self.factor


@dataclass(frozen=True)
class ClassMap:
    band: FractionBands
    codes: Array
    names: list[str]

    @property
    def grid(self) -> Grid:
        return self.band.grid

    def read(self, window: Window) -> Array:
        is_class = self.band.read(window) == self.codes
        return np.where(is_class.any(axis=1, keepdims=True), is_class, np.nan)


@dataclass(frozen=True)
class Polygons:
    """Shares of the part of each pixel that has a class."""

    outlines: list[Outline]
    names: list[str]
    grid: Grid
    least_cover: float

    def shares(self, window: Window) -> Array:
        return np.column_stack([outline.shares(window).ravel() for outline in self.outlines])

    def read(self, window: Window) -> Array:
        shares = self.shares(window)
        cover = shares.sum(axis=1, keepdims=True)
        is_known = is_covered(cover, self.least_cover) & (cover <= OVERLAP)
        return shares / np.where(is_known, cover, np.nan)


def is_covered(cover: Array, least: float) -> Array:
    return (cover > 0) & (cover >= least - 1e-6)  # a cover of 1 is reached only up to rounding


def windows_of(bands: FractionBands, area: Window, job: Job, bytes_per_pixel: int) -> list[Window]:
    source = bands.source
    pixels = job.block_pixels(bytes_per_pixel + 32 * source.info.count)
    return cut_aligned(area, window_shape(source.width, source.storage_block, pixels))


def _some_values(bands: FractionBands, window: Window) -> Array:
    values = bands.read(window)
    return _abridged(values[np.isfinite(values)])


def _abridged(values: Array) -> Array:
    """The distinct values. Of too many to be codes, the lowest and the highest few."""
    distinct = np.unique(values)
    return np.delete(distinct, np.s_[_MOST_CODES:-_MOST_CODES])


def as_fractions(reference: FractionBands, area: Window, job: Job) -> Fractions:
    """Read as fractions, percentages or a map of classes, as its values in `area` suggest."""
    windows = windows_of(reference, area, job, 0)
    values = np.empty(0)
    for more in job.map(partial(_some_values, reference), windows, len(windows), 0.3):
        values = _abridged(np.append(values, more))
    highest = values.max(initial=0.0)
    has_codes = 0 < len(values) <= _MOST_CODES and (values % 1 == 0).all()
    if len(reference.names) == 1 and has_codes and (reference.categories or highest > 1):
        return _as_classes(reference, values, job)
    full = 1 if highest <= _ROOM else 100
    if highest > _ROOM * full or values.min(initial=0.0) < -_ROOM * full:
        raise HsidError(
            Text(
                "{REFERENCE} holds values from {low:g} to {high:g}, which are neither fractions "
                "nor percentages. Declare its no-data value, or scale it to 0 to 1.",
                low=values.min(),
                high=highest,
            )
        )
    if full > 1:
        found = Text(
            "{REFERENCE} holds values up to {n:g}, so it is read as percentages.", n=highest
        )
        job.doubt("reference-in-percent", found, "If they are not, scale it to 0 to 1.")
    return replace(reference, factor=1 / full)


def _as_classes(reference: FractionBands, codes: Array, job: Job) -> ClassMap:
    known = reference.categories
    codes = codes[[known.get(int(code), "").casefold() != "unclassified" for code in codes]]
    names = unique_names(known.get(int(code), f"{code:.0f}") for code in codes)
    if not names:
        raise HsidError(
            Text("{REFERENCE} is unclassified all over the image. Choose another raster.")
        )
    found = Text(
        "{REFERENCE} is one band with few whole numbers, so it is read as classes: {names}.",
        names=", ".join(names),
    )
    job.note("reference-is-class-map", found)
    return ClassMap(reference, codes, names)
