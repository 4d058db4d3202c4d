"""Moving each endmember to the mode of the pixels that are pure in it."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, squared_lengths, unit_rows
from ...base.blas import product
from ...engine.cancel import checkpoint
from ..cone import ConeFit, fit_cone
from .normalised import NormalisedSpectra

# All empirical. Bandwidths are in units of a material's own spread. The narrow one keeps alike
# materials apart in the search. With the wide one, the final mean forgets where the search ended.
BANDWIDTH = 2.0
FINAL_BANDWIDTH = 3.0
MOST_MIXED = 0.3  # the others' fraction; between alike materials a bandwidth spans the mixtures
ROUNDS = 8


def pure_weights(
    endmembers: Array, fit: ConeFit, pixels: NormalisedSpectra, bandwidth: float
) -> Array:
    """The kernel, (pixels, endmembers). A pixel weighs only for its dominant endmember.

    Two parabolic (Epanechnikov) windows multiply: on how far mixing has moved the pixel's fit
    from the endmember, and on the others' fraction. A pixel that fits worse than usual is divided
    by its residual, as in a geometric median.
    """
    dominant = fit.dominant
    rows = np.arange(len(pixels))
    spreads = fit.spreads()[dominant]
    offsets = squared_lengths(unit_rows(fit.fitted) - endmembers[dominant])
    nearness = np.maximum(1 - offsets / (bandwidth * spreads) ** 2, 0)
    purity = np.maximum(1 - ((1 - fit.fractions[rows, dominant]) / MOST_MIXED) ** 2, 0)
    kernel = pixels.weights * nearness * purity / np.maximum(fit.residuals, spreads)
    weights = np.zeros_like(fit.coefficients)
    weights[rows, dominant] = kernel
    return weights


def mean_shift(endmembers: Array, pixels: NormalisedSpectra, bandwidth: float) -> Array:
    """Mean shift with our kernel: each of (endmembers, dimensions) moves to its weighted mean."""
    for _ in range(ROUNDS):
        checkpoint()
        fit = fit_cone(endmembers, pixels.directions)
        weights = pure_weights(endmembers, fit, pixels, bandwidth)
        means = unit_rows(product(weights.T, pixels.directions))
        endmembers = np.where(weights.any(axis=0)[:, None], means, endmembers)
    return endmembers
