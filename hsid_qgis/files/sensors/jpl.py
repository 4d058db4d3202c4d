"""What JPL's products share: their fill, and lookup tables in netCDF."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import osr

from ..gdal_calls import guarded
from ..importing.lookup import Lookup
from ..importing.request import Request
from ..importing.values import as_floats
from ..raster.containers.missing import unpacked
from ..raster.containers.variables import Variable
from ..raster.grid import Grid, epsg_wkt
from ..raster.stored import StoredCube

FILL = -9999.0


def filled(cube: StoredCube) -> StoredCube:
    """As Float32, also where the file does not declare its fill."""
    floats = as_floats(cube)
    return floats if cube.nodata == FILL else as_floats(replace(floats, nodata=FILL))


def lookup(request: Request, names: tuple[str, str], holder: Variable, swath: Grid) -> Lookup:
    """`names` are of the tables of columns and rows. `holder` has or inherits the position."""
    transform = holder.numbers("geotransform", inherit=True)
    if len(transform) != 6 or not np.isfinite(transform).all() or not any(transform[1:3]):
        raise request.malformed("it has a lookup table but no geotransform of six numbers")
    crs = holder.text("spatial_ref", inherit=True) or holder.text("crs_wkt", inherit=True)
    with guarded(f"Cannot read the CRS of {request.file}", "Download the product again."):
        reference = osr.SpatialReference()
        if reference.ImportFromWkt(crs or epsg_wkt(4326)):
            raise RuntimeError("its spatial_ref is not WKT")
    columns, rows = (unpacked(request.needs(name, 2)) for name in names)
    for table in (columns, rows):
        table[table == FILL] = 0
    grid = Grid(0, 0, reference.ExportToWkt(), tuple(transform))
    return Lookup.of_table(columns, rows, swath, grid, request.file)
