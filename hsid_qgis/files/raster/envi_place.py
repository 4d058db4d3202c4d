"""Where an ENVI raster lies. GDAL knows ENVI's projections, so it gets a tidied header."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import replace

from osgeo import gdal

from ..formats.envi_header import Header, split_at_spaced_commas, split_list
from ..formats.numbers import is_number
from .gdal_calls import checked, close, guarded
from .grid import Grid

_LISTS = ("map info", "projection info", "geo points", "rpc info")
_ONE_PIXEL = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\ninterleave = bsq\n"
_PLACING_NUMBERS = slice(1, 7)  # of map info: a pixel, its place, and the size of a pixel


def grid_of_header(header: Header, warn: Callable[[str], None]) -> Grid:
    lists = {key: _items(header[key]) for key in _LISTS if header.get(key)}
    numbers = lists.get("map info", [""])[_PLACING_NUMBERS]
    if "map info" in lists and sum(map(is_number, numbers)) < _PLACING_NUMBERS.stop - 1:
        warn(
            f"{header.place('map info')} cannot be read, so the image has no position. Correct it."
        )
        del lists["map info"]
    if header.get("coordinate system string"):
        lists["coordinate system string"] = [header["coordinate system string"]]
    text = _ONE_PIXEL + "".join(f"{key} = {{{_joined(items)}}}\n" for key, items in lists.items())
    name = f"/vsimem/hsid-{uuid.uuid4().hex}"
    with guarded(f"Cannot read the position in {header.name}", "Correct its map info.", True):
        try:
            gdal.FileFromMemBuffer(f"{name}.hdr", text.encode(errors="replace"))
            gdal.FileFromMemBuffer(f"{name}.img", bytes(8))
            dataset = checked(gdal.OpenEx(f"{name}.img", gdal.OF_RASTER, ["ENVI"]))
            grid = Grid.of(dataset)
            close(dataset)
        finally:
            for suffix in (".hdr", ".img"):
                gdal.Unlink(name + suffix)
    return replace(grid, height=header.whole_number("lines"), width=header.whole_number("samples"))


def _items(value: str) -> list[str]:
    """Bare commas are decimal marks if commas with a space are enough to part the numbers."""
    spaced = split_at_spaced_commas(value)
    numbers = spaced[_PLACING_NUMBERS]
    has_decimal_commas = "." not in value and sum(map(is_number, numbers)) == len(numbers) > 2
    return spaced if has_decimal_commas else split_list(value)


def _joined(items: list[str]) -> str:
    return ",\n".join(items)  # GDAL stops reading a header at a very long line
