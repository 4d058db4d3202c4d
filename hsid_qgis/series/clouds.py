"""Finds the clouds that no mask covers, by comparing an image with others of the same ground.

Cloud is a rise in the blue that the red does not outdo by far, as in Hagolle, Huc, Villa Pascual
and Dedieu (2010), "A Multi-Temporal Method for Cloud Detection, Applied to FORMOSAT-2, VENuS,
LANDSAT and SENTINEL-2 Images". The rest is ours: an even rise is haze, and a lasting one is ground.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.optional import ndimage
from ..engine.windows import Window
from .glances import Glance

_RISE = 0.03  # of the reflectance in the blue
_BY_GAIN = 0.25  # by this share, bright ground may rise through another calibration alone
_WHITE = 1.5  # the rise of another band over that of the blue; soil and straw have more
_ICY = 0.45  # snow has less of the blue in the short-wave infrared, and less of its rise
_DARKEST = 0.01  # the share of the ground that shows the haze
_MOST_HAZE = 0.15  # Sentinel-2's offset is 0.1
_SHADOW = 0.6  # of the light that the infrared has on other dates
_LEAST_SIDE = 3  # pixels; anything smaller is more likely a roof
_RIM = 2  # cells; a cloud's edge is too thin to be found


@dataclass(frozen=True, eq=False)
class ClearSky:
    """Selects the pixels outside the cloudy cells of a glance."""

    bounds: Window
    step: int
    is_cloudy: Array

    def covers(self, window: Window) -> Array:
        cells = (
            np.clip((np.arange(part.start, part.stop) - first) // self.step, 0, size - 1)
            for part, first, size in zip(window.slices, self.bounds, self.is_cloudy.shape)
        )
        return ~self.is_cloudy[np.ix_(*cells)].ravel()


def clouds_in(own: Glance, others: Sequence[Glance]) -> Array:
    """Flags the cells of cloud and its shadow. The `others` come with the nearest in time first."""
    if not own.is_reflectance:
        return np.zeros_like(own.is_valid)
    is_cloud, is_shadow, lasts, stays_dark = np.zeros((4, *own.is_valid.shape), bool)
    now = own.colours.astype(np.float32)
    for rank, other in enumerate(one for one in others if one.is_reflectance):
        then = other.seen_from(own).astype(np.float32)
        is_shared = np.isfinite(now[0] + then[0])
        if not is_shared.any():
            continue
        dark_now, dark_then = (np.quantile(c[0, is_shared], _DARKEST) for c in (now, then))
        haze = np.clip(dark_now - dark_then, -_MOST_HAZE, _MOST_HAZE)
        blue, red, nir, swir = now - then
        least = _RISE + _BY_GAIN * np.abs(then[0] - dark_then)
        most = _WHITE * (blue - min(haze, 0))
        is_white = (red < most) & (nir > -_RISE - most / 2) & ~(swir > most + _RISE)
        is_snow = (swir < _ICY * (blue - haze)) & (now[3] < _ICY * now[0])
        is_cloud |= (blue - haze > least) & is_white & ~is_snow
        shares = now[2:] / np.maximum(then[2:], _RISE)
        # Water and burns are dark too, but not as much in both infrared bands.
        is_dim = (shares[0] < _SHADOW) & (then[2] > 3 * _RISE) & (now[2] > now[1])
        is_shadow |= is_dim & ~(np.abs(shares[0] - shares[1]) > _BY_GAIN)
        if rank < 2:
            lasts |= (np.abs(blue - haze) < _RISE) & (np.abs(red - haze) < 2 * _RISE)
            stays_dark |= np.abs(np.log(np.maximum(shares[0], _RISE))) < _BY_GAIN
    least_cells = np.ones((-(-_LEAST_SIDE // own.step),) * 2)
    # Two thick clouds look alike too, but their edges do not.
    is_cloud = ndimage.binary_propagation(
        ndimage.binary_opening(is_cloud & ~lasts, least_cells), mask=is_cloud
    )
    if is_cloud.any():
        is_cloud |= ndimage.binary_opening(is_shadow & ~stays_dark, least_cells)
    return np.asarray(ndimage.binary_dilation(is_cloud, np.ones((3, 3)), _RIM) & own.is_valid)
