"""Finds the largest eigenvalue that noise can produce, and so where the signal ends.

Ideal noise spreads its eigenvalues with variance bands / pixels. Noise that follows the signal,
pixels that were duplicated by resampling and small errors in the whitening all spread them
further, as fewer pixels would. So the Tracy-Widom edge is taken at that smaller number of pixels.
"""

from __future__ import annotations

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ..base.arrays import TINY, Array
from ..base.optional import optimize, special

DEFAULT_FALSE_ALARM = 0.005

_gauss_legendre = lru_cache(maxsize=1)(np.polynomial.legendre.leggauss)


def _exceedance(point: float) -> float:
    """Returns 1 - F1(point), F1 being the Fredholm determinant of Ai((x + y) / 2) / 2."""
    nodes, weights = _gauss_legendre(32)
    half_length = (max(point, 0.0) + 16.0 - point) / 2
    nodes = point + half_length * (nodes + 1)
    roots = np.sqrt(half_length * weights)
    kernel = special.airy((nodes[:, None] + nodes) / 2)[0] / 2
    values = np.linalg.eigvalsh(roots[:, None] * kernel * roots)
    return float(-np.expm1(np.log1p(-np.minimum(values, 1 - 1e-16)).sum()))


@lru_cache(maxsize=32)
def quantile(false_alarm: float) -> float:
    """Returns the point that the Tracy-Widom law for real data exceeds with this probability."""

    def excess(point: float) -> float:
        return float(np.log(max(_exceedance(point), TINY) / false_alarm))

    return float(optimize.brentq(excess, -6.0, 16.0, xtol=1e-6))


def noise_edge(pixels: float, bands: float, false_alarm: float = DEFAULT_FALSE_ALARM) -> float:
    """Returns the eigenvalue that unit white noise exceeds with probability `false_alarm`."""
    rows = (pixels - 0.5) ** 0.5
    columns = (bands - 0.5) ** 0.5
    centre = (rows + columns) ** 2
    spread = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
    return float(centre + quantile(false_alarm) * spread) / pixels


def normal_quantile(false_alarm: float) -> float:
    return -NormalDist().inv_cdf(false_alarm)


def dispersion(eigenvalues: Array, rank: int, pixels: int) -> float:
    """Returns the variance of the eigenvalues past `rank`, over that of ideal noise."""
    noise = eigenvalues[rank:]
    return float(np.var(noise / noise.mean())) * pixels / (len(noise) + 1)


def bulk_edge(
    eigenvalues: Array, rank: int, pixels: int, false_alarm: float = DEFAULT_FALSE_ALARM
) -> float:
    """Returns the largest value that the noise past `rank` could reach."""
    effective = max((pixels - rank) / max(1.0, dispersion(eigenvalues, rank, pixels)), 1.0)
    bands = len(eigenvalues) - rank + 1
    return float(eigenvalues[rank:].mean()) * noise_edge(effective, bands, false_alarm)


def signal_rank(
    eigenvalues: Array, pixels: int, most: int, false_alarm: float = DEFAULT_FALSE_ALARM
) -> int:
    """Finds the last eigenvalue that stands clear of those after it, from above so none hides."""
    for rank in range(most, 0, -1):
        if eigenvalues[rank - 1] > bulk_edge(eigenvalues, rank, pixels, false_alarm):
            return rank
    return 0
