"""Maps how each material's fraction changed between two dates, where that is more than noise. Ours.

The noise is that of the ground whose spectra did not change. If the two images are shifted against
each other, an edge may differ by as much as that shift explains.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Array
from ..base.optional import ndimage
from ..comparison.fractions import Fractions
from ..engine.windows import Window

_RIM = 2  # pixels; one for the edges, and one for the growth of a change
_NOISE = 0.99  # the quantile of unchanged ground's differences that a change must pass
_TAILS = 1.3  # times that, since the ground that varies most is not taken as unchanged
_ALONE = 2.0  # times the noise, for a change that has no company
_COMPANY = 3.5  # changed pixels among nine
_LEAST = 0.02  # of a pixel; less is no change, however exact the images are
_UNKNOWN_NOISE = 0.05  # where no ground is unchanged
_LEAST_POINTS = 20
_SAFETY = 1.5  # on the measured shift, since a sharp edge makes it seem less
_NO_SHIFT = 0.05  # pixels; chance gives as much


@dataclass(frozen=True)
class Noise:
    limits: Array  # for each material
    shift: float  # in pixels, down and across together


@dataclass(frozen=True)
class Pair:
    """Holds the fractions of two dates on one grid."""

    before: Fractions
    after: Fractions

    def around(self, window: Window) -> tuple[Array, Array, tuple[slice, slice]]:
        """Returns both with a rim, as (materials, rows, columns), and the window's place there."""
        grid = self.after.grid
        wider = window.grown(_RIM).intersection(Window(0, 0, grid.height, grid.width))
        before, after = (
            one.read(wider).T.astype(np.float32).reshape(-1, wider.height, wider.width)
            for one in (self.before, self.after)
        )
        return before, after, window.slices_in(wider)

    def evidence(self, unchanged: Array, window: Window) -> tuple[Array, Array]:
        """Returns the differences at the `unchanged` positions, and sums that give the shift."""
        before, after, inner = self.around(window)
        places = window.locate(unchanged, self.after.grid.width)[1]
        differences = after - before
        middle = (before + after) / 2
        terms = np.zeros((3, *middle.shape), np.float32)
        terms[0, :, 1:-1] = (middle[:, 2:] - middle[:, :-2]) / 2
        terms[1, :, :, 1:-1] = (middle[:, :, 2:] - middle[:, :, :-2]) / 2
        terms[2] = differences
        terms = np.nan_to_num(terms[(..., *inner)].reshape(3, -1))
        return differences[(..., *inner)].reshape(len(middle), -1).T[places], terms @ terms.T

    def change(self, noise: Noise, window: Window) -> Array:
        """Returns (materials, rows, columns), with 0 within the noise and NaN off shared ground."""
        before, after, inner = self.around(window)
        differences, limits = after - before, noise.limits[:, None, None]
        excess = (np.abs(differences) / limits).max(axis=0)
        is_changed = excess > 1
        # Chance passes the limits in a few pixels, but only just, and seldom side by side.
        company = ndimage.uniform_filter(is_changed.astype(np.float32), 3) * 9
        is_changed &= (excess > _ALONE) | (company > _COMPANY)
        if noise.shift and is_changed.any():
            reach = min(_SAFETY * noise.shift, 1.0)
            excess = np.fmin(_beyond(after, before, reach), _beyond(before, after, reach))
            is_changed &= ndimage.binary_dilation((excess > limits).any(axis=0), np.ones((3, 3)))
        return np.where(is_changed | np.isnan(differences), differences, 0)[(..., *inner)]


def noise_from(differences: Array, sums: Array) -> Noise:
    """Takes what `Pair.evidence` gave, joined over the windows."""
    differences = np.abs(differences[np.isfinite(differences).all(axis=1)])
    limits = np.full(differences.shape[1], _UNKNOWN_NOISE)
    if len(differences) >= _LEAST_POINTS:
        limits = np.maximum(_TAILS * np.quantile(differences, _NOISE, axis=0), _LEAST)
    ridge = (1e-6 * np.trace(sums) + TINY) * np.eye(2)
    shift = float(np.abs(np.linalg.solve(sums[:2, :2] + ridge, sums[:2, 2])).sum())
    return Noise(limits, shift if shift > _NO_SHIFT else 0.0)


def _beyond(values: Array, other: Array, reach: float) -> Array:
    """Returns how far values lie outside what `other` could be if it were moved by `reach`."""
    high, low = (
        other + reach * (sign * ndimage.maximum_filter(known, (1, 3, 3)) - other)
        for sign in (1, -1)
        for known in [np.nan_to_num(sign * other, nan=-1e9)]
    )
    return np.asarray(np.maximum(values - high, low - values))
