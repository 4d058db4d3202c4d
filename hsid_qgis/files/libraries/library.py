"""A library from a file of any supported format, or from a folder or an archive of such files."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...base import limits
from ...base.errors import HsidError
from ...engine.cancel import checkpoint
from ..formats.archives import files_in, is_archive, unpack
from .gaps import with_gaps
from .one_file import LIBRARY_SUFFIXES, envi_pair, read_one_file
from .spectra import Spectrum
from .usgs import UsgsReader, is_usgs_table

Tell = Callable[[str], None]

_MOST_NAMED = 3


def library_files(path: str | Path) -> list[Path]:
    """Every file that belongs to the library, so that none is overwritten."""
    path = Path(path)
    with suppress(HsidError, OSError):
        return _measurements_in(path) if path.is_dir() else list(envi_pair(path) or [path])
    return [path]


def read_library(path: str | Path, tell: Tell = lambda text: None) -> list[Spectrum]:
    """`tell` hears what was assumed or passed over."""
    path = Path(path)
    try:
        path.stat()
        return with_gaps(_read(path, tell), tell)
    except OSError as error:
        raise HsidError(
            f"Cannot read the library {path}: {error.strerror}. Check the path."
        ) from error
    except HsidError as error:
        raise HsidError(f"Cannot read the library {path}: {error}") from error


def _read(path: Path, tell: Tell) -> list[Spectrum]:
    if path.is_dir():
        return _read_folder(path, tell)
    if not is_archive(path):
        return _within_limit(read_one_file(path, tell, UsgsReader()))
    with tempfile.TemporaryDirectory() as folder:
        unpack(path, Path(folder), 2 * limits.MAX_LIBRARY_BYTES)
        return _read_folder(Path(folder), tell)


def _within_limit(spectra: list[Spectrum]) -> list[Spectrum]:
    limits.require_at_most(len(spectra), limits.MAX_LIBRARY_SPECTRA, "spectra", "Split it.")
    return spectra


def _measurements_in(folder: Path) -> list[Path]:
    """Each once: not a library's header or classes, nor the text export beside an .asd."""
    files = [file for file in files_in(folder) if not is_usgs_table(file)]
    present = set(files)
    return [
        file
        for file in files
        if (file.suffix.lower() in LIBRARY_SUFFIXES or file.suffix[1:].isdigit())
        and file.with_suffix("") not in present
        and not _is_class_table(file)
    ]


def _is_class_table(file: Path) -> bool:
    return file.suffix.lower() == ".csv" and envi_pair(file) is not None


def _read_folder(folder: Path, tell: Tell) -> list[Spectrum]:
    spectra: list[Spectrum] = []
    failures = []
    usgs = UsgsReader()
    for file in _measurements_in(folder):
        checkpoint()
        place = file.relative_to(folder)
        origin = {
            "file": place.name,
            **({"folder": place.parent.name} if place.parent.name else {}),
        }
        try:
            found = read_one_file(file, tell, usgs)
        except (HsidError, OSError) as error:
            failures.append(f"{place}: {error}")
            continue
        spectra += [replace(s, attributes={**origin, **s.attributes}) for s in found]
        _within_limit(spectra)
    listed = " ".join(failures[:_MOST_NAMED])
    if not spectra:
        raise HsidError(f"it holds no file of spectra. {listed or 'Choose another folder.'}")
    if failures:
        tell(f"Passed over {len(failures)} file(s) that hold no spectra that can be read. {listed}")
    return spectra
