"""Decomposes matrices as large as the bands, and frees the memory that this leaves behind.

A NumPy that was built without a BLAS has only a slow stand-in for LAPACK, so SciPy's is used there.
Elsewhere NumPy's is better, because it lets other threads run meanwhile.
"""

from __future__ import annotations

import ctypes
import sys
from importlib import import_module

import numpy as np

from .arrays import EPSILON, TINY, Array, unit_rows
from .blas import product
from .optional import linalg

# NumPy has described its build in this form since 1.26. An older one is taken to have a LAPACK.
_BUILD = getattr(import_module("numpy.__config__"), "CONFIG", {}).get("Build Dependencies", {})
_NUMPY_HAS_LAPACK = "blas" not in _BUILD or _BUILD["blas"].get("found", False)
_KEPT_BYTES = 48 * 2**20  # for each thread
MANY_BANDS = 1000  # with fewer there is little to free, and taking it back costs time


def eigh(matrix: Array) -> tuple[Array, Array]:
    release_freed_memory(len(matrix))
    if _NUMPY_HAS_LAPACK or len(matrix) < 2:
        return np.linalg.eigh(matrix)
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return values, vectors


def eigvalsh(matrix: Array) -> Array:
    if _NUMPY_HAS_LAPACK or len(matrix) < 2:
        return np.linalg.eigvalsh(matrix)
    return np.asarray(linalg.eigvalsh(matrix, driver="evd", check_finite=False))


def cholesky(matrix: Array) -> Array:
    """Returns the lower factor."""
    if _NUMPY_HAS_LAPACK:
        return np.linalg.cholesky(matrix)
    return np.asarray(linalg.cholesky(matrix, lower=True, check_finite=False))


def inverse(matrix: Array) -> Array:
    if _NUMPY_HAS_LAPACK:
        return np.linalg.inv(matrix)
    return np.asarray(linalg.inv(matrix, check_finite=False))


def eigenvalues_descending(matrix: Array) -> Array:
    return eigvalsh(matrix)[::-1]


def eigen_descending(matrix: Array) -> tuple[Array, Array]:
    """Returns eigenvalues and eigenvectors (columns), each with its largest entry positive."""
    values, vectors = eigh(matrix)
    values = values[::-1]
    vectors = vectors[:, ::-1]
    peaks = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
    return values, vectors * np.where(peaks < 0, -1.0, 1.0)


def unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Returns the matrix scaled to a diagonal of ones, and the square roots of its diagonal."""
    scale = np.sqrt(np.maximum(np.diag(matrix), TINY))
    return matrix / scale / scale[:, None], scale


def inverse_root(matrix: Array) -> Array:
    """Returns W such that W.T @ matrix @ W is the identity. Eigenvalues have a floor."""
    scaled, scale = unit_diagonal(matrix)
    values, vectors = eigh(scaled)
    floored = np.maximum(values, EPSILON * max(values[-1], 1.0))
    root: Array = product(vectors / np.sqrt(floored), vectors.T) / scale[:, None]
    return root


def stable_inverse(matrix: Array) -> Array:
    """Returns the inverse of a moment matrix, finite even where it is singular."""
    root = inverse_root(matrix)
    return product(root, root.T)


def spectral_angles(first: Array, second: Array) -> Array:
    """Returns the radians between every row of `first` and every row of `second`."""
    return np.arccos(np.clip(product(unit_rows(first), unit_rows(second).T), -1.0, 1.0))


def power_along(axes: Array, moment: Array) -> Array:
    """Returns the quadratic form of `moment` for each column of `axes`."""
    return np.sum(axes * product(moment, axes), axis=0)


def keep_freed_blocks() -> None:
    """Lets Linux's C library reuse the memory of one block for the next, as mallopt(3) describes.

    It keeps twice as much as the largest array that was freed. Pages that are given back must be
    fetched and cleared again, which takes a tenth of the time with few bands.
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)


def release_freed_memory(bands: int) -> None:
    """Returns freed matrices to Linux, whose C library keeps them from other threads.

    PPI on 2,000 bands peaks at 955 MB without this and 773 MB with it, before QGIS's own share.
    """
    if bands >= MANY_BANDS and sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        if trim is not None:
            trim(ctypes.c_size_t(0))
