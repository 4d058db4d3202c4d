"""Opens the explorer's image as the toolbox would open it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..hsid_qgis.base.credentials import public_form
from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.files.raster.containers.container import is_file
from ..hsid_qgis.workflows.sampling import Site
from ..processing_provider.resources import tr
from ..processing_provider.running import layers
from ..processing_provider.running.image import public_name
from ..processing_provider.running.values import Values
from .background import algorithm_named
from .identity import with_credentials

_AREAS = ("MASK", "EXCLUDE")


def _area(source: str) -> Any:
    """Returns its layer, or None if it is gone: QGIS would open a lost memory layer as empty."""
    loaded = QgsProject.instance().mapLayers().values()
    known = next((layer for layer in loaded if layer.source() == source and layer.isValid()), None)
    if known is None and not Path(source.partition("|")[0]).exists():
        return None
    layer = known if known is not None else QgsVectorLayer(source, "", "ogr")
    return layer if layer.isValid() and layer.featureCount() else None


class OpenImage:
    def __init__(self, layer: QgsRasterLayer, settings: dict[str, str], maker: str) -> None:
        if not layer.isValid():
            raise HsidError(
                f"The file of '{public_name(layer)}' is missing. Repair the layer's source."
            )
        settings = with_credentials(settings)
        self._areas = {name: settings[name] for name in _AREAS if name in settings}
        self._marks = {name: settings[name] for name in ["MASK_RASTER"] if name in settings}
        lost = self._lost()
        self.given = {name: text for name, text in settings.items() if name not in lost}
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        values = Values(algorithm_named(maker), {**self.given, "INPUT": layer}, context)
        self.settings = values.settings  # the run's, as its workflow took them
        self.layer_id = layer.id()
        self.name = values.input.name
        self.crs = values.input.crs
        self.grid = values.input.source.grid
        self.cube = values.image_of(values.input.source, values.input).cube

    def _lost(self) -> dict[str, str]:
        lost = {name: source for name, source in self._areas.items() if _area(source) is None}
        return {**lost, **{name: file for name, file in self._marks.items() if not is_file(file)}}

    @property
    def missing(self) -> str:
        """Says why the run cannot be made again as it was, or is empty if it can."""
        text = tr("The run's area is missing: {}. Put it back, or press Unmix for a new run.")
        lost = ", ".join(map(public_form, self._lost().values()))
        return text.format(lost) if lost else ""

    def copies(self, parameters: dict[str, str]) -> dict[str, Any]:
        """Copies the layers that a run reads, so that removing one from the project is harmless."""
        layer = QgsProject.instance().mapLayer(self.layer_id)
        options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        copy = QgsRasterLayer(layer.source(), layer.name(), "gdal", options)
        copy.setCrs(layer.crs())
        for band in range(1, copy.bandCount() + 1):
            theirs = layer.dataProvider()
            copy.dataProvider().setUserNoDataValue(band, theirs.userNoDataValues(band))
            copy.dataProvider().setUseSourceNoDataValue(band, theirs.useSourceNoDataValue(band))
        areas = {name: _area(parameters[name]) for name in _AREAS if name in parameters}
        in_memory = {  # a run opens a file itself
            name: area.materialize(QgsFeatureRequest())
            for name, area in areas.items()
            if area is not None and area.providerType() == "memory"
        }
        return {"INPUT": copy, **in_memory}

    def _transform_from(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        """Returns the transform to the image's CRS, which moves nothing if either is unknown."""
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
