"""The spectra of one file, whose format is told by its content."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from ...base import limits
from ...base.errors import HsidError
from ..formats.envi_header import data_beside, header_beside, read_header
from ..formats.text import decode
from . import field_text
from .asd import is_asd, parse_asd
from .csv_reading import parse_csv, parse_layer_csv
from .envi_library import parse_envi_library
from .profiles import PROFILE_FIELD, spectra_from_records
from .spectra import Spectrum
from .text_formats import is_ecostress, is_envi_plot, parse_ecostress, parse_envi_plot
from .usgs import UsgsReader, is_usgs

Tell = Callable[[str], None]

_LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".sqlite", ".fgb")
_WORKBOOK_SUFFIXES = (".xlsx", ".ods")
_OWN_SUFFIXES = (".csv", ".txt", ".tsv", ".asd", ".sig", ".sed")  # no ENVI header belongs to these
LIBRARY_SUFFIXES = (*_OWN_SUFFIXES, *_WORKBOOK_SUFFIXES, ".sli", ".gpkg", ".geojson")


def read_one_file(path: Path, tell: Tell, usgs: UsgsReader) -> list[Spectrum]:
    if path.suffix.lower() in _LAYER_SUFFIXES:
        from ..raster.vector import read_records

        return spectra_from_records(read_records(str(path)), "The file", tell)
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        return _read_workbook(path, tell)
    pair = envi_pair(path)
    if pair is None:
        return parse_library(_bytes(path), path, tell, usgs)
    header, data = pair
    classes = data.with_suffix(".csv")
    return parse_envi_library(
        read_header(header), _bytes(data), _bytes(classes) if classes.is_file() else b""
    )


def parse_library(data: bytes, path: Path, tell: Tell, usgs: UsgsReader) -> list[Spectrum]:
    # An old ASD numbers its measurements in the suffix, as in leaf.001.
    name = path.name if path.suffix[1:].isdigit() else path.stem
    if is_asd(data):
        return parse_asd(data, name, tell)
    text, is_assumed = decode(data)
    if field_text.is_svc(text):
        return field_text.parse_svc(text, name)
    if field_text.is_sed(text):
        return field_text.parse_sed(text, name, tell)
    if is_assumed:
        tell("The library is not UTF-8, so Windows-1252 is assumed. Check accents in its names.")
    if is_usgs(text):
        return usgs.parse(text, path)
    return _parse_table(text, tell)


def _parse_table(text: str, tell: Tell) -> list[Spectrum]:
    if PROFILE_FIELD in re.split(r"\W+", text.partition("\n")[0]) and '"y"' in text:
        return parse_layer_csv(text, tell)
    if separator := field_text.specchio_separator(text):
        return field_text.parse_specchio(text, separator, tell)
    if is_envi_plot(text):
        return parse_envi_plot(text)
    return parse_ecostress(text) if is_ecostress(text) else parse_csv(text, tell)


def _read_workbook(path: Path, tell: Tell) -> list[Spectrum]:
    from ..raster.vector import sheets_as_text

    _require_small(path)
    spectra = []
    failures = []
    for sheet, text in sheets_as_text(str(path)).items():
        try:
            spectra += _parse_table(text, tell)
        except HsidError as error:
            failures.append(f"the sheet '{sheet}': {error}")
    if not spectra:
        raise HsidError(failures[0] if failures else "it has no sheet with values.")
    for failure in failures:
        tell(f"Passed over {failure}")
    return spectra


def _require_small(path: Path) -> None:
    limits.require_at_most(
        path.stat().st_size, limits.MAX_LIBRARY_BYTES, "bytes", "Split the library."
    )


def _bytes(path: Path) -> bytes:
    _require_small(path)
    return path.read_bytes()


def envi_pair(path: Path) -> tuple[Path, Path] | None:
    """The header and the data, if the file is part of an ENVI library."""
    if path.suffix.lower() == ".hdr":
        data = path.with_suffix(".sli")
        return path, data if data.is_file() else data_beside(path)
    if _is_class_table(path):
        path = path.with_suffix(".sli")
    header = header_beside(path)
    if header is None and path.suffix.lower() == ".sli":
        raise HsidError(f"its header {path.stem}.hdr is missing. Put the two in one folder.")
    return (header, path) if header and path.suffix.lower() not in _OWN_SUFFIXES else None


def _is_class_table(path: Path) -> bool:
    """EnMAP-Box's CSV beside an ENVI library holds its classes and no spectra."""
    if path.suffix.lower() != ".csv" or not (path.is_file() and path.with_suffix(".sli").is_file()):
        return False
    with path.open("rb") as file:
        header = file.readline(1000)
    return b"spectra names" in header and not re.search(rb"[,;]\s*[0-9]", header)
