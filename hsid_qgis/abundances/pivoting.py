"""Enforces non-negativity for many pixels at once, by block principal pivoting.

With `a0` the optimum that ignores the signs and `H` the inverse Hessian, the constrained optimum
is `a = a0 + H @ mu` with `a >= 0`, `mu >= 0` and `a * mu = 0`. Guess which abundances are held at
zero, solve for their multipliers, and flip every guess that gave a negative number. A pixel is
finished only when no sign is wrong, which is the optimality condition itself.

Arrays are (endmembers, pixels), so that every operation runs along long rows.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import EPSILON, Array, put_columns
from ..base.blas import product
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each

TABLE_LIMIT = 12  # up to here, the 2**K operators are cheaper to keep than to solve again
_MOST_STALLS = 3  # rounds without progress before flipping one guess at a time, which cannot cycle
_BLOCK_ROUNDS = 8  # rounds before `OperatorTable`, which tracks no progress, does the same
TOLERANCE = 1e-11  # of the largest abundance: less below zero than this is rounding
_LOOKED_UP_AT_ONCE = 2**17  # values of operators, which stay in the processor's cache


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
        start = unconstrained / self._scale
        slack = -TOLERANCE / self._scale.max() * np.abs(unconstrained).max(axis=0, initial=0)
        held = start < 0
        if self._table is None and self._size <= TABLE_LIMIT and 4 * len(slack) > 2**self._size:
            self._table = OperatorTable(self._matrix)
        if self._table is not None:
            values, codes, unsolved = self._table.solve(start, self._table.codes(held), slack)
            values *= self._scale
            return self._table.kept(values, ~codes), unsolved
        result = unconstrained.copy()
        todo = np.flatnonzero(held.any(axis=0))
        start, held, slack = start.take(todo, axis=1), held.take(todo, axis=1), slack[todo]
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

    With a Gram matrix for `H` and the pixels' negative products with the spectra for `a0`, the
    multipliers are the coefficients of NNLS.
    """

    def __init__(self, matrix: Array) -> None:
        """Doubles the table for each endmember, as holding one more is a Gauss-Jordan step."""
        size = len(matrix)
        self._bits: Array = (2 ** np.arange(size)).astype(np.uint8 if size <= 8 else np.uint16)
        self._operators = np.empty((size, size, 2**size))
        self._operators[..., 0] = np.eye(size)
        for index, column in enumerate(matrix):
            without = self._operators[..., : 2**index]
            held = self._operators[..., 2**index : 2 ** (index + 1)]
            effects = column @ without
            # Holding everything is singular under sum-to-one, and is never asked for there.
            multiplier = without[index] / -np.maximum(effects[index], EPSILON)
            np.add(without, effects[:, None] * multiplier, out=held)
            held[index] = multiplier

    def codes(self, flags: Array) -> Array:
        """Turns each column of flags into a bit mask."""
        return np.einsum("ij,i->j", flags.view(np.uint8), self._bits)

    def kept(self, values: Array, codes: Array) -> Array:
        """Zeroes the values whose bit is not set, and those that rounding left below zero."""
        values *= (codes & self._bits[:, None]) > 0
        return np.maximum(values, 0, out=values)

    def apply(self, codes: Array, columns: Array) -> Array:
        values = np.empty(columns.shape)
        step = _LOOKED_UP_AT_ONCE // len(columns) ** 2
        codes = codes.astype(np.intp)
        for first in range(0, len(codes), step):
            part = slice(first, first + step)
            operators = self._operators.take(codes[part], axis=2, mode="clip")
            np.einsum("ijn,jn->in", operators, columns[:, part], out=values[:, part])
        return values

    def solve(self, columns: Array, codes: Array, floors: Array) -> tuple[Array, Array, Array]:
        """Returns the basic solutions, their codes and the unsolved columns, from guessed codes.

        A value counts as negative if it is under its column's floor.
        """
        codes = codes.astype(self._bits.dtype)
        values = self.apply(codes, columns)
        wrong = self.codes(~(values >= floors))
        todo = wrong.nonzero()[0]
        wrong = wrong[todo]
        for done in range(30 + 5 * len(self._bits)):
            if not len(todo):
                break
            codes[todo] ^= wrong if done < _BLOCK_ROUNDS else wrong & -wrong  # or its lowest bit
            again = self.apply(codes[todo], columns.take(todo, axis=1))
            put_columns(values, todo, again)
            wrong = self.codes(~(again >= floors[todo]))
            left = wrong.nonzero()[0]
            todo, wrong = todo[left], wrong[left]
        return values, codes, todo
