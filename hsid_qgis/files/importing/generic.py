"""Cubes that belong to no known sensor, by their format."""

from __future__ import annotations

from ..raster.containers.variables import Variable
from ..raster.stored import StoredCube
from .lookup import Lookup
from .request import Product, Request
from .swath import lookup_of_swath
from .values import cube_of_raster


def open_by_format(request: Request) -> Product:
    if not request.container.is_readable:
        source = request.raster(request.file)
        request.job.tell(*source.messages)
        return Product(cube_of_raster(source))
    cube = open_variable(request, request.container.cube)
    return Product(cube, lookup=None if cube.grid.geotransform else _swath(request, cube))


def open_variable(
    request: Request, variable: Variable, order: tuple[int, int, int] | None = None
) -> StoredCube:
    """`order` names the axes of bands, rows and columns, where the product fixes them."""
    if order is None or request.band_axis:
        order = request.container.order_of(variable, request.band_axis, request.job)
    request.job.info(f"Importing {variable.describe()}.")
    return request.container.open(variable, order)


def _swath(request: Request, cube: StoredCube) -> Lookup | None:
    """CF's two-dimensional coordinates."""
    longitude = request.container.find("lon|longitude", 2)
    latitude = request.container.find("lat|latitude", 2)
    shape = cube.grid.height, cube.grid.width
    if longitude is None or latitude is None or not longitude.shape == latitude.shape == shape:
        return None
    return lookup_of_swath(longitude, latitude, cube.grid, request.file)
