"""Bands that repeat other bands, and scenes that have no noise at all.

Both make the moments singular. They differ in where the rank lives: without noise, either half
of the spectrum holds all of it; with copied or interpolated bands, each half holds its own part.
"""

from __future__ import annotations

import numpy as np

from ..arrays import TINY, Array
from ..engine.cancel import checkpoint
from ..optional import linalg
from .moments import Moments

# Variation under a millionth of a band's level is rounding: Float32 keeps about seven digits.
_RESOLUTION = 1e-12


def noise_free_rank(moments: Moments) -> int | None:
    """The exact rank of a scene without noise; None if it has noise."""
    moment = moments.second_moment
    level = np.sqrt(np.maximum(np.diag(moment), TINY))
    scaled, half = moment / level / level[:, None], moments.bands // 2
    rank = _rank(scaled)
    if rank == moments.bands:
        return None
    return rank if _rank(scaled[:half, :half]) + _rank(scaled[half:, half:]) >= 1.5 * rank else None


def _rank(scaled: Array) -> int:
    return int((np.linalg.eigvalsh(scaled) > _RESOLUTION * max(1, len(scaled) / 200)).sum())


def quantisation_steps(spectra: Array) -> Array:
    """The smallest gap between two values of each band: 1 for whole numbers, at any scale."""
    gaps = np.diff(np.sort(spectra, axis=0), axis=0)
    steps: Array = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
    return np.minimum(steps, np.median(steps)) if np.isfinite(steps).all() else np.zeros_like(steps)


def dependent_bands(moments: Moments, steps: Array) -> Array:
    """Bands to leave out so that none of the rest is a combination of others."""
    level = np.sqrt(np.maximum(np.diag(moments.second_moment), TINY))
    covariance = moments.covariance / level / level[:, None]
    rounding = (steps / level) ** 2 / 8
    relations, innovations = _relations(covariance, np.zeros_like(rounding))
    if np.quantile(innovations / np.maximum(rounding, TINY), 0.75) > 32:
        # The noise is well above the rounding of whole numbers, so a rounded mean stands out.
        relations = _relations(covariance, rounding)[0]
    if not len(relations):
        return np.empty(0, dtype=int)
    basis = np.linalg.qr((relations / level).T)[0].T
    # Pivoting takes the band with the largest part in a relation: a mean, not its neighbours.
    later_wins_ties = np.linspace(1, 1 + 1e-3, moments.bands)
    pivots = linalg.qr(basis * later_wins_ties, mode="r", pivoting=True)[1]
    return np.sort(pivots[: len(relations)])


def _relations(covariance: Array, rounding: Array) -> tuple[Array, Array]:
    """Regress each band on those before it: the combinations that vanish, and all residuals."""
    bands = len(covariance)
    whitener, relations, innovations = np.zeros((bands, bands)), [], np.empty(bands)
    for band in range(bands):
        checkpoint()
        earlier, seen = whitener[:band, : band + 1], covariance[: band + 1, : band + 1]
        relation = np.eye(1, band + 1, band)[0]
        for _ in range(2):  # the second round removes the first one's rounding
            relation -= (earlier @ (seen @ relation)) @ earlier
        innovations[band] = variance = relation @ seen @ relation
        weights = relation**2
        is_local = np.sort(weights)[-3:].sum() > 0.98 * weights.sum()
        if variance <= weights @ (_RESOLUTION + is_local * rounding[: band + 1]):
            relations.append(np.pad(relation, (0, bands - band - 1)))
        else:
            whitener[band, : band + 1] = relation / np.sqrt(variance)
    return np.array(relations), innovations
