"""Fractions on a grid, whether they come from bands, a map of classes or polygons."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..cube.source import Source
from ..cube.validity import missing_values
from ..engine.windows import Window
from ..files.libraries.spectra import unique_names

if TYPE_CHECKING:  # arrays are compared without GDAL
    from ..files.raster.grid import Grid
    from .coverage import Outline

OVERLAP = 1.01  # of a pixel; slivers between neighbouring polygons add less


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
class Bands:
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
    band: Bands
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
