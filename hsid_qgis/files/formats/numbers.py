"""Numbers as people type them, with either decimal mark."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from ...base.errors import HsidError

_MISSING = {"", "na", "n/a", "nan", "-nan", "null", "none", "-", "--", "#n/a", "inf", "-inf", "?"}
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]+)*[.,]?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?%?")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ '\u2019\u00a0\u202f][0-9]{3})+(?:[.,][0-9]*)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:\{other}[0-9]*)?")
    for mark, other in (".,", ",.")
}


def tidy(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return re.sub(r"[^0-9.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(tidy(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that these numbers use. Refuses to guess whether 1,234 is a thousand."""
    numbers = [tidy(cell) for cell in cells if is_number(cell)]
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
