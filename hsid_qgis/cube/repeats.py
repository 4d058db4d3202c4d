"""Pixels that are copies of a neighbour, as a lookup table or nearest-neighbour warping makes."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..engine.windows import Window

# Noise makes two measured pixels differ in some of this many bands, even in 8 bits.
_BANDS_COMPARED = 32


def with_earlier_neighbours(window: Window) -> Window:
    return Window(window.row - 1, window.column - 1, window.height + 1, window.width + 2)


def repeated_pixels(raw: Array, window: Window) -> Array:
    """For each pixel, whether one before it and beside it holds the same spectrum."""
    keys = np.zeros(len(raw))
    step = max(1, raw.shape[1] // _BANDS_COMPARED)
    with np.errstate(over="ignore", invalid="ignore"):
        for band in range(0, raw.shape[1], step):
            keys += np.nan_to_num(raw[:, band].astype(float)) * np.sqrt(band + np.pi)
    own = keys.reshape(window.height, window.width)
    around = np.pad(own, 1, constant_values=np.nan)
    above = around[:-2]
    earlier = above[:, :-2], above[:, 1:-1], above[:, 2:], around[1:-1, :-2]
    return np.logical_or.reduce([own == other for other in earlier]).ravel()
