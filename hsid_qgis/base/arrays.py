"""The array type, and small linear algebra that every stage shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import lapack
from .blas import product

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # NumPy before 1.22 takes no type arguments

EPSILON = float(np.finfo(np.float64).eps)
TINY = 1e-300  # keeps a divisor or a logarithm off zero
MAD_TO_SIGMA = 1.4826  # a normal deviation, over the median absolute one


def eigenvalues_descending(matrix: Array) -> Array:
    return lapack.eigvalsh(matrix)[::-1]


def eigen_descending(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors (columns), each vector signed so its largest entry is > 0."""
    values, vectors = lapack.eigh(matrix)
    values = values[::-1]
    vectors = vectors[:, ::-1]
    peaks = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
    return values, vectors * np.where(peaks < 0, -1.0, 1.0)


def unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """The matrix scaled to a diagonal of ones, and the square roots of its diagonal."""
    scale = np.sqrt(np.maximum(np.diag(matrix), TINY))
    return matrix / scale / scale[:, None], scale


def inverse_root(matrix: Array) -> Array:
    """W such that W.T @ matrix @ W is the identity, with eigenvalues floored at rounding."""
    scaled, scale = unit_diagonal(matrix)
    values, vectors = lapack.eigh(scaled)
    floored = np.maximum(values, EPSILON * max(values[-1], 1.0))
    root: Array = product(vectors / np.sqrt(floored), vectors.T) / scale[:, None]
    return root


def stable_inverse(matrix: Array) -> Array:
    """The inverse of a moment matrix, finite even where it is singular."""
    root = inverse_root(matrix)
    return product(root, root.T)


def squared_lengths(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def median(values: Array) -> float:
    """Of a short vector without NaN, where NumPy's own spends most of its time on checks."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def unit_rows(rows: Array) -> Array:
    """Rows scaled to length one. A zero row stays zero."""
    lengths = np.sqrt(squared_lengths(rows))
    return rows / np.where(lengths > 0, lengths, 1.0)[:, None]


def spectral_angles(first: Array, second: Array) -> Array:
    """Radians between every row of `first` and every row of `second`."""
    return np.arccos(np.clip(product(unit_rows(first), unit_rows(second).T), -1.0, 1.0))


def tail_sums(values: Array) -> Array:
    """The sum of each value and all after it."""
    return np.cumsum(values[::-1])[::-1]


def sums_after(values: Array) -> Array:
    return np.append(tail_sums(values)[1:], 0.0)


def power_along(axes: Array, moment: Array) -> Array:
    """The quadratic form of `moment` for each column of `axes`."""
    return np.sum(axes * product(moment, axes), axis=0)


def leading_run(flags: Array) -> int:
    """How many flags are true before the first false one."""
    return len(flags) if flags.all() else int(np.argmin(flags))
