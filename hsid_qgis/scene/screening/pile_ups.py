"""Values that more pixels share than noise would allow: the mark of a fill or a clipped sensor."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.optional import special

_CHANCE = 1e-7  # for one value; a scene tries a few hundred
_NEIGHBOURS = 10  # values on each side that show how crowded the histogram is there


def least_step(column: Array) -> float:
    """Between two values of a sorted column; infinite if it holds only one."""
    gaps = np.diff(column)
    return float(gaps[gaps > 0].min(initial=np.inf))


def _chance(column: Array, first: int, end: int) -> float:
    """That the run `first:end` of a sorted column is so long, given the values around it."""
    around = column[max(first - _NEIGHBOURS, 0) : end + _NEIGHBOURS]
    values = np.unique(around)
    beside = [column[index] for index in (first - 1, end) if 0 <= index < len(column)]
    if not beside:
        return 1.0
    step = least_step(column)
    on_each_step = (len(around) - (end - first)) * step / (values[-1] - values[0])
    next_counts = [
        np.searchsorted(column, value, "right") - np.searchsorted(column, value)
        for value in beside
        if abs(value - column[first]) <= _NEIGHBOURS * step
    ]
    expected = max(on_each_step, max(next_counts, default=1) - 1)
    return float(special.pdtrc(end - first - 2, expected))


def is_clipped(column: Array) -> bool:
    """Whether the values of a sorted column pile up at their highest."""
    first = int(np.searchsorted(column, column[-1]))
    return len(column) - first > 2 and _chance(column, first, len(column)) < _CHANCE


def piled_value(column: Array) -> float:
    """The value of a sorted column that stands out most from those beside it; NaN if none does."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(column)) + 1, [len(column)]])
    counts = np.pad(np.diff(edges), 1)
    run = int((counts[1:-1] / (np.maximum(counts[:-2], counts[2:]) + 1)).argmax())
    first, end = edges[run : run + 2]
    is_piled = end - first > 2 and _chance(column, first, end) < _CHANCE
    return float(column[first]) if is_piled else np.nan
