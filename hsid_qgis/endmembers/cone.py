"""Measures how well endmembers explain pixels under any light, for Auto and the rare spectra.

Light scales a pixel, so the mixtures of endmembers E fill their convex cone, {a E: a >= 0}.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..abundances.least_squares import NonNegative
from ..abundances.pivoting import TABLE_LIMIT, TOLERANCE, OperatorTable
from ..base.arrays import EPSILON, TINY, Array, largest_columns, median, row_sums, squared_lengths
from ..base.blas import product
from ..base.limits import HYPERSPECTRAL_BANDS
from ..engine.job import Job
from ..noise.methods import estimate_noise
from ..scene.scene import Scene

# A band's squared errors count half where its noise is this share of the scene's level. It is
# empirical: materials vary by about as much, so quieter bands are all equally good.
TOLERABLE_NOISE = 0.02
# Rounding grows by one over the Gram matrix's smallest eigenvalue.
_WEAKEST = 1e-6  # above this eigenvalue, a fit is good to the least spread, 1e-9
_DOUBTFUL = 1e6 * EPSILON  # a squared residual under this, times that growth, lacks six digits


@dataclass(frozen=True)
class ConeFit:
    endmembers: Array
    coefficients: Array  # (pixels, endmembers)
    residuals: Array  # each pixel's distance from the cone

    @property
    def fitted(self) -> Array:
        return product(self.coefficients, self.endmembers)

    @property
    def fractions(self) -> Array:
        return as_fractions(self.coefficients)

    def dominant(self) -> Array:
        """Returns the endmember that each pixel has most of."""
        return largest_columns(self.coefficients)

    def spreads(self, dominant: Array) -> Array:
        """Measures how much each material varies: the median residual of its dominated pixels."""
        ends = np.bincount(dominant, minlength=len(self.endmembers)).cumsum().tolist()
        grouped = self.residuals.take(dominant.astype(np.uint16).argsort(kind="stable"))
        own = (grouped[start:end] for start, end in zip([0, *ends], ends))
        return np.array([max(median(part), 1e-9) if len(part) else 1.0 for part in own])


def as_fractions(coefficients: Array) -> Array:
    return coefficients / np.maximum(row_sums(coefficients), TINY)[:, None]


class ConeFitter:
    """Fits the same pixels, (pixels, bands), by NNLS on one set of endmembers after another.

    Auto makes thousands of small fits, where `NonNegative` would spend its time on setting up.
    Each starts from the endmembers that each pixel used in the last. That changes only the speed.
    """

    def __init__(self, pixels: Array) -> None:
        self._pixels = pixels
        self._energies = squared_lengths(pixels)
        self._floors = -TOLERANCE * np.sqrt(self._energies)
        self._codes = np.full(len(pixels), -1)  # every bit set, however many there are

    def __call__(self, endmembers: Array) -> ConeFit:
        lengths = np.sqrt(squared_lengths(endmembers))
        units = endmembers / np.maximum(lengths, TINY)[:, None]
        gram = product(units, units.T)
        weakest = np.linalg.eigvalsh(gram)[0] if len(gram) <= TABLE_LIMIT else 0.0
        if weakest > _WEAKEST:
            negated = product(-units, self._pixels.T)
            guess = self._codes.astype(int) & 2 ** len(gram) - 1
            table = OperatorTable(gram)
            values, self._codes, unsolved = table.solve(negated, guess, self._floors)
            if not len(unsolved):
                amounts = table.kept(values, self._codes).T
                squares = self._energies + np.einsum("ij,ji->i", amounts, negated)
                close = (squares <= _DOUBTFUL / weakest * self._energies).nonzero()[0]
                fitted = product(amounts[close], units)
                squares[close] = squared_lengths(self._pixels[close] - fitted)
                return ConeFit(endmembers, amounts / lengths, np.sqrt(squares))
        coefficients = NonNegative(endmembers, sum_to_one=False)(self._pixels)
        squares = squared_lengths(self._pixels - product(coefficients, endmembers))
        return ConeFit(endmembers, coefficients, np.sqrt(squares))


def fit_cone(endmembers: Array, pixels: Array) -> ConeFit:
    """Fits pixels (pixels, bands) by NNLS on endmembers (endmembers, bands)."""
    return ConeFitter(pixels)(endmembers)


def off_span(pixels: Array, spectra: Array) -> Array:
    """Returns the part of each pixel that is orthogonal to all the spectra."""
    basis = np.linalg.qr(spectra.T)[0]
    return pixels - product(pixels, basis, basis.T)


def band_weights(scene: Scene) -> Array:
    """Returns a factor for each band: 1 for a quiet one, falling as 1 / sigma for a noisy one.

    Among a few broad bands, what the others cannot predict is signal, so all weigh the same.
    """
    if scene.moments.bands < HYPERSPECTRAL_BANDS:
        return np.ones(scene.moments.bands)
    level = np.sqrt(np.median(np.diag(scene.moments.second_moment)))
    sigma = estimate_noise(scene, "Regression", Job()).sigma
    return 1 / np.hypot(1, sigma / (TOLERABLE_NOISE * level))
