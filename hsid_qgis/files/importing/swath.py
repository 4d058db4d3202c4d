"""The lookup table of a swath that gives each pixel's longitude and latitude, made by GDAL."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from osgeo import gdal, gdal_array, osr

from ...base.arrays import Array
from ...base.errors import HsidError
from ...engine.cancel import checkpoint
from ..raster.containers.missing import unpacked
from ..raster.containers.variables import Variable
from ..raster.gdal_calls import checked, guarded
from ..raster.grid import Grid, epsg_wkt
from .lookup import Lookup

_GEOGRAPHIC = 4326
_UTM_ZONE_DEGREES = 6
_POLAR_DEGREES = 80  # beyond this, meridians crowd together too much for a grid in degrees
_MOST_CELLS_FOR_A_PIXEL = 100
_UNKNOWN = -1e30
_POINTS_AT_ONCE = 2**16


def lookup_of_swath(longitude: Variable, latitude: Variable, swath: Grid, file: str) -> Lookup:
    shape = swath.height, swath.width
    problem = f"Cannot put {file} on the map"
    remedy = "Download the product again."
    if longitude.shape != shape or latitude.shape != shape or min(shape) < 2:
        raise HsidError(f"{problem}: it has no longitude and latitude for each pixel. {remedy}")
    lon = unpacked(longitude)
    lat = unpacked(latitude)
    is_known = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
    if not is_known.any():
        raise HsidError(f"{problem}: its longitudes and latitudes are all missing. {remedy}")
    x = np.full(shape, np.nan)
    y = np.full(shape, np.nan)
    with guarded(problem, remedy):
        code, x[is_known], y[is_known] = _projected(lon[is_known], lat[is_known])
        grid = _grid_around(x, y, epsg_wkt(code))
        return Lookup(grid, _nearest_pixels(x, y, grid))


def _projected(lon: Array, lat: Array) -> tuple[int, Array, Array]:
    """In UTM if the swath is no wider than a zone. Else in degrees, or about the pole."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    lon = (lon - middle + 180) % 360 - 180 + middle  # unbroken across the date line
    is_north = lat.mean() >= 0
    if np.abs(lat).max() > _POLAR_DEGREES:
        code = 32661 if is_north else 32761
    elif np.ptp(lon) <= _UTM_ZONE_DEGREES:
        code = (32601 if is_north else 32701) + int((middle + 180) // _UTM_ZONE_DEGREES) % 60
    else:
        return _GEOGRAPHIC, lon, lat
    systems = [osr.SpatialReference(epsg_wkt(number)) for number in (_GEOGRAPHIC, code)]
    for system in systems:
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    transformation = osr.CoordinateTransformation(*systems)
    points = np.column_stack([(lon + 180) % 360 - 180, lat])
    for part in np.array_split(points, -(-len(points) // _POINTS_AT_ONCE)):
        checkpoint()
        part[:] = np.array(transformation.TransformPoints(part.tolist()))[:, :2]
    return code, points[:, 0], points[:, 1]


def _grid_around(x: Array, y: Array, crs: str) -> Grid:
    """North up, with cells as small as the swath's usual spacing in its finer direction."""
    steps = [np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1)]
    steps = [step[np.isfinite(step)] for step in steps]
    size = float(f"{min(np.median(step) if len(step) else 0 for step in steps):.2g}")
    if not size > 0:
        raise RuntimeError("its pixels do not lie side by side")
    left = np.nanmin(x) - size / 2
    top = np.nanmax(y) + size / 2
    width = np.ceil((np.nanmax(x) - left) / size + 0.25)
    height = np.ceil((top - np.nanmin(y)) / size + 0.25)
    if not width * height <= _MOST_CELLS_FOR_A_PIXEL * x.size:
        raise RuntimeError("some of its pixels lie far from the others")
    return Grid(int(height), int(width), crs, (float(left), size, 0.0, float(top), 0.0, -size))


def _nearest_pixels(x: Array, y: Array, grid: Grid) -> Array:
    """GDAL warps an image of the pixels' own numbers."""
    # A rim beyond the swath, as GDAL fills cells only between the centres that it is given.
    numbers = np.pad(np.arange(x.size, dtype=float).reshape(x.shape), 1, constant_values=-1)
    numbers[1:-1, 1:-1][np.isnan(x)] = -1
    places = [np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x, y)]
    positions = np.full((grid.height, grid.width), -1.0)
    # The places are in the map's CRS already. Any planar one keeps GDAL from wrapping longitudes.
    plane = epsg_wkt(32631)
    source = gdal_array.OpenArray(numbers)
    target = gdal_array.OpenArray(positions)
    target.SetGeoTransform(grid.geotransform)
    target.SetProjection(plane)
    with _in_memory(places[0]) as x_name, _in_memory(places[1]) as y_name:
        geolocation = {"SRS": plane, "X_DATASET": x_name, "Y_DATASET": y_name}
        geolocation.update(X_BAND="1", Y_BAND="1", PIXEL_STEP="1", LINE_STEP="1")
        geolocation.update(PIXEL_OFFSET="0.5", LINE_OFFSET="0.5")  # the places are of centres
        source.SetMetadata(geolocation, "GEOLOCATION")
        warped = gdal.Warp(target, source, geoloc=True, resampleAlg="near", errorThreshold=0)
        checked(warped or None)
    target.FlushCache()
    return positions.astype(np.int64)


@contextmanager
def _in_memory(values: Array) -> Iterator[str]:
    name = f"/vsimem/hsid-{uuid.uuid4().hex}.tif"
    try:
        dataset = gdal.GetDriverByName("GTiff").Create(
            name, *values.shape[::-1], 1, gdal.GDT_Float64
        )
        dataset.GetRasterBand(1).SetNoDataValue(_UNKNOWN)
        dataset.GetRasterBand(1).WriteArray(np.where(np.isfinite(values), values, _UNKNOWN))
        del dataset
        yield name
    finally:
        gdal.Unlink(name)
