"""Names and styles results, and puts those of each run in one group of the project."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.files.databases import LAYER_NAME
from ...hsid_qgis.files.datasets import Neighbours
from .. import compat
from .look import ENDMEMBERS, Level, Look, Record, recorded
from .rasters import shows_one_material
from .replacing import replacing
from .style_files import save_style

_LEVEL = "hsid/level"
# QGIS holds only the C++ half of a post-processor; without this, the Python half is collected.
_waiting: list[_Placer] = []


class Presentation:
    def __init__(self, title: str) -> None:
        self.title = title
        self.subject = ""
        self.looks: dict[str, Look] = {}  # by output name
        self._outputs: list[tuple[Look, str, str]] = []
        self._group_name = ""

    def remember(self, record: Record, endmember_output: str) -> None:
        """Marks the layers as one run's, for the explorer."""
        inputs = {name: text for name, text in record.settings.items() if name not in self.looks}
        for name, look in self.looks.items():
            role = ENDMEMBERS if name == endmember_output else name
            self.looks[name] = recorded(look, replace(record, role=role, settings=inputs))

    def add(self, name: str, label: str, destination: str) -> None:
        if name in self.looks:
            self._outputs.append((self.looks[name], label, destination))

    def apply(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        _waiting[:] = [placer for placer in _waiting if not compat.is_deleted(placer)]
        neighbours = Neighbours()
        for look, label, destination in sorted(
            self._outputs, key=lambda output: not output[0].is_raster
        ):
            is_loaded = context.willLoadLayerOnCompletion(destination)
            try:
                if os.path.isfile(destination.partition(LAYER_NAME)[0]):
                    with replacing(context.project(), destination, look, is_loaded):
                        save_style(destination, look, neighbours)
                    if is_loaded and not look.is_raster:
                        _open_without_place(context, destination)
            except (HsidError, OSError) as error:
                feedback.pushWarning(f"{label} is complete, but its style was not saved: {error}")
            if is_loaded:
                self._load(context, look, label, destination)

    def group(self, project: QgsProject) -> QgsLayerTreeGroup:
        root = project.layerTreeRoot()
        if not self._group_name:
            name = self._group_name = ": ".join(filter(None, (self.title, self.subject)))
            number = 1
            while root.findGroup(self._group_name):
                number += 1
                self._group_name = f"{name} ({number})"
        return root.findGroup(self._group_name) or root.insertGroup(0, self._group_name)

    def _load(
        self, context: QgsProcessingContext, look: Look, label: str, destination: str
    ) -> None:
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name = details.name or label
        details.forceName = True
        _waiting.append(_Placer(self, details.project or context.project(), look))
        details.setPostProcessor(_waiting[-1])


def _open_without_place(context: QgsProcessingContext, path: str) -> None:
    """Mends a layer that is on no map before it is added, or QGIS would complain."""
    layer = QgsProcessingUtils.mapLayerFromString(path, context)
    if layer is not None:
        compat.clear_no_place(layer)


class _Placer(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation, project: QgsProject, look: Look) -> None:
        super().__init__()
        self._presentation = presentation
        self._project = project
        self._look = look

    def postProcessLayer(
        self, layer: Any, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        with suppress(HsidError):  # QGIS's default style is better than no layer
            self._look.style(layer)
        layer.triggerRepaint()
        node = self._project.layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        group = self._presentation.group(self._project)
        insert(group, node.clone(), self._look.level)
        node.parent().removeChildNode(node)
        add_views(self._project, group, layer, self._look)


def add_views(project: QgsProject, group: QgsLayerTreeGroup, layer: Any, look: Look) -> None:
    for name, style in look.views:
        view = QgsRasterLayer(
            layer.source(), name, "gdal", QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        )
        style(view)
        node = QgsLayerTreeLayer(project.addMapLayer(view, False))
        if shows_one_material(view):
            _shorten_legend(node)
        insert(group, node, look.view_level)


def _shorten_legend(node: QgsLayerTreeLayer) -> None:
    """Leaves of a material's legend only its colour and name, which follow the band's and 0."""
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, [2])
    node.setCustomProperty("legend/title-style", "hidden")


def insert(group: QgsLayerTreeGroup, node: QgsLayerTreeLayer, level: Level) -> None:
    # They would only hide each other; the top map is enough to start with.
    is_hidden = level in (Level.MATERIAL, Level.RESIDUAL)
    # QGIS loads layers in no fixed order, so those that are hidden go by their names.
    place = level, node.name() if is_hidden else ""
    above = sum(
        (int(child.customProperty(_LEVEL, 0)), child.name() if is_hidden else "") <= place
        for child in group.children()
    )
    node.setCustomProperty(_LEVEL, int(level))
    node.setItemVisibilityChecked(not is_hidden)
    group.insertChildNode(above, node)
    for item, is_open in ((group, True), (node, level in (Level.CLASSES, Level.MAP))):
        item.setExpanded(not is_open)  # QGIS 3.22 shows the state only once it changes
        item.setExpanded(is_open)
