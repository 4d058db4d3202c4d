"""Moves each endmember to the mode of the pixels that are pure in it."""

from __future__ import annotations

import numpy as np

from ...base.arrays import EPSILON, TINY, Array, squared_lengths, unit_rows
from ...base.blas import product
from ...engine.cancel import checkpoint
from ..cone import ConeFit, ConeFitter
from .normalised import NormalisedSpectra

# These are empirical. Bandwidths are in units of a material's own spread. The narrow one keeps
# alike materials apart in the search. The wide one makes the final mean forget where that ended.
BANDWIDTH = 2.0
FINAL_BANDWIDTH = 3.0
MOST_MIXED = 0.3  # of the other endmembers; a bandwidth alone spans mixtures of alike materials
ROUNDS = 8  # at most; with fewer, the votes on a doubtful count scatter
AT_REST = 0.05  # of the mean residual; if no endmember moves further, the shift ends
_ROUNDING = 16 * EPSILON  # of a cosine


def pure_weights(fit: ConeFit, pixels: NormalisedSpectra, bandwidth: float) -> Array:
    """Returns the kernel, (pixels, endmembers). A pixel weighs only for its dominant endmember.

    Two parabolic (Epanechnikov) windows multiply: on how far mixing has moved the pixel's fit
    from the endmember, and on the others' fraction. A pixel that fits worse than usual is divided
    by its residual, as in a geometric median.
    """
    dominant, coefficients = fit.dominant(), fit.coefficients.T
    is_own = dominant == np.arange(len(coefficients))[:, None]
    mixing = 1 - coefficients.max(axis=0) / np.maximum(coefficients.sum(axis=0), TINY)
    spreads = fit.spreads(dominant)[dominant]
    # The fitted spectrum's products with the endmembers give its length, and its angle to each.
    overlaps = product(fit.endmembers, fit.endmembers.T, coefficients)
    lengths = np.sqrt(np.maximum(np.einsum("ij,ij->j", coefficients, overlaps), TINY))
    offsets = 2 - 2 * np.einsum("ij,ij->j", is_own, overlaps) / lengths
    offsets[offsets < _ROUNDING] = 0
    nearness = np.maximum(1 - offsets / (bandwidth * spreads) ** 2, 0)
    purity = np.maximum(1 - (mixing / MOST_MIXED) ** 2, 0)
    return (is_own * (pixels.weights * nearness * purity / np.maximum(fit.residuals, spreads))).T


def mean_shift(
    endmembers: Array, pixels: NormalisedSpectra, bandwidth: float, fitter: ConeFitter | None = None
) -> Array:
    """Moves each of (endmembers, dimensions) to its weighted mean: mean shift with our kernel."""
    fitter = fitter or ConeFitter(pixels.directions)
    for _ in range(ROUNDS):
        checkpoint()
        fit = fitter(endmembers)
        means = unit_rows(product(pure_weights(fit, pixels, bandwidth).T, pixels.directions))
        endmembers = np.where(means.any(axis=1)[:, None], means, endmembers)
        moves = squared_lengths(endmembers - fit.endmembers)
        if moves.max() < (AT_REST * pixels.mean(fit.residuals)) ** 2:
            break
    return endmembers
