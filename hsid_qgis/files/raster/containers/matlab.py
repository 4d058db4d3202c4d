"""MATLAB files up to version 7, which can only be loaded one whole variable at a time."""

from __future__ import annotations

import threading
from functools import cache

import numpy as np

from ....base.arrays import Array
from ....base.messages import HsidError
from ....base.optional import matlab_io
from .variables import Variable

_NUMERIC = (
    "double",
    "single",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
_MOST_VALUES = 2**31
_loading = threading.Lock()  # so that two threads do not each load the variable


def matlab_variables(path: str) -> list[Variable]:
    list_variables = matlab_io.whosmat
    try:
        listed = list_variables(path, appendmat=False)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise _unreadable(path, error) from error
    return [_variable(path, name, tuple(shape), kind) for name, shape, kind in listed]


def _variable(path: str, name: str, shape: tuple[int, ...], kind: str) -> Variable:
    dtype = np.dtype(kind) if kind in _NUMERIC else None

    @cache
    def load() -> Array:
        if np.prod(shape, dtype=float) > _MOST_VALUES:
            raise HsidError(
                f"{name} in {path} is too large to load. Save it with MATLAB's -v7.3 option."
            )
        try:
            values = np.asarray(
                matlab_io.loadmat(path, appendmat=False, variable_names=[name])[name]
            )
        except Exception as error:
            raise _unreadable(path, error) from error
        if values.dtype.kind == "c":
            raise HsidError(
                f"{name} in {path} holds complex numbers. Convert it to real values first."
            )
        return values

    def read(part: tuple[slice, ...]) -> Array:
        with _loading:
            return load()[part].copy()

    return Variable(name, shape, dtype, read)


def _unreadable(path: str, error: Exception) -> HsidError:
    return HsidError(
        f"Cannot read {path} as a MATLAB file: {error}. Copy it again, or save it from MATLAB "
        "with -v7."
    )
