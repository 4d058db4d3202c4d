"""ENVI ASCII plot files and ECOSTRESS spectra."""

from __future__ import annotations

import re

import numpy as np

from ...base.arrays import Array
from ...base.errors import HsidError
from ..formats.numbers import decimal_mark, is_number, to_number
from ..formats.wavelengths import to_nanometres
from .spectra import Spectrum

_COLUMN = re.compile(r"\s*Column\s+[0-9]+:\s*(.*?)(?:~~[0-9]+)?\s*")


def is_envi_plot(text: str) -> bool:
    return "ENVI ASCII Plot" in text.lstrip().partition("\n")[0]


def is_ecostress(text: str) -> bool:
    return re.search(r"(?im)^\s*X Units\s*:", text[:20_000]) is not None


def number_table(lines: list[str], first: int, columns: int) -> Array:
    rows = [
        (number, line.split())
        for number, line in enumerate(lines[first:], first + 1)
        if line.strip()
    ]
    if not rows:
        raise HsidError("it has a header but no values. Check that the whole file was saved.")
    for number, cells in rows:
        if len(cells) != columns:
            raise HsidError(
                f"line {number} has {len(cells)} values instead of {columns}. Correct it."
            )
    mark = decimal_mark(cell for _, cells in rows for cell in cells)
    return np.array([[to_number(cell, mark, number) for cell in cells] for number, cells in rows])


def parse_envi_plot(text: str) -> list[Spectrum]:
    lines = text.split("\n")
    found = {index: match[1] for index, match in enumerate(map(_COLUMN.fullmatch, lines)) if match}
    if len(found) < 2:
        raise HsidError("it names fewer than two columns. Save the plot from ENVI again.")
    axis_title, *names = found.values()
    table = number_table(lines, max(found) + 1, len(found))
    wavelengths = to_nanometres(table[:, 0], axis_title)
    return [Spectrum(name, column, wavelengths) for name, column in zip(names, table.T[1:])]


def parse_ecostress(text: str) -> list[Spectrum]:
    lines = text.split("\n")
    is_data = (len(cells) == 2 and all(map(is_number, cells)) for cells in map(str.split, lines))
    first = next((index for index, found in enumerate(is_data) if found), len(lines))
    pairs = (line.partition(":") for line in lines[:first])
    fields = {key.strip().lower(): value.strip() for key, _, value in pairs}
    table = number_table(lines, first, 2)
    declared = fields.get("number of x values", "")
    if re.fullmatch(r"[0-9]{1,9}", declared) and int(declared) > len(table):
        raise HsidError(f"it declares {declared} values but holds {len(table)}. Download it again.")
    wavelengths = to_nanometres(table[:, 0], fields.get("x units"))
    attributes = {key: fields[key] for key in ("type", "class", "subclass") if fields.get(key)}
    return [Spectrum(fields.get("name") or "Spectrum 1", table[:, 1], wavelengths, attributes)]
