"""EnMAP, at levels 1B, 1C and 2A."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from ..importing.clouds import mask_of_raster
from ..importing.request import Product, Request
from ..importing.values import as_floats, cube_of_raster
from ..raster.source import RasterSource
from . import dlr

_FILL = 0


def product_of(request: Request) -> str:
    return dlr.product_of(request, "EnMAP", b"<bandID")


def _detector(path: str) -> str:
    """Level 1B has an image for each."""
    match = re.search("SPECTRAL_IMAGE_(VNIR|SWIR)", os.path.basename(path).upper())
    return match[1] if match else ""


def describe(source: RasterSource) -> None:
    metadata = dlr.metadata_of(source, "EnMAP")
    if metadata is None:
        return
    if detector := _detector(source.path):
        count = int(metadata.number(f"numberof{detector.lower()}bands") or source.info.count)
        bands = metadata.bands[:count] if detector == "VNIR" else metadata.bands[-count:]
        metadata = replace(metadata, bands=bands)
        source.warn(
            f"This is only the {detector} detector. At level 1B the two do not see the same "
            "ground, so they cannot be joined, and the position is rough. Pick the other's image "
            "for its bands, or order level 1C or 2A for whole spectra."
        )
    dlr.apply(source, metadata, "EnMAP", _FILL)


def open_product(request: Request) -> Product:
    name = "SPECTRAL_IMAGE"
    if not dlr.rasters(request.file, name) and dlr.rasters(request.file, f"{name}_(VNIR|SWIR)"):
        asked = "SWIR" if request.variable.upper() == "SWIR" else _detector(request.file)
        name += f"_{asked or 'VNIR'}"
    source = dlr.image_of(request, name)
    describe(source)
    request.job.tell(*source.messages)
    masks = dlr.rasters(source.path, "QL_QUALITY_(CLOUD|CLOUDSHADOW|CIRRUS)")
    return Product(
        as_floats(cube_of_raster(source)),
        dlr.title_of(source, "EnMAP", "radiance in W/(m\u00b2 sr nm)"),
        lambda: [mask_of_raster(request.raster(path)) for path in masks],
    )
