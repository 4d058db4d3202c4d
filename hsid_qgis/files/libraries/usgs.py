"""The USGS library splib07: a file for each spectrum, and each instrument's wavelengths apart."""

from __future__ import annotations

import re
from pathlib import Path

from ...base.arrays import Array
from ...base.errors import HsidError
from ..formats.text import decode
from ..formats.wavelengths import to_nanometres
from .spectra import Spectrum
from .text_formats import number_table

_TITLE = re.compile(r"\s*\S+\s+Record=\s*[0-9]+:\s*(.*)")
# Such as BECKb AREF: the instrument, a letter for the purity, and the kind of reflectance.
_ENDING = re.compile(r"\s+(ASD|BECK|NIC4|AVIRIS)\w*\s+[A-Z]{4}\s*$")
_NOT_A_SPECTRUM = re.compile(r"wavelength|wavenumber|bandpass|resolution|errorbars", re.IGNORECASE)
_FOLDERS_SEARCHED = 3  # its own, and those above the chapters


def is_usgs(text: str) -> bool:
    return _TITLE.match(text.lstrip("\n").partition("\n")[0]) is not None


def is_usgs_table(path: Path) -> bool:
    """Whether it lies among the spectra and is none."""
    return bool(re.search("splib0|s07", path.name) and _NOT_A_SPECTRUM.search(path.name))


def _title_and_values(text: str) -> tuple[str, Array]:
    lines = text.lstrip("\n").split("\n")
    title = _TITLE.match(lines[0])
    return title[1].strip() if title else "", number_table(lines, 1, 1)[:, 0]


class UsgsReader:
    """Remembers the wavelengths, which thousands of spectra share."""

    def __init__(self) -> None:
        self._tables: dict[Path, dict[Path, Array]] = {}

    def parse(self, text: str, path: Path) -> list[Spectrum]:
        title, values = _title_and_values(text)
        if _NOT_A_SPECTRUM.match(title):
            raise HsidError("it describes an instrument. Choose a spectrum, or the whole folder.")
        ending = _ENDING.search(title)
        instrument = ending[1] if ending else ""
        name = " ".join(_ENDING.sub("", title).split()) or path.stem
        wavelengths = self._wavelengths(path, instrument, len(values))
        return [Spectrum(name, values, wavelengths, {"instrument": instrument} if ending else {})]

    def _wavelengths(self, path: Path, instrument: str, count: int) -> Array:
        for folder in list(path.absolute().parents)[:_FOLDERS_SEARCHED]:
            fitting = {f: axis for f, axis in self._tables_in(folder).items() if len(axis) == count}
            # A library that was convolved to a sensor has one table, whatever measured it.
            named = [axis for file, axis in fitting.items() if instrument in file.name.upper()]
            for axes in (named, list(fitting.values())):
                if len(axes) == 1:
                    return axes[0]
        raise HsidError(
            f"its {count} wavelengths are in a file of their own, such as splib07a_Wavelengths_"
            f"{instrument or 'ASD'}_....txt, which is not beside it or in the folder above. Put "
            "that file there."
        )

    def _tables_in(self, folder: Path) -> dict[Path, Array]:
        if folder not in self._tables:
            self._tables[folder] = {}
            for file in sorted(folder.glob("*[Ww]avelength*.txt")):
                text = decode(file.read_bytes())[0] if is_usgs_table(file) else ""
                axis = to_nanometres(_title_and_values(text)[1]) if is_usgs(text) else None
                if axis is not None:
                    self._tables[folder][file] = axis
        return self._tables[folder]
