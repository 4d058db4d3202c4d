"""The arrays in a container, whatever its format."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....base.arrays import Array

_MOST_VECTOR_VALUES = 2**22


@dataclass(frozen=True)
class Variable:
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any] | None  # None where it is not numbers
    read: Callable[[tuple[slice, ...]], Array]
    axes: tuple[str, ...] = ()  # names, where the format has them
    attributes: dict[str, Any] = field(default_factory=dict)  # lower-case keys
    inherited: dict[str, Any] = field(default_factory=dict)  # those of the groups around it
    chunks: tuple[int, ...] = ()  # empty where it is stored in one piece
    is_netcdf: bool = False

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=float))

    def keys(self, pattern: str) -> list[str]:
        """Of the attributes that match, its own or inherited."""
        return [key for key in {**self.inherited, **self.attributes} if re.fullmatch(pattern, key)]

    def _attribute(self, key: str, inherit: bool) -> Any:
        return self.attributes.get(key, self.inherited.get(key) if inherit else None)

    def text(self, key: str, inherit: bool = False) -> str:
        value = self._attribute(key, inherit)
        return value.strip() if isinstance(value, str) else ""

    def numbers(self, key: str, inherit: bool = False) -> list[float]:
        """Empty if the attribute is absent, or is not numbers."""
        value = self._attribute(key, inherit)
        items = re.findall(r"[^\s,;{}\[\]]+", value) if isinstance(value, str) else value
        try:
            return [] if value is None else np.array(items, dtype=float).ravel().tolist()
        except (TypeError, ValueError):
            return []

    def number(self, *keys: str, inherit: bool = False) -> float | None:
        """The first finite one."""
        numbers = (number for key in keys for number in self.numbers(key, inherit)[:1])
        return next(filter(math.isfinite, numbers), None)

    def is_float(self, key: str) -> bool:
        return bool(np.asarray(self.attributes.get(key)).dtype.kind == "f")

    def whole(self) -> Array:
        return self.read(tuple(slice(0, length) for length in self.shape)).ravel()

    def describe(self) -> str:
        return f"{self.path} ({' x '.join(map(str, self.shape)) or 'one value'})"


def vectors(variables: list[Variable], pattern: str, numeric: bool = True) -> list[Variable]:
    """The one-dimensional variables whose name matches."""
    return [
        variable
        for variable in variables
        if re.fullmatch(pattern, variable.name, re.IGNORECASE)
        and variable.size == max(variable.shape, default=1) <= _MOST_VECTOR_VALUES
        and variable.size > 0
        and (variable.dtype is not None or not numeric)
    ]
