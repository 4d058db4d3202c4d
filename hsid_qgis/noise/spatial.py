"""What the spatial noise methods share: blocks as images, and a check of their assumption."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..cube.cube import Block, Cube
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..engine.windows import Window, cut
from ..scene.scene import Scene
from .regression import regression

_BANDS_AT_ONCE = 16

# An estimate is texture if it passes both. Shared noise alone passes only the second.
_SHARE_OF_SCENE = 0.25
_TIMES_REGRESSION = 2


def overlapping_windows(scene: Scene, job: Job, multiple: int, overlap: int) -> list[Window]:
    """Windows that start on multiples of `multiple` from the first valid row and column."""
    cube = scene.cube
    bounds = scene.bounds
    budget = job.block_pixels(cube.info.count * (3 * cube.source.itemsize + 1) + 512)
    least_height = max(multiple, 8 * overlap)
    width = min(bounds.width, max(budget // (least_height + overlap), math.isqrt(budget), 1))
    width = width if width == bounds.width else max(multiple, width // multiple * multiple)
    height = max(multiple, min(max(least_height, 32768 // width), budget // width))
    return [
        window._replace(height=window.height + overlap, width=window.width + overlap).intersection(
            bounds
        )
        for window in cut(bounds, (height // multiple * multiple, width))
    ]


def unbroken_cube(scene: Scene, job: Job) -> Cube:
    """With repeated pixels, for a method that needs whole squares of them."""
    if scene.cube.skips_repeats:
        job.warn(
            "Resampling has made neighbouring pixels copies of each other, so this spatial noise "
            "estimate is too low. Use Auto, Regression or Shift difference."
        )
    return replace(scene.cube, skips_repeats=False)


def band_images(block: Block) -> Iterator[tuple[slice, Array]]:
    """A few bands at a time as (bands, rows, columns), NaN at invalid pixels, offsets ignored."""
    scales = block.cube.info.scales
    for first in range(0, block.raw.shape[1], _BANDS_AT_ONCE):
        checkpoint()
        bands = slice(first, first + _BANDS_AT_ONCE)
        image = block.as_image(block.raw[:, bands], dtype=np.float64)
        yield (
            bands,
            image if scales is None else image * scales[block.cube.bands[bands], None, None],
        )


def takes_signal_for_noise(scene: Scene, variances: Array, job: Job) -> bool:
    """True where neighbours differ about as much as any two pixels, and not for noise."""
    of_scene = np.median(variances / np.diag(scene.moments.covariance))
    of_regression = np.median(variances / regression(scene, job).variances)
    return bool(of_scene > _SHARE_OF_SCENE and of_regression > _TIMES_REGRESSION)


def texture_warnings(scene: Scene, variances: Array, job: Job) -> tuple[str, ...]:
    warning = (
        "Neighbouring pixels of this scene are not alike, so this spatial estimate counts signal "
        "as noise and is too high. Use Auto or Regression."
    )
    return (warning,) if takes_signal_for_noise(scene, variances, job) else ()
