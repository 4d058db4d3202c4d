"""The bands that pruning keeps, as tables and as a raster."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.tables import BAND, OTHER_BAND, Column, Table
from ..cube.bands import stored_labels
from ..cube.cube import Block
from ..engine.job import Job
from ..files.raster.source import RasterSource
from ..files.raster.stored import storable_type
from ..files.raster.virtual import write_band_selection
from ..scene.pruning import Pruning
from ..scene.scene import Scene
from .outputs import Canvas, RasterOutput, write_rasters


def correlation_table(pruning: Pruning) -> Table:
    columns = (
        BAND,
        OTHER_BAND,
        Column("correlation", float, "Partial correlation"),
    )
    numbers = (pruning.compared_bands + 1).tolist()
    matrix = pruning.partial_correlation.tolist()
    return Table(
        columns,
        [(a, b, value) for a, row in zip(numbers, matrix) for b, value in zip(numbers, row)],
    )


def write_kept_bands(
    scene: Scene, source: RasterSource, path: str, canvas: Canvas, job: Job
) -> None:
    cube = scene.output_cube
    bands = scene.cube.bands.tolist()
    is_complete = scene.moments.count + len(scene.cube.ignored) == cube.extent.size
    if Path(path).suffix.lower() == ".vrt":
        if cube.regions or cube.info.nodata_ranges:
            job.warn(
                "A VRT only picks bands: MASK, EXTENT and the layer's own no-data values do not "
                "carry over to it."
            )
        write_band_selection(canvas.staging, path, source, bands)
        return
    dtype = storable_type(source.dtype)
    nodata = None
    declared = np.unique(cube.info.nodata[bands]) if cube.info.nodata is not None else np.array([])
    if len(declared) == 1 and (
        dtype.kind == "f" or np.iinfo(dtype).min <= declared[0] <= np.iinfo(dtype).max
    ):
        nodata = float(declared[0])
    elif not is_complete:
        dtype, nodata = (
            np.result_type(dtype, np.float32),
            np.nan,
        )  # no whole number is known to be free
    labels = [replace(label, is_good=True) for label in stored_labels(cube.info, bands)]
    write_rasters(
        cube,
        [RasterOutput(path, labels, partial(_draw, dtype, nodata), dtype, nodata)],
        canvas,
        job,
    )


def _draw(dtype: Any, nodata: float | None, block: Block) -> Array:
    return block.as_image(block.raw, nodata or 0, dtype)
