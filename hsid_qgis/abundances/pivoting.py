"""Non-negativity for many pixels at once, by block principal pivoting.

With `a0` the optimum that ignores the signs and `H` the inverse Hessian, the constrained optimum
is `a = a0 + H @ mu` with `a >= 0`, `mu >= 0` and `a * mu = 0`. Guess which abundances are held at
zero, solve for their multipliers, and flip every guess that gave a negative number. A pixel is
finished only when no sign is wrong, which is the optimality condition itself.

Arrays here are (endmembers, pixels), so that every operation runs along long rows.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.blas import product
from ..engine.cancel import checkpoint
from .small_systems import groups_of_equal_size, solve_each

_TABLE_LIMIT = 12  # up to here, the 2**K operators are cheaper to keep than to solve again
_MOST_STALLS = 3  # rounds without progress before flipping one guess at a time, which cannot cycle
_TOLERANCE = 1e-11  # of the largest abundance: less below zero than this is rounding
_LOOKED_UP_AT_ONCE = 512  # pixels, whose operators stay in the processor's cache


class Pivoting:
    def __init__(self, inverse_hessian: Array) -> None:
        # A unit diagonal puts abundances and multipliers on one scale, for one tolerance.
        self._scale = np.sqrt(np.diag(inverse_hessian))[:, None]
        self._matrix = inverse_hessian / self._scale / self._scale.T
        self._size = len(inverse_hessian)
        self._table: Array | None = None

    def solve(self, unconstrained: Array) -> tuple[Array, Array]:
        """The non-negative optimum for each column, and the columns that did not converge."""
        result = unconstrained.copy()
        todo = np.flatnonzero((unconstrained < 0).any(axis=0))
        start = unconstrained.take(todo, axis=1) / self._scale
        slack = -_TOLERANCE * np.abs(unconstrained).max(axis=0)[todo] / self._scale.max()
        held = start < 0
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
        """Multipliers where `held`, abundances elsewhere."""
        if self._size <= _TABLE_LIMIT and (
            self._table is not None or start.shape[1] * 4 > 2**self._size
        ):
            return self._from_table(start, held)
        multipliers = self._multipliers(start, held)
        return np.where(held, multipliers, start + product(self._matrix, multipliers))

    def _from_table(self, start: Array, held: Array) -> Array:
        if self._table is None:
            self._table = _all_operators(self._matrix)
        codes = (2.0 ** np.arange(self._size) @ held).astype(np.intp)
        rows = np.ascontiguousarray(start.T)
        values = np.empty_like(rows)
        for first in range(0, len(rows), _LOOKED_UP_AT_ONCE):
            part = slice(first, first + _LOOKED_UP_AT_ONCE)
            operators = self._table.take(codes[part], axis=0)
            np.einsum("nij,nj->ni", operators, rows[part], out=values[part])
        return np.ascontiguousarray(values.T)

    def _multipliers(self, start: Array, held: Array) -> Array:
        """Solve together all pixels that hold the same number of abundances at zero."""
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


def _all_operators(matrix: Array) -> Array:
    """For each set of held abundances, as a bit mask, the map from `a0` to the basic solution."""
    size = len(matrix)
    held = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)
    identity = np.eye(size)
    systems = np.where(held[:, None, :], -matrix, identity)
    # Holding everything is singular under sum-to-one, and is never asked for there.
    systems[-1] = identity
    operators = np.linalg.inv(systems)
    operators[-1] = -np.linalg.pinv(matrix, rcond=1e-14)
    return operators
