"""Opens the INPUT raster, also where HSID can read a file that QGIS cannot."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRasterRange,
)

from ...hsid_qgis.base.credentials import file_name, public_form
from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.files.gdal_calls import read_file, size_of
from ...hsid_qgis.files.raster.containers.container import is_file, split_subdataset
from ...hsid_qgis.files.raster.grid import Grid
from ...hsid_qgis.files.raster.source import RasterSource
from ...hsid_qgis.files.sensors.registry import open_image, open_images
from ..presentation.rasters import colours_kept_by

_PIECES, _PIECE_BYTES = 32, 8192  # of a file, for its fingerprint


def is_bare_file(value: object, context: QgsProcessingContext) -> bool:
    """Tells whether it is a file that no layer shows. HSID then opens it without QGIS.

    To stretch a new layer's colours QGIS decodes a whole tile, with every band, and keeps that for
    as long as the layer lives: 385 MB and 3 s for a cloud-optimised cube.
    """
    return is_file(value) and QgsProcessingUtils.mapLayerFromString(value, context, False) is None


def public_name(layer: Any) -> str:
    """Returns a layer's name, unless QGIS has cut that from the secret part of its source."""
    name, source = str(layer.name()), str(layer.source())
    public = public_form(source)
    is_secret = any(name in form(source) and name not in form(public) for form in (str, unquote))
    return Path(public).stem if is_secret else public_form(name)


def fingerprint(uri: str) -> str:
    """Returns a digest that outlasts a move and differs between images, or nothing for no file."""
    path, inner = split_subdataset(uri.partition("|")[0])[:2]
    if path.startswith("/vsi"):
        return _fingerprint_of_start(path, inner)
    try:
        size = os.path.getsize(path)
        digest = hashlib.sha256(f"{size} {inner}".encode())
        with open(path, "rb") as file:
            for place in range(0, size, max(size // _PIECES, _PIECE_BYTES)):
                file.seek(place)
                digest.update(file.read(_PIECE_BYTES))
    except OSError:
        return ""
    return digest.hexdigest()[:32]


def _fingerprint_of_start(path: str, inner: str) -> str:
    """Digests only the start, since seeking is slow on a server or in an archive."""
    with suppress(HsidError):
        start = read_file(path, _PIECES * _PIECE_BYTES)
        return hashlib.sha256(f"{size_of(path)} {inner}".encode() + start).hexdigest()[:32]
    return ""


class RasterInput:
    is_first_of_file = False

    def __init__(self, uri: str, name: str, source: RasterSource, layer: Any) -> None:
        self.uri, self.name, self.source = uri, name, source
        self.fraction_colours = colours_kept_by(layer)
        grid = source.grid
        self.crs = QgsCoordinateReferenceSystem.fromWkt(grid.crs)
        if layer is not None:
            if source.is_as_stored:
                _add_users_nodata(source, layer)
            if layer.crs().isValid():
                self.crs = layer.crs()
                if not grid.crs and grid.geotransform:
                    source.assign_crs(layer.crs().toWkt())

    def grid_in_qgis(self) -> Grid:
        """Returns the grid, in the CRS that the layer has in QGIS."""
        grid = self.source.grid
        is_own = self.crs == QgsCoordinateReferenceSystem.fromWkt(grid.crs)
        return grid if is_own or not self.crs.isValid() else replace(grid, crs=self.crs.toWkt())


def raster_inputs(layer: QgsRasterLayer | None, path: str, parameter: str) -> list[RasterInput]:
    """Opens a layer or a file. Only for INPUTS can it give several images."""
    if layer is not None and layer.providerType() != "gdal":
        raise HsidError(
            f"'{public_name(layer)}' is a {layer.providerType()} layer, which GDAL cannot read "
            "as a cube. Use a raster file, such as a GeoTIFF."
        )
    uri = path if layer is None else str(layer.source())
    name = Path(file_name(path.rstrip("/\\"))).stem if layer is None else public_name(layer)
    file = uri.partition("|")[0]  # not through QGIS's provider, which resamples a rotated raster
    if parameter == "INPUTS":
        sources = open_images(file)
    else:
        sources = {"": open_image(file) if parameter == "INPUT" else RasterSource(file)}
    rasters = [
        RasterInput(uri, f"{name}_{label}" if label else name, source, layer)
        for label, source in sources.items()
    ]
    rasters[0].is_first_of_file = True
    return rasters


def _add_users_nodata(source: RasterSource, layer: QgsRasterLayer) -> None:
    provider = layer.dataProvider()
    bands = range(min(source.info.count, layer.bandCount()))
    ranges = {
        band: [_closed(item) for item in provider.userNoDataValues(band + 1)] for band in bands
    }
    unused = [
        b
        for b in bands
        if provider.sourceHasNoDataValue(b + 1) and not provider.useSourceNoDataValue(b + 1)
    ]
    source.add_nodata({band: pairs for band, pairs in ranges.items() if pairs}, unused)


def _closed(item: QgsRasterRange) -> tuple[float, float]:
    """Returns a range's ends, with infinity where QGIS marks an open end with NaN."""
    return (
        -np.inf if np.isnan(item.min()) else item.min(),
        np.inf if np.isnan(item.max()) else item.max(),
    )
