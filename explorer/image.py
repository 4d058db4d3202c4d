"""The image under the explorer, opened as the toolbox would open it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.workflows.sampling import Site
from ..processing_provider.running import layers
from ..processing_provider.running.values import Values


def _context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class OpenImage:
    def __init__(self, layer: QgsRasterLayer, settings: dict[str, str]) -> None:
        if not layer.isValid():
            raise HsidError(f"The file of '{layer.name()}' is missing. Repair the layer's source.")
        algorithm = QgsApplication.processingRegistry().algorithmById("hsid:unmixscene")
        values = Values(algorithm, {**settings, "INPUT": layer}, _context())
        self.settings = values.settings  # the run's, as its workflow took them
        self.layer_id = layer.id()
        self.name = layer.name()
        self.source = values.input.source
        self.crs = values.input.crs
        self.grid = self.source.grid
        self.cube = values.image_of(self.source).cube
        self._mask = settings.get("MASK", "")

    def copies(self) -> dict[str, Any]:
        """Of the layers that a run reads, so that removing one from the project does no harm."""
        layer = QgsProject.instance().mapLayer(self.layer_id)
        options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        copy = QgsRasterLayer(layer.source(), layer.name(), "gdal", options)
        copy.setCrs(layer.crs())
        for band in range(1, copy.bandCount() + 1):
            theirs = layer.dataProvider()
            copy.dataProvider().setUserNoDataValue(band, theirs.userNoDataValues(band))
            copy.dataProvider().setUseSourceNoDataValue(band, theirs.useSourceNoDataValue(band))
        context = _context()
        mask = QgsProcessingUtils.mapLayerFromString(self._mask, context) if self._mask else None
        return {
            "INPUT": copy,
            **({"MASK": mask.materialize(QgsFeatureRequest())} if mask is not None else {}),
        }

    def _transform_from(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        """If either CRS is unknown, nothing is moved."""
        return QgsCoordinateTransform(crs, self.crs, QgsProject.instance())

    def transform_to(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(self.crs, crs, QgsProject.instance())

    def pixel_under(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> tuple[int, int]:
        try:
            point = self._transform_from(crs).transform(point)
        except QgsCsException:
            return -1, -1
        place = np.floor(self.grid.to_pixel(np.array([[point.x(), point.y()]])))[0]
        column, row = np.clip(np.nan_to_num(place, nan=-1), -1, 2**31)
        return int(row), int(column)

    def site(self, name: str, shape: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> Site:
        shape = QgsGeometry(layers.repaired(shape))
        try:
            shape.transform(self._transform_from(crs))
        except QgsCsException:
            shape = QgsGeometry()
        return Site(name, layers.polygons(shape), layers.points(shape))
