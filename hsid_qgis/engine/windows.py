"""A window is a rectangle of pixels. A raster is cut into windows to be read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array

# Large enough to hide Python's overhead, small enough to share a scene between cores.
_PREFERRED_PIXELS = 32768
_USUAL_BANDS = 100
_PREFERRED_VALUES = 2**20, 2**23  # so a window has more pixels with few bands, and fewer with many


class Window(NamedTuple):
    row: int
    column: int
    height: int
    width: int

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)

    def slices_in(self, outer: Window) -> tuple[slice, slice]:
        return self._replace(row=self.row - outer.row, column=self.column - outer.column).slices

    def grown(self, by: int) -> Window:
        return Window(self.row - by, self.column - by, self.height + 2 * by, self.width + 2 * by)

    def mirrored(self, raster_height: int) -> Window:
        return self._replace(row=raster_height - self.row - self.height)

    def intersection(self, other: Window) -> Window:
        """Returns the shared rectangle, of size 0 if there is none."""
        row = max(self.row, other.row)
        column = max(self.column, other.column)
        bottom = min(self.row + self.height, other.row + other.height)
        right = min(self.column + self.width, other.column + other.width)
        return Window(row, column, max(bottom - row, 0), max(right - column, 0))

    def union(self, other: Window) -> Window:
        if not self.size or not other.size:
            return self if self.size else other
        row = min(self.row, other.row)
        column = min(self.column, other.column)
        bottom = max(self.row + self.height, other.row + other.height)
        right = max(self.column + self.width, other.column + other.width)
        return Window(row, column, bottom - row, right - column)

    def positions(self, raster_width: int) -> Array:
        """Returns each pixel's place in the whole raster, counted row by row."""
        rows = np.arange(self.row, self.row + self.height, dtype=np.int64)
        columns = np.arange(self.column, self.column + self.width, dtype=np.int64)
        return (rows[:, None] * raster_width + columns).ravel()

    def around(self, places: Array) -> Window:
        """Returns the smallest window that holds these places in this one."""
        is_held = np.zeros(self.size, dtype=bool)
        is_held[places] = True
        image = is_held.reshape(self.height, self.width)
        rows, columns = (np.flatnonzero(image.any(axis=axis)).tolist() for axis in (1, 0))
        if not rows:
            return EMPTY
        shape = rows[-1] - rows[0] + 1, columns[-1] - columns[0] + 1
        return Window(self.row + rows[0], self.column + columns[0], *shape)

    def locate(self, positions: Array, raster_width: int) -> tuple[Array, Array]:
        """Returns which raster positions lie inside, and their places within this window."""
        rows, columns = np.divmod(positions, raster_width)
        rows = rows - self.row
        columns = columns - self.column
        inside = (rows >= 0) & (rows < self.height) & (columns >= 0) & (columns < self.width)
        return inside, (rows * self.width + columns)[inside]


EMPTY = Window(0, 0, 0, 0)


def bounding_window(positions: Array, raster_width: int) -> Window:
    if not len(positions):
        return EMPTY
    rows, columns = np.divmod(positions, raster_width)
    top = int(rows.min())
    left = int(columns.min())
    return Window(top, left, int(rows.max()) - top + 1, int(columns.max()) - left + 1)


def window_shape(
    width: int, unit: tuple[int, int], max_pixels: int, bands: int = _USUAL_BANDS
) -> tuple[int, int]:
    """Returns a shape of whole storage blocks (`unit`) in storage order, or of a part of one.

    A part is taken only where a whole block does not fit the budget.
    """
    unit_height = unit[0]
    unit_width = min(unit[1], width)
    least, most = _PREFERRED_VALUES
    wanted = min(max_pixels, min(max(_PREFERRED_PIXELS * bands, least), most) // bands)
    if unit_height * unit_width > max_pixels:
        columns = min(unit_width, max_pixels)
        return max_pixels // columns, columns
    across = max(1, wanted // (unit_height * unit_width))
    if across * unit_width < width:
        return unit_height, across * unit_width
    return unit_height * max(1, wanted // (unit_height * width)), width


def cut(area: Window, shape: tuple[int, int]) -> Iterator[Window]:
    """Cuts `area` into pieces of `shape`, row by row, starting at its corner."""
    for row in range(area.row, area.row + area.height, shape[0]):
        for column in range(area.column, area.column + area.width, shape[1]):
            yield Window(row, column, *shape).intersection(area)


def cut_aligned(area: Window, shape: tuple[int, int]) -> list[Window]:
    """Cuts `area` on the grid that starts at the raster's corner, as storage blocks do."""
    above = area.row % shape[0]
    beside = area.column % shape[1]
    grown = Window(area.row - above, area.column - beside, area.height + above, area.width + beside)
    return [window.intersection(area) for window in cut(grown, shape)]
