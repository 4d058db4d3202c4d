"""Matrix products at the speed of a good BLAS, on every platform.

NumPy's `@` can be tens of times too slow: OSGeo4W has built NumPy without a BLAS, and inside QGIS
on Linux the GNU Scientific Library's plain loops take the place of NumPy's. SciPy's BLAS escapes
both. Use `product` for any two matrices of which one is as large as the pixels or the bands.
"""

from __future__ import annotations

import timeit
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from . import blas
from .scipy_blas import ScipyBlas

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # NumPy before 1.22 takes no type arguments

SLOW_BLAS_ADVICE = (
    "No fast linear algebra library (BLAS) was found, so HSID runs many times more slowly than it "
    "could. The results are the same. On Debian or Ubuntu, run 'sudo apt install "
    "libopenblas0-pthread'; elsewhere, update QGIS or SciPy."
)

_WORTH_A_CALL = 20_000  # multiplications; a plain loop does these in the time that a call takes
_TRIAL_SIDE = 128
# Times NumPy's plain loop. The reference BLAS measures 0.6, and OpenBLAS from 1.8 with its code for
# processors of 2008 to 5 with AVX.
_FAST_ENOUGH = 1.3


@dataclass(frozen=True)
class _Kernels:
    multiply: Callable[[Array, Array], Array]
    gram: Callable[[Array], Array]


_NUMPY = _Kernels(np.matmul, lambda rows: rows.T @ rows)


def _beats_a_plain_loop(kernels: _Kernels) -> bool:
    matrix = np.ones((_TRIAL_SIDE, _TRIAL_SIDE))
    with blas.single_threaded():
        loop = min(timeit.repeat(lambda: np.einsum("ij,jk", matrix, matrix), number=1))
        tried = min(timeit.repeat(lambda: kernels.multiply(matrix, matrix), number=1))
    return loop > _FAST_ENOUGH * tried


@lru_cache(maxsize=1)
def _fast_kernels() -> _Kernels | None:
    """Always SciPy's if they are fast, so that no digit of a result hangs on a race."""
    with suppress(LookupError):
        routines = ScipyBlas()
        kernels = _Kernels(routines.multiply, routines.gram)
        if blas.is_known_to_be_fast() or _beats_a_plain_loop(kernels):
            return kernels
    return _NUMPY if _beats_a_plain_loop(_NUMPY) else None


def has_fast_blas() -> bool:
    return _fast_kernels() is not None


def _kernels_for(multiplications: int) -> _Kernels:
    return (_fast_kernels() or _NUMPY) if multiplications >= _WORTH_A_CALL else _NUMPY


def _multiply(left: Array, right: Array) -> Array:
    if left.ndim != 2 or right.ndim != 2:
        return left @ right
    return _kernels_for(left.size * right.shape[1]).multiply(left, right)


def product(*matrices: Array) -> Array:
    """`a @ b @ ...`, from the left."""
    return reduce(_multiply, matrices)


def steady_product(left: Array, right: Array) -> Array:
    """By one library at every size, as NumPy's and SciPy's may round differently."""
    return (_fast_kernels() or _NUMPY).multiply(left, right)


def gram(rows: Array) -> Array:
    """`rows.T @ rows`, which takes half the work of a general product."""
    return _kernels_for(rows.size * rows.shape[1]).gram(rows)
