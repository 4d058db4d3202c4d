"""AVIRIS classic, NG and 3: ENVI files with tables beside them, or netCDF with a lookup table."""

from __future__ import annotations

import os
import re
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.messages import HsidError
from ...engine.windows import Window
from ..formats.band_table import parse_band_table
from ..formats.text import decode
from ..gdal_calls import files_beside, read_file
from ..importing.generic import open_variable
from ..importing.lookup import Lookup
from ..importing.request import Product, Request, malformed
from ..importing.values import as_floats, cube_of_raster
from ..raster.grid import Grid
from ..raster.source import RasterSource
from . import jpl

_FLIGHT = re.compile(r"f\d{6}t\d\dp\d\d_?r\d\d|(?:ang|AV\d)\d{8}t\d{6}", re.IGNORECASE)
_NOT_SPECTRA = re.compile(r"[._](obs|glt|igm|loc|h2o|unc|atm|eph|nav|lonlat)", re.IGNORECASE)
_REFLECTANCE = re.compile(r"rfl|refl|corr", re.IGNORECASE)
_TABLES = ("geolocation_lookup_table/sample", "geolocation_lookup_table/line")
_CLASSIC_FILL = -50


def product_of(request: Request) -> str:
    if request.container.is_readable:
        return request.file if request.holds(_TABLES[0]) else ""
    flight = _flight(request.file)
    return next(iter(_images(request)), "") if flight else ""


def _flight(path: str) -> str:
    """How the names of a flight line's files start."""
    name = os.path.basename(path)
    if match := _FLIGHT.match(name):
        return match[0]
    stems = (os.path.basename(table)[:-5] for table in files_beside(path, r".+\.gain"))
    return next((stem for stem in stems if name.startswith(stem)), "")


def _beside(path: str, pattern: str) -> list[str]:
    return files_beside(path, f"{re.escape(_flight(path))}{pattern}")


def _images(request: Request) -> list[str]:
    """The headers of its cubes, the one that was picked first."""
    headers = _beside(request.file, r".*\.hdr")
    images = [path for path in headers if not _NOT_SPECTRA.search(os.path.basename(path))]
    stems = (request.file, os.path.splitext(request.file)[0])
    if request.name.lower().endswith((".tif", ".tiff", ".vrt")):
        return []  # made from the product, and no part of it
    return sorted(images, key=lambda path: path[: -len(".hdr")] not in stems)


def describe(source: RasterSource) -> None:
    name = os.path.basename(source.path)
    if _NOT_SPECTRA.search(name):
        return
    if source.info.wavelengths is None:
        for table in _beside(source.path, r".*[._]spc")[:1]:
            _take_wavelengths(source, table)
    if source.dtype.kind == "f" and source.info.nodata is None:
        source.info = replace(source.info, nodata=np.full(source.info.count, jpl.FILL))
    is_counts = source.dtype.kind == "i" and source.info.scales is None
    if not is_counts or _REFLECTANCE.search(name):
        return
    source.blank = _CLASSIC_FILL
    tables = _beside(source.path, r".*[._]gain")
    if not tables:
        source.warn(
            "This AVIRIS radiance is read as it is stored, because its .gain file is not beside "
            "it. Its spectra then jump where the gain changes. Put the two files in one folder."
        )
        return
    source.files.append(tables[0])
    gains = parse_gains(read_file(tables[0]), tables[0], source.info.count)
    source.info = replace(source.info, scales=1 / gains)
    source.inform(f"This is AVIRIS radiance: it is divided by {os.path.basename(tables[0])}.")


def _take_wavelengths(source: RasterSource, path: str) -> None:
    try:
        table = parse_band_table(read_file(path)).for_bands(source.info.count)
    except HsidError as error:
        source.warn(f"The wavelengths in {path} are not used: {error}")
        return
    source.files.append(path)
    source.info = replace(source.info, wavelengths=table.wavelengths, fwhm=table.fwhm)
    source.inform(f"The wavelengths come from {os.path.basename(path)}.")


def parse_gains(data: bytes, path: str, count: int) -> Array:
    """A divisor on each line, before the band's number."""
    try:
        gains = np.array(
            [line.split()[0] for line in decode(data)[0].split("\n") if line.strip()], float
        )
    except (HsidError, ValueError):
        gains = np.empty(0)
    if len(gains) != count or not ((gains > 1e-30) & (gains < 1e30)).all():
        raise malformed(path, f"it does not give a positive gain for each of the {count} bands")
    return gains


def open_product(request: Request) -> Product:
    if request.container.is_readable:
        return _open_netcdf(request)
    source = request.raster(_images(request)[0])
    describe(source)
    request.job.tell(*source.messages)
    cube = cube_of_raster(source)
    if source.info.to_reflectance is not None:
        gains, offsets = source.info.to_reflectance
        floats = as_floats(cube)
        info = replace(floats.info, scales=gains, offsets=offsets, to_reflectance=None)
        cube = replace(floats, info=info)
    tables = [] if source.grid.geotransform else _beside(source.path, r".*[._]glt\.hdr")
    lookup = _lookup(request.raster(tables[0]), source.grid) if tables else None
    return Product(as_floats(cube), f"AVIRIS, from {os.path.basename(source.path)}", lookup=lookup)


def _lookup(table: RasterSource, swath: Grid) -> Lookup:
    if table.info.count != 2:
        raise malformed(table.path, "a lookup table must have two bands")
    values = table.read(Window(0, 0, table.height, table.width), np.arange(2))[0]
    values = np.where(values == jpl.FILL, 0, values)
    columns, rows = values.T.reshape(2, table.height, table.width)
    return Lookup.of_table(columns, rows, swath, table.grid, table.path)


def _open_netcdf(request: Request) -> Product:
    variable = request.cube_or("reflectance|radiance")
    cube = jpl.filled(open_variable(request, variable))
    title = f"AVIRIS {variable.name}"
    if request.needs(_TABLES[0], 2).shape == (cube.grid.height, cube.grid.width):
        return Product(cube, title)  # on the map already
    holder = next((v for v in request.container.variables if v.keys("geotransform")), variable)
    return Product(cube, title, lookup=jpl.lookup(request, _TABLES, holder, cube.grid))
