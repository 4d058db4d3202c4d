"""A swath on the map, by a table that names the swath pixel of each map cell.

Values are copied and never interpolated, which would mix spectra and make their noise shared.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.messages import HsidError
from ...engine.job import Job
from ...engine.windows import Window, bounding_window, cut, window_shape
from ..formats.envi_header import parse_header
from ..gdal_calls import guarded
from ..raster.envi import EnviFile
from ..raster.grid import Grid
from ..raster.stored import StoredCube
from ..staging import writing
from .values import as_floats

# A swath lies askew, so a whole row of the map would need nearly all of it.
TILE = (128, 256)
_PIXELS_AT_ONCE = 256  # these stay in the processor's cache while they are turned
_MOST_SPREAD = 8  # swath pixels read for each map cell, beyond which a window is halved


@dataclass(frozen=True)
class Lookup:
    grid: Grid
    positions: Array  # for each cell, the swath's pixel counted row by row; -1 where it has none

    @staticmethod
    def of_table(columns: Array, rows: Array, swath: Grid, grid: Grid, file: str) -> Lookup:
        """JPL's tables count from 1. 0 is empty, and a negative number a repeated pixel."""
        columns, rows = (np.abs(np.nan_to_num(table)) for table in (columns, rows))
        if columns.shape != rows.shape or columns.max() > swath.width or rows.max() > swath.height:
            raise HsidError(
                f"The lookup table of {file} points outside its {swath.height} x {swath.width} "
                "pixels. If the swath was cut, use the whole product."
            )
        is_filled = (columns >= 1) & (rows >= 1)
        positions = (rows.astype(np.int64) - 1) * swath.width + columns.astype(np.int64) - 1
        grid = replace(grid, height=rows.shape[0], width=rows.shape[1])
        return Lookup(grid, np.where(is_filled, positions, -1))


def on_the_map(
    swath: StoredCube, lookup: Lookup, scratch: Callable[[], Path], job: Job
) -> StoredCube:
    swath = as_floats(swath)
    if swath.is_compressed:
        swath = _unpacked(swath, scratch() / "swath.bip", job)

    def read(window: Window) -> Array:
        image = np.empty((swath.info.count, window.height, window.width), np.float32)
        _gather(swath, lookup.positions[window.slices], image)
        return image

    return replace(
        swath,
        grid=lookup.grid,
        read=read,
        storage_block=TILE,
        links=(),
        is_empty=lambda window: bool(lookup.positions[window.slices].max() < 0),
    )


def _gather(swath: StoredCube, positions: Array, image: Array) -> None:
    width = swath.grid.width
    needed = bounding_window(positions[positions >= 0], width)
    if not needed.size:
        image[:] = np.nan
    elif needed.size > _MOST_SPREAD * max(positions.size, _PIXELS_AT_ONCE):
        axis = int(np.argmax(positions.shape))
        for half in zip(np.array_split(positions, 2, axis), np.array_split(image, 2, axis + 1)):
            _gather(swath, *half)
    else:
        pixels = swath.read(needed).transpose(1, 2, 0).reshape(needed.size, -1)
        rows, columns = np.divmod(positions, width)
        places = (rows - needed.row) * needed.width + columns - needed.column
        for row in range(len(positions)):
            for first in range(0, positions.shape[1], _PIXELS_AT_ONCE):
                run = row, slice(first, first + _PIXELS_AT_ONCE)
                spectra = pixels.take(places[run], axis=0, mode="clip")
                spectra[positions[run] < 0] = np.nan
                image[(slice(None), *run)] = spectra.T


def _unpacked(swath: StoredCube, path: Path, job: Job) -> StoredCube:
    """A plain copy, since the map's tiles would unpack each compressed block many times."""
    grid = swath.grid
    count = swath.info.count
    rows = window_shape(grid.width, swath.storage_block, job.block_pixels(12 * count))[0]
    windows = list(cut(Window(0, 0, grid.height, grid.width), (rows, grid.width)))

    def by_pixel(window: Window) -> Array:
        return np.ascontiguousarray(swath.read(window).transpose(1, 2, 0), "<f4")

    job.plan(2)
    with writing(f"a temporary file in {path.parent.parent}"), path.open("wb") as file:
        for pixels in job.map(by_pixel, windows, len(windows)):
            file.write(pixels.data)
    sizes = f"samples = {grid.width}\nlines = {grid.height}\nbands = {count}"
    header = parse_header(f"ENVI\n{sizes}\ndata type = 4\ninterleave = bip".encode())
    copy = EnviFile(str(path), header, job.warn)

    def read(window: Window) -> Array:
        with guarded(f"Cannot read {path}", "Check the disk."):
            pixels = copy.read(window, np.arange(count))
        return pixels.T.reshape(count, window.height, window.width)

    return replace(swath, read=read, is_compressed=False)
