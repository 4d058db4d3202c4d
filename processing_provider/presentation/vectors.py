"""Styles tables and spectra layers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsDiagramLayerSettings,
    QgsDiagramSettings,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPieDiagram,
    QgsRendererCategory,
    QgsSingleCategoryDiagramRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor

from ...hsid_qgis.base.covers import cover_of, kind_in, legend_text
from ...hsid_qgis.base.palette import UNCLASSIFIED_COLOUR, colours_for, lighter
from ...hsid_qgis.base.tables import Table
from ...hsid_qgis.files.libraries.profiles import COLOUR_FIELD, PROFILE_FIELD
from .. import compat
from ..resources import tr
from .look import Level, Look

PROFILE_WIDGET = "SpectralProfile"  # the mark by which EnMAP-Box knows a spectral library
_DIGITS = 4
_MOST_LABELS = 12
_PIE_MM = 10
_MOST_DECIMALS = 15


def table_look(table: Table) -> Look:
    records = table.records()
    aliases = {column.name: column.alias for column in table.columns}
    decimals = {
        column.name: _decimals([record[column.name] for record in records])
        for column in table.columns
        if column.kind is float
    }
    # By colour where there is one, since that outlives a change of name.
    field = COLOUR_FIELD if COLOUR_FIELD in aliases else "name"
    entries = []
    if table.points is not None:
        labels = _legend(records, field)
        covers = {record[field]: cover_of(record["name"], record) for record in records}
        colours = colours_for(list(covers.values()), list(covers))
        entries = list(zip(labels, colours, labels.values()))
    # Rare spectra, rungs of the ladder and detections are many, and the legend names them.
    # An endmember that was taken from them keeps their fields, but the other endmembers lack those.
    is_crowd = any(
        all(record.get(name) not in (None, "") for record in records)
        for name in ("excess", "count", "score")
    )
    is_labelled = len(records) <= _MOST_LABELS and not is_crowd
    style = partial(_style, aliases, decimals, field, entries, is_labelled)
    return Look(style, Level.POINTS if entries else Level.TABLE, is_raster=False)


def _legend(records: list[dict[str, Any]], field: str) -> dict[Any, str]:
    """Returns a text for each value of the field, with a kind if all its spectra share one."""
    kinds: dict[Any, str] = {}
    for record in records:
        is_shared = kinds.get(record[field], kind_in(record)) == kind_in(record)
        kinds[record[field]] = kind_in(record) if is_shared else ""
    return {r[field]: legend_text(str(r["name"]), kinds[r[field]]) for r in records}


def _decimals(cells: list[float | None]) -> int:
    """Returns the decimals that show four digits of the usual value, and one of small ones."""
    sizes = sorted(abs(cell) for cell in cells if cell and math.isfinite(cell))
    if not sizes:
        return 1
    usual, small = (math.floor(math.log10(sizes[len(sizes) // part])) for part in (2, 10))
    return min(max(_DIGITS - 1 - usual, -small, 0), _MOST_DECIMALS)


def _style(
    aliases: dict[str, str],
    decimals: dict[str, int],
    field: str,
    entries: list[tuple[Any, str, str]],
    is_labelled: bool,
    layer: QgsVectorLayer,
) -> None:
    for index, name in enumerate(layer.fields().names()):
        if name in aliases:
            layer.setFieldAlias(index, aliases[name])
        if name in decimals:  # for the eye only: the file keeps every digit
            shown = {"Precision": decimals[name], "AllowNull": True, "Min": -1e300, "Max": 1e300}
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Range", shown))
        if name == PROFILE_FIELD:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup(PROFILE_WIDGET, {}))
    compat.clear_no_place(layer)
    if entries and layer.isSpatial():
        categories = [
            QgsRendererCategory(value, _marker(colour), name)
            for value, colour, name in entries
            if value
        ]
        categories.append(QgsRendererCategory("", _marker(UNCLASSIFIED_COLOUR), tr("Other")))
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))
        layer.setLabeling(_labels())
        layer.setLabelsEnabled(is_labelled)


def refresh_legend(layer: QgsVectorLayer) -> None:
    """Updates the legend after endmembers were renamed or deleted by hand."""
    renderer = layer.renderer()
    is_ours = isinstance(renderer, QgsCategorizedSymbolRenderer)
    if (
        not is_ours
        or renderer.classAttribute() != COLOUR_FIELD
        or "name" not in layer.fields().names()
    ):
        return
    fields = layer.fields().names()
    records = [dict(zip(fields, map(str, feature.attributes()))) for feature in layer.getFeatures()]
    names = _legend(records, COLOUR_FIELD)
    renderer = renderer.clone()
    for index, category in reversed(list(enumerate(renderer.categories()))):
        if str(category.value()) in names:
            renderer.updateCategoryLabel(index, names[str(category.value())])
        elif category.value():
            renderer.deleteCategory(index)
    layer.setRenderer(renderer)


def with_pies(
    look: Look, fields: Sequence[str], names: Sequence[str], colours: Sequence[str]
) -> Look:
    """Fills polygons by their leading material, and draws all the shares in `fields` as a pie."""
    columns = [QgsExpression.quotedColumnRef(field) for field in fields]
    shares = f"array({', '.join(columns)})"
    leading = f"array_find({shares}, max({', '.join(columns)}))"

    def style(layer: QgsVectorLayer) -> None:
        look.style(layer)
        if not layer.isSpatial():
            return
        categories = []
        for number, (name, colour) in enumerate(zip(names, colours)):
            fill = QgsFillSymbol.createSimple(
                {"color": lighter(colour, 0.7), "outline_color": "gray"}
            )
            categories.append(QgsRendererCategory(number, fill, tr("Most is {}").format(name)))
        layer.setRenderer(QgsCategorizedSymbolRenderer(leading, categories))
        layer.setDiagramRenderer(_pies(columns, names, colours))
        placing = QgsDiagramLayerSettings()
        placing.setShowAllDiagrams(False)
        layer.setDiagramLayerSettings(placing)

    return Look(style, Level.POINTS, is_raster=False)


def _pies(
    columns: Sequence[str], names: Sequence[str], colours: Sequence[str]
) -> QgsSingleCategoryDiagramRenderer:
    settings = QgsDiagramSettings()
    settings.enabled = True
    settings.categoryAttributes, settings.categoryLabels = list(columns), list(names)
    settings.categoryColors = list(map(QColor, colours))
    settings.penColor, settings.penWidth = QColor("white"), 0.3
    settings.size = QSizeF(_PIE_MM, _PIE_MM)
    renderer = QgsSingleCategoryDiagramRenderer()
    renderer.setDiagram(QgsPieDiagram())
    renderer.setDiagramSettings(settings)
    return renderer


def _marker(colour: str) -> QgsMarkerSymbol:
    style = {"color": colour, "outline_color": "white", "outline_width": "0.6", "size": "3.4"}
    return QgsMarkerSymbol.createSimple(style)


def _labels() -> QgsVectorLayerSimpleLabeling:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.8)
    halo.setColor(QColor("white"))
    text = QgsTextFormat()
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName = "name"
    labels.dist = 2.2
    labels.setFormat(text)
    return QgsVectorLayerSimpleLabeling(labels)
