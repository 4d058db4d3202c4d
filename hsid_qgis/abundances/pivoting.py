"""Enforces non-negativity for many pixels at once, by block principal pivoting.

With `a0` the optimum that ignores the signs and `H` the inverse Hessian, the constrained optimum
is `a = a0 + H @ mu` with `a >= 0`, `mu >= 0` and `a * mu = 0`. Guess which abundances are held at
zero, solve for their multipliers, and flip every guess that gave a negative number. A pixel is
finished only when no sign is wrong, which is the optimality condition itself.

`Pivoting` has arrays of (endmembers, pixels), so that every operation runs along long rows.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ..base.arrays import EPSILON, Array
from ..base.blas import product
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each

TABLE_LIMIT = 12  # up to here, the 2**K operators are cheaper to keep than to solve again
_MOST_STALLS = 3  # rounds without progress before flipping one guess at a time, which cannot cycle
_BLOCK_ROUNDS = 8  # rounds before `OperatorTable`, which tracks no progress, does the same
TOLERANCE = 1e-11  # of the largest abundance: less below zero than this is rounding
_LOOKED_UP_AT_ONCE = 512  # pixels, whose operators stay in the processor's cache


class Pivoting:
    """Solves for 4 to 20 endmembers about 30 to 75 times as fast as a loop over SciPy's `nnls`."""

    def __init__(self, inverse_hessian: Array) -> None:
        # A unit diagonal puts abundances and multipliers on one scale, for one tolerance.
        self._scale = np.sqrt(np.diag(inverse_hessian))[:, None]
        self._matrix = inverse_hessian / self._scale / self._scale.T
        self._size = len(inverse_hessian)
        self._table: OperatorTable | None = None

    def solve(self, unconstrained: Array) -> tuple[Array, Array]:
        """Returns each column's non-negative optimum, and the columns that did not converge."""
        result = unconstrained.copy()
        todo = np.flatnonzero((unconstrained < 0).any(axis=0))
        start = unconstrained.take(todo, axis=1)
        slack = -TOLERANCE * np.abs(start).max(axis=0, initial=0) / self._scale.max()
        start /= self._scale
        held = start < 0
        if self._table is None and self._size <= TABLE_LIMIT and 4 * len(todo) > 2**self._size:
            self._table = OperatorTable(self._matrix)
        if self._table is not None:
            rows, codes = np.ascontiguousarray(start.T), self._table.codes(held.T)
            values, codes, left = self._table.solve(rows, codes, -slack[:, None])
            values *= self._table.flags(~codes)
            result[:, todo] = np.maximum(values, 0, out=values).T * self._scale
            return result, todo[left]
        fewest = np.full(len(todo), self._size + 1)
        stalls = np.zeros(len(todo), dtype=int)
        for _ in range(30 + 5 * self._size):
            if not len(todo):
                break
            checkpoint()
            values = self._basic_solution(start, held)
            wrong = ~(values >= slack)
            errors = wrong.sum(axis=0)
            done = np.flatnonzero(errors == 0)
            free = np.maximum(values.take(done, axis=1), 0.0) * ~held.take(done, axis=1)
            result[:, todo[done]] = free * self._scale
            stalls = np.where(errors < fewest, 0, stalls + 1)
            fewest = np.minimum(fewest, errors)
            _keep_last_only(wrong, np.flatnonzero(stalls > _MOST_STALLS))
            left = np.flatnonzero(errors)
            held = (held ^ wrong).take(left, axis=1)
            start = start.take(left, axis=1)
            todo = todo[left]
            slack = slack[left]
            fewest = fewest[left]
            stalls = stalls[left]
        return result, todo

    def _basic_solution(self, start: Array, held: Array) -> Array:
        """Returns the multipliers where `held`, and the abundances elsewhere."""
        multipliers = self._multipliers(start, held)
        return np.where(held, multipliers, start + product(self._matrix, multipliers))

    def _multipliers(self, start: Array, held: Array) -> Array:
        """Solves together all pixels that hold the same number of abundances at zero."""
        multipliers = np.zeros_like(start)
        for pixels, subsets in groups_of_equal_size(np.ascontiguousarray(held.T)):
            indices = subsets * start.shape[1] + pixels
            multipliers.put(indices, solve_each(self._matrix, subsets, -start.take(indices)))
        return multipliers


def _keep_last_only(flags: Array, columns: Array) -> None:
    last = len(flags) - 1 - flags[::-1, columns].argmax(axis=0)
    kept = flags[last, columns]
    flags[:, columns] = False
    flags[last, columns] = kept


class OperatorTable:
    """Holds the map from `a0` to the basic solution for each bit mask of held abundances.

    Arrays here are (pixels, endmembers). With a Gram matrix for `H` and the pixels' negative
    products with the spectra for `a0`, the multipliers are the coefficients of NNLS.
    """

    def __init__(self, matrix: Array) -> None:
        """Doubles the table for each endmember, as holding one more is a Gauss-Jordan step."""
        size = len(matrix)
        self._bits: Array = (2 ** np.arange(size)).astype(np.uint8 if size <= 8 else np.uint16)
        self.operators = np.empty((2**size, size, size))
        self.operators[0] = np.eye(size)
        for index, column in enumerate(matrix):
            without, held = self.operators[: 2**index], self.operators[2**index : 2 ** (index + 1)]
            effects = np.einsum("nij,j->ni", without, column)
            # Holding everything is singular under sum-to-one, and is never asked for there.
            multiplier = without[:, index] / -np.maximum(effects[:, index, None], EPSILON)
            np.einsum("ni,nj->nij", effects, multiplier, out=held)
            held += without
            held[:, index] = multiplier

    def codes(self, flags: Array) -> Array:
        return np.einsum("ij,j->i", flags, self._bits).astype(np.intp)

    def flags(self, codes: Array) -> Array:
        return _flags(len(self._bits)).take(codes & 2 ** len(self._bits) - 1, axis=0)

    def apply(self, codes: Array, rows: Array) -> Array:
        values = np.empty_like(rows)
        for first in range(0, len(rows), _LOOKED_UP_AT_ONCE):
            part = slice(first, first + _LOOKED_UP_AT_ONCE)
            operators = self.operators.take(codes[part], axis=0)
            np.einsum("nij,nj->ni", operators, rows[part], out=values[part])
        return values

    def solve(self, rows: Array, codes: Array, slack: Array | float) -> tuple[Array, Array, Array]:
        """Returns the basic solutions, their codes and the unsolved rows, from guessed codes.

        A good guess leaves few rows after the first round, so the later ones are kept cheap.
        """
        codes, floors = codes.copy(), np.broadcast_to(-slack, (len(rows), 1))
        values = self.apply(codes, rows)
        wrong = self.codes(~(values >= -slack))
        todo = wrong.nonzero()[0]
        wrong = wrong[todo]
        for done in range(30 + 5 * len(self._bits)):
            if not len(todo):
                break
            codes[todo] ^= wrong if done < _BLOCK_ROUNDS else wrong & -wrong  # or its lowest bit
            values[todo] = again = self.apply(codes[todo], rows.take(todo, axis=0))
            wrong = self.codes(~(again >= floors[todo]))
            todo, wrong = todo[wrong > 0], wrong[wrong > 0]
        return values, codes, todo

    def multipliers(self, rows: Array, codes: Array, slack: float) -> tuple[Array, Array, Array]:
        """Solves, and keeps of the solutions only the multipliers."""
        values, codes, unsolved = self.solve(rows, codes, slack)
        values *= self.flags(codes)
        return np.maximum(values, 0, out=values), codes, unsolved


@cache
def _flags(size: int) -> Array:
    """Returns the bits of every code."""
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
