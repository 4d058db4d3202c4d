"""Reads text as people and spreadsheets save it: its encoding, numbers and delimited tables.

Separators and decimal marks are found here, since `csv.Sniffer` failed on all four awkward samples.
"""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ...base.messages import HsidError
from ...base.optional import require

_CODE_PAGES = ("cp1252", "latin_1")  # Latin-1 takes the five bytes that Windows-1252 lacks
_MISSING = {"", "na", "n/a", "nan", "-nan", "null", "none", "-", "--", "#n/a", "inf", "-inf", "?"}
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]+)*[.,]?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?%?")
_PLAIN = re.compile(r"-?[0-9]+\.[0-9]+")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ '\u2019\u00a0\u202f][0-9]{3})+(?:[.,][0-9]*)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:\{other}[0-9]*)?")
    for mark, other in (".,", ",.")
}

_SEPARATORS = ("\t", ";", "|", ",", " ")  # a comma last: it may be the decimal mark of the others
_PROBED_ROWS = 60
_PROBED_CHARACTERS = 2**21


def decode(data: bytes) -> tuple[str, bool]:
    """Returns the text with plain line ends, and whether its code page had to be assumed."""
    # Scored as prose, a short table in valid UTF-8 may lose to a code page. So only one byte is
    # scored, and the first encoding that decodes the whole text wins.
    matches = require("charset_normalizer").from_bytes(
        data,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=["utf_8", "utf_16", "utf_32", *_CODE_PAGES],
        preemptive_behaviour=False,
    )
    best = matches.best()
    text = str(best).lstrip("\ufeff").rstrip("\0\x1a").replace("\u00a0", " ")
    if best is None or "\0" in text:
        raise HsidError(
            "it is binary data, or UTF-16 without its byte-order mark. Choose a text file, or save "
            "it as CSV in UTF-8."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, best.encoding in _CODE_PAGES


def tidy(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return re.sub(r"[^0-9.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell


def same_words(text: str) -> str:
    """Returns the text with single spaces, and accents in one form: macOS and Windows differ."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(tidy(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """Returns the mark that these numbers use. It refuses to guess whether 1,234 is a thousand."""
    numbers = list(filter(_NUMBER.fullmatch, map(tidy, dict.fromkeys(cells))))
    with_comma = [cell for cell in numbers if "," in cell]
    if not with_comma:
        with_point = [cell for cell in numbers if "." in cell]
        has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in numbers)
        if with_point and has_hundreds and all(map(_GROUPED["."].fullmatch, with_point)):
            raise _ambiguous("point", with_point[0])
        return "."
    for cell in with_comma:
        if "." in cell:
            return "," if cell.rindex(",") > cell.rindex(".") else "."
    if not all(_GROUPED[","].fullmatch(cell) for cell in with_comma):
        return ","
    if any("." in cell or cell.count(",") > 1 for cell in numbers):
        return "."
    if len(with_comma) < len(numbers):
        raise _ambiguous("comma", with_comma[0])
    return ","


def _ambiguous(mark: str, cell: str) -> HsidError:
    return HsidError(
        f"the {mark} in '{cell}' could mark thousands or decimals. Save the file without thousands "
        "separators."
    )


def to_number(cell: str, mark: str, line: int) -> float:
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return float("nan")
    text = tidy(cell).rstrip("%")
    grouping = "," if mark == "." else "."
    is_grouped = mark in text or text.count(grouping) > 1 or grouping == ","
    if is_grouped and _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    if not is_number(cell) or grouping in text or text.count(mark) > 1:
        raise HsidError(
            f"line {line} has '{cell.strip()[:40]}' where a number with the decimal mark '{mark}' "
            "belongs. Correct it, or leave the cell empty."
        )
    return float(text.replace(",", "."))


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, map(str.strip, self.cells)))


def rows_of(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise HsidError(
            f"line {reader.line_num} is not valid CSV ({error}). Check its quotes."
        ) from error


def _numeric_share(text: str, separator: str) -> float:
    """Measures how much of the text turns into numbers when it is cut at this separator."""
    try:
        rows = [row for row in islice(rows_of(text, separator), _PROBED_ROWS) if len(row.cells) > 1]
    except HsidError:
        return 0.0
    return sum(len(cell.strip()) + 1 for row in rows for cell in row.cells if is_number(cell))


def _declared_separator(text: str) -> tuple[str, str]:
    """Returns the text without Excel's line 'sep=;', and that separator, which may be empty."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared and declared[1] in _SEPARATORS:
        return text[declared.end() - 1 :], declared[1]
    return text, ""


def split_records(text: str) -> tuple[list[Row], list[str]]:
    """Splits a table of words, whose first row holds the titles, as `split_table` does numbers."""
    text, separator = _declared_separator(text)

    def cells_in_step(separator: str) -> tuple[int, int]:
        """Counts the first rows that have the commonest length over 1, and gives that length."""
        with suppress(HsidError):
            rows = islice(rows_of(text[:_PROBED_CHARACTERS], separator), _PROBED_ROWS)
            lengths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
            return max(((count, length) for length, count in lengths.items()), default=(0, 1))
        return 0, 1

    separator = separator or max(_SEPARATORS[:-1], key=lambda mark: cells_in_step(mark)[0])
    width = cells_in_step(separator)[1]
    rows = list(rows_of(text, separator))
    most = max((row.filled for row in rows), default=0)
    first = next((n for n, row in enumerate(rows) if row.filled >= min(2, most)), 0)
    table = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows[first:]]
    return table, [separator.join(row.cells).strip(separator) for row in rows[:first]]


def split_table(text: str) -> tuple[list[Row], list[str]]:
    """Returns the table's rows, all of one length, and the lines that were passed over."""
    text, separator = _declared_separator(text)
    if not separator:
        probe = text[:_PROBED_CHARACTERS]
        shares = [_numeric_share(probe, separator) for separator in _SEPARATORS]
        if not max(shares):
            raise HsidError(
                "it holds no table of numbers. Choose a CSV with one spectrum in each row or "
                "column."
            )
        separator = next(s for s, share in zip(_SEPARATORS, shares) if share >= 0.8 * max(shares))
    rows = list(rows_of(text, separator))
    sizes = [row.filled for row in rows if sum(map(is_number, row.cells[:50])) and row.filled > 1]
    usual = Counter(sizes[::-1]).most_common(1)[0][0] if sizes else 2
    first = next((i for i, row in enumerate(rows) if _starts_table(row, usual)), len(rows))
    table = [row for row in rows[first:] if not _is_remark(row)]
    skipped = [
        separator.join(row.cells).strip(separator)
        for i, row in enumerate(rows)
        if i < first or _is_remark(row)
    ]
    if len(table) < 2:
        raise HsidError("it has no spectra below its header. Check that the whole file was saved.")
    return _same_length(table), skipped


def _starts_table(row: Row, usual: int) -> bool:
    return row.filled > usual / 2 or (row.filled > 1 and sum(map(is_number, row.cells)) > 2)


def _is_remark(row: Row) -> bool:
    if row.cells[0].strip().lower() == "total":  # a spreadsheet's last row
        return True
    return (
        row.filled == 1
        and not any(map(is_number, row.cells))
        and (len(row.cells) == 1 or row.cells[0].startswith("#"))
    )


def _same_length(table: list[Row]) -> list[Row]:
    def used(row: Row) -> int:
        return max(i + 1 for i, cell in enumerate(row.cells) if cell.strip())

    width = max(map(used, table))
    lengths = Counter(min(len(row.cells), width) for row in table)
    if len(lengths) > 1:
        header = len(table[0].cells)
        odd = next(row for row in table if min(len(row.cells), width) != min(header, width))
        raise HsidError(
            f"line {odd.line} has {len(odd.cells)} cells, but the header on line {table[0].line} "
            f"has {header}. Give every row one cell for each column, and quote names that hold "
            "the separator."
        )
    return [Row(row.line, row.cells[:width]) for row in table]
