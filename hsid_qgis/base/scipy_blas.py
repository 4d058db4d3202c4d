"""Products through SciPy's BLAS, whichever library that is.

`scipy.linalg.blas` holds Python's global lock during a call, so a job's threads would take turns.
`scipy.linalg.cython_blas` publishes the addresses of the same routines, and ctypes lets go of the
lock while it calls one.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from .optional import require

_DOUBLE = np.dtype(np.float64)
_SINGLE = np.dtype(np.float32)
_ONE = {_DOUBLE: ctypes.byref(ctypes.c_double(1)), _SINGLE: ctypes.byref(ctypes.c_float(1))}
_ZERO = ctypes.byref(ctypes.c_double(0))  # in either precision


class ScipyBlas:
    """BLAS stores matrices by column, so it sees the transpose of each of ours."""

    def __init__(self) -> None:
        """Raises LookupError if this SciPy's routines do not take 32-bit sizes."""
        self._general = {_DOUBLE: _routine("dgemm"), _SINGLE: _routine("sgemm")}
        self._symmetric = _routine("dsyrk")

    def multiply(self, left: Any, right: Any) -> Any:
        """In float32 if both are, as in NumPy; else in float64."""
        kind = _SINGLE if left.dtype == right.dtype == _SINGLE else _DOUBLE
        rows, inner = left.shape
        columns = right.shape[1]
        if inner != len(right):
            raise ValueError(f"cannot multiply {left.shape} by {right.shape}")
        a, a_order, a_step = _as_stored(right, kind)
        b, b_order, b_step = _as_stored(left, kind)
        result = np.empty((rows, columns), kind)
        self._general[kind](
            *(a_order, b_order, _size(columns), _size(rows), _size(inner)),
            *(_ONE[kind], a.ctypes.data, _size(a_step), b.ctypes.data, _size(b_step)),
            *(_ZERO, result.ctypes.data, _size(columns)),
        )
        return result

    def gram(self, rows: Any) -> Any:
        inner, size = rows.shape
        a, order, step = _as_stored(rows, _DOUBLE)
        half = np.zeros((size, size))
        self._symmetric(
            *(b"L", order, _size(size), _size(inner)),
            *(_ONE[_DOUBLE], a.ctypes.data, _size(step)),
            *(_ZERO, half.ctypes.data, _size(size)),
        )
        result = half + half.T
        np.fill_diagonal(result, half.diagonal())
        return result


def _routine(name: str) -> Any:
    capsule = require("scipy.linalg.cython_blas").__pyx_capi__[name]
    # Prototypes of our own: those of `ctypes.pythonapi` are shared with the whole process.
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if not signature.startswith(b"void (char *, char *, int *, int *"):
        raise LookupError(signature)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))(address)


def _size(value: int) -> Any:
    return ctypes.byref(ctypes.c_int(value))


def _as_stored(matrix: Any, kind: Any) -> tuple[Any, bytes, int]:
    """Memory that BLAS can read, N if it holds rows or T if columns, and the step between them."""
    matrix = np.require(matrix, kind, "A")
    for order, lines in ((b"N", matrix), (b"T", matrix.T)):
        step, rest = divmod(lines.strides[0], kind.itemsize)
        if lines.strides[1] == kind.itemsize and not rest and lines.shape[1] <= step < 2**31:
            return matrix, order, step
    return np.ascontiguousarray(matrix), b"N", matrix.shape[1]
