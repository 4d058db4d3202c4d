"""The one product or cube in a folder, or in what was an archive."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...base.errors import HsidError
from ..formats.archives import files_in
from ..importing.request import Request
from .registry import sensor_of

_CUBE_SUFFIXES = (".hdr", ".tif", ".tiff", ".h5", ".hdf5", ".he5", ".nc", ".nc4", ".mat")
_FRAMES = ("darkref", "whiteref")
_MOST_LISTED = 20


def request_in(folder: Path, request: Request) -> Request:
    """For a file of that product. Where there are several, VARIABLE is part of one's name."""
    files = files_in(folder)
    products: dict[str, Path] = {}
    for file in files:
        about = Request(str(file))
        if sensor := sensor_of(about):
            products.setdefault(sensor.product_of(about), file)
    if not products:
        cubes = [file for file in files if file.suffix.lower() in _CUBE_SUFFIXES]
        products = {
            str(file.with_suffix("")): file
            for file in cubes
            if not file.name.lower().startswith(_FRAMES)
        }
    names = {Path(key).name: file for key, file in products.items()}
    if len(products) == 1:
        return replace(request, file=str(*products.values()))
    chosen = [file for name, file in names.items() if request.variable.lower() in name.lower()]
    if len(chosen) == 1 and len(names) == len(products):
        return replace(request, file=str(chosen[0]), variable="")
    if not products:
        raise HsidError(f"{request.file} holds no image that HSID knows. Pick the image itself.")
    raise HsidError(
        f"{request.file} holds several images: {', '.join(list(names)[:_MOST_LISTED])}. Set "
        "VARIABLE to part of one's name, or pick that file itself."
    )
