"""A library as a CSV or an ENVI file."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...base.errors import HsidError
from ..formats.envi_header import read_header
from ..staging import Staging, writing
from .csv_writing import write_csv
from .envi_library import write_envi_library
from .spectra import Spectrum

_PLACE = ("row", "column", "pixels")  # where a spectrum lay in an image means nothing in a library


def write_library(staging: Staging, destination: str | Path, spectra: Sequence[Spectrum]) -> None:
    target = Path(destination)
    if target.suffix.lower() not in (".csv", ".sli"):
        raise HsidError(f"Cannot write a library as {target.name}. Use .csv or .sli.")
    path = staging.path_for(target)
    spectra = [
        replace(s, attributes={k: v for k, v in s.attributes.items() if k not in _PLACE})
        for s in spectra
    ]
    with writing(target):
        if target.suffix.lower() == ".csv":
            write_csv(path, spectra)
            return
        header = (
            path.with_name(path.name + ".hdr")
            if _belongs_to_image(target)
            else path.with_suffix(".hdr")
        )
        write_envi_library(path, header, spectra)


def _belongs_to_image(target: Path) -> bool:
    with suppress(HsidError):
        return "library" not in read_header(target.with_suffix(".hdr")).get("file type", "").lower()
    return False
