"""Every stage shares this array type and these small functions of arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # NumPy before 1.22 takes no type arguments

EPSILON = float(np.finfo(np.float64).eps)
TINY = 1e-300  # keeps a divisor or a logarithm off zero
MAD_TO_SIGMA = 1.4826  # a normal deviation, over the median absolute one


def squared_lengths(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def unit_rows(rows: Array) -> Array:
    """Scales rows to length one. A zero row stays zero."""
    lengths = np.sqrt(squared_lengths(rows))
    return rows / np.where(lengths > 0, lengths, 1.0)[:, None]


def row_sums(rows: Array) -> Array:
    """Adds each row up. For short rows that is several times as fast as `sum(axis=1)`."""
    return np.einsum("ij->i", rows)


def row_counts(flags: Array) -> Array:
    return np.einsum("ij->i", flags.view(np.uint8), dtype=np.int32)


def row_maxima(rows: Array) -> Array:
    """Returns `rows.max(axis=1)`. For short rows `argmax` is several times as fast."""
    return np.take_along_axis(rows, rows.argmax(axis=1)[:, None], axis=1)[:, 0]


def largest_columns(rows: Array) -> Array:
    """Returns `rows.argmax(axis=1)`, several times as fast if the array is stored by column."""
    kind = np.min_scalar_type(rows.shape[1])
    ranks = np.arange(rows.shape[1], 0, -1, dtype=kind)[:, None]
    best = ((rows.max(axis=1) == rows.T) * ranks).max(axis=0, initial=1)
    return rows.shape[1] - best.astype(np.intp)


def put_columns(target: Array, columns: Array, values: Array) -> None:
    """Does `target[:, columns] = values` row by row, which is faster for long rows."""
    for row, new in zip(target, values):
        row[columns] = new


def stacked(parts: Sequence[Array]) -> Array:
    """Concatenates, but does not copy a single part."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def median(values: Array) -> float:
    """Returns the median of finite values, without the checks that slow `np.median` on few."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    parted = np.partition(values, high)
    return float((parted[: low + 1].max() + parted[high]) / 2)


def first_equal(rows: Array) -> Array:
    """Returns for each row the number of the first that equals it."""
    firsts: dict[bytes, int] = {}
    return np.array([firsts.setdefault((row + 0).tobytes(), n) for n, row in enumerate(rows)], int)


def tail_sums(values: Array) -> Array:
    """Returns the sum of each value and all after it."""
    return np.cumsum(values[::-1])[::-1]


def sums_after(values: Array) -> Array:
    return np.append(tail_sums(values)[1:], 0.0)


def leading_run(flags: Array) -> int:
    """Counts the flags that are true before the first false one."""
    return len(flags) if flags.all() else int(np.argmin(flags))
