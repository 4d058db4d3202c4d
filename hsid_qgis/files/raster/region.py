"""Polygons as a mask on the pixel grid, drawn one window at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal, ogr

from ...base.arrays import Array
from ...base.errors import HsidError
from ...engine.windows import EMPTY, Window
from .gdal_calls import guarded
from .grid import Grid

Polygon = list[Array]  # rings of (x, y); the first is the outline, the others are holes
_MEMORY_DRIVER = "MEM" if int(gdal.VersionInfo()) >= 3_11_00_00 else "Memory"


@dataclass(frozen=True)
class PolygonRegion:
    bounds: Window
    shapes: tuple[tuple[Window, bytes], ...]  # bounds and WKB, in pixel coordinates

    def covers(self, window: Window) -> Array:
        near = [shape for bounds, shape in self.shapes if bounds.intersection(window).size]
        if not near:
            return np.zeros(window.size, dtype=bool)
        with guarded("Cannot draw the mask", "Repair it with 'Fix geometries'."):
            canvas = gdal.GetDriverByName("MEM").Create("", window.width, window.height, 1)
            canvas.SetGeoTransform((window.column, 1, 0, window.row, 0, 1))
            store = ogr.GetDriverByName(_MEMORY_DRIVER).CreateDataSource("")
            layer = store.CreateLayer("mask")
            for shape in near:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(shape))
                layer.CreateFeature(feature)
            gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
            return np.frombuffer(canvas.ReadRaster(), dtype=np.uint8) > 0


def clip_polygons(polygons: list[Polygon], grid: Grid) -> PolygonRegion:
    """Polygons in the raster's CRS as a region, which is empty if they miss the raster."""
    whole = Window(0, 0, grid.height, grid.width)
    bounds = EMPTY
    shapes = []
    for polygon in polygons:
        rings = [grid.to_pixel(ring) for ring in polygon if len(ring) > 2]
        if not rings or not all(np.isfinite(ring).all() for ring in rings):
            continue
        left, top = (int(edge) for edge in np.floor(rings[0].min(axis=0)))
        right, bottom = (int(edge) for edge in np.ceil(rings[0].max(axis=0)))
        box = Window(top, left, bottom - top, right - left).intersection(whole)
        if box.size:
            bounds = bounds.union(box)
            shapes.append((box, _as_wkb(rings)))
    return PolygonRegion(bounds, tuple(shapes))


def region_on_image(polygons: list[Polygon], grid: Grid, label: str) -> PolygonRegion:
    region = clip_polygons(polygons, grid)
    if not region.shapes:
        raise HsidError(
            f"{label} does not overlap the image. Check that it has an area and the right CRS, "
            "or leave it empty."
        )
    return region


def _as_wkb(rings: list[Array]) -> bytes:
    parts = [b"\x01", np.array([ogr.wkbPolygon, len(rings)], "<u4").tobytes()]
    for ring in rings:
        parts += [np.array([len(ring)], "<u4").tobytes(), ring.astype("<f8").tobytes()]
    return b"".join(parts)
