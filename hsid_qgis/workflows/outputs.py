"""Raster outputs that are filled in one pass over a cube."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..cube.bands import BandLabel
from ..cube.cube import Block, Cube
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from ..files.raster.writer import RasterWriter

if TYPE_CHECKING:
    from ..files.raster.grid import Grid
    from ..files.staging import Staging


@dataclass(frozen=True)
class Canvas:
    """Where rasters go, and the grid that they all share with the input."""

    staging: Staging
    grid: Grid

    def writer(
        self,
        path: str,
        labels: Sequence[BandLabel],
        dtype: Any = np.float32,
        nodata: float | None = np.nan,
    ) -> RasterWriter:
        return RasterWriter(self.staging, path, self.grid, labels, dtype, nodata)


@dataclass(frozen=True)
class RasterOutput:
    path: str
    labels: Sequence[BandLabel]
    draw: Callable[[Block], Array]  # a block as (layers, rows, columns)
    dtype: Any = np.float32
    nodata: float | None = np.nan


def write_rasters(cube: Cube, outputs: Sequence[RasterOutput], canvas: Canvas, job: Job) -> None:
    outputs = [output for output in outputs if output.path]
    if not outputs:
        return
    extra = sum(3 * len(output.labels) * np.dtype(output.dtype).itemsize for output in outputs)
    windows = cut_aligned(cube.extent, cube.window_shape(job, extra))
    with ExitStack() as files:
        writers = [
            files.enter_context(canvas.writer(o.path, o.labels, o.dtype, o.nodata)) for o in outputs
        ]
        for window, images in cube.map(
            partial(_draw_all, [o.draw for o in outputs]), job, 1.5, windows
        ):
            for writer, image in zip(writers, images):
                writer.write(window, image)


def _draw_all(draws: list[Callable[[Block], Array]], block: Block) -> tuple[Window, list[Array]]:
    return block.window, [draw(block) for draw in draws]


def draw_pixels(function: Callable[[Array], Array], block: Block) -> Array:
    return block.as_image(block.apply(function, np.float32))


def draw_spectra(function: Callable[[Array], Array], block: Block) -> Array:
    """In all the file's bands, with no-data in those that were left out."""
    used = draw_pixels(function, block)
    if len(used) == block.cube.info.count:
        return used
    image = np.full((block.cube.info.count, *used.shape[1:]), np.nan, dtype=np.float32)
    image[block.cube.bands] = used
    return image
