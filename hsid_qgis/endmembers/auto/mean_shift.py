"""Moves each endmember to the mode of the pixels that are pure in it."""

from __future__ import annotations

import numpy as np

from ...base.arrays import EPSILON, TINY, Array, row_sums, unit_rows
from ...base.blas import product
from ...engine.cancel import checkpoint
from ..cone import ConeFit, ConeFitter
from .normalised import NormalisedSpectra

# These are empirical. Bandwidths are in units of a material's own spread. The narrow one keeps
# alike materials apart in the search. The wide one makes the final mean forget where that ended.
BANDWIDTH = 2.0
FINAL_BANDWIDTH = 3.0
MOST_MIXED = 0.3  # of the other endmembers; a bandwidth alone spans mixtures of alike materials
ROUNDS = 8
_ROUNDING = 16 * EPSILON  # of a cosine


def pure_weights(fit: ConeFit, pixels: NormalisedSpectra, bandwidth: float) -> Array:
    """Returns the kernel, (pixels, endmembers). A pixel weighs only for its dominant endmember.

    Two parabolic (Epanechnikov) windows multiply: on how far mixing has moved the pixel's fit
    from the endmember, and on the others' fraction. A pixel that fits worse than usual is divided
    by its residual, as in a geometric median.
    """
    rows, own_weights = _nonzero_weights(fit, pixels, bandwidth)
    weights = np.zeros(fit.coefficients.shape)
    weights[rows] = own_weights
    return weights


def _nonzero_weights(
    fit: ConeFit, pixels: NormalisedSpectra, bandwidth: float
) -> tuple[Array, Array]:
    """Returns the few rows of `pure_weights` that need not be zero, and those rows' weights."""
    count = len(fit.endmembers)
    dominant = fit.dominant()
    largest = fit.coefficients.take(dominant + count * np.arange(len(dominant)))
    mixing = 1 - largest / np.maximum(row_sums(fit.coefficients), TINY)
    rows = (mixing < MOST_MIXED).nonzero()[0]
    own = dominant[rows]
    spreads = fit.spreads(dominant)[own]
    flat_indices = own + count * np.arange(len(rows))
    # The fitted spectrum's products with the endmembers give its length, and its angle to each.
    coefficients = fit.coefficients.take(rows, axis=0)
    overlaps = product(coefficients, product(fit.endmembers, fit.endmembers.T))
    lengths = np.sqrt(np.einsum("ij,ij->i", coefficients, overlaps))
    offsets = 2 - 2 * overlaps.take(flat_indices) / lengths
    offsets[offsets < _ROUNDING] = 0
    nearness = np.maximum(1 - offsets / (bandwidth * spreads) ** 2, 0)
    purity = 1 - (mixing[rows] / MOST_MIXED) ** 2
    kernel = pixels.weights[rows] * nearness * purity / np.maximum(fit.residuals[rows], spreads)
    weights = np.zeros((len(rows), count))
    weights.put(flat_indices, kernel)
    return rows, weights


def mean_shift(
    endmembers: Array, pixels: NormalisedSpectra, bandwidth: float, fitter: ConeFitter | None = None
) -> Array:
    """Moves each of (endmembers, dimensions) to its weighted mean: mean shift with our kernel."""
    fitter = fitter or ConeFitter(pixels.directions)
    for _ in range(ROUNDS):
        checkpoint()
        rows, weights = _nonzero_weights(fitter(endmembers), pixels, bandwidth)
        means = unit_rows(product(weights.T, pixels.directions.take(rows, axis=0)))
        endmembers = np.where(means.any(axis=1)[:, None], means, endmembers)
    return endmembers
