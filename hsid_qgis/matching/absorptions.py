"""A spectrum with its continuum removed, and the places of its absorptions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.optional import signal
from .features import noise_sigma

_LEAST_DEPTH = 0.01
_SIGMAS = 6.0  # among a few hundred bands, noise alone spans about this many
_GAP_STEPS = 3.5  # as in resampling


@dataclass(frozen=True)
class Absorption:
    position: float
    depth: float  # below the continuum, from 0 to 1


def without_continuum(axis: Array, values: Array) -> Array:
    """Divided by its upper convex hull, as Clark and Roush (1984) do. `axis` is in any order."""
    known = np.flatnonzero(np.isfinite(values))
    hull: list[tuple[float, float]] = []
    for x, y in sorted(zip(axis[known].tolist(), values[known].tolist())):
        while len(hull) > 1 and _is_below_chord(hull[-2], hull[-1], (x, y)):
            hull.pop()
        hull.append((x, y))
    if not hull:
        return values
    continuum = np.interp(axis, *np.transpose(hull))
    return np.asarray(values / np.where(continuum > 0, continuum, np.nan))


def _is_below_chord(*points: tuple[float, float]) -> bool:
    (x0, y0), (x1, y1), (x2, y2) = points
    return (y1 - y0) * (x2 - x0) <= (y2 - y0) * (x1 - x0)


def absorptions(axis: Array, values: Array) -> list[Absorption]:
    """The deepest first. One whose bottom may lie in a gap is left out."""
    removed = without_continuum(axis, values)
    is_known = np.isfinite(removed)
    x, first = np.unique(axis[is_known], return_index=True)
    y = removed[is_known][first]
    if len(x) < 3:
        return []
    longest_step = _GAP_STEPS * np.median(np.diff(x))
    found = []
    for band in signal.find_peaks(-y, prominence=max(_LEAST_DEPTH, _SIGMAS * noise_sigma(y)))[0]:
        around = slice(band - 1, band + 2)
        if np.diff(x[around]).max() <= longest_step:
            # The lowest point of a parabola through three bands lies between them.
            curve, slope, _ = np.polyfit(x[around] - x[band], y[around], 2)
            shift = -slope / (2 * curve) if np.ptp(y[around]) > 0 else 0.0
            found.append(Absorption(float(x[band] + shift), float(1 - y[band])))
    return sorted(found, key=lambda absorption: -absorption.depth)
