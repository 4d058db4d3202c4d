"""The dock: it joins the controls and the map to the session."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QRectF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QPixmap
from qgis.PyQt.QtWidgets import QColorDialog, QFileDialog

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.palette import material_colour, painted
from ..hsid_qgis.workflows import editing
from ..processing_provider import compat
from ..processing_provider.presentation.look import ENDMEMBERS
from ..processing_provider.resources import manual_url, tr
from .background import worded
from .commands import Commands
from .controls import THUMBNAIL_SIDE, Controls
from .endmember_list import curves_of, swatch
from .library_picker import LibraryPicker
from .map_items import Overlay, Picker, as_picture
from .plot import Plot
from .session import Session
from .sources import Sources

_MENU_COLOURS = 12
_WARNING_STYLE = "QPlainTextEdit { border: 2px solid #e69f00; }"


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("HSID Explorer"))
        self.setObjectName("hsidExplorerPanel")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self.controls = Controls()
        self.setWidget(self.controls)
        self.session = Session()
        self.commands = Commands(self.session)
        self.picker = Picker(self._canvas)
        self.overlay = Overlay(self._canvas)
        self.sources = Sources(self.controls.images, self.controls.endmembers, iface.activeLayer())
        self._watched: Any = None
        self._stale = QTimer(self)  # several changes in a row are drawn once
        self._stale.setSingleShot(True)
        self._stale.timeout.connect(self._refresh)
        self._connect_parts()
        self._connect_controls()
        self.tell(tr("Click a pixel to see its spectrum, or press Unmix."), False)
        self.sources.refresh()
        self._refresh()

    def _connect_parts(self) -> None:
        session = self.session
        for signal in (session.changed, self.commands.changed, self.visibilityChanged):
            signal.connect(self._refresh_soon)
        session.told.connect(self.tell)
        self.commands.progressed.connect(lambda done: self.controls.progress.setValue(int(done)))
        self.commands.run_made.connect(self.sources.choose)
        self.sources.chosen.connect(self._guarded(self._open, 2))
        self.sources.refreshed.connect(self._guarded(session.read_ladder))
        self.picker.setButton(self.controls.inspect)
        self.picker.point_picked.connect(
            self._guarded(lambda at: session.inspect_point(at, self._crs()), 1)
        )
        self.picker.area_picked.connect(
            self._guarded(lambda at: session.inspect_area(at, self._crs()), 1)
        )
        self.closed.connect(lambda: self._canvas.unsetMapTool(self.picker))

    def _connect_controls(self) -> None:
        controls = self.controls
        session = self.session
        rows = controls.rows.selected_rows
        for button, action in (
            (controls.unmix, self.commands.unmix),
            (controls.apply, self.commands.apply),
            (controls.ladder, self.commands.find_ladder),
            (controls.cancel, self.commands.cancel),
            (controls.save, self._save),
            (controls.undo, session.undo),
            (controls.inspect, self._toggle_inspecting),
            (controls.add, lambda: self._add([session.inspected])),
            (controls.merge, lambda: session.edit(editing.merged, rows())),
            (controls.delete, lambda: session.edit(editing.without, rows())),
            (controls.report, lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report()))),
            (controls.help, lambda: QDesktopServices.openUrl(QUrl(manual_url("explorer")))),
        ):
            button.clicked.connect(self._guarded(action))
        controls.library.fileChanged.connect(self._guarded(self._use_library, 1))
        controls.slider.valueChanged.connect(self._guarded(session.slide_to, 1))
        controls.rows.renamed.connect(self._guarded(partial(session.edit, editing.renamed), 2))
        controls.rows.itemSelectionChanged.connect(self._refresh_soon)
        controls.add_from.menu().aboutToShow.connect(self._guarded(self._fill_add_menu))
        controls.find.menu().aboutToShow.connect(self._guarded(self._fill_find_menu))
        for colour in map(material_colour, range(_MENU_COLOURS)):
            self._entry(controls.colour, colour, partial(self._recolour, colour)).setIcon(
                swatch(colour)
            )
        self._entry(controls.colour, tr("Other\u2026"), self._choose_colour)
        has_plot = isinstance(controls.plot, Plot)
        for button in (controls.continuum, controls.whole, controls.export):
            button.setEnabled(has_plot)
        if has_plot:
            self._connect_plot(controls.plot)

    def _connect_plot(self, plot: Plot) -> None:
        controls = self.controls
        controls.continuum.toggled.connect(plot.remove_continuum)
        controls.whole.clicked.connect(lambda: plot.zoom(None))
        for text, export, filters in (
            (tr("Picture\u2026"), plot.export_picture, "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"),
            (tr("Numbers\u2026"), plot.export_numbers, "CSV (*.csv);;ENVI (*.sli)"),
        ):
            self._entry(controls.export, text, partial(self._export, export, filters))

    def _entry(self, button: Any, text: str, action: Callable[[], object]) -> Any:
        entry = button.menu().addAction(text.replace("&", "&&"))
        entry.triggered.connect(self._guarded(action))
        return entry

    def _guarded(self, action: Callable[..., object], arguments: int = 0) -> Callable[..., None]:
        """A slot that shows what the user can mend as a message."""

        def slot(*given: Any) -> None:
            try:
                action(*given[:arguments])
            except HsidError as error:
                self.tell(worded(error), True)
                self._refresh_soon()

        return slot

    def shut_down(self) -> None:
        self.sources.shut_down()
        self.commands.shut_down()
        self._open(None, None)
        self.session.tasks.shut_down()
        self.blockSignals(True)
        self._stale.stop()
        self.picker.remove()
        self.overlay.remove()

    def start_inspecting(self) -> None:
        self._canvas.setMapTool(self.picker)

    def tell(self, text: str, is_warning: bool) -> None:
        self.controls.message.setPlainText(text)
        self.controls.message.setStyleSheet(_WARNING_STYLE if is_warning else "")

    # Actions

    def _crs(self) -> Any:
        return self._canvas.mapSettings().destinationCrs()

    def _open(self, image: Any, endmembers: Any) -> None:
        if self._watched is not None and not compat.is_deleted(self._watched):
            self._watched.afterCommitChanges.disconnect(self._reopen)
        self._watched = endmembers
        if endmembers is not None:
            endmembers.afterCommitChanges.connect(self._reopen)
        self.commands.cancel()
        self.picker.clear()
        if image is None:
            self.session.close()
            if endmembers is not None:
                self.tell(
                    tr("This run's image is not in the project. Choose the run to add it."), True
                )
        else:
            self.session.open(image, endmembers)

    def _reopen(self) -> None:
        """The layer was edited by hand."""
        if self.session.image is not None:
            image = QgsProject.instance().mapLayer(self.session.image.layer_id)
            self._guarded(self.session.open, 2)(image, self._watched)

    def _toggle_inspecting(self) -> None:
        if self._canvas.mapTool() is self.picker:
            self._canvas.unsetMapTool(self.picker)
        else:
            self.start_inspecting()

    def _use_library(self, path: str) -> None:
        if path != self.session.library_file and (not path or Path(path).exists()):
            self.session.use_library(path)

    def _add(self, spectra: list[Any], keeps_place: bool = True) -> None:
        self.session.edit(editing.added, spectra, keeps_place)

    def _fill_add_menu(self) -> None:
        button = self.controls.add_from
        button.menu().clear()
        self._entry(button, tr("Selected polygons"), self._add_polygons)
        add = partial(self._add, keeps_place=False)
        self._entry(button, tr("Library\u2026"), partial(self._pick_from_library, add))
        button.menu().addSeparator()
        for spectrum in self.session.run.spectra("RARE"):
            self._entry(button, spectrum.name, partial(self._add, [spectrum]))

    def _fill_find_menu(self) -> None:
        button, session, find = self.controls.find, self.session, self.commands.find
        button.menu().clear()
        selected = [session.draft.spectra[row] for row in self.controls.rows.selected_rows()]
        inspected = [session.inspected] if session.inspected else []
        for text, spectra in (
            (tr("The inspected pixel or area"), inspected),
            (tr("The selected endmembers"), selected),
        ):
            self._entry(button, text, partial(find, spectra)).setEnabled(bool(spectra))
        self._entry(button, tr("Library\u2026"), partial(self._pick_from_library, find))
        button.menu().addSeparator()
        for spectrum in session.run.spectra("RARE"):
            self._entry(button, spectrum.name, partial(find, [spectrum]))

    def _add_polygons(self) -> None:
        layer = self._iface.activeLayer()
        is_polygons = isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.POLYGONS
        if not is_polygons or not layer.selectedFeatureCount():
            raise HsidError(
                tr("Select polygons in the active layer first, or drag around an area on the map.")
            )
        shapes = QgsGeometry.collectGeometry([f.geometry() for f in layer.selectedFeatures()])
        self.session.add_area(layer.name(), shapes, layer.crs())

    def _pick_from_library(self, use: Callable[[list[Any]], None]) -> None:
        if not self.session.library:
            raise HsidError(tr("Choose a library file at the top, and wait until it is read."))
        picker = LibraryPicker(self.session.library, self)
        picker.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        picker.accepted.connect(self._guarded(lambda: use(picker.chosen())))
        picker.open()

    def _recolour(self, colour: str) -> None:
        self.session.edit(editing.recoloured, self.controls.rows.selected_rows()[0], colour)

    def _choose_colour(self) -> None:
        colour = QColorDialog.getColor(QColor("white"), self)
        if colour.isValid():
            self._recolour(colour.name())

    def _export(self, export: Callable[[str], None], filters: str) -> None:
        path, kind = QFileDialog.getSaveFileName(self, tr("Export"), "", filters)
        if path:
            export(path if Path(path).suffix else path + kind[-5:-1])

    def _save(self) -> None:
        home = QgsProject.instance().homePath()
        if folder := QFileDialog.getExistingDirectory(self, tr("Save the run in"), home):
            self.commands.save(folder)

    def _report(self) -> str:
        return self.session.run.record.settings.get("REPORT", "")

    # Showing

    def _refresh_soon(self) -> None:
        self._stale.start(0)

    def _refresh(self) -> None:
        controls = self.controls
        session = self.session
        controls.rows.show_session(session)
        selected = controls.rows.selected_rows()
        controls.plot.show_curves(*curves_of(session, selected))
        if session.library_file and controls.library.filePath() != session.library_file:
            controls.library.setFilePath(session.library_file)
        self._show_slider()
        self._show_preview()
        self._enable(len(selected))

    def _show_slider(self) -> None:
        controls = self.controls
        ladder = self.session.ladder
        count = len(self.session.draft.spectra)
        controls.count.setText(tr("Count: {}").format(count))
        controls.ladder.setVisible(not ladder)
        controls.slider.blockSignals(True)
        controls.slider.setRange(1, max(*ladder, count, 2))
        controls.slider.setValue(count)
        controls.slider.blockSignals(False)

    def _show_preview(self) -> None:
        """The last one stays while the next is made, so that the map does not flicker."""
        session = self.session
        overview = session.overview
        is_shown = self.isVisible()
        place = None if session.inspected is None else session.inspected.attributes
        mark = (place["column"] + 0.5, place["row"] + 0.5) if place and is_shown else None
        self.overlay.show_on(session.image, mark)
        is_new = session.draft.is_edited or session.run.layer("DOMINANT") is None
        if not (is_new and is_shown and session.draft.spectra):
            self.overlay.show_preview(None)
        if overview is None or not session.draft.spectra:
            self.controls.thumbnail.clear()
        elif session.preview is not None:
            colours = editing.colours_of(session.draft.spectra)
            picture = as_picture(painted(session.preview.dominant, colours))
            fitting = Qt.AspectRatioMode.KeepAspectRatio
            small = picture.scaled(THUMBNAIL_SIDE, THUMBNAIL_SIDE, fitting)
            self.controls.thumbnail.setPixmap(QPixmap.fromImage(small))
            if is_new and is_shown:
                self.overlay.show_preview(picture, QRectF(*overview.box))

    def _enable(self, selected: int) -> None:
        controls = self.controls
        session = self.session
        draft = session.draft
        is_busy = self.commands.is_busy
        is_reading = session.tasks.is_at("overview")
        is_idle = session.image is not None and not is_busy
        for widget, is_possible in (
            (controls.images, not is_busy),
            (controls.endmembers, not is_busy),
            (controls.unmix, is_idle),
            (controls.find, is_idle),
            (controls.ladder, is_idle and draft.spectra),
            (controls.slider, session.ladder and draft.spectra),
            (controls.add, session.inspected),
            (controls.add_from, session.image),
            (controls.merge, selected > 1),
            (controls.delete, 0 < selected < len(draft.spectra)),
            (controls.colour, selected == 1),
            (controls.undo, draft.can_undo),
            (controls.apply, is_idle and draft.spectra),
            (
                controls.save,
                is_idle and session.run.layer(ENDMEMBERS) is not None and not draft.is_edited,
            ),
            (controls.report, Path(self._report()).is_file()),
        ):
            widget.setEnabled(bool(is_possible))
        controls.progress.setMaximum(100 if self.commands.running else 0)
        controls.progress.setVisible(is_busy or is_reading)
        controls.cancel.setVisible(is_busy)
