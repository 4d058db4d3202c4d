"""Half the covariance of the differences between neighbouring valid pixels."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError
from ..cube.cube import Block, Cube
from ..cube.source import take_pixels
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..engine.windows import Window
from ..scene.moments import Moments
from ..scene.scene import Scene
from .estimate import NoiseEstimate
from .spatial import texture_warnings

_VALUES_AT_ONCE = 2**19


def shift_difference(scene: Scene, job: Job) -> NoiseEstimate:
    windows = scene.cube.windows(job)
    parts = job.map(partial(_difference_moments, scene.cube), windows, len(windows), 2.0)
    moments = reduce(Moments.merge, parts)
    if moments.count <= moments.bands:
        raise HsidError(
            f"Shift difference needs more pairs of neighbouring valid pixels than bands "
            f"({moments.bands}), and found {moments.count}. Use Auto or Regression."
        )
    covariance = moments.scatter / (2 * (moments.count - 1))
    return NoiseEstimate(covariance, warnings=texture_warnings(scene, np.diag(covariance), job))


def _difference_moments(cube: Cube, window: Window) -> Moments:
    grown = window._replace(height=window.height + 1, width=window.width + 1).intersection(
        cube.area
    )
    return Moments.of(_differences(cube.load(grown), window), len(cube.bands))


def _differences(block: Block, own: Window) -> Iterator[Array]:
    """From each pixel of `own` to the one on its right, and to the one below."""
    row_of = np.full((own.height + 1, own.width + 1), -1)
    row_of[np.divmod(block.places, block.window.width)] = np.arange(len(block))
    step = max(256, _VALUES_AT_ONCE // len(block.cube.bands))
    here = row_of[:-1, :-1]
    for there in (row_of[:-1, 1:], row_of[1:, :-1]):
        both = (here >= 0) & (there >= 0)
        pairs = here[both], there[both]
        for first in range(0, len(pairs[0]), step):
            checkpoint()
            start, end = (
                block.cube.physical(take_pixels(block.raw, rows[first : first + step]))
                for rows in pairs
            )
            yield start - end
