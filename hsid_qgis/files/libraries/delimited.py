"""Delimited text as a header and rows: the separator, title lines and empty rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...base.errors import HsidError
from ..formats.numbers import is_number

_SEPARATORS = ("\t", ";", "|", ",", " ")  # a comma last: it may be the decimal mark of the others
_PROBED_ROWS = 60


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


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
    """How much of the text turns into numbers when it is cut at this separator."""
    try:
        rows = [row for row in islice(rows_of(text, separator), _PROBED_ROWS) if len(row.cells) > 1]
    except HsidError:
        return 0.0
    return sum(len(cell.strip()) + 1 for row in rows for cell in row.cells if is_number(cell))


def split_table(text: str) -> tuple[list[Row], list[str]]:
    """The table's rows, all of one length, and the lines that were passed over."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
        text = text[declared.end() - 1 :]
    else:
        probe = text[: 2**21]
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
