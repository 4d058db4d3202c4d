"""The pixel purity index as a raster."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base.arrays import Array
from ..cube.bands import BandLabel
from ..cube.cube import Block
from ..endmembers.extraction import ExtractionOptions
from ..endmembers.pure_pixel.extremes import purity_counts
from ..engine.job import Job
from ..scene.scene import Scene
from .outputs import Canvas, RasterOutput, write_rasters


def write_purity(
    scene: Scene, count: int, path: str, canvas: Canvas, job: Job, options: ExtractionOptions
) -> float:
    """Returns the highest index."""
    positions, counts = purity_counts(scene, count, job, options)
    draw = partial(_draw, positions, counts)
    write_rasters(
        scene.output_cube,
        [RasterOutput(path, [BandLabel("Pixel purity index")], draw)],
        canvas,
        job,
    )
    return float(counts.max())


def _draw(positions: Array, counts: Array, block: Block) -> Array:
    nearest = np.minimum(np.searchsorted(positions, block.positions), len(positions) - 1)
    return block.as_image(
        np.where(positions[nearest] == block.positions, counts[nearest], 0)[:, None]
    )
