"""Averages fractions onto a coarser grid, which may be turned or in another CRS.

It is written by hand, since its error on a turned grid is 0.001, against 0.088 for `gdal.Warp`.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..engine.cancel import checkpoint
from ..engine.windows import Window, cut
from ..files.raster.crs import reprojected
from ..files.raster.grid import Grid
from .coverage import window_around
from .fractions import Fractions, is_covered

_LEAST_POINTS = 20  # along a pixel's side; a border's place is then known to 2.5 % of it
_POINTS_AT_ONCE = 512  # along a side
_OUTLINE_POINTS = 65  # along a side, which another CRS may bend
_ALIGNED = 1e-3  # of a pixel


def _corners_on(other: Grid, grid: Grid, columns: Array, rows: Array) -> Array:
    """Returns a lattice of `grid` as (rows, columns, 2) places on `other`, or NaN where none."""
    lattice = np.stack(np.meshgrid(columns, rows), axis=-1)
    on_map = reprojected(grid.to_map(lattice.reshape(-1, 2).astype(float)), grid.crs, other.crs)
    return other.to_pixel(on_map).reshape(lattice.shape)


def footprint(grid: Grid, other: Grid, part: Window | None = None) -> Window:
    """Returns the part of `other` that `grid`, or a part of it, may cover."""
    part = part or Window(0, 0, grid.height, grid.width)
    rows, columns = (np.linspace(side.start, side.stop, _OUTLINE_POINTS) for side in part.slices)
    return window_around(_corners_on(other, grid, columns, rows), other)


def pixel_corners(grid: Grid, area: Window, other: Grid) -> Array:
    """Returns the corners, on `other`, of the pixel in the middle of `area`."""
    column = area.column + area.width // 2
    row = area.row + area.height // 2
    return _corners_on(other, grid, np.array([column, column + 1]), np.array([row, row + 1]))


def sides_of(corners: Array) -> Array:
    """Returns a pixel's top and left side, as vectors."""
    return np.array([corners[0, 1] - corners[0, 0], corners[1, 0] - corners[0, 0]])


def size_on(grid: Grid, area: Window, other: Grid) -> float:
    """Returns the side of a pixel of `grid`, in the middle of `area`, in pixels of `other`."""
    return float(np.linalg.norm(sides_of(pixel_corners(grid, area, other)), axis=1).mean())


class Regridded:
    """Gives each pixel of `grid` the mean of the fine map at evenly spread points.

    Where the grids line up, there is one point in each fine pixel, and the mean is exact.
    """

    def __init__(
        self,
        fine: Fractions,
        grid: Grid,
        area: Window,
        least_cover: float,
        least_points: int = _LEAST_POINTS,
    ) -> None:
        self.names = fine.names
        self.grid = grid
        self._fine = fine
        self._least_cover = least_cover
        corners = pixel_corners(grid, area, fine.grid)
        sides = np.abs(sides_of(corners))
        self._points = int(np.ceil(np.linalg.norm(sides, axis=1).max() - _ALIGNED)) or 1
        is_aligned = np.abs(corners - np.round(corners)).max() < _ALIGNED and np.allclose(
            sides, self._points * np.eye(2), rtol=0, atol=_ALIGNED / max(grid.width, grid.height)
        )
        if not is_aligned:
            self._points *= -(-least_points // self._points)

    def read(self, window: Window) -> Array:
        result = np.empty((window.height, window.width, len(self.names)))
        side = max(1, int(_POINTS_AT_ONCE / self._points / np.sqrt(len(self.names) / 4)))
        for part in cut(window, (side, side)):
            checkpoint()
            result[part.slices_in(window)] = self._means(part)
        return result.reshape(window.size, -1)

    def _means(self, window: Window) -> Array:
        columns = window.column + np.arange(window.width + 1)
        rows = window.row + np.arange(window.height + 1)
        corners = _corners_on(self._fine.grid, self.grid, columns, rows)
        source = window_around(corners, self._fine.grid)
        if not source.size:
            return np.array(np.nan)
        values = self._fine.read(source)
        is_known = np.isfinite(values).all(axis=1, keepdims=True)
        # The last column counts the points that have data. The last row is for those outside.
        table = np.pad(np.where(is_known, np.hstack([values, is_known]), 0), ((0, 1), (0, 0)))
        x, y = (self._between(corners[..., axis]) for axis in (0, 1))
        x = np.floor(x - source.column)
        y = np.floor(y - source.row)
        is_inside = (x >= 0) & (x < source.width) & (y >= 0) & (y < source.height)
        places = np.where(is_inside, y * source.width + x, source.size).astype(int)
        sums = table[places].sum(axis=(0, 1))
        counts = sums[..., -1:]
        is_enough = is_covered(counts / self._points**2, self._least_cover)
        return sums[..., :-1] / np.where(is_enough, counts, np.nan)

    def _between(self, corners: Array) -> Array:
        """Interpolates bilinearly between pixels' corners, as (points, points, rows, columns)."""
        steps = ((np.arange(self._points) + 0.5) / self._points)[:, None, None]
        across = corners[:, :-1] + steps * np.diff(corners, axis=1)
        return across[:, :-1] + steps[:, None] * np.diff(across, axis=1)
