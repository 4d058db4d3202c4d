"""Every way in which CF marks missing data, and packs values."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....base.arrays import Array
from .variables import Variable

_MARKERS = ("_fillvalue", "data_ignore_value", "missing_value", "nodata", "no_data", "fill_value")
# What netCDF leaves where nothing was written. It marks missing data unless a variable has its own.
_NETCDF_FILLS = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}


def packing_of(variable: Variable) -> tuple[float, float]:
    """The scale and the offset."""
    scale = variable.number("gdal_scale", "scale_factor")
    return scale or 1.0, variable.number("gdal_offset", "add_offset") or 0.0


def unpacked(variable: Variable) -> Array:
    """All of a small variable as floats in its own unit, with NaN where it has no data."""
    missing = Missing(variable)
    values = missing.unified(variable.whole()).astype(float)
    values[values == missing.nodata] = np.nan
    scale, offset = packing_of(variable)
    return (values * scale + offset).reshape(variable.shape)


class Missing:
    """Turns all the marks of a variable into one no-data value, which is all that a raster has."""

    def __init__(self, variable: Variable) -> None:
        stored = np.dtype(variable.dtype)
        is_unsigned = stored.kind == "i" and variable.text("_unsigned").lower() == "true"
        self._type: np.dtype[Any] = np.dtype(f"u{stored.itemsize}") if is_unsigned else stored
        marks = [mark for key in _MARKERS for mark in variable.numbers(key)]
        if variable.is_netcdf and "_fillvalue" not in variable.attributes:
            marks += [_NETCDF_FILLS[stored.name]] if stored.name in _NETCDF_FILLS else []
        held = [mark for mark in map(self._as_held, marks) if mark is not None]
        self._marks = list(dict.fromkeys(held))
        self._low, self._high = self._valid_range(variable)
        self.dtype: np.dtype[Any] = self._type
        self.nodata = self._marks[0] if self._marks else None
        if self.nodata is None and (self._low, self._high) != (-np.inf, np.inf):
            self.dtype = np.result_type(self._type, np.float32)
            self.nodata = np.nan

    def unified(self, values: Array) -> Array:
        values = values.astype(self._type, copy=False).astype(self.dtype, copy=False)
        values = np.require(values, requirements="W")
        for mark in self._marks[1:]:
            values[values == mark] = self.nodata
        if (self._low, self._high) != (-np.inf, np.inf):
            values[(values < self._low) | (values > self._high)] = self.nodata
        return values

    def _as_held(self, mark: float) -> float | None:
        """None if no value of this type can equal it."""
        if self._type.kind == "f":
            with np.errstate(over="ignore"):
                return float(self._type.type(mark))
        limits = np.iinfo(self._type)
        mark = self._wrapped(mark)
        return mark if limits.min <= mark <= limits.max and mark == int(mark) else None

    def _wrapped(self, value: float) -> float:
        """The attributes of unsigned values are stored with a sign, as those are."""
        bits = 8 * self._type.itemsize
        return (
            value + 2**bits if self._type.kind == "u" and -(2 ** (bits - 1)) <= value < 0 else value
        )

    def _valid_range(self, variable: Variable) -> tuple[float, float]:
        pair = variable.numbers("valid_range")
        if len(pair) != 2:
            low = variable.number("valid_min")
            high = variable.number("valid_max")
            pair = [-np.inf if low is None else low, np.inf if high is None else high]
        scale, offset = packing_of(variable)
        # CF wants the limits packed like the data. But limits of a float type, beside packed whole
        # numbers, are in the unpacked unit if they lie within what those can reach.
        is_unpacked = False
        if self._type.kind != "f":
            reach = abs(scale) * np.iinfo(self._type).max + abs(offset)
            is_unpacked = any(variable.is_float(f"valid_{end}") for end in ("range", "min", "max"))
            is_unpacked &= all(abs(end) <= reach or np.isinf(end) for end in pair)
        if is_unpacked:
            pair = sorted(float(np.round((end - offset) / scale, 2)) for end in pair)
        elif self._type.kind == "f":
            with np.errstate(over="ignore"):
                pair = [float(self._type.type(end)) for end in pair]
        elif pair[0] > pair[1]:
            pair[1] = self._wrapped(pair[1])
        return (pair[0], pair[1]) if pair[0] <= pair[1] else (-np.inf, np.inf)
