"""Which axis of an array holds the bands."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.messages import HsidError
from ..cube.source import loaded

_SIDE = 48  # of the sample that is judged
_LEAST_SIDE = 8
_CLEARLY_LESS = 0.5  # where noise is all that is left, the axes differ by far less


def checked_axis(band_axis: Any, axes: int) -> int:
    if not isinstance(band_axis, (int, np.integer)) or not -axes <= band_axis < axes:
        raise HsidError(f"`band_axis` is {band_axis!r}. Give an axis from 0 to {axes - 1}.")
    return int(band_axis) % axes


def advice(shape: tuple[int, ...], axis: int) -> str:
    looks = "band-first, as GDAL and rasterio return it" if axis == 0 else "interleaved by line"
    return (
        f"The array of {shape} looks {looks}, but its last axis was taken for the bands. Pass "
        f"band_axis={axis}, or band_axis=-1 if the last is right."
    )


def likely_band_axis(array: Any) -> int:
    """A few spectra explain nearly all of a cube; a few rows or columns, far apart, do not."""
    side = min(*array.shape, _SIDE)
    if side < _LEAST_SIDE:
        return 2
    steps = [length // side for length in array.shape]
    sample = loaded(array[tuple(slice(0, side * step, step) for step in steps)]).astype(float)
    sample[~(np.abs(sample) < 1e30)] = 0
    rests = []
    for axis in range(3):
        values = np.linalg.svd(np.moveaxis(sample, axis, 0).reshape(side, -1), compute_uv=False)
        rests.append(float((values[side // 4 :] ** 2).sum() + 1e-12 * values[0] ** 2))
    best = int(np.argmin(rests))
    return best if rests[best] < _CLEARLY_LESS * rests[2] else 2
