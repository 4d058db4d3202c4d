"""Exact least-squares abundances. Each solver is built once and then called on blocks.

Endmembers are (K, bands), pixels (N, bands) and abundances (N, K).
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ..base.arrays import Array, squared_lengths
from ..base.optional import optimize
from ..base.products import product
from ..engine.cancel import checkpoint
from .complementarity import Pivoting
from .solver import Extra, Solution, Solver
from .sparse import SparseMixtures
from .uniqueness import ROUNDING, condition_number, uniqueness_doubts, zero_sum_basis

# Pivoting squares the condition number; past this it would lose the sixth decimal.
_MAX_CONDITION = 1e5
_MAX_CONDITION_OF_SETS = 1e7  # a pixel's own endmembers are far better conditioned than all are
_MOST_FOR_PIVOTING = 28  # endmembers; it is the faster up to about here
_VALUES_AT_ONCE = 2**19
_PIXELS_AT_ONCE = 16384

SHADE = Extra(
    "SHADE",
    "Shade",
    "How much darker a pixel is than its mixture of endmembers: 0 is as bright, 1 is black, and "
    "below 0 is brighter. A solver that sums to one gives 0.",
    greys=(-0.25, 1.0),
)


def checked_nnls(matrix: Array, target: Array) -> Array:
    """SciPy's NNLS, checked: some versions fail on dependent columns, or err on a wide matrix."""
    spare = max(0, matrix.shape[1] - len(matrix))
    if spare:
        matrix = np.pad(matrix, ((0, spare), (0, 0)))
        target = np.pad(target, (0, spare))
    with suppress(RuntimeError, ValueError):
        solution: Array = optimize.nnls(matrix, target, maxiter=100 * matrix.shape[1])[0]
        slopes = (matrix @ solution - target) @ matrix
        error = np.where(solution > 0, np.abs(slopes), -slopes).max()
        if error <= 1e-10 * np.linalg.norm(matrix) * np.linalg.norm(target):
            return solution
    return np.maximum(optimize.lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-14).x, 0)


class Linear(Solver):
    """Least squares with free signs, summing to one or not.

    `reduce` and `finish` are the two halves of a call, so that a block's many bands can be
    reduced in small pieces and its abundances still be solved in large ones.
    """

    def __init__(self, endmembers: Array, sum_to_one: bool) -> None:
        self.endmembers = endmembers
        self.sum_to_one = sum_to_one
        size = len(endmembers)
        self.basis, triangle = np.linalg.qr(endmembers.T)
        self.reduced_endmembers = triangle.T
        free = zero_sum_basis(size) if sum_to_one else np.eye(size)
        centre = np.full(size, 1.0 / size if sum_to_one else 0.0)
        self._operator = free @ _pseudo_inverse(triangle @ free, float(np.linalg.norm(triangle, 2)))
        self._offset = centre - self._operator @ (triangle @ centre)

    def __call__(self, pixels: Array) -> Array:
        return self.finish(self.reduce(pixels))

    def solve(self, pixels: Array) -> Solution:
        return self.solve_chunks([pixels])

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        pieces = [(self.reduce(chunk), squared_lengths(chunk)) for chunk in chunks]
        reduced, energy = (np.concatenate(part) for part in zip(*pieces))
        coefficients = self.finish(reduced)
        inside = squared_lengths(reduced - product(coefficients, self.reduced_endmembers))
        return Solution(
            fractions=self.fractions(coefficients),
            squares=inside + np.maximum(energy - squared_lengths(reduced), 0),
            energy=energy,
            extras={SHADE.name: 1 - coefficients.sum(axis=1)},
        )

    def doubts(self, names: list[str], pixels: Array) -> list[str]:
        return uniqueness_doubts(self.endmembers, self.sum_to_one, names)

    def reduce(self, pixels: Array) -> Array:
        return product(pixels, self.basis)

    def finish(self, reduced: Array) -> Array:
        return self._unsigned(reduced).T

    def fractions(self, coefficients: Array) -> Array:
        """What is reported for the fitted coefficients."""
        return coefficients

    def _unsigned(self, reduced: Array) -> Array:
        return product(self._operator, reduced.T) + self._offset[:, None]


def _pseudo_inverse(matrix: Array, scale: float) -> Array:
    if not matrix.size:
        return matrix.T
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    kept = values > ROUNDING * scale
    return (right[kept].T / values[kept]) @ left[:, kept].T


class NonNegative(Linear):
    """NNLS, or FCLS when the abundances also sum to one."""

    def __init__(self, endmembers: Array, sum_to_one: bool) -> None:
        super().__init__(endmembers, sum_to_one)
        self._pivoting = self._without_repeats = None
        # A repeated spectrum, or shade without sum-to-one, would only bar the fast way.
        self._needed = np.sort(np.unique(endmembers, axis=0, return_index=True)[1])
        self._needed = self._needed[endmembers[self._needed].any(axis=1) | sum_to_one]
        if 0 < len(self._needed) < len(endmembers):
            self._without_repeats = NonNegative(self.reduced_endmembers[self._needed], sum_to_one)
        self._sets = None
        if len(endmembers) <= sum_to_one or self._without_repeats is not None:
            return
        condition = condition_number(endmembers, sum_to_one)
        if condition < _MAX_CONDITION and len(endmembers) <= _MOST_FOR_PIVOTING:
            self._pivoting = Pivoting(self._operator @ self._operator.T)
        elif condition < _MAX_CONDITION_OF_SETS:
            self._sets = SparseMixtures(self.reduced_endmembers, sum_to_one, condition)

    def finish(self, reduced: Array) -> Array:
        if self.sum_to_one and len(self.endmembers) == 1:
            return np.ones((len(reduced), 1))
        abundances = np.zeros((len(reduced), len(self.endmembers)))
        if self._without_repeats is not None:
            abundances[:, self._needed] = self._without_repeats(reduced)
            return abundances
        step = min(_PIXELS_AT_ONCE, _VALUES_AT_ONCE // len(self.endmembers))
        for first in range(0, len(reduced), step):
            part = slice(first, first + step)
            abundances[part] = self._solve_many(reduced[part]).T
        return abundances

    def _solve_many(self, reduced: Array) -> Array:
        if self._sets is not None:
            solution, unsolved = self._sets.solve(reduced)
        elif self._pivoting is not None:
            solution, unsolved = self._pivoting.solve(self._unsigned(reduced))
        else:
            solution, unsolved = self._unsigned(reduced), np.arange(len(reduced))
        for pixel in unsolved:
            checkpoint()
            solution[:, pixel] = self._solve_one(reduced[pixel])
        return solution / solution.sum(axis=0) if self.sum_to_one else solution

    def _solve_one(self, pixel: Array) -> Array:
        """The slow, safe way, for dependent endmembers. Under sum-to-one, up to a factor."""
        scale = np.abs(self.reduced_endmembers).max() or 1.0
        matrix = self.reduced_endmembers.T / scale
        target = pixel / scale
        if self.sum_to_one:
            # The nearest point of a simplex is the shortest vector in the hull of (vertex - pixel).
            matrix = np.vstack([matrix - target[:, None], np.ones(matrix.shape[1])])
            target = np.append(np.zeros(len(target)), 1.0)
        return checked_nnls(matrix, target)


class ScaledNonNegative(NonNegative):
    """NNLS divided by its sum."""

    def __init__(self, endmembers: Array) -> None:
        super().__init__(endmembers, sum_to_one=False)

    def fractions(self, coefficients: Array) -> Array:
        """NaN for a pixel in which no endmember takes part, as it has no proportions."""
        totals = coefficients.sum(axis=1, keepdims=True)
        return coefficients / np.where(totals > 0, totals, np.nan)

    def __call__(self, pixels: Array) -> Array:
        return self.fractions(super().__call__(pixels))
