"""Finds fractions of the ground under uneven light, and tests whether a scene needs them.

Under FCLS a dark endmember, such as water, takes up all shade. With a free sum it takes up noise
instead. So it is kept only where it explains the pixel clearly better. The method is ours.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import TINY, Array, put_columns, squared_lengths
from ..base.blas import gram, product
from ..base.messages import Text
from ..cube.source import take_pixels
from .least_squares import LeastSquares, NonNegative, proportions

DARK = 1 / 3  # of the usual brightness
SIGNIFICANT = 4.0  # times what one more free number gains by chance: two sigma
_SURE = 9.0  # three sigma, which chance gives in 0.3 % of the pixels
_NOTICEABLE = 0.02  # less uneven light than this moves no fraction by more
_UNEVEN_SHARE = 0.05  # FCLS is given up if this share of the pixels is surely too dark or bright
_BRIGHTER = 0.1  # by about this much, ground in full sun outshines its endmember
_ROUNDING = 1e-16  # of a sum of squares
_TESTED_PIXELS = 4000


class TestedFit(LeastSquares):
    """Compares a pixel's fits by an F-test. `freedom` is the residuals' degrees of freedom."""

    def __init__(self, endmembers: Array, freedom: float) -> None:
        super().__init__(endmembers, sum_to_one=False)
        self._freedom = freedom
        # One more coordinate holds what no endmember reaches, which the test must know.
        self.reduced_endmembers = np.pad(self.reduced_endmembers, ((0, 0), (0, 1)))
        self._basis = np.pad(self._basis, ((0, 0), (0, 1)))
        self._fits: dict[bytes, NonNegative] = {}

    def reduce(self, pixels: Array) -> Array:
        reduced = super().reduce(pixels)
        reduced[:, -1] = np.sqrt(np.maximum(squared_lengths(pixels) - squared_lengths(reduced), 0))
        return reduced

    def fractions(self, coefficients: Array) -> Array:
        return proportions(coefficients)

    def free_fit(self, reduced: Array, is_used: Array) -> Array:
        """Returns the NNLS coefficients of all endmembers, of which only some may be used."""
        key = is_used.tobytes()
        if key not in self._fits:
            self._fits[key] = NonNegative(self.reduced_endmembers[is_used, :-1], sum_to_one=False)
        if is_used.all():
            return self._fits[key](reduced[:, :-1])
        coefficients = np.zeros((len(reduced), len(is_used)), order="F")
        coefficients[:, is_used] = self._fits[key](reduced[:, :-1])
        return coefficients

    def f_ratio(self, reduced: Array, fuller: Array, simpler: Array) -> Array:
        """Returns the square of what the `fuller` coefficients add, over its standard error."""
        less, more = self.misfit(reduced, fuller), self.misfit(reduced, simpler)
        return np.asarray(self._freedom * (more - less) / np.maximum(less, _ROUNDING * more + TINY))


class GroundFractions(TestedFit):
    """Solves scaled NNLS, in which a pixel keeps its dark endmembers only if they pass the test."""

    def __init__(self, endmembers: Array, freedom: float) -> None:
        super().__init__(endmembers, freedom)
        lengths = np.sqrt(squared_lengths(endmembers))
        self._is_bright = lengths >= DARK * np.median(lengths)

    def for_endmembers(self, endmembers: Array) -> LeastSquares:
        return GroundFractions(endmembers, self._freedom)

    def coefficients(self, reduced: Array) -> Array:
        coefficients = self.free_fit(reduced, np.ones_like(self._is_bright))
        rows = np.flatnonzero(coefficients[:, ~self._is_bright].any(axis=1))
        reduced, fuller = take_pixels(reduced, rows), take_pixels(coefficients, rows)
        without = self.free_fit(reduced, self._is_bright)
        f_ratio = self.f_ratio(reduced, fuller, without)
        is_chance = (f_ratio <= SIGNIFICANT) & without.any(axis=1)
        shrunk = self._shrink_dark(fuller, np.maximum(f_ratio, SIGNIFICANT))
        put_columns(coefficients.T, rows, np.where(is_chance, without.T, shrunk.T))
        return coefficients

    def _shrink_dark(self, coefficients: Array, f_ratio: Array) -> Array:
        """Shrinks a dark share that would make the pixel overfull, as far as it is unsure."""
        dark = np.maximum(coefficients[:, ~self._is_bright].sum(axis=1), TINY)
        overflow = np.clip(coefficients.sum(axis=1) - 1, 0, dark)
        variance = dark**2 / f_ratio
        kept = 1 - overflow / dark * variance / (variance + _BRIGHTER**2)
        return (coefficients.T * np.where(self._is_bright[:, None], 1, kept)).T


def solver_for_scene(endmembers: Array, pixels: Array) -> LeastSquares:
    """Chooses FCLS, unless freeing the sum fits many pixels better than chance would.

    `endmembers` is (K, bands), and `pixels` an even sample of the scene as (N, bands).
    """
    pixels = tested(pixels)
    fcls = NonNegative(endmembers, sum_to_one=True)
    coefficients = NonNegative(endmembers, sum_to_one=False)(pixels)
    free, bound = (pixels - product(fit, endmembers) for fit in (coefficients, fcls(pixels)))
    freedom = degrees_of_freedom(free)
    squares = squared_lengths(free)
    is_sure = squared_lengths(bound) - squares > _SURE * squares / freedom
    share = float(np.mean(is_sure & (np.abs(coefficients.sum(axis=1) - 1) > _NOTICEABLE)))
    if share < _UNEVEN_SHARE:
        fcls.explanation = "As solver, Auto chose FCLS: the endmembers explain the brightness."
        return fcls
    solver = GroundFractions(endmembers, freedom)
    solver.explanation = Text(
        "As solver, Auto chose fractions of the ground with shade kept apart, because {share:.0%} "
        "of the pixels are darker or brighter than any mixture. {SHADE} maps that.",
        share=share,
    )
    return solver


def tested(pixels: Array) -> Array:
    """Samples by brightness, not by place, so that the same pixels in another shape test alike."""
    order = np.argsort(squared_lengths(pixels), kind="stable")
    return np.asarray(pixels[order[:: max(1, len(order) // _TESTED_PIXELS)]])


def degrees_of_freedom(residuals: Array) -> float:
    """Returns the scatter's effective rank: the bands for white noise, a few if materials vary.

    Residuals longer than the median are cut to length one, so that outliers do not set it.
    """
    lengths = np.sqrt(squared_lengths(residuals))
    scatter = gram(residuals / np.maximum(lengths, max(np.median(lengths), TINY))[:, None])
    return max(float(np.trace(scatter) ** 2 / max(np.sum(scatter**2), TINY)), 1.0)
