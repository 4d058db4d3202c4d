"""Solves NNLS or FCLS for many endmembers, of which each pixel holds only a few.

Douglas and Rachford's splitting, which is only matrix products, guesses each pixel's set of
spectra. A few greedy rounds then drop several at a time, and Lawson and Hanson's active-set method
finishes. A pixel is finished only when it is optimal, so the guess changes the speed alone.

A gradient here is that of the fit, so an endmember whose gradient is positive should come in.
"""

from __future__ import annotations

import numpy as np

from ..base import matrices
from ..base.arrays import TINY, Array, row_counts, row_maxima, squared_lengths
from ..base.blas import gram, product
from ..base.matrices import unit_diagonal
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each, solve_summing

# These change only the speed.
_GUESS_ROUNDS = 40  # at most
_ROUNDS_TO_A_LOOK = 5
_SETTLED = 0.006  # of the signs; if fewer have changed since the last look, the guess ends
_GREEDY_ROUNDS = 12
_STEP = 4.0  # times the geometric mean of the eigenvalues; half of that under a sum of one
_FAINTEST = 5e-5  # eigenvalue that counts in that mean, as noise hides what is fainter
_RELAXATION = 0.9
_GUESSED_AT_ONCE = 2**16  # values, which stay in the processor's cache
_SPARE = 3  # made-up spectra that round the sets' sizes up, so that more pixels are solved together

_TOLERANCE = 1e-12  # of the pixel's length

# From these condition numbers on, the sixth decimal is in doubt. The Gram matrix squares them.
_HIDES_GRADIENTS = 1e3  # times the least gradient that counts, 1e-12
_SPOILS_FITS = 1e5  # times rounding, 1e-16
_TRUSTED = 1e-7  # the largest correction, as a share of a pixel's largest abundance
_CLEAR = 1e-11  # of an endmember's squared length: well above the rounding of a gradient


class ActiveSets:
    def __init__(self, gram: Array, sum_to_one: bool = False) -> None:
        """Prepares for spectra with this Gram matrix, which is (K, K) and positive definite."""
        scaled, self._lengths = unit_diagonal(gram)
        count = len(gram)
        self._gram = np.eye(count + _SPARE)
        self._gram[:count, :count] = scaled
        values, vectors = matrices.eigh(scaled)
        # The splitting's step is best amid the eigenvalues.
        step = _STEP * np.exp(np.log(np.maximum(values, _FAINTEST)).mean())
        step /= 1 + sum_to_one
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
        """Returns the coefficients from each pixel's products with the spectra. Both are (N, K)."""
        count = len(self._lengths)
        right = np.ones((len(products), count + _SPARE))
        np.divide(products, self._lengths, out=right[:, :count])
        tolerances = _TOLERANCE * row_maxima(np.abs(right[:, :count]))
        if self._weights is not None:
            tolerances += _TOLERANCE * self._lengths.max()
        is_used = np.pad(self._guess(right[:, :count]), ((0, 0), (0, _SPARE)))
        result = np.zeros(right.shape)
        values = result
        todo = np.arange(len(right))
        # Without rounding the later rounds cannot cycle. With it, only among equally good fits.
        for done in range(_GREEDY_ROUNDS + 30 + 5 * count):
            if not len(todo):
                break
            is_greedy = done < _GREEDY_ROUNDS
            lacking = -row_counts(is_used[:, :count]) % (_SPARE + 1)
            is_used[:, count:] = lacking[:, None] > np.arange(_SPARE)
            values, has_dropped, multipliers = self._fit(
                right, is_used, None if is_greedy else values
            )
            gradients = right - product(values, self._gram)
            if self._weights is not None:
                gradients -= np.outer(multipliers, self._weights)
            gradients[:, count:] = 0
            best = gradients.argmax(axis=1)
            grows = gradients[np.arange(len(todo)), best] > tolerances[todo]
            grows &= is_greedy | ~has_dropped
            is_used[grows, best[grows]] = True
            np.maximum(values, 0, out=values)
            if self._weights is not None and done == _GREEDY_ROUNDS - 1:
                values /= (values @ self._weights)[:, None]  # later rounds start on the simplex
            result[todo] = values
            left = np.flatnonzero(grows | has_dropped)
            todo = todo[left]
            right = right[left]
            values = values[left]
            is_used = is_used[left]
        return result[:, :count] / self._lengths

    def _guess(self, right: Array) -> Array:
        """Guesses the sets. A state is positive where the coefficient is, else a gradient."""
        offsets = product(right, self._inverse) + self._offset
        offsets *= _RELAXATION / np.maximum(row_maxima(np.abs(offsets)), TINY)[:, None]
        offsets = offsets.astype(np.float32)
        states = offsets.copy()
        at_once = max(1, _GUESSED_AT_ONCE // len(self._gram))
        for first in range(0, len(right), at_once):
            checkpoint()
            self._iterate(states[first : first + at_once], offsets[first : first + at_once])
        is_used: Array = states > 0
        if self._weights is not None:  # a sum of one needs a spectrum
            is_used[np.arange(len(states)), states.argmax(axis=1)] = True
        return is_used

    def _iterate(self, states: Array, offsets: Array) -> None:
        signs = states > 0
        for done in range(1, _GUESS_ROUNDS + 1):
            moved = product(np.abs(states), self._reflection)
            moved += offsets
            states *= np.float32(1 - _RELAXATION)
            states += moved
            if done % _ROUNDS_TO_A_LOOK == 0:
                before, signs = signs, states > 0
                if np.count_nonzero(signs != before) < _SETTLED * signs.size:
                    return

    def _fit(
        self, right: Array, is_used: Array, before: Array | None
    ) -> tuple[Array, Array, Array]:
        """Fits the spectra in use. Also returns who dropped one, and the sum's multipliers.

        From `before`, a pixel moves only until its first coefficient reaches zero.
        """
        values = np.zeros(right.shape)
        has_dropped = np.zeros(len(right), dtype=bool)
        multipliers = np.zeros(len(right))
        for pixels, subsets in groups_of_equal_size(is_used):
            indices = subsets + pixels * right.shape[1]
            if self._weights is None:
                fitted = solve_each(self._gram, subsets, right.take(indices))
            else:
                weights = self._weights.take(subsets)
                fitted, multipliers[pixels] = solve_summing(
                    self._gram, subsets, right.take(indices), weights
                )
            is_dropped = fitted <= 0
            if before is not None:
                old = before.take(indices)
                step = np.where(is_dropped, old / np.maximum(old - fitted, TINY), 1.0)
                is_dropped &= step == step.min(axis=0)
                fitted = np.where(is_dropped, 0.0, old + step.min(axis=0) * (fitted - old))
            values.put(indices, fitted)
            is_used.put(indices, ~is_dropped)
            has_dropped[pixels] = is_dropped.any(axis=0)
        return values, has_dropped, multipliers


class SparseMixtures:
    """Solves for 30 to 100 endmembers 14 to 40 times as fast as a loop over SciPy's `nnls`."""

    def __init__(self, endmembers: Array, sum_to_one: bool, condition: float) -> None:
        """Prepares the Gram matrix. Rounding may spoil it at a high `condition`: see `solve`."""
        self._sum_to_one = sum_to_one
        self._condition = condition
        # A sum of one cannot tell where the origin is, and about their mean they are less alike.
        self._origin = endmembers.mean(axis=0) if sum_to_one else 0.0
        self._endmembers = endmembers - self._origin
        self._gram = gram(self._endmembers.T)
        if sum_to_one:  # this adds the same to every mixture's cost, and makes the matrix definite
            self._gram += np.mean(squared_lengths(self._endmembers)) / len(endmembers)
        self._sets = ActiveSets(self._gram, sum_to_one)

    def solve(self, pixels: Array) -> tuple[Array, Array]:
        """Returns the abundances as (endmembers, pixels), and the pixels that need a safer way."""
        pixels = pixels - self._origin
        abundances = self._sets.solve(product(pixels, self._endmembers.T))
        is_sound = np.isfinite(abundances).all(axis=1)
        if self._condition >= _HIDES_GRADIENTS:
            gradients = product(pixels - product(abundances, self._endmembers), self._endmembers.T)
            if self._sum_to_one:  # what all endmembers share only pays for the sum
                gradients -= np.sum(gradients * abundances, axis=1, keepdims=True)
            is_sound &= self._others_are_absent(gradients, abundances)
            if self._condition >= _SPOILS_FITS:
                corrections = self._corrections(gradients, abundances)
                is_sound &= corrections <= _TRUSTED * abundances.max(axis=1)
        return abundances.T, np.flatnonzero(~is_sound)

    def _others_are_absent(self, gradients: Array, abundances: Array) -> Array:
        """Tells where absent endmembers' gradients are beyond rounding. Without noise, none is."""
        steepest = np.where(abundances > 0, -np.inf, gradients).max(axis=1)
        return np.asarray(steepest < -_CLEAR * self._gram.diagonal().max() * abundances.sum(axis=1))

    def _corrections(self, gradients: Array, abundances: Array) -> Array:
        """Returns how far one more step would move each pixel, going by its true residual."""
        sizes = np.zeros(len(abundances))
        for rows, subsets in groups_of_equal_size(abundances > 0):
            step = solve_each(self._gram, subsets, gradients[rows, subsets])
            if self._sum_to_one:
                along = solve_each(self._gram, subsets, np.ones(subsets.shape))
                step -= along * step.sum(axis=0) / along.sum(axis=0)
            sizes[rows] = np.abs(step).max(axis=0)
        return sizes
