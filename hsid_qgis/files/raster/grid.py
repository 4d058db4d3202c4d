"""Where a raster lies, and polygons as a mask on its pixels."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ...base.arrays import Array
from ...base.messages import HsidError, Reference, Text
from ...engine.cancel import checkpoint
from ...engine.windows import EMPTY, Window
from ..gdal_calls import checked, guarded

WGS_84 = 4326  # its EPSG code
_UNREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_AS_QGIS_DRAWS_IT = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
_EARTH_RADIUS_M = 6_371_007.0  # of the sphere with the area of the WGS 84 ellipsoid
_POINTS_AT_ONCE = 2**16

Polygon = list[Array]  # rings of (x, y); the first is the outline, the others are holes
_MEMORY_DRIVER = "MEM" if int(gdal.VersionInfo()) >= 3_11_00_00 else "Memory"


def epsg_wkt(code: float) -> str:
    with guarded(f"EPSG:{code:g} is unknown", "Correct the code in the file."):
        reference = osr.SpatialReference()
        if not 0 < code < 2**31 or reference.ImportFromEPSG(int(code)):
            raise RuntimeError("it is no code of a CRS")
        return str(reference.ExportToWkt())


def reprojected(points: Array, source: str, target: str) -> Array:
    """(x, y) pairs from one CRS to another, and NaN where that fails. Without both, as they are."""
    if not source or not target or source == target:
        return points
    systems = [osr.SpatialReference(wkt) for wkt in (source, target)]
    for system in systems:
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    moved = np.full(points.shape, np.nan)
    with guarded("Cannot convert between the two CRSs", "Check both.", ignore_logged=True):
        transformation = checked(osr.CreateCoordinateTransformation(*systems))
        for first in range(0, len(points), _POINTS_AT_ONCE):
            checkpoint()
            part = slice(first, first + _POINTS_AT_ONCE)
            with suppress(RuntimeError):  # some versions raise if a point has no place
                moved[part] = np.array(transformation.TransformPoints(points[part].tolist()))[:, :2]
    return np.where(np.isfinite(moved), moved, np.nan)


@dataclass(frozen=True)
class Grid:
    height: int
    width: int
    crs: str = ""  # WKT
    geotransform: tuple[float, ...] | None = None
    control_points: tuple[tuple[float, ...], ...] = ()  # x, y, z, column, row
    rpc: tuple[tuple[str, str], ...] = ()

    @staticmethod
    def of(dataset: Any) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        rpc = tuple((dataset.GetMetadata("RPC") or {}).items())
        transform = tuple(dataset.GetGeoTransform())
        if transform != _UNREFERENCED:
            return Grid(*size, dataset.GetProjection(), transform, rpc=rpc)
        points = tuple((p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
        crs = dataset.GetGCPProjection() if points else dataset.GetProjection()
        return Grid(*size, crs, None, points, rpc)

    def stamp(self, dataset: Any) -> None:
        if self.control_points:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.control_points], self.crs)
        elif self.crs:
            dataset.SetProjection(self.crs)
        if self.geotransform:
            dataset.SetGeoTransform(self.geotransform)
        if self.rpc:
            dataset.SetMetadata(dict(self.rpc), "RPC")

    def to_map(self, points: Array) -> Array:
        """(column, row) pairs, with (0, 0) the outer corner, as map coordinates."""
        if self.control_points:
            return self._through_control_points(points, inverse=False)
        origin, axes = self._affine()
        return origin + points @ axes.T

    def to_pixel(self, points: Array) -> Array:
        if self.control_points:
            return self._through_control_points(points, inverse=True)
        origin, axes = self._affine()
        return (points - origin) @ np.linalg.pinv(axes).T

    def centres(self, positions: Array) -> Array:
        rows, columns = np.divmod(positions, self.width)
        return self.to_map(np.column_stack([columns, rows]) + 0.5)

    def pixel_areas(self, positions: Array) -> Array | float | None:
        """Square metres: in the projection's plane, or on a sphere for degrees."""
        if not self.geotransform or not self.crs:
            return None
        reference = osr.SpatialReference(self.crs)
        area = abs(float(np.linalg.det(self._affine()[1])))
        if not reference.IsGeographic():
            return area * float(reference.GetLinearUnits()) ** 2
        latitudes = np.radians(self.centres(positions)[:, 1])
        return area * (_EARTH_RADIUS_M * np.pi / 180) ** 2 * np.cos(latitudes)

    def pixel_width(self, row: int, column: int) -> float:
        """In metres on the ground, along the row; 0 if unknown."""
        if not self.geotransform or not self.crs:
            return 0.0
        ends = self.to_map(np.array([[column, row], [column + 1, row]], dtype=float))
        reference = osr.SpatialReference(self.crs)
        if not (reference.IsGeographic() or reference.IsProjected()):
            return float(np.hypot(*(ends[1] - ends[0])) * reference.GetLinearUnits())
        try:
            degrees = reprojected(ends, self.crs, reference.CloneGeogCS().ExportToWkt())
        except HsidError:
            return 0.0
        east, north = np.radians(degrees[1] - degrees[0])
        east *= np.cos(np.radians(degrees[0, 1]))
        return float(np.nan_to_num(reference.GetSemiMajor() * np.hypot(east, north)))

    def axis_names(self) -> tuple[str, str]:
        reference = osr.SpatialReference(self.crs)
        if reference.IsGeographic():
            return f"Longitude ({reference.GetName()})", "Latitude"
        return f"Easting ({reference.GetName()})", "Northing"

    def _affine(self) -> tuple[Array, Array]:
        terms = np.reshape(self.geotransform or _AS_QGIS_DRAWS_IT, (2, 3))
        return terms[:, 0], terms[:, 1:]

    def _through_control_points(self, points: Array, inverse: bool) -> Array:
        with guarded("Cannot use the image's control points", "Georeference the image again."):
            carrier = gdal.GetDriverByName("VRT").Create("", self.width, self.height, 1)
            self.stamp(carrier)
            transformer = checked(gdal.Transformer(carrier, None, ["METHOD=GCP_POLYNOMIAL"]))
            moved, _ = transformer.TransformPoints(int(inverse), list(map(tuple, points.tolist())))
        return np.array(moved)[:, :2]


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


@dataclass(frozen=True)
class Outside:
    """All of an image but some polygons."""

    bounds: Window
    polygons: PolygonRegion

    def covers(self, window: Window) -> Array:
        return ~self.polygons.covers(window)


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


def region_on_image(polygons: list[Polygon], grid: Grid, parameter: str) -> PolygonRegion:
    region = clip_polygons(polygons, grid)
    if not region.shapes:
        raise HsidError(
            Text(
                "{name} does not overlap the image. Check that it has an area and the right CRS, "
                "or leave it empty.",
                name=Reference(parameter),
            )
        )
    return region


def region_outside(polygons: list[Polygon], grid: Grid) -> Outside:
    return Outside(Window(0, 0, grid.height, grid.width), clip_polygons(polygons, grid))


def _as_wkb(rings: list[Array]) -> bytes:
    parts = [b"\x01", np.array([ogr.wkbPolygon, len(rings)], "<u4").tobytes()]
    for ring in rings:
        parts += [np.array([len(ring)], "<u4").tobytes(), ring.astype("<f8").tobytes()]
    return b"".join(parts)
