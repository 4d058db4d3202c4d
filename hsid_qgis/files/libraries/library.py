"""A library from a file of any supported format, or from a folder or an archive of such files."""

from __future__ import annotations

import csv
import io
import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...base import limits
from ...base.messages import HsidError, Tell, Text, doubt, joined
from ...engine.cancel import checkpoint
from ..formats.archives import files_in, is_archive, unpack
from ..formats.envi_header import data_beside, header_beside, read_header
from ..formats.text import decode
from . import spectrometers, text_formats
from .csv_tables import parse_csv
from .envi_library import parse_envi_library
from .profiles import PROFILE_FIELD, spectra_from_records
from .spectra import Spectrum, with_fill_as_gaps
from .text_formats import UsgsReader
from .writing import unescape_formula

_MOST_NAMED = 3
_MAY_BE_HARMLESS = "Ignore this if no spectra belong there."
_LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".sqlite", ".fgb")
_WORKBOOK_SUFFIXES = (".xlsx", ".ods")
_OWN_SUFFIXES = (".csv", ".txt", ".tsv", ".asd", ".sig", ".sed")  # no ENVI header belongs to these
LIBRARY_SUFFIXES = (*_OWN_SUFFIXES, *_WORKBOOK_SUFFIXES, ".sli", ".gpkg", ".geojson")


def library_files(path: str | Path) -> list[Path]:
    """Every file that belongs to the library, so that none is overwritten."""
    path = Path(path)
    with suppress(HsidError, OSError):
        return _measurements_in(path) if path.is_dir() else list(_envi_pair(path) or [path])
    return [path]


def read_library(path: str | Path, tell: Tell = lambda message: None) -> list[Spectrum]:
    """`tell` hears what was assumed or passed over."""
    path = Path(path)
    try:
        path.stat()
        return with_fill_as_gaps(_read(path, tell), tell)
    except OSError as error:
        raise HsidError(
            f"Cannot read the library {path}: {error.strerror}. Check the path."
        ) from error
    except HsidError as error:
        text = Text("Cannot read the library {path}: {error}", path=path, error=error)
        raise HsidError(text) from error


def _read(path: Path, tell: Tell) -> list[Spectrum]:
    if path.is_dir():
        return _read_folder(path, tell)
    if not is_archive(path):
        return _within_limit(_read_file(path, tell, UsgsReader()))
    with tempfile.TemporaryDirectory() as folder:
        unpack(path, Path(folder), 2 * limits.MAX_LIBRARY_BYTES)
        return _read_folder(Path(folder), tell)


def _within_limit(spectra: list[Spectrum]) -> list[Spectrum]:
    limits.require_at_most(len(spectra), limits.MAX_LIBRARY_SPECTRA, "spectra", "Split it.")
    return spectra


def _measurements_in(folder: Path) -> list[Path]:
    """Each once: not a library's header or classes, nor the text export beside an .asd."""
    files = [file for file in files_in(folder) if not text_formats.is_usgs_table(file)]
    present = set(files)
    return [
        file
        for file in files
        if (file.suffix.lower() in LIBRARY_SUFFIXES or file.suffix[1:].isdigit())
        and file.with_suffix("") not in present
        and not (file.suffix.lower() == ".csv" and _envi_pair(file))
    ]


def _read_folder(folder: Path, tell: Tell) -> list[Spectrum]:
    spectra: list[Spectrum] = []
    failures = []
    usgs = UsgsReader()
    for file in _measurements_in(folder):
        checkpoint()
        place = file.relative_to(folder)
        origin = {"file": place.name}
        if place.parent.name:
            origin["folder"] = place.parent.name
        try:
            own = _read_file(file, tell, usgs)
        except (HsidError, OSError) as error:
            failures.append(Text("{place}: {error}", place=place, error=error))
            continue
        spectra += [replace(s, attributes={**origin, **s.attributes}) for s in own]
        _within_limit(spectra)
    listed = joined(failures[:_MOST_NAMED])
    if not spectra:
        raise HsidError(
            joined(["it holds no file of spectra.", listed or "Choose another folder."])
        )
    if failures:
        found = f"Passed over {len(failures)} file(s) that hold no spectra that can be read."
        tell(doubt("library-files-skipped", joined([found, listed]), _MAY_BE_HARMLESS))
    return spectra


def _read_file(path: Path, tell: Tell, usgs: UsgsReader) -> list[Spectrum]:
    if path.suffix.lower() in _LAYER_SUFFIXES:
        from ..vector import read_records

        return spectra_from_records(read_records(str(path)), "The file", tell)
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        return _read_workbook(path, tell)
    pair = _envi_pair(path)
    if pair is None:
        return parse_library(_bytes(path), path, tell, usgs)
    header, data = pair
    classes = data.with_suffix(".csv")
    table = _bytes(classes) if classes.is_file() else b""
    return parse_envi_library(read_header(header), _bytes(data), table)


def parse_library(data: bytes, path: Path, tell: Tell, usgs: UsgsReader) -> list[Spectrum]:
    """A file that needs neither GDAL nor a header. Its content tells its format."""
    # An old ASD numbers its measurements in the suffix, as in leaf.001.
    name = path.name if path.suffix[1:].isdigit() else path.stem
    if spectrometers.is_asd(data):
        return spectrometers.parse_asd(data, name, tell)
    text, is_assumed = decode(data)
    if spectrometers.is_svc(text):
        return spectrometers.parse_svc(text, name)
    if spectrometers.is_sed(text):
        return spectrometers.parse_sed(text, name, tell)
    if is_assumed:
        found = "The library is not UTF-8, so Windows-1252 is assumed."
        tell(doubt("library-not-utf8", found, "Check accents in its names."))
    if text_formats.is_usgs(text):
        return usgs.parse(text, path)
    return _parse_table(text, tell)


def _parse_table(text: str, tell: Tell) -> list[Spectrum]:
    if PROFILE_FIELD in re.split(r"\W+", text.partition("\n")[0]) and '"y"' in text:
        return _parse_layer_csv(text, tell)
    if separator := spectrometers.specchio_separator(text):
        return spectrometers.parse_specchio(text, separator, tell)
    if text_formats.is_envi_plot(text):
        return text_formats.parse_envi_plot(text)
    if text_formats.is_ecostress(text):
        return text_formats.parse_ecostress(text)
    return parse_csv(text, tell)


def _parse_layer_csv(text: str, tell: Tell) -> list[Spectrum]:
    """A spectra layer that was saved as CSV, with its profiles as JSON in one column."""
    try:
        rows = list(csv.DictReader(io.StringIO(text), restval=""))
    except csv.Error as error:
        raise HsidError(
            f"it is not valid CSV ({error}). Save the layer as a GeoPackage."
        ) from error
    records = ({key: unescape_formula(cell) for key, cell in row.items() if key} for row in rows)
    return spectra_from_records(records, "The file", tell)


def _read_workbook(path: Path, tell: Tell) -> list[Spectrum]:
    from ..vector import sheets_as_text

    _require_small(path)
    spectra = []
    failures = []
    for sheet, text in sheets_as_text(str(path)).items():
        try:
            spectra += _parse_table(text, tell)
        except HsidError as error:
            failures.append(Text("the sheet '{sheet}': {error}", sheet=sheet, error=error))
    if not spectra:
        raise HsidError(failures[0] if failures else "it has no sheet with values.")
    for failure in failures:
        tell(doubt("library-sheet-skipped", joined(["Passed over", failure]), _MAY_BE_HARMLESS))
    return spectra


def _require_small(path: Path) -> None:
    size = path.stat().st_size
    limits.require_at_most(size, limits.MAX_LIBRARY_BYTES, "bytes", "Split the library.")


def _bytes(path: Path) -> bytes:
    _require_small(path)
    return path.read_bytes()


def _envi_pair(path: Path) -> tuple[Path, Path] | None:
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
