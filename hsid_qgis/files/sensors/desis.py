"""DESIS, at levels 1B, 1C and 2A."""

from __future__ import annotations

from ..importing.clouds import mask_of_raster
from ..importing.request import Product, Request
from ..importing.values import as_floats, cube_of_raster
from ..raster.source import RasterSource
from . import dlr

_FILL = -32768
_SHADOW_AND_CLOUDS = (0, 5, 6)  # bands of QL_QUALITY-2: shadow, and cloud over land and water


def product_of(request: Request) -> str:
    return dlr.product_of(request, "DESIS", b"<wavelengthWidthOfBand")


def describe(source: RasterSource) -> None:
    metadata = dlr.metadata_of(source, "DESIS")
    if metadata is not None:
        dlr.apply(source, metadata, "DESIS", _FILL)


def open_product(request: Request) -> Product:
    source = dlr.image_of(request)
    describe(source)
    request.job.tell(*source.messages)
    masks = dlr.rasters(source.path, "QL_QUALITY-2")[:1]
    return Product(
        as_floats(cube_of_raster(source)),
        dlr.title_of(source, "DESIS", "radiance in mW/(cm\u00b2 sr \u00b5m)"),
        lambda: [mask_of_raster(request.raster(path), _SHADOW_AND_CLOUDS) for path in masks],
    )
