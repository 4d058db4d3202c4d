"""NNLS for many pixels at once, where each uses only a few of many similar spectra.

A rough iteration of matrix products guesses each pixel's set of spectra. A few bold rounds then
drop several at a time, and Lawson and Hanson's method settles what is left. A pixel is finished
only when it is optimal, so the guess changes the speed alone.
"""

from __future__ import annotations

import numpy as np

from ..base import lapack
from ..base.arrays import EPSILON, TINY, Array, unit_diagonal
from ..base.products import product
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each

# These change only the speed.
_GUESS_ROUNDS = 40
_BOLD_ROUNDS = 12
_RELAXATION = 0.9
_GUESSED_AT_ONCE = 2**16  # values, which stay in the processor's cache
_SPARE = 3  # made-up spectra that round the sets' sizes up, so that more pixels are solved together

_TOLERANCE = 1e-12  # of the pixel's length


class ActiveSets:
    def __init__(self, gram: Array) -> None:
        """`gram` is positive definite."""
        scaled, self._lengths = unit_diagonal(gram)
        self._gram = np.eye(len(gram) + _SPARE)
        self._gram[: len(gram), : len(gram)] = scaled
        values, vectors = lapack.eigh(scaled)
        # The guess is Douglas and Rachford's splitting, whose step is best amid the eigenvalues.
        step = 2 * np.exp(np.log(np.maximum(values, EPSILON)).mean())
        self._inverse = _RELAXATION * product(vectors / (values + step), vectors.T)
        reflection = 2 * step * self._inverse - _RELAXATION * np.eye(len(gram))
        self._reflection = reflection.astype(np.float32)

    def solve(self, products: Array) -> Array:
        """The coefficients, from each pixel's products with the spectra."""
        right = products / self._lengths
        sizes = np.maximum(np.abs(right).max(axis=1, keepdims=True), TINY)
        right /= sizes
        count = len(self._lengths)
        right = np.ascontiguousarray(right)  # `put` and `take` count along rows
        is_used = np.pad(self._guess(right), ((0, 0), (0, _SPARE)))
        right = np.pad(right, ((0, 0), (0, _SPARE)), constant_values=1.0)
        result = np.zeros(right.shape)
        values = result
        todo = np.arange(len(right))
        # Without rounding the careful rounds cannot cycle. With it, only among equally good fits.
        for done in range(_BOLD_ROUNDS + 30 + 5 * len(self._gram)):
            if not len(todo):
                break
            is_bold = done < _BOLD_ROUNDS
            lacking = -np.count_nonzero(is_used[:, :count], axis=1) % (_SPARE + 1)
            is_used[:, count:] = lacking[:, None] > np.arange(_SPARE)
            values, has_dropped = self._fit(right, is_used, None if is_bold else values)
            slopes = right - product(values, self._gram)
            slopes[:, count:] = 0
            np.maximum(values, 0, out=values)
            best = slopes.argmax(axis=1)
            grows = (slopes[np.arange(len(todo)), best] > _TOLERANCE) & (is_bold | ~has_dropped)
            is_used[grows, best[grows]] = True
            result[todo] = values
            left = np.flatnonzero(grows | has_dropped)
            todo = todo[left]
            right = right[left]
            values = values[left]
            is_used = is_used[left]
        return result[:, :count] * sizes / self._lengths

    def _guess(self, right: Array) -> Array:
        """A state is positive where the coefficient is. Elsewhere it holds the slope."""
        pulls = product(right, self._inverse).astype(np.float32)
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
        return states > 0

    def _fit(self, right: Array, is_used: Array, before: Array | None) -> tuple[Array, Array]:
        """Least squares on the spectra in use, and which pixels had to drop one.

        From `before`, a pixel moves only until its first coefficient reaches zero.
        """
        values = np.zeros(right.shape)
        has_dropped = np.zeros(len(right), dtype=bool)
        for pixels, which in groups_of_equal_size(is_used):
            places = which + pixels * right.shape[1]
            fitted = solve_each(self._gram, which, right.take(places))
            is_dropped = fitted <= 0
            if before is not None:
                old = before.take(places)
                room = np.where(is_dropped, old / np.maximum(old - fitted, TINY), 1.0)
                is_dropped &= room == room.min(axis=0)
                fitted = np.where(is_dropped, 0.0, old + room.min(axis=0) * (fitted - old))
            values.put(places, fitted)
            is_used.put(places, ~is_dropped)
            has_dropped[pixels] = is_dropped.any(axis=0)
        return values, has_dropped
