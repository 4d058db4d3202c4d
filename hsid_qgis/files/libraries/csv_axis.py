"""Telling the wavelengths or band numbers of a CSV from its spectra."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import HsidError
from ..formats.numbers import decimal_mark, is_number, to_number
from ..formats.wavelengths import to_nanometres

BAND_LABEL = re.compile(r"(?:band|b|channel|ch)[ _.-]?([0-9]{1,5})((?<=8)a)?", re.IGNORECASE)
_WAVELENGTH_LABEL = re.compile(
    r"(?:x|wl|w|r|nm|wavelength)?[ _]?([0-9][0-9.,]*)[ _]?(?:nm|[u\u00b5\u03bc]m)?", re.IGNORECASE
)
AXIS_TITLE = re.compile(
    r"\W*(wave|wvl|wl\b|wl_|lambda|\u03bb|nm\b|[u\u00b5\u03bc]m\b|micro|nano|band|channel)",
    re.IGNORECASE,
)


def axis_titles(cells: Sequence[str]) -> list[int]:
    return [
        i for i, cell in enumerate(cells) if AXIS_TITLE.match(cell) and band_label(cell) is None
    ]


def band_label(cell: str) -> str | None:
    """The number in a band's label, if the cell is one."""
    if is_number(cell):
        return cell
    match = BAND_LABEL.fullmatch(cell.strip()) or _WAVELENGTH_LABEL.fullmatch(cell.strip())
    return match[1] if match and is_number(match[1]) else None


def is_axis(cells: Sequence[str]) -> bool:
    """Wavelengths may be shuffled if the line has a title; they never repeat much."""
    labels = [label for label in map(band_label, cells) if label is not None]
    try:
        values = axis_values(labels, 0)
    except HsidError:
        return len(labels) >= 3  # reading it for real says what is wrong
    if len(values) < 3 or values.min() < 0 or values.max() < 0.35:
        return False
    distinct = len({cell.strip() for cell in cells if band_label(cell) is not None})
    return distinct > 0.9 * len(values) and (is_ordered(values) or not is_number(cells[0]))


def is_ordered(values: Array) -> bool:
    rising = float(np.mean(np.diff(values) > 0))
    return max(rising, 1 - rising) >= 0.8


def axis_values(labels: Sequence[str], line: int) -> Array:
    mark = decimal_mark(labels)
    return np.array([to_number(label, mark, line) for label in labels])


def axis_wavelengths(values: Array, title: str) -> Array | None:
    is_index = (
        np.array_equal(values, np.round(values)) and values.min() < 100 and values.max() < 5000
    )
    return None if is_index and (np.diff(values) == 1).any() else to_nanometres(values, title)


def is_plain_axis(labels: Sequence[str | None]) -> bool:
    """An untitled column passes for wavelengths only if it runs one way in even steps."""
    known = [label for label in labels if label is not None]
    if not is_axis(known):
        return False
    steps = np.abs(np.diff(axis_values(known, 0)))
    return bool(np.median(np.abs(np.diff(steps))) <= 0.25 * np.median(steps))
