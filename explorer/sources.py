"""Keeps the panel's choice of image and endmembers in step with the project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..hsid_qgis.base.credentials import public_form
from ..hsid_qgis.base.limits import MIN_BANDS
from ..hsid_qgis.files.libraries.profiles import PROFILE_FIELD
from ..hsid_qgis.files.sensors.registry import is_of_download
from ..processing_provider.presentation.look import ENDMEMBERS, Record
from ..processing_provider.presentation.rasters import holds_fractions, shows_one_material
from ..processing_provider.resources import tr
from ..processing_provider.running.image import public_name
from .identity import image_of, record_of
from .series import is_series


def _is_image(layer: Any) -> bool:
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
        return False
    if layer.bandCount() < MIN_BANDS:  # one band of a download stands for all of it
        return is_of_download(layer.source())
    return not (Record.of(layer) or holds_fractions(layer) or shows_one_material(layer))


def _is_endmembers(layer: Any) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.fields().lookupField(PROFILE_FIELD) < 0:
        return False
    record = Record.of(layer)
    return record is None or record.role == ENDMEMBERS


def _is_run(layer: Any) -> bool:
    return bool(Record.of(layer)) or is_series(layer)


def _label(layer: Any) -> str:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    group = node.parent().name() if node is not None and _is_run(layer) else ""
    return str(group or layer.name())


def _named_apart(images: list[Any]) -> list[tuple[str, str]]:
    """Returns each image's label and id. Equal names get their folder's name too."""
    names = list(map(public_name, images))
    folders = [Path(public_form(image.source())).parent.name for image in images]
    return [
        (name if names.count(name) == 1 else f"{name} ({folder})", image.id())
        for name, folder, image in zip(names, folders, images)
    ]


class Sources(QObject):
    chosen = pyqtSignal(object, object)  # the image and the endmembers; either may be None
    refreshed = pyqtSignal()

    def __init__(self, images: Any, endmembers: Any, active: Any) -> None:
        super().__init__()
        self._images = images
        self._endmembers = endmembers
        self._first_choice = "" if active is None else active.id()
        self._known: set[str] = set()
        self._open: tuple[str, str] = ("", "")
        self._settled = QTimer(self)  # layers get their styles and groups just after they are added
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(self.refresh)
        project = QgsProject.instance()
        project.layersAdded.connect(self._refresh_soon)
        project.layerTreeRoot().addedChildren.connect(self._refresh_soon)
        project.layersRemoved.connect(self._refresh_soon)
        project.layersWillBeRemoved.connect(self._let_go)
        images.activated.connect(self._image_chosen)
        endmembers.activated.connect(lambda: self._endmembers_chosen(may_add_image=True))

    def shut_down(self) -> None:
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._refresh_soon)
        project.layerTreeRoot().addedChildren.disconnect(self._refresh_soon)
        project.layersRemoved.disconnect(self._refresh_soon)
        project.layersWillBeRemoved.disconnect(self._let_go)
        self._settled.stop()

    def _refresh_soon(self) -> None:
        self._settled.start(0)

    def _let_go(self, layers: Any) -> None:
        if set(self._open) & {layer if isinstance(layer, str) else layer.id() for layer in layers}:
            self._open = ("", "")
            self.chosen.emit(None, None)

    def refresh(self) -> None:
        """Fills both lists again, and takes up a run that is new to the project."""
        layers = QgsProject.instance().mapLayers().values()
        images = [layer for layer in layers if _is_image(layer)]
        spectra = [layer for layer in layers if _is_endmembers(layer) or is_series(layer)]
        runs = [layer for layer in spectra if _is_run(layer)]
        new = [layer for layer in runs if layer.id() not in self._known]
        self._known = {layer.id() for layer in runs}
        had_image = self._images.findData(self._open[0]) >= 0
        _fill(self._images, _named_apart(images), self._first_choice)
        _fill(self._endmembers, [(tr("None"), ""), *((_label(s), s.id()) for s in spectra)], "")
        self._first_choice = ""
        if new:
            self.choose(new[-1])
        elif is_series(self._layers()[1]):
            self._endmembers_chosen()
        elif had_image:
            self._announce()
        else:
            self._image_chosen()
        self.refreshed.emit()

    def choose(self, endmembers: Any, anew: bool = False) -> None:
        if anew:
            self._open = ("", "")
        if self._endmembers.findData(endmembers.id()) < 0:
            self.refresh()
        self._endmembers.setCurrentIndex(self._endmembers.findData(endmembers.id()))
        self._endmembers_chosen()

    def choose_image(self, image: Any) -> None:
        self.refresh()
        self._images.setCurrentIndex(self._images.findData(image.id()))
        self._image_chosen()

    def _image_chosen(self) -> None:
        image, current = self._layers()
        if image is not None and (current is None or _is_run(current)):
            images = self._images_from(image)
            runs = [s for s in _layers_in(self._endmembers) if image_of(s, images) is image]
            if current not in runs:
                self._endmembers.setCurrentIndex(
                    self._endmembers.findData(runs[-1].id() if runs else "")
                )
        self._announce()

    def _endmembers_chosen(self, may_add_image: bool = False) -> None:
        image, endmembers = self._layers()
        record = None if endmembers is None else record_of(endmembers)
        if record is not None:
            own = image_of(endmembers, self._images_from(image))
            source = record.settings.get("INPUT", "")
            if may_add_image and own is None:  # the run was given a file that is not in the project
                layer = QgsRasterLayer(source, Path(source).stem)
                if layer.isValid():
                    own = QgsProject.instance().addMapLayer(layer, False)
                    QgsProject.instance().layerTreeRoot().addLayer(own)  # below all others
                    self._images.addItem(layer.name(), layer.id())
            self._images.setCurrentIndex(-1 if own is None else self._images.findData(own.id()))
        elif is_series(endmembers):
            self._images.setCurrentIndex(-1)
        self._announce()

    def _images_from(self, first: Any) -> list[Any]:
        """Returns the images with this one first, so that it wins among layers of one file."""
        return sorted(_layers_in(self._images), key=lambda image: image is not first)

    def _layers(self) -> tuple[Any, Any]:
        project = QgsProject.instance()
        image, endmembers = (box.currentData() or "" for box in (self._images, self._endmembers))
        return project.mapLayer(image), project.mapLayer(endmembers)

    def _announce(self) -> None:
        image, endmembers = self._layers()
        now = ("" if image is None else image.id(), "" if endmembers is None else endmembers.id())
        if now != self._open:
            self._open = now
            self.chosen.emit(image, endmembers)


def _layers_in(box: Any) -> list[Any]:
    layers = (QgsProject.instance().mapLayer(box.itemData(row)) for row in range(box.count()))
    return [layer for layer in layers if layer is not None]


def _fill(box: Any, entries: list[tuple[str, str]], otherwise: str) -> None:
    current = box.currentData() or otherwise
    box.clear()
    for label, layer_id in entries:
        box.addItem(label, layer_id)
    box.setCurrentIndex(max(box.findData(current), 0))
