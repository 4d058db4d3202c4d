"""Fractions of the ground under uneven light, and whether a scene needs them.

Under FCLS a dark endmember, such as water, takes up all shade. With a free sum it takes up noise
instead. So it is kept only where it explains the pixel's shape clearly better.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import TINY, Array, squared_lengths
from ..base.blas import gram, product
from .least_squares import Linear, NonNegative, ScaledNonNegative

DARK = 1 / 3  # of the usual brightness
SIGNIFICANT = 4.0  # times what one more free number gains by chance: two sigma
_SURE = 9.0  # three sigma, which chance gives in 0.3 % of the pixels
NOTICEABLE = 0.02  # less uneven light than this moves no fraction by more
UNEVEN_SHARE = 0.05  # of the pixels must surely be too dark or too bright for FCLS
BRIGHTER = 0.1  # by about this much, ground in full sun outshines its endmember
_SMALL = 1e-16
_PIXELS = 4000


class GroundFractions(Linear):
    def __init__(self, endmembers: Array, freedom: float) -> None:
        """`freedom` is the number of independent ways in which the residuals vary."""
        super().__init__(endmembers, sum_to_one=False)
        lengths = np.sqrt(squared_lengths(endmembers))
        self._is_lit = lengths >= DARK * np.median(lengths)
        self._all = ScaledNonNegative(self.reduced_endmembers)
        self._lit = NonNegative(self.reduced_endmembers[self._is_lit], sum_to_one=False)
        self._freedom = freedom
        # One more coordinate holds what no endmember reaches, which the test must know.
        self.reduced_endmembers = np.pad(self.reduced_endmembers, ((0, 0), (0, 1)))

    def __call__(self, pixels: Array) -> Array:
        return self.fractions(super().__call__(pixels))

    def reduce(self, pixels: Array) -> Array:
        inside = super().reduce(pixels)
        outside = np.maximum(squared_lengths(pixels) - squared_lengths(inside), 0)
        return np.column_stack([inside, np.sqrt(outside)])

    def finish(self, reduced: Array) -> Array:
        coefficients = self._all.finish(self._all.reduce(reduced[:, :-1]))
        rows = np.flatnonzero(coefficients[:, ~self._is_lit].any(axis=1))
        without = np.zeros((len(rows), len(self.endmembers)))
        without[:, self._is_lit] = self._lit(reduced[rows, :-1])
        with_dark, without_dark = (
            squared_lengths(reduced[rows] - product(fit, self.reduced_endmembers))
            for fit in (coefficients[rows], without)
        )
        # The square of the dark endmembers' share over its standard error.
        evidence = (
            self._freedom
            * (without_dark - with_dark)
            / np.maximum(with_dark, _SMALL * without_dark + TINY)
        )
        is_chance = (evidence <= SIGNIFICANT) & without.any(axis=1)
        within = self._within_the_light(coefficients[rows], np.maximum(evidence, SIGNIFICANT))
        coefficients[rows] = np.where(is_chance[:, None], without, within)
        return coefficients

    def _within_the_light(self, coefficients: Array, evidence: Array) -> Array:
        """A dark share that would make the pixel overfull gives way, as far as it is unsure."""
        dark = np.maximum(coefficients[:, ~self._is_lit].sum(axis=1), TINY)
        overflow = np.clip(coefficients.sum(axis=1) - 1, 0, dark)
        variance = dark**2 / evidence
        kept = 1 - overflow / dark * variance / (variance + BRIGHTER**2)
        return coefficients * np.where(self._is_lit, 1, kept[:, None])

    def fractions(self, coefficients: Array) -> Array:
        return self._all.fractions(coefficients)


def solver_for_scene(endmembers: Array, pixels: Array) -> Linear:
    """FCLS, unless freeing the sum fits many of these pixels better than chance would."""
    pixels = pixels[:_PIXELS]
    fully = NonNegative(endmembers, sum_to_one=True)
    coefficients = NonNegative(endmembers, sum_to_one=False)(pixels)
    free, bound = (pixels - product(fit, endmembers) for fit in (coefficients, fully(pixels)))
    freedom = _freedom(free)
    squares = squared_lengths(free)
    is_sure = squared_lengths(bound) - squares > _SURE * squares / freedom
    share = float(np.mean(is_sure & (np.abs(coefficients.sum(axis=1) - 1) > NOTICEABLE)))
    if share < UNEVEN_SHARE:
        fully.explanation = (
            "Auto chose FCLS, because the endmembers explain the pixels' brightness."
        )
        return fully
    solver = GroundFractions(endmembers, freedom)
    solver.explanation = (
        f"Auto chose fractions of the ground with shade kept apart, because {share:.0%} of the "
        "pixels are darker or brighter than any mixture of the endmembers. SHADE maps that."
    )
    return solver


def _freedom(residuals: Array) -> float:
    """The bands, for white noise; a few, where the materials' own variation rules."""
    lengths = np.sqrt(squared_lengths(residuals))
    scatter = gram(residuals / np.maximum(lengths, max(np.median(lengths), TINY))[:, None])
    return max(float(np.trace(scatter) ** 2 / max(np.sum(scatter**2), TINY)), 1.0)
