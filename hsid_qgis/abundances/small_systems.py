"""Solves many small systems of equations at once, each a part of one positive definite matrix.

Pixels run along the last axis, so that every operation runs along long rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..base.arrays import Array, row_counts
from ..engine.cancel import checkpoint

_WORKING_VALUES = 2**19
_FEW_PIXELS = 64  # for fewer, LAPACK one by one costs less than our many calls to NumPy


def groups_of_equal_size(chosen: Array) -> Iterator[tuple[Array, Array]]:
    """Yields pixels that chose equally many endmembers, and those endmembers as (size, pixels)."""
    sizes = row_counts(chosen)
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        group = np.flatnonzero(sizes == size)
        step = max(16, _WORKING_VALUES // size**2)
        for first in range(0, len(group), step):
            checkpoint()
            pixels = group[first : first + step]
            subsets = np.flatnonzero(chosen[pixels]) % chosen.shape[1]
            yield pixels, subsets.reshape(-1, size).T.copy()


def _factor(matrix: Array, subsets: Array, rights: Array, ridges: Array | None = None) -> Array:
    """Returns Cholesky's lower factors, above rows that hold `rights` substituted forward."""
    size, count = subsets.shape
    offsets = subsets * len(matrix)
    lower = np.empty((size + len(rights), size, count))
    lower[size:] = rights
    for j in range(size):
        column = lower[j:, j]
        column[: size - j] = matrix.take(offsets[j] + subsets[j:])
        if ridges is not None:
            column[0] *= 1 + ridges
        if j:
            column -= np.einsum("ikn,kn->in", lower[j:, :j], lower[j, :j])
        column /= np.sqrt(np.maximum(column[0], 1e-18))
    return lower


def solve_each(matrix: Array, subsets: Array, right: Array) -> Array:
    """Solves matrix[s, s] x = r for each column s of `subsets` and r of `right`."""
    few = _solve_few(matrix, subsets, right[None])
    if few is not None:
        return few[0]
    lower = _factor(matrix, subsets, right[None])
    return _substitute_back(lower, lower[-1])


def solve_summing(
    matrix: Array, subsets: Array, right: Array, weights: Array
) -> tuple[Array, Array]:
    """Solves as `solve_each` does, with weights' x = 1. Also returns the Lagrange multipliers."""
    rights = np.stack([right, weights])
    few = _solve_few(matrix, subsets, rights)
    if few is not None:
        multipliers = (np.sum(weights * few[0], axis=0) - 1) / np.sum(weights * few[1], axis=0)
        return few[0] - multipliers * few[1], multipliers
    lower = _factor(matrix, subsets, rights)
    free, along = lower[-2:]
    multipliers = (np.sum(along * free, axis=0) - 1) / np.sum(along * along, axis=0)
    return _substitute_back(lower, free - multipliers * along), multipliers


def _solve_few(matrix: Array, subsets: Array, rights: Array) -> Array | None:
    if subsets.shape[1] < _FEW_PIXELS:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(matrix[subsets.T[:, :, None], subsets.T[:, None, :]], rights.T).T
    return None


def _substitute_back(lower: Array, solution: Array) -> Array:
    for j in reversed(range(len(solution))):
        solution[j] /= lower[j, j]
        solution[:j] -= lower[j, :j] * solution[j]
    return solution


def inverse_forms(
    matrix: Array, subsets: Array, rights: Array, ridges: Array | None = None
) -> Array:
    """Returns r' inverse(matrix[s, s]) r, for `rights` of (vectors, size, pixels).

    Each pixel's diagonal is first raised by its share in `ridges`.
    """
    halves = _factor(matrix, subsets, rights, ridges)[len(subsets) :]
    return np.einsum("ikn,ikn->in", halves, halves)
