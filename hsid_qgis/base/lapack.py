"""Decompositions of matrices as large as the bands, and the memory that those leave behind.

A NumPy that was built without a BLAS has only a slow stand-in for LAPACK, so SciPy's is used there.
Elsewhere NumPy's is better, because it lets other threads run meanwhile.
"""

from __future__ import annotations

import ctypes
import sys
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from .optional import linalg

if TYPE_CHECKING:
    from .arrays import Array

# NumPy has described its build in this form since 1.26. An older one is taken to have a LAPACK.
_BUILD = getattr(import_module("numpy.__config__"), "CONFIG", {}).get("Build Dependencies", {})
_NUMPY_HAS_LAPACK = "blas" not in _BUILD or _BUILD["blas"].get("found", False)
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
    """The lower factor."""
    if _NUMPY_HAS_LAPACK:
        return np.linalg.cholesky(matrix)
    return np.asarray(linalg.cholesky(matrix, lower=True, check_finite=False))


def inverse(matrix: Array) -> Array:
    if _NUMPY_HAS_LAPACK:
        return np.linalg.inv(matrix)
    return np.asarray(linalg.inv(matrix, check_finite=False))


def release_freed_memory(bands: int) -> None:
    """Linux's C library keeps freed matrices, but not for other threads or larger arrays.

    PPI on 2,000 bands peaks at 955 MB without this and 773 MB with it, before QGIS's own share.
    """
    if bands >= MANY_BANDS and sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        if trim is not None:
            trim(ctypes.c_size_t(0))
