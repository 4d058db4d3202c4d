"""How well endmembers explain pixels under any light. Auto and the rare spectra share this.

Light scales a pixel, so the mixtures of endmembers E fill their convex cone, {a E: a >= 0}.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..abundances.least_squares import NonNegative
from ..base.arrays import TINY, Array, squared_lengths
from ..base.blas import product
from ..base.limits import HYPERSPECTRAL_BANDS
from ..engine.job import Job
from ..noise.methods import estimate_noise
from ..scene.scene import Scene

# Empirical: the noise, as a share of the scene's level, at which a band's squared errors count
# half. Materials vary by about as much, so quieter bands are all equally good.
TOLERABLE_NOISE = 0.02


@dataclass(frozen=True)
class ConeFit:
    coefficients: Array  # (pixels, endmembers)
    fitted: Array  # (pixels, bands)
    residuals: Array  # each pixel's distance from the cone

    @property
    def dominant(self) -> Array:
        """The endmember that each pixel has most of."""
        return self.coefficients.argmax(axis=1)

    @property
    def fractions(self) -> Array:
        return as_fractions(self.coefficients)

    def spreads(self) -> Array:
        """How much each material varies: the median residual of the pixels that it dominates."""
        dominant = self.dominant
        own = [self.residuals[dominant == index] for index in range(self.coefficients.shape[1])]
        return np.array([max(np.median(part), 1e-9) if len(part) else 1.0 for part in own])


def as_fractions(coefficients: Array) -> Array:
    return coefficients / np.maximum(coefficients.sum(axis=1, keepdims=True), TINY)


def fit_cone(endmembers: Array, pixels: Array) -> ConeFit:
    """NNLS of pixels (pixels, bands) on endmembers (endmembers, bands)."""
    coefficients = NonNegative(endmembers, sum_to_one=False)(pixels)
    fitted = product(coefficients, endmembers)
    return ConeFit(coefficients, fitted, np.sqrt(squared_lengths(pixels - fitted)))


def off_span(pixels: Array, spectra: Array) -> Array:
    """The part of each pixel that is orthogonal to all the spectra."""
    basis = np.linalg.qr(spectra.T)[0]
    return pixels - product(pixels, basis, basis.T)


def band_weights(scene: Scene) -> Array:
    """A factor for each band: 1 for a quiet one, falling as 1 / sigma for a noisy one.

    Among a few broad bands, what the others cannot predict is signal, so all weigh the same.
    """
    if scene.moments.bands < HYPERSPECTRAL_BANDS:
        return np.ones(scene.moments.bands)
    level = np.sqrt(np.median(np.diag(scene.moments.second_moment)))
    sigma = estimate_noise(scene, "Regression", Job()).sigma
    return 1 / np.hypot(1, sigma / (TOLERABLE_NOISE * level))
