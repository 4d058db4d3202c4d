"""Shows the image's colours, a material, or a preview of the edits on the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QRectF

from ..hsid_qgis.base.arrays import Array
from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.palette import painted, to_rgb
from ..hsid_qgis.cube.bands import red_green_blue
from ..hsid_qgis.steps.editing import class_colours, class_names
from ..processing_provider.presentation.rasters import VIRIDIS, cube_look
from ..processing_provider.resources import tr
from .map_items import Overlay, as_picture
from .session import Session


class MapView:
    def __init__(self, canvas: Any, session: Session) -> None:
        self.overlay = Overlay(canvas)
        self._session = session
        self._material: int | None = None  # the one that the run's layers show
        session.opened.connect(self._forget)

    def _forget(self) -> None:
        self._material = None

    def show_image(self, colour: Sequence[float]) -> None:
        """Shows the image with those wavelengths as red, green and blue."""
        image = self._session.need_image()
        project = QgsProject.instance()
        layer, cube = project.mapLayer(image.layer_id), image.cube
        if layer.bandCount() != cube.info.count:
            raise HsidError(tr("This layer is one band. For colour, open its download with Open."))
        good = np.setdiff1d(np.arange(cube.info.count), list(cube.info.unusable))
        cube_look([band + 1 for band in red_green_blue(cube.info, good, colour)]).style(layer)
        layer.triggerRepaint()
        if node := project.layerTreeRoot().findLayer(image.layer_id):
            node.setItemVisibilityCheckedParentRecursive(True)
        self._session.run.show_only()

    def show_dominant(self) -> None:
        self._session.run.show_only("DOMINANT", "OUTPUT")

    def refresh(self, selected: list[int], is_open: bool, may_preview: bool) -> None:
        """Updates the map. The last preview stays until the next is made, so nothing flickers."""
        session = self._session
        place = None if session.inspected is None else session.inspected.attributes
        mark = (place["column"] + 0.5, place["row"] + 0.5) if place and is_open else None
        self.overlay.show_on(session.image, mark)
        spectra = session.draft.spectra
        chosen = {class_names(spectra).index(spectra[row].name) for row in selected}
        material = chosen.pop() if len(chosen) == 1 else None
        is_on_disk = not session.draft.changes_the_map and session.run.layer("OUTPUT") is not None
        self._switch_layers(material if is_on_disk else None)
        if is_on_disk or not (is_open and may_preview and session.draft.spectra):
            self.overlay.show_preview(None)
        elif session.preview is not None and session.overview is not None:
            rgba = (
                painted(session.preview.dominant, list(dict.fromkeys(class_colours(spectra))))
                if material is None
                else _shaded(session.preview.fractions[..., material])
            )
            self.overlay.show_preview(as_picture(rgba), QRectF(*session.overview.box))

    def _switch_layers(self, material: int | None) -> None:
        """Switches only when the selection changes, so that the user's choice of layers stays."""
        if material != self._material:
            self._material = material
            if material is None:
                self._session.run.show_all()
            else:
                self._session.run.show_band(material + 1)


def _shaded(fractions: Array) -> Array:
    """Returns the fractions in the colours of the layer of abundances."""
    stops = np.linspace(0, 1, len(VIRIDIS))
    known = np.nan_to_num(fractions)
    channels = [np.interp(known, stops, ramp) for ramp in zip(*map(to_rgb, VIRIDIS))]
    return np.stack([*channels, 255 * np.isfinite(fractions)], axis=2).astype(np.uint8)
