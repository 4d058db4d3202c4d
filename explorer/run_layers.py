"""Finds the layers of one run in the project, shows new results in them, and moves them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.palette import colours_by_name
from ..hsid_qgis.files.libraries.profiles import spectra_from_records
from ..hsid_qgis.files.libraries.spectra import Spectrum, with_fill_as_gaps
from ..processing_provider import compat
from ..processing_provider.presentation import loading
from ..processing_provider.presentation.look import ENDMEMBERS, MATERIAL, Level, Record, recorded
from ..processing_provider.presentation.rasters import (
    abundance_look,
    colours_kept_by,
    holds_fractions,
    show_fractions,
)
from ..processing_provider.presentation.style_files import copy_style
from ..processing_provider.running import layers as plain
from .background import algorithm_named

CLASS_FRACTIONS = "classfractions"
_LEVELS = {
    ENDMEMBERS: Level.POINTS,
    "DOMINANT": Level.CLASSES,
    "OUTPUT": Level.MAP,
    "RARE": Level.MATERIAL,
    "LADDER": Level.MATERIAL,
    "RMSE": Level.RESIDUAL,
    "SHADE": Level.RESIDUAL,
    "UNCERTAINTY": Level.RESIDUAL,
    "MODELS": Level.RESIDUAL,
    "FLAGS": Level.RESIDUAL,
    "SUMMARY": Level.TABLE,
}


def spectra_in(layer: QgsVectorLayer) -> list[Spectrum]:
    if not layer.featureCount():
        return []
    records = plain.records(QgsProcessingFeatureSource(layer, QgsProcessingContext()))
    return with_fill_as_gaps(
        spectra_from_records(records, layer.name(), lambda _: None), lambda _: None
    )


class RunLayers:
    """Finds a run's layers by their record. It holds none, since the user may remove any."""

    def __init__(self, record: Record) -> None:
        self.record = record

    @property
    def is_by_class(self) -> bool:
        return self.record.algorithm == CLASS_FRACTIONS

    @property
    def maker(self) -> str:
        """Names the algorithm that has all the run's settings and outputs."""
        return CLASS_FRACTIONS if self.is_by_class else "unmixscene"

    def _with_roles(self) -> list[tuple[str, Any]]:
        marked = [(Record.of(layer), layer) for layer in QgsProject.instance().mapLayers().values()]
        return [(r.role, layer) for r, layer in marked if r and r.run == self.record.run]

    def layer(self, role: str) -> Any:
        return next((layer for own, layer in self._with_roles() if own == role), None)

    def all(self) -> dict[str, Any]:
        return {role: layer for role, layer in self._with_roles() if role != MATERIAL}

    def spectra(self, role: str) -> list[Spectrum]:
        layer = self.layer(role)
        return spectra_in(layer) if layer is not None and layer.isValid() else []

    def become(self, record: Record) -> None:
        """Puts the same layers under another record."""
        layers = self._with_roles()
        self.record = record
        for role, layer in layers:
            replace(record, role=role).stamp(layer)

    def show(self, files: dict[str, Any], title: str, names: list[str] | None = None) -> None:
        """Shows each file in the layer of its role, or in a new one. `names` are of the bands."""
        project = QgsProject.instance()
        group, is_new = self._group(title), self.layer("OUTPUT") is None
        under_picture = dict.fromkeys(("DOMINANT", "OUTPUT"), Level.MATERIAL)
        for role, level in {**_LEVELS, **(under_picture if self.is_by_class else {})}.items():
            if role not in files:
                continue
            layer = self.layer(role)
            if layer is None:
                layer = opened(files[role], self.maker, role)
                replace(self.record, role=role).stamp(layer)
                add_layer(group, layer, level)
            else:
                _show_anew(layer, files[role], names or [])
                replace(self.record, role=role).stamp(layer)
            compat.clear_no_place(layer)
            layer.triggerRepaint()
        views = [layer.id() for role, layer in self._with_roles() if role == MATERIAL]
        if names and (views or (self.is_by_class and is_new)) and (output := self.layer("OUTPUT")):
            nodes = filter(None, map(project.layerTreeRoot().findLayer, views))
            was_shown = is_new or any(node.itemVisibilityChecked() for node in nodes)
            project.removeMapLayers(views)
            legends = {spectrum.name: spectrum.legend for spectrum in self.spectra(ENDMEMBERS)}
            titles = names if self.is_by_class else [legends.get(name, name) for name in names]
            look = abundance_look(
                titles, colours_by_name(names, colours_kept_by(output)), layer_per_material=True
            )
            loading.add_views(project, group, output, recorded(look, self.record))
            self.show_only(MATERIAL if was_shown else "OUTPUT")

    def show_band(self, band: int) -> None:
        """Shows a band of the abundances, counted from 1, with no map of this run over it."""
        layer = self.layer("OUTPUT")
        if layer is not None:
            _set_band(layer, band)
            self.show_only("OUTPUT")

    def show_all(self) -> None:
        """Shows the picture of all materials if the run has one, and else the dominant one."""
        self.show_only(*((MATERIAL,) if self.layer(MATERIAL) else ("DOMINANT", "OUTPUT")))

    def show_only(self, *roles: str) -> None:
        """Hides the run's other maps, which would cover these and the image."""
        root = QgsProject.instance().layerTreeRoot()
        for role, layer in self._with_roles():
            if isinstance(layer, QgsRasterLayer) and (node := root.findLayer(layer.id())):
                node.setItemVisibilityChecked(role in roles)

    def move(self, files: dict[str, str]) -> None:
        """Points the layers at copies of their files, and keeps their looks."""
        for role, layer in self._with_roles():
            if path := files.get("OUTPUT" if role == MATERIAL else role):
                style = copy_style(layer)
                compat.set_source(layer, path)
                style(layer)
                compat.clear_no_place(layer)
        QgsProject.instance().setDirty(True)

    def _group(self, title: str) -> Any:
        project = QgsProject.instance()
        for _, layer in self._with_roles():
            if (node := project.layerTreeRoot().findLayer(layer.id())) is not None:
                return node.parent()
        return loading.Presentation(title).group(project)


def _show_anew(layer: Any, path: str, names: list[str]) -> None:
    """Shows a file in its own style, but with the opacity and the material that the user chose."""
    opacity, blending = layer.opacity(), layer.blendMode()
    bands = layer.renderer().usesBands() if holds_fractions(layer) and layer.renderer() else []
    bands = bands if len(bands) == 1 else []
    name = layer.bandName(bands[0]).partition(": ")[2] if bands else ""
    compat.set_source(layer, path)
    layer.loadDefaultStyle()
    layer.setOpacity(opacity)
    layer.setBlendMode(blending)
    if bands and names:  # a material that was renamed is found by its place
        _set_band(layer, names.index(name) + 1 if name in names else min(bands[0], len(names)))


def _set_band(layer: Any, band: int) -> None:
    if layer.renderer() is not None and layer.renderer().type() == "singlebandpseudocolor":
        renderer = layer.renderer().clone()
        renderer.setClassificationMin(layer.renderer().classificationMin())  # a clone lacks them
        renderer.setClassificationMax(layer.renderer().classificationMax())
        compat.set_band(renderer, band)
        layer.setRenderer(renderer)
    else:
        opacity = layer.opacity()
        show_fractions(layer, band)
        layer.setOpacity(opacity)
    layer.triggerRepaint()


def add_layer(group: Any, layer: Any, level: Level) -> None:
    loading.insert(group, QgsLayerTreeLayer(QgsProject.instance().addMapLayer(layer, False)), level)
    compat.clear_no_place(layer)


def opened(path: str, algorithm: str, output: str) -> Any:
    """Opens a layer with the output's name, and the style that was saved beside it."""
    name = algorithm_named(algorithm).parameterDefinition(output).description()
    kind = QgsRasterLayer if Path(path).suffix == ".tif" else QgsVectorLayer
    layer = kind(path, name)
    if not layer.isValid():
        raise HsidError(f"QGIS cannot open {path}. Check that the file is still there.")
    return layer
