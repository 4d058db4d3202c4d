"""Takes a small picture of each image, by which images are compared before their pixels are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..base.arrays import Array
from ..cube.cube import Block, Cube
from ..engine.job import Job
from ..files.raster.grid import Grid
from ..matching.traces import BLUE, GREEN, NIR, RED, SWIR1, Bands
from ..matching.units import Units
from .ground import Footprint, moved

_ALL_CELLS = 3_000_000  # of a series, so that its memory does not grow with the images
_MOST_SIDE = 720
_ALIKE_EDGES = 0.3  # the correlation from which two images without a CRS show one place
_NEAREST = 6  # images that each is compared with


@dataclass(frozen=True, eq=False)
class Glance(Footprint):
    """Holds an image's means over square cells."""

    # Blue, red, near and short-wave infrared, as (4, rows, columns). One that it lacks is NaN.
    colours: Array
    is_reflectance: bool  # else all four are the mean of the bands

    def seen_from(self, other: Glance) -> Array:
        """Returns its colours at the cells of `other`."""
        if (self.grid, self.area, self.step) == (other.grid, other.area, other.step):
            return np.where(self.is_valid, self.colours, np.nan)
        cells = np.argwhere(np.ones(other.is_valid.shape))
        points = other.grid.to_map(other.pixels_at(cells + 0.5))
        is_held, places = self.cells_at(points, other.grid.crs)
        colours = np.full((len(self.colours), len(cells)), np.nan, self.colours.dtype)
        colours[:, is_held] = self.colours[:, places[0], places[1]]
        return colours.reshape(other.colours.shape)

    @cached_property
    def corners(self) -> Array:
        ends = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.is_valid.shape
        return self.grid.to_map(self.pixels_at(ends))

    @cached_property
    def edges(self) -> Array:
        levels = np.where(self.is_valid, np.nansum(self.colours, axis=0, dtype=float), np.nan)
        return np.hypot(np.diff(levels, axis=0)[:, 1:], np.diff(levels, axis=1)[1:]).ravel()


def glance_at(cube: Cube, grid: Grid, units: Units, images: int, job: Job) -> Glance:
    """Reads a few bands of one of so many images."""
    area = cube.area
    step = -(-max(area.height, area.width) // min(int(np.sqrt(_ALL_CELLS / images)), _MOST_SIDE))
    shape = -(-area.height // step), -(-area.width // step)
    weights = np.full((4, len(cube.bands)), np.nan)
    if cube.wavelengths is not None and units.is_reflectance:
        each = Bands(cube.wavelengths, np.eye(len(cube.bands)))
        weights = np.array([each.at(*band) for band in (BLUE, RED, NIR, SWIR1)])
        weights[0] = each.at(*GREEN) if np.isnan(weights[0, 0]) else weights[0]
    if not (is_reflectance := bool(np.isfinite(weights[:3]).all())):
        weights, units = np.full(weights.shape, 1 / len(cube.bands)), Units()
    weights = weights / units.white
    sums = np.zeros((5, shape[0] * shape[1]))
    for first, part in cube.map(partial(_sums, weights, step, shape[1]), job, 0.5):
        sums[:, first : first + part.shape[1]] += part
    black = weights @ np.broadcast_to(units.black, len(cube.bands))
    colours = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan) - black[:, None]
    colours = colours.astype(np.float16 if is_reflectance else np.float32).reshape(4, *shape)
    return Glance(grid, area, step, sums[0].reshape(shape) > 0, colours, is_reflectance)


def _sums(weights: Array, step: int, width: int, block: Block) -> tuple[int, Array]:
    """Returns a block's first cell, and from there each cell's count and sums."""
    cube = block.cube
    rows, columns = np.divmod(block.positions, cube.source.width)
    cells = (rows - cube.area.row) // step * width + (columns - cube.area.column) // step
    if not len(cells):
        return 0, np.zeros((5, 0))
    is_needed = np.nan_to_num(weights).any(axis=0)
    colours = block.in_bands(cube.bands[is_needed]).apply(lambda c: c @ weights[:, is_needed].T)
    first = int(cells.min())
    return first, np.array([np.bincount(cells - first, w) for w in (None, *colours.T)], float)


def without(glance: Glance, is_hidden: Array) -> Glance:
    return replace(glance, is_valid=glance.is_valid & ~is_hidden)


class Overlaps:
    """Tells which images may show the same ground.

    Images without a place on a map do if they have one size, and some of them the same edges.
    """

    def __init__(self, glances: Sequence[Glance]) -> None:
        self._glances = glances
        self._sizes = {
            _size(one)
            for index, one in enumerate(glances)
            for other in glances[index + 1 : index + _NEAREST]
            if not (one.is_on_map or other.is_on_map) and _have_the_same_edges(one, other)
        }
        crs = next((one.grid.crs for one in glances if one.is_on_map), "")
        nowhere = np.full((4, 2), np.nan)
        corners = [moved(g.corners, g.grid.crs, crs) if g.is_on_map else nowhere for g in glances]
        self._low, self._high = np.min(corners, axis=1), np.max(corners, axis=1)

    def of(self, index: int) -> list[int]:
        """Returns the other images whose bounds meet this one's, the nearest in order first."""
        own = self._glances[index]
        meets = ((self._low < self._high[index]) & (self._high > self._low[index])).all(axis=1)
        if not own.is_on_map and _size(own) in self._sizes:
            meets = np.array([not g.is_on_map and _size(g) == _size(own) for g in self._glances])
        others = np.flatnonzero(meets)
        return [
            int(n) for n in others[np.argsort(abs(others - index), kind="stable")] if n != index
        ]

    def nearest(self, index: int) -> list[int]:
        return self.of(index)[:_NEAREST]


def _size(glance: Glance) -> tuple[int, int]:
    return glance.grid.height, glance.grid.width


def _have_the_same_edges(one: Glance, other: Glance) -> bool:
    if (_size(one), one.area) != (_size(other), other.area):
        return False
    is_known = np.isfinite(one.edges + other.edges)
    edges = np.array([one.edges[is_known], other.edges[is_known]])
    is_varied = edges.shape[1] > 1 and np.ptp(edges, axis=1).all()
    # Chance alone gives a correlation of about one over the root of the count.
    return bool(
        is_varied and np.corrcoef(edges)[0, 1] > max(_ALIKE_EDGES, 4 / edges[0].size ** 0.5)
    )
