"""The lookup table of a swath that gives each pixel's longitude and latitude.

GDAL's own warping by such arrays misses by a pixel or more in GDAL 3.2, so a k-d tree is used.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.messages import HsidError
from ...base.optional import spatial
from ...engine.cancel import checkpoint
from ..gdal_calls import guarded
from ..raster.containers.missing import unpacked
from ..raster.containers.variables import Variable
from ..raster.grid import Grid, epsg_wkt, reprojected
from .lookup import Lookup

_GEOGRAPHIC = 4326
_UTM_ZONE_DEGREES = 6
_POLAR_DEGREES = 80  # beyond this, meridians crowd together too much for a grid in degrees
_MOST_CELLS_FOR_A_PIXEL = 100
_REACH = 0.75  # of the step to the farthest neighbour; a square pixel's corner is at 0.71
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
    points = np.column_stack([(lon + 180) % 360 - 180, lat])
    points = reprojected(points, epsg_wkt(_GEOGRAPHIC), epsg_wkt(code))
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
    """For each cell of the map, the number of its swath pixel, or -1."""
    # A rim of empty pixels makes the swath end half a pixel beyond its outermost centres.
    numbers = np.pad(np.arange(x.size).reshape(x.shape), 1, constant_values=-1)
    x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x, y))
    is_known = np.isfinite(x)
    numbers = np.append(numbers[is_known], -1)  # the tree names the last where it finds none
    reaches = np.append(_REACH * _longest_steps(x, y)[is_known], 0.0)
    tree = spatial.cKDTree(np.column_stack([x[is_known], y[is_known]]), balanced_tree=False)
    positions = np.empty(grid.height * grid.width, dtype=np.int64)
    for first in range(0, len(positions), _POINTS_AT_ONCE):
        checkpoint()
        cells = np.arange(first, min(first + _POINTS_AT_ONCE, len(positions)))
        distances, nearest = tree.query(grid.centres(cells), distance_upper_bound=reaches.max())
        positions[cells] = np.where(distances <= reaches[nearest], numbers[nearest], -1)
    return positions.reshape(grid.height, grid.width)


def _longest_steps(x: Array, y: Array) -> Array:
    """From each pixel to any of its four neighbours."""
    down, across = (np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1))
    longest = np.zeros(x.shape)
    for part, steps in (
        (longest[1:], down),
        (longest[:-1], down),
        (longest[:, 1:], across),
        (longest[:, :-1], across),
    ):
        np.fmax(part, steps, out=part)
    return longest
