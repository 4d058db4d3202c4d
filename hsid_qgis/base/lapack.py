"""Decompositions of matrices as large as the bands.

A NumPy that was built without a BLAS has only a slow stand-in for LAPACK, so SciPy's is used there.
Elsewhere NumPy's is better, because it lets other threads run meanwhile.
"""

from __future__ import annotations

from importlib import import_module

import numpy as np

from .blas import Array
from .heap import release_freed_memory
from .optional import linalg

# NumPy has described its build in this form since 1.26. An older one is taken to have a LAPACK.
_BUILD = getattr(import_module("numpy.__config__"), "CONFIG", {}).get("Build Dependencies", {})
_NUMPY_HAS_LAPACK = "blas" not in _BUILD or _BUILD["blas"].get("found", False)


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
    """The lower factor."""
    if _NUMPY_HAS_LAPACK:
        return np.linalg.cholesky(matrix)
    return np.asarray(linalg.cholesky(matrix, lower=True, check_finite=False))


def inverse(matrix: Array) -> Array:
    if _NUMPY_HAS_LAPACK:
        return np.linalg.inv(matrix)
    return np.asarray(linalg.inv(matrix, check_finite=False))
