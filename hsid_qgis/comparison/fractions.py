"""Reads fractions on a grid, whether from bands, percentages, a map of classes or polygons."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Protocol

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.messages import HsidError, Text
from ..cube.source import Source, take_pixels
from ..cube.validity import missing_values
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned, window_shape
from ..files.formats.text import same_words
from ..files.libraries.spectra import unique_names
from ..files.raster.grid import Grid
from .coverage import Outline

OVERLAP = 1.01  # of a pixel; slivers between neighbouring polygons add less
BYTES_PER_CLASS = 48  # that a pixel takes while it is compared
_LAYERS_PER_BAND = 4  # a comparison holds the map, the reference and a copy of each
_MOST_CODES = 50  # CORINE has 44 classes; a map of percent cover has up to 101 values
_GLANCE = 1000  # values that mostly show already that they are no codes
_WHOLE = 0.02  # by which rounded fractions miss their sum
_ROOM = 1.5  # fractions from another unmixing may lie outside 0 to 1 by half of that


class Fractions(Protocol):
    @property
    def names(self) -> list[str]:
        """Returns a name for each class."""

    @property
    def grid(self) -> Grid:
        """Returns the grid on which the pixels lie."""

    def read(self, window: Window) -> Array:
        """Returns (pixels, classes), with NaN where they are unknown."""


@dataclass(frozen=True)
class FractionBands:
    """Reads a raster with a band for each class, after its scales and offsets."""

    source: Source
    grid: Grid
    categories: dict[int, str] = field(default_factory=dict)  # what whole numbers stand for
    factor: float = 1.0
    fills: tuple[float, ...] = ()  # undeclared; a pixel that has one in every band is unknown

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
        for column, is_missing in zip(columns, missing.T):
            values[:, column][is_missing] = np.nan
        if unmasked is not None:
            values[~unmasked] = np.nan
        if info.scales is not None:
            values *= info.scales
        if info.offsets is not None:
            values += info.offsets
        for fill in self.fills:
            values[(values == fill).all(axis=1)] = np.nan
        values *= self.factor
        return values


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
    """Gives each class's share of that part of a pixel which has a class."""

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


def name_key(name: str) -> str:
    """Returns a key that is alike for the spellings of one class."""
    plain = same_words(name).casefold().removesuffix(" (uncertain)")
    return " ".join(re.split(r"[\s_-]+", plain))


def is_covered(cover: Array, least: float) -> Array:
    return (cover > 0) & (cover >= least - 1e-6)  # a cover of 1 is reached only up to rounding


def windows_of(bands: FractionBands, area: Window, job: Job, bytes_per_pixel: int) -> list[Window]:
    source = bands.source
    pixels = job.block_pixels(bytes_per_pixel + 32 * source.info.count)
    layers = _LAYERS_PER_BAND * source.info.count
    return cut_aligned(area, window_shape(source.width, source.storage_block, pixels, layers))


@dataclass(frozen=True)
class Points:
    """Gives fractions only in the pixels that hold points. Several in one pixel are averaged."""

    names: list[str]
    grid: Grid
    positions: Array  # each once
    values: Array  # (positions, classes)

    def read(self, window: Window) -> Array:
        is_inside, places = window.locate(self.positions, self.grid.width)
        values = np.full((window.size, len(self.names)), np.nan)
        values[places] = self.values[is_inside]
        return values


@dataclass(frozen=True)
class _Survey:
    """Sums up the values in a part of a raster."""

    values: Array  # some, of the pixels that are not flat
    flat: Counter[float]  # the pixels that hold one value of 0 or less in every band
    is_whole: bool  # whether the others sum to 1 or to 100
    excess: float  # the total of their sums beyond `_ROOM`; below 0, they average like fractions

    def merge(self, other: _Survey) -> _Survey:
        values = _abridged(np.append(self.values, other.values))
        is_whole = self.is_whole and other.is_whole
        return _Survey(values, self.flat + other.flat, is_whole, self.excess + other.excess)


def _survey(bands: FractionBands, window: Window) -> _Survey:
    values = bands.read(window)
    first = values[:, 0]
    is_flat = (values == first[:, None]).all(axis=1) & ((first == 0) | (first <= -1))
    fills, counts = np.unique(first[is_flat], return_counts=True)
    rest = take_pixels(values, np.flatnonzero(~is_flat)) if len(fills) else values
    sums = rest.sum(axis=1)
    is_whole = np.isnan(sums) | (np.abs(sums - 1) <= _WHOLE) | (np.abs(sums / 100 - 1) <= _WHOLE)
    flat = Counter(dict(zip(fills[-_MOST_CODES:].tolist(), counts[-_MOST_CODES:].tolist())))
    excess = float((sums[np.isfinite(sums)] - _ROOM).sum())
    rest = rest.ravel(order="K")
    return _Survey(_abridged(rest[np.isfinite(rest)]), flat, bool(is_whole.all()), excess)


def _abridged(values: Array) -> Array:
    """Returns the distinct values; or of too many to be codes, enough of them and the extremes."""
    distinct = np.unique(values[:: 1 + len(values) // _GLANCE])
    if len(distinct) <= _MOST_CODES:
        distinct = np.unique(values)
    if len(distinct) <= _MOST_CODES:
        return distinct
    return np.union1d(distinct[: _MOST_CODES + 1], [values.min(), values.max()])


def as_fractions(reference: FractionBands, mapped: list[str], area: Window, job: Job) -> Fractions:
    """Reads the reference as fractions, percentages or classes, as its values in `area` suggest.

    `mapped` are the names of the map's bands.
    """
    windows = windows_of(reference, area, job, 0)
    surveys = job.map(partial(_survey, reference), windows, len(windows), 0.3)
    survey = reduce(_Survey.merge, surveys, _Survey(np.empty(0), Counter(), True, 0.0))
    values, is_single = survey.values, len(reference.names) == 1
    highest = values.max(initial=0.0)
    is_named = name_key(reference.names[0]) in map(name_key, mapped) and not reference.categories
    distinct = len(values) + (1 if 0 in survey.flat else 0)
    has_codes = 0 < distinct <= _MOST_CODES and (values % 1 == 0).all() and not is_named
    is_classes = is_single and has_codes and bool(reference.categories or highest > 1)
    if is_classes:  # 0 is a class if it has a name, or if the map has a band for it
        zero_is_fill = 0 not in reference.categories and len(values) >= len(mapped)
    else:  # 0 in every band is cover of no class, unless the classes fill all other pixels
        zero_is_fill = not is_single and survey.is_whole
    fills = tuple(sorted(fill for fill in survey.flat if fill or zero_is_fill))
    if fills:
        told = Text(
            "{count:,} pixels of {REFERENCE} hold {fills} in every band, and are left out as fill.",
            count=sum(survey.flat[fill] for fill in fills),
            fills=" or ".join(f"{fill:g}" for fill in fills[:5]),
        )
        job.doubt("reference-fill", told, "If they are data, give them a class or a band.")
    reference = replace(reference, fills=fills)
    if is_classes:
        return _as_classes(reference, np.union1d(values, [*survey.flat.keys() - fills]), job)
    full = 100 if highest > _ROOM and survey.excess > 0 else 1  # a few high values are no percent
    if highest > _ROOM * full or values.min(initial=0.0) < -_ROOM * full:
        raise HsidError(
            Text(
                "{REFERENCE} holds values from {low:g} to {high:g}, which are neither fractions "
                "nor percentages. Declare its no-data value, or bring it to 0 to 1.",
                low=values.min(),
                high=highest,
            )
        )
    if full > 1:
        told = Text(
            "{REFERENCE} holds values up to {n:g}, so it is read as percentages.", n=highest
        )
        job.note("reference-in-percent", told)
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
