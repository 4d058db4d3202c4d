"""Moving each endmember to the middle of the pixels that are pure in it."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, squared_lengths, unit_rows
from ...base.blas import product
from ...engine.cancel import checkpoint
from .cone import ConeFit, fit_cone
from .normalised import Shapes

# A pixel is pure if mixing has moved it less than this many times what the material varies anyway.
# A short reach keeps alike materials apart while they are sought and counted. With the longer one
# of the final mean, the result no longer depends on where the search ended.
REACH = 2.0
FINAL_REACH = 3.0
# Between alike materials that reach would span the mixtures, so the others' share is limited too.
MOST_MIXED = 0.3
ROUNDS = 8


def pure_weights(endmembers: Array, fit: ConeFit, shapes: Shapes, reach: float) -> Array:
    """(pixels, endmembers). Badly fitted pixels weigh less, as in a geometric median."""
    leaders = fit.leaders
    rows = np.arange(len(shapes))
    spreads = fit.spreads()[leaders]
    offsets = squared_lengths(unit_rows(fit.fitted) - endmembers[leaders])
    nearness = np.maximum(1 - offsets / (reach * spreads) ** 2, 0)
    purity = np.maximum(1 - ((1 - fit.fractions[rows, leaders]) / MOST_MIXED) ** 2, 0)
    weights = np.zeros_like(fit.coefficients)
    weights[rows, leaders] = shapes.weights * nearness * purity / np.maximum(fit.residuals, spreads)
    return weights


def settle(endmembers: Array, shapes: Shapes, reach: float) -> Array:
    for _ in range(ROUNDS):
        checkpoint()
        weights = pure_weights(endmembers, fit_cone(endmembers, shapes.directions), shapes, reach)
        means = unit_rows(product(weights.T, shapes.directions))
        endmembers = np.where(weights.any(axis=0)[:, None], means, endmembers)
    return endmembers
