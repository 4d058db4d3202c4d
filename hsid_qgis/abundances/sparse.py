"""Exact abundances for many endmembers, of which each pixel holds only some."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, squared_lengths
from ..base.products import gram, product
from .active_sets import ActiveSets
from .small_systems import groups_of_equal_size, solve_each

# Condition numbers from which the sixth decimal is in doubt. The Gram matrix squares them.
_HIDES_SLOPES = 1e3  # times the least slope that counts, 1e-12
_SPOILS_FITS = 1e5  # times rounding, 1e-16
_TRUSTED = 1e-7  # the largest correction, as a share of a pixel's largest abundance
_CLEAR = 1e-11  # of an endmember's squared length: well above the rounding of a slope


class SparseMixtures:
    def __init__(self, endmembers: Array, sum_to_one: bool, condition: float) -> None:
        """At a high `condition`, rounding may spoil the Gram matrix, so results are tested."""
        self._sum_to_one = sum_to_one
        self._condition = condition
        # A sum of one cannot tell where the origin is, and about their mean they are less alike.
        self._origin = endmembers.mean(axis=0) * sum_to_one
        self._endmembers = endmembers - self._origin
        self._gram = gram(self._endmembers.T)
        if sum_to_one:  # this adds the same to every mixture's cost, and makes the matrix definite
            self._gram += np.mean(squared_lengths(self._endmembers)) / len(endmembers)
        self._sets = ActiveSets(self._gram, sum_to_one)

    def solve(self, pixels: Array) -> tuple[Array, Array]:
        """The abundances as (endmembers, pixels), and the pixels that need a safer way."""
        pixels = pixels - self._origin
        found = self._sets.solve(product(pixels, self._endmembers.T))
        is_sound = np.isfinite(found).all(axis=1)
        if self._condition >= _HIDES_SLOPES:
            slopes = product(pixels - product(found, self._endmembers), self._endmembers.T)
            if self._sum_to_one:  # what all endmembers share only pays for the sum
                slopes -= np.sum(slopes * found, axis=1, keepdims=True)
            is_sound &= self._is_rest_clearly_absent(slopes, found)
            if self._condition >= _SPOILS_FITS:
                is_sound &= self._corrections(slopes, found) <= _TRUSTED * found.max(axis=1)
        return found.T, np.flatnonzero(~is_sound)

    def _is_rest_clearly_absent(self, slopes: Array, found: Array) -> Array:
        """Without noise, the slope towards an absent endmember is itself only rounding."""
        steepest = np.where(found > 0, -np.inf, slopes).max(axis=1)
        return np.asarray(steepest < -_CLEAR * self._gram.diagonal().max() * found.sum(axis=1))

    def _corrections(self, slopes: Array, found: Array) -> Array:
        """How far one more step would move each pixel, going by its true residual."""
        sizes = np.zeros(len(found))
        for rows, which in groups_of_equal_size(found > 0):
            step = solve_each(self._gram, which, slopes[rows, which])
            if self._sum_to_one:
                along = solve_each(self._gram, which, np.ones(which.shape))
                step -= along * step.sum(axis=0) / along.sum(axis=0)
            sizes[rows] = np.abs(step).max(axis=0)
        return sizes
