"""NNLS or FCLS for many pixels at once, where each uses only a few of many similar spectra.

A rough iteration of matrix products guesses each pixel's set of spectra. A few bold rounds then
drop several at a time, and Lawson and Hanson's method settles what is left. A pixel is finished
only when it is optimal, so the guess changes the speed alone.
"""

from __future__ import annotations

import numpy as np

from ..base import lapack
from ..base.arrays import TINY, Array, unit_diagonal
from ..base.products import product
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each, solve_summing

# These change only the speed.
_GUESS_ROUNDS = 40
_BOLD_ROUNDS = 12
_STEP = 4.0  # times the geometric mean of the eigenvalues
_FAINTEST = 5e-5  # eigenvalue that counts in that mean, as noise hides what is fainter
_RELAXATION = 0.9
_GUESSED_AT_ONCE = 2**16  # values, which stay in the processor's cache
_SPARE = 3  # made-up spectra that round the sets' sizes up, so that more pixels are solved together

_TOLERANCE = 1e-12  # of the pixel's length


class ActiveSets:
    def __init__(self, gram: Array, sum_to_one: bool = False) -> None:
        """`gram` is positive definite."""
        scaled, self._lengths = unit_diagonal(gram)
        count = len(gram)
        self._gram = np.eye(count + _SPARE)
        self._gram[:count, :count] = scaled
        values, vectors = lapack.eigh(scaled)
        # The guess is Douglas and Rachford's splitting, whose step is best amid the eigenvalues.
        step = _STEP * np.exp(np.log(np.maximum(values, _FAINTEST)).mean())
        self._inverse = product(vectors / (values + step), vectors.T)
        self._weights = None  # of the scaled coefficients in the sum
        self._offset = np.zeros(count)
        if sum_to_one:
            weights = 1 / self._lengths
            along = self._inverse @ weights
            self._offset = along / (weights @ along)
            self._inverse -= np.outer(self._offset, along)
            self._weights = np.pad(weights, (0, _SPARE))
        reflection = _RELAXATION * (2 * step * self._inverse - np.eye(count))
        self._reflection = reflection.astype(np.float32)

    def solve(self, products: Array) -> Array:
        """The coefficients, from each pixel's products with the spectra."""
        count = len(self._lengths)
        right = np.ones((len(products), count + _SPARE))
        np.divide(products, self._lengths, out=right[:, :count])
        least_slopes = _TOLERANCE * np.abs(right[:, :count]).max(axis=1)
        if self._weights is not None:
            least_slopes += _TOLERANCE * self._lengths.max()
        is_used = np.pad(self._guess(right[:, :count]), ((0, 0), (0, _SPARE)))
        result = np.zeros(right.shape)
        values = result
        todo = np.arange(len(right))
        # Without rounding the careful rounds cannot cycle. With it, only among equally good fits.
        for done in range(_BOLD_ROUNDS + 30 + 5 * count):
            if not len(todo):
                break
            is_bold = done < _BOLD_ROUNDS
            lacking = -np.count_nonzero(is_used[:, :count], axis=1) % (_SPARE + 1)
            is_used[:, count:] = lacking[:, None] > np.arange(_SPARE)
            values, has_dropped, prices = self._fit(right, is_used, None if is_bold else values)
            slopes = right - product(values, self._gram)
            if self._weights is not None:
                slopes -= np.outer(prices, self._weights)
            slopes[:, count:] = 0
            best = slopes.argmax(axis=1)
            grows = slopes[np.arange(len(todo)), best] > least_slopes[todo]
            grows &= is_bold | ~has_dropped
            is_used[grows, best[grows]] = True
            np.maximum(values, 0, out=values)
            if self._weights is not None and done == _BOLD_ROUNDS - 1:
                values /= (values @ self._weights)[:, None]  # careful rounds start on the simplex
            result[todo] = values
            left = np.flatnonzero(grows | has_dropped)
            todo = todo[left]
            right = right[left]
            values = values[left]
            is_used = is_used[left]
        return result[:, :count] / self._lengths

    def _guess(self, right: Array) -> Array:
        """A state is positive where the coefficient is. Elsewhere it holds the slope."""
        pulls = product(right, self._inverse) + self._offset
        pulls *= _RELAXATION / np.maximum(np.abs(pulls).max(axis=1, keepdims=True), TINY)
        pulls = pulls.astype(np.float32)
        states = pulls.copy()
        at_once = max(1, _GUESSED_AT_ONCE // len(self._gram))
        for first in range(0, len(right), at_once):
            checkpoint()
            state = states[first : first + at_once]
            for _ in range(_GUESS_ROUNDS):
                moved = product(np.abs(state), self._reflection)
                moved += pulls[first : first + at_once]
                state *= np.float32(1 - _RELAXATION)
                state += moved
        is_used: Array = states > 0
        if self._weights is not None:  # a sum of one needs a spectrum
            is_used[np.arange(len(states)), states.argmax(axis=1)] = True
        return is_used

    def _fit(
        self, right: Array, is_used: Array, before: Array | None
    ) -> tuple[Array, Array, Array]:
        """Least squares on the spectra in use; who had to drop one; the sum's Lagrange multiplier.

        From `before`, a pixel moves only until its first coefficient reaches zero.
        """
        values = np.zeros(right.shape)
        has_dropped = np.zeros(len(right), dtype=bool)
        prices = np.zeros(len(right))
        for pixels, which in groups_of_equal_size(is_used):
            places = which + pixels * right.shape[1]
            if self._weights is None:
                fitted = solve_each(self._gram, which, right.take(places))
            else:
                weights = self._weights.take(which)
                fitted, prices[pixels] = solve_summing(
                    self._gram, which, right.take(places), weights
                )
            is_dropped = fitted <= 0
            if before is not None:
                old = before.take(places)
                room = np.where(is_dropped, old / np.maximum(old - fitted, TINY), 1.0)
                is_dropped &= room == room.min(axis=0)
                fitted = np.where(is_dropped, 0.0, old + room.min(axis=0) * (fitted - old))
            values.put(places, fitted)
            is_used.put(places, ~is_dropped)
            has_dropped[pixels] = is_dropped.any(axis=0)
        return values, has_dropped, prices
