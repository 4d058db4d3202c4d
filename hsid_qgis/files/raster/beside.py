"""Files through GDAL's paths, so that a raster inside a ZIP finds what lies beside it too."""

from __future__ import annotations

import os
import re
from typing import Any

from osgeo import gdal

from ...base.errors import HsidError
from ..formats.envi_header import MAX_HEADER_BYTES, Header, header_names, parse_header
from .gdal_calls import checked, guarded

_MAX_SIDECAR_BYTES = 2**27


class GdalFile:
    """The part of a binary file's interface that our readers use. Call inside `guarded`."""

    def __init__(self, path: str) -> None:
        self._handle = checked(gdal.VSIFOpenL(path, "rb"))

    def seek(self, place: int) -> None:
        gdal.VSIFSeekL(self._handle, place, os.SEEK_SET)

    def read(self, size: int) -> bytes:
        return bytes(gdal.VSIFReadL(1, size, self._handle) or b"") if size else b""

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        gdal.VSIFCloseL(self._handle)


def size_of(path: str) -> int | None:
    """None if it is not a file."""
    with guarded(f"Cannot read {path}", "Check the path.", ignore_logged=True):
        status = gdal.VSIStatL(path)
    return None if status is None or status.IsDirectory() else int(status.size)


def read_file(path: str, most: int = _MAX_SIDECAR_BYTES) -> bytes:
    with guarded(f"Cannot read {path}", "Check that the file is whole."):
        file = GdalFile(path)
        try:
            return file.read(min(size_of(path) or 0, most))
        finally:
            file.close()


def files_beside(path: str, pattern: str) -> list[str]:
    """Those of the same folder whose whole name matches, in any case."""
    folder = os.path.dirname(path)
    with guarded(f"Cannot list {folder}", "Check the path.", ignore_logged=True):
        names = gdal.ReadDir(folder or ".") or []
    prefix = path[: len(path) - len(os.path.basename(path))]
    return [prefix + name for name in sorted(names) if re.fullmatch(pattern, name, re.IGNORECASE)]


def header_file(data_file: str) -> str | None:
    return next((name for name in header_names(data_file) if size_of(name) is not None), None)


def header_at(path: str) -> Header:
    try:
        return parse_header(read_file(path, MAX_HEADER_BYTES), os.path.basename(path))
    except HsidError as error:
        raise HsidError(f"Cannot read the ENVI header {path}: {error}") from error
