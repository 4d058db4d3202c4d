"""Band centres and widths from a text file, a CSV, an AVIRIS .spc or an ENVI header."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.messages import HsidError
from .envi_header import number_list, parse_header, split_at_spaced_commas, split_list
from .text import decimal_mark, decode, is_number, tidy, to_number
from .wavelengths import to_nanometres, widths

_WIDTH_TITLE = re.compile(r"fwhm|width|bandpass", re.IGNORECASE)
_CENTRE_TITLE = re.compile(r"wave|cent|wvl|\bwl|cwl|lambda|\u03bb|\bnm\b", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:band|b|channel|ch)[ _]?([0-9]{1,5})", re.IGNORECASE)
_WIDEST = 0.3  # of its centre; no band is wider


@dataclass(frozen=True)
class BandTable:
    wavelengths: Array  # nm
    fwhm: Array | None
    is_good: Array

    def for_bands(self, count: int) -> BandTable:
        """An image may hold only the table's good bands."""
        if count == len(self.wavelengths):
            return self
        good = self.is_good
        if count != good.sum():
            raise HsidError(
                f"it lists {len(self.wavelengths)} bands, but the image has {count}. Give one "
                "wavelength for each band, and leave out those of bands that the image lacks."
            )
        return BandTable(
            self.wavelengths[good], None if self.fwhm is None else self.fwhm[good], good[good]
        )


def parse_band_table(data: bytes) -> BandTable:
    text = decode(data)[0]
    if re.search(r"(?im)^\s*wavelength\s*=\s*\{", text):
        return _of_header(data)
    titles, rows = _table(text)
    mark = decimal_mark(cell for _, cells in rows for cell in cells)
    size = min(len(cells) for _, cells in rows)
    columns = {
        index: np.array([to_number(cells[index], mark, line) for line, cells in rows])
        for index in range(size)
        if all(is_number(cells[index]) for _, cells in rows)
    }
    centres, fwhm, unit = _choose(columns, titles)
    order = np.arange(len(rows))
    labels = [_NUMBERED.fullmatch(cells[0]) for _, cells in rows]
    if all(labels):  # Hyperion's table is in the order of its wavelengths, not of its bands
        order = np.argsort([int(label[1]) for label in labels if label], kind="stable")
    is_good = np.array([cells[-1].upper() != "X" for _, cells in rows])
    return _checked(centres[order], None if fwhm is None else fwhm[order], unit, is_good[order])


def _checked(centres: Array | None, fwhm: Array | None, unit: str, is_good: Array) -> BandTable:
    wavelengths = to_nanometres(centres, unit)
    if centres is None or wavelengths is None:
        raise HsidError("its numbers are not wavelengths. Give them in nanometres or micrometres.")
    return BandTable(wavelengths, widths(fwhm, wavelengths / centres), is_good)


def _of_header(data: bytes) -> BandTable:
    header = parse_header(data)
    listed = header.get("wavelength", "")
    spaced = split_at_spaced_commas(listed)
    count = len(spaced if "." not in listed and len(spaced) > 2 else split_list(listed))
    flags = number_list(header.get("bbl"), count)
    return _checked(
        number_list(listed, count),
        number_list(header.get("fwhm"), count),
        header.word("wavelength units"),
        np.ones(count, dtype=bool) if flags is None else flags != 0,
    )


def _table(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The titles, and the numbered rows of values. Lines above the titles are passed over."""
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    lines = [(n, line.strip("{}[]")) for n, line in lines if not line.startswith(("#", "sep="))]
    separator = _separator([line for _, line in lines])
    rows = [
        (n, [c.strip(' "') for c in re.split(separator, line.strip(" ,;"))]) for n, line in lines
    ]
    first = next((i for i, (_, cells) in enumerate(rows) if _holds_a_band(cells)), None)
    if first is None:
        raise HsidError("it holds no numbers. Give one wavelength on each line.")
    titles = rows[first - 1][1] if first else []
    rows = rows[first:]
    if len(rows) <= 2 < len(rows[0][1]):  # across the page
        across = [[cell for cell in cells if is_number(cell)] for _, cells in rows]
        across = [cells for cells in across if cells]
        return [], [(rows[0][0], list(cells)) for cells in zip(*across)]
    for number, cells in rows:
        if sum(map(is_number, cells)) != sum(map(is_number, rows[0][1])):
            raise HsidError(f"line {number} differs from the lines above it. Correct or delete it.")
    return titles, rows


def _holds_a_band(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell and not is_number(cell) and cell.upper() != "X"]
    is_labelled = len(words) == 1 and bool(_NUMBERED.fullmatch(words[0]))
    return any(map(is_number, cells)) and (is_labelled or len(words) < len(cells) / 2)


def _separator(lines: list[str]) -> str:
    last = lines[-1] if lines else ""
    if mark := next((mark for mark in "\t;|" if mark in last), None):
        return re.escape(mark)
    pairs = [re.fullmatch(r"([0-9]+),([0-9]+)", line) for line in lines if is_number(line)]
    if pairs and all(pairs) and "," not in "".join(x for x in lines if not is_number(x)):
        tails = np.array([int(pair[2][:9]) for pair in pairs if pair])
        # Widths hardly change from band to band. Decimals jump about.
        if np.median(np.abs(np.diff(tails, append=tails[-1]))) <= 1:
            raise HsidError(
                f"'{last[:40]}' could be one number, or a centre and a width. Add a line of "
                "titles, or use decimal points."
            )
        return r"\s+"
    is_spaced = re.search(r"[0-9]\s+[0-9]", last) or (
        "," in last and is_number(tidy(last)) and "," not in lines[0]
    )
    return r"\s+" if is_spaced or "," not in last else ","


def _choose(columns: dict[int, Array], titles: list[str]) -> tuple[Array, Array | None, str]:
    """The centres, the widths and the centres' unit."""
    titled = {index: titles[index] for index in columns if len(titles) > max(columns)}
    of_widths = [i for i, title in titled.items() if _WIDTH_TITLE.search(title)]
    of_centres = [i for i, t in titled.items() if _CENTRE_TITLE.search(t) and i not in of_widths]
    measured = [i for i, column in columns.items() if not _counts_bands(column)] or list(columns)
    if not measured:
        raise HsidError("it has no column of numbers. Give one wavelength on each line.")
    centre = next((i for i in of_centres if i in measured), measured[0])
    after = [i for i in measured if i > centre][:1] if not of_centres else []
    for index in of_widths + after:
        if index in of_widths or (columns[index] < _WIDEST * columns[centre]).all():
            return columns[centre], columns[index], titled.get(centre, "")
    return columns[centre], None, titled.get(centre, "")


def _counts_bands(column: Array) -> bool:
    is_whole = np.array_equal(column, np.round(column))
    return bool(is_whole and column.min() < 100 and (np.abs(np.diff(column)) == 1).any())
