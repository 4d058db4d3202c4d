"""Tables of the core as QGIS features, in a sink or a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsVectorFileWriter,
)

from ...hsid_qgis.base.errors import HsidError
from ...hsid_qgis.base.tables import Table
from ...hsid_qgis.engine.cancel import checkpoint
from ...hsid_qgis.files.libraries.csv_writing import guard
from ...hsid_qgis.files.libraries.profiles import PROFILE_FIELD
from ...hsid_qgis.files.raster.vector import through_memory
from ...hsid_qgis.files.staging import WRITE_REMEDY, writing
from .. import compat

_SHORT_TEXT_FORMATS = ("ESRI Shapefile", "MapInfo File", "MapInfo MIF")


def fields_of(table: Table) -> QgsFields:
    fields = QgsFields()
    for column in table.columns:
        fields.append(compat.new_field(column.name, column.kind))
    return fields


def geometry_type(table: Table) -> Any:
    return compat.NO_GEOMETRY if table.points is None else compat.POINT


def fill(sink: Any, table: Table, label: str, for_spreadsheet: bool = False) -> None:
    fields = fields_of(table)
    for index, row in enumerate(table.rows):
        checkpoint()
        feature = QgsFeature(fields)
        cells = [
            None if cell is None or cell != cell else column.kind(cell)
            for column, cell in zip(table.columns, row)
        ]
        feature.setAttributes(
            [guard(cell) if for_spreadsheet and isinstance(cell, str) else cell for cell in cells]
        )
        if table.points is not None and table.points[index] is not None:
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*table.points[index])))
        if not sink.addFeature(feature):
            raise HsidError(f"Cannot write {label}: {sink.lastError()}. {WRITE_REMEDY}")


def driver_for(path: Path, has_spectra: bool) -> str:
    driver: str = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise HsidError(f"Cannot write a table as {path.name}. Use .gpkg or .csv.")
    if driver in _SHORT_TEXT_FORMATS and has_spectra:
        raise HsidError(f"{path.name} would cut every spectrum off at 254 characters. Use .gpkg.")
    return driver


def write_file(
    path: Path,
    label: str,
    table: Table,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> None:
    driver = driver_for(path, any(column.name == PROFILE_FIELD for column in table.columns))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.fileEncoding = "UTF-8"
    options.layerName = path.stem
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(driver)
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    with writing(label), through_memory(path) as name:
        writer = QgsVectorFileWriter.create(
            name, fields_of(table), geometry_type(table), crs, context.transformContext(), options
        )
        try:
            if writer.hasError() != compat.WRITER_OK:
                raise HsidError(f"Cannot write {label}: {writer.errorMessage()}. Use .gpkg.")
            fill(writer, table, label, for_spreadsheet=driver == "CSV")
        finally:
            compat.delete(writer)
