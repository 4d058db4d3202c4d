"""Fitting shapes by mixtures of endmembers, under any illumination: by points of their cone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...abundances.least_squares import NonNegative, checked_nnls
from ...base.arrays import TINY, Array, squared_lengths, unit_rows
from ...base.blas import product


@dataclass(frozen=True)
class ConeFit:
    coefficients: Array  # (pixels, endmembers)
    fitted: Array
    residuals: Array  # each pixel's distance from the cone

    @property
    def leaders(self) -> Array:
        """The endmember that each pixel has most of."""
        return self.coefficients.argmax(axis=1)

    @property
    def fractions(self) -> Array:
        return as_fractions(self.coefficients)

    def spreads(self) -> Array:
        """For each endmember, the median residual of the pixels that it leads."""
        leaders = self.leaders
        own = [self.residuals[leaders == index] for index in range(self.coefficients.shape[1])]
        return np.array([max(np.median(part), 1e-9) if len(part) else 1.0 for part in own])


def as_fractions(coefficients: Array) -> Array:
    return coefficients / np.maximum(coefficients.sum(axis=1, keepdims=True), TINY)


def fit_cone(endmembers: Array, pixels: Array) -> ConeFit:
    coefficients = NonNegative(endmembers, sum_to_one=False)(pixels)
    fitted = product(coefficients, endmembers)
    return ConeFit(coefficients, fitted, np.sqrt(squared_lengths(pixels - fitted)))


def off_span(pixels: Array, spectra: Array) -> Array:
    """What no sum of the spectra reaches, even with negative shares."""
    basis = np.linalg.qr(spectra.T)[0]
    return pixels - product(pixels, basis, basis.T)


def angles_to_mixtures(spectra: Array) -> Array:
    """Each spectrum's angle from the cone of the others, in radians."""
    if len(spectra) < 2:
        return np.array([np.pi / 2])
    units = unit_rows(spectra)
    gaps = []
    for index, unit in enumerate(units):
        others = np.delete(units, index, axis=0).T
        gaps.append(np.linalg.norm(others @ checked_nnls(others, unit) - unit))
    return np.arcsin(np.minimum(gaps, 1.0))
