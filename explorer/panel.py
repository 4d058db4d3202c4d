"""The dock joins the controls and the map to the session."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices
from qgis.PyQt.QtWidgets import QColorDialog, QFileDialog

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.palette import material_colour
from ..hsid_qgis.cube.bands import FALSE_COLOUR, SHORT_WAVE_COLOUR, TRUE_COLOUR
from ..hsid_qgis.steps import editing
from ..processing_provider import compat
from ..processing_provider.algorithms.prepare import PRODUCT_FILES
from ..processing_provider.presentation.look import ENDMEMBERS, Record
from ..processing_provider.resources import manual_url, tr
from .background import worded
from .commands import Commands
from .controls import Controls, scrolling
from .endmember_list import swatch, traces_of
from .library_picker import LibraryPicker
from .map_items import Picker
from .map_view import MapView
from .options import OptionsDialog
from .plot import Plot
from .series import is_series
from .session import Session
from .sources import Sources

_HELP_PAGE = "reference/explorer"
_MENU_COLOURS = 12
_WARNING_STYLE = "QPlainTextEdit { border: 2px solid #e69f00; }"


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("HSID Explorer"))
        self.setObjectName("hsidExplorerPanel")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self.controls = Controls()
        self.setWidget(scrolling(self.controls))
        self.session = Session()
        self.commands = Commands(self.session)
        self.picker = Picker(self._canvas)
        self.view = MapView(self._canvas, self.session)
        self._shown_library = ""
        self.sources = Sources(self.controls.images, self.controls.endmembers, iface.activeLayer())
        self._watched: Any = None
        self._opened_run = ""
        self._stale = QTimer(self)  # several changes in a row are drawn once
        self._stale.setSingleShot(True)
        self._stale.timeout.connect(self._refresh)
        self._connect_parts()
        self._connect_controls()
        self._start_afresh()
        self.sources.refresh()
        self._refresh()

    def _connect_parts(self) -> None:
        session = self.session
        for signal in (session.changed, self.commands.changed, self.visibilityChanged):
            signal.connect(self._refresh_soon)
        session.told.connect(self.tell)
        session.opened.connect(self._start_afresh)
        self.commands.progressed.connect(lambda done: self.controls.progress.setValue(int(done)))
        self.commands.run_made.connect(self.sources.choose)
        self.commands.image_made.connect(self._show_new_image)
        self.commands.targets_shown.connect(partial(self.controls.preview.setChecked, False))
        self.sources.chosen.connect(self._guarded(self._open, arguments=2))
        self.sources.refreshed.connect(self._guarded(session.read_ladder))
        self.picker.setButton(self.controls.inspect)
        self.picker.point_picked.connect(self._guarded(session.inspect_point, arguments=2))
        self.picker.area_picked.connect(self._guarded(session.inspect_area, arguments=2))
        self.closed.connect(lambda: self._canvas.unsetMapTool(self.picker))

    def _connect_controls(self) -> None:
        controls = self.controls
        session = self.session
        rows = controls.rows.selected_rows
        for button, action in (
            (controls.open, self._choose_download),
            (controls.unmix, self.commands.unmix),
            (controls.apply, self.commands.apply),
            (controls.ladder, self.commands.find_ladder),
            (controls.cancel, self.commands.cancel),
            (controls.save, self._save),
            (controls.options, self._choose_options),
            (controls.take_names, session.take_names),
            (controls.undo, session.undo),
            (controls.inspect, self._toggle_inspecting),
            (controls.add, lambda: self._add([session.inspected])),
            (controls.merge, lambda: session.edit(editing.merged, rows())),
            (controls.delete, lambda: session.edit(editing.without, rows())),
            (controls.report, lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report()))),
            (controls.help, lambda: QDesktopServices.openUrl(QUrl(manual_url(_HELP_PAGE)))),
        ):
            button.clicked.connect(self._guarded(action))
        controls.library.fileChanged.connect(self._guarded(self._library_changed))
        controls.library.lineEdit().editingFinished.connect(self._guarded(self._use_library))
        controls.preview.toggled.connect(self._refresh_soon)
        for text, wavelengths in (
            (tr("True colour"), TRUE_COLOUR),
            (tr("False colour, with plants in red"), FALSE_COLOUR),
            (tr("Short-wave infrared, for rock"), SHORT_WAVE_COLOUR),
        ):
            self._entry(controls.show_as, text, partial(self.view.show_image, wavelengths))
        self._entry(controls.show_as, tr("Dominant material"), self._show_dominant)
        for button in (controls.add_from, controls.find_more):
            button.menu().aboutToHide.connect(lambda: session.consider([]))
        controls.slider.valueChanged.connect(self._guarded(session.slide_to, arguments=1))
        rename = partial(session.edit, editing.renamed)
        controls.rows.renamed.connect(self._guarded(rename, arguments=2))
        controls.rows.itemSelectionChanged.connect(self._refresh_soon)
        controls.add.menu().aboutToShow.connect(self._guarded(self._fill_class_menu))
        controls.add_from.menu().aboutToShow.connect(self._guarded(self._fill_add_menu))
        controls.find_more.menu().aboutToShow.connect(self._guarded(self._fill_find_menu))
        for colour in map(material_colour, range(_MENU_COLOURS)):
            entry = self._entry(controls.colour, colour, partial(self._recolour, colour))
            entry.setIcon(swatch(colour))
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

    def _list_rare(self, button: Any, use: Callable[[list[Any]], None]) -> None:
        """Adds the rare spectra to a menu. Each is plotted while the pointer is on it."""
        button.menu().addSeparator()
        for spectrum in self.session.run.spectra("RARE"):
            entry = self._entry(button, spectrum.name, partial(use, [spectrum]))
            entry.hovered.connect(partial(self.session.consider, [spectrum]))

    def _guarded(self, action: Callable[..., object], arguments: int = 0) -> Callable[..., None]:
        """Returns a slot that takes so many of a signal's arguments, and shows any HsidError."""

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
        self.view.overlay.remove()

    def start_inspecting(self) -> None:
        self._canvas.setMapTool(self.picker)

    def tell(self, text: str, is_warning: bool = False) -> None:
        """Tells of the last action. The verdict has a place of its own."""
        _show_text(self.controls.message, text, is_warning)

    def _start_afresh(self) -> None:
        self.controls.plot.zoom(None)
        self.controls.rows.clearSelection()
        self.tell(tr("Click a pixel to see its spectrum."))

    # Actions

    def _open(self, image: Any, endmembers: Any) -> None:
        if self._watched is not None and not compat.is_deleted(self._watched):
            self._watched.afterCommitChanges.disconnect(self._reopen)
            self._watched.dataSourceChanged.disconnect(self._refresh_soon)
        self._watched = endmembers
        record = None if endmembers is None else Record.of(endmembers)
        self._opened_run = "" if record is None else record.run
        if endmembers is not None:
            endmembers.afterCommitChanges.connect(self._reopen)
            endmembers.dataSourceChanged.connect(self._refresh_soon)
        self.picker.clear()
        try:
            if is_series(endmembers):
                self.session.open_series(endmembers)
            elif image is None:
                self.session.close()
            else:
                self.session.open(image, endmembers)
        finally:
            self.commands.cancel()  # last, since a run that is still queued says so at once
        if image is None and endmembers is not None and not is_series(endmembers):
            self.tell(tr("This run's image is not in the project. Choose the run to add it."), True)

    def _follow_rewritten_run(self) -> None:
        """Takes up a run that the toolbox wrote into the same files, perhaps of another image."""
        layer = self._watched
        record = None if layer is None or compat.is_deleted(layer) else Record.of(layer)
        known = self._opened_run, self.session.run.record.run  # the second, once it is applied
        if record is not None and record.run not in known:
            self.sources.choose(layer, anew=True)

    def _reopen(self) -> None:
        """Reads the layer of endmembers again, after it was edited by hand."""
        if self.session.image is not None:
            image = QgsProject.instance().mapLayer(self.session.image.layer_id)
            self._guarded(partial(self.session.open, image, self._watched))()

    def _toggle_inspecting(self) -> None:
        if self._canvas.mapTool() is self.picker:
            self._canvas.unsetMapTool(self.picker)
        else:
            self.start_inspecting()

    def _library_changed(self) -> None:
        if not self.controls.library.lineEdit().isModified():  # else it is still being typed
            self._use_library()

    def _use_library(self) -> None:
        path = self.controls.library.filePath()
        if path and not Path(path).exists():
            raise HsidError(tr("There is no library {}. Check the path.").format(path))
        if path != self.session.library_file:
            self._shown_library = path
            self.session.use_library(path)

    def _choose_download(self) -> None:
        filters = f"{tr('Products and cubes')} ({PRODUCT_FILES});;{tr('All files')} (*)"
        if path := QFileDialog.getOpenFileName(self, tr("Open a download"), "", filters)[0]:
            self.commands.open(path)

    def _show_new_image(self, layer: Any) -> None:
        self.sources.choose_image(layer)
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        self._canvas.setExtent(extent)
        self._canvas.refresh()

    def _show_dominant(self) -> None:
        self.controls.rows.clearSelection()
        self.view.show_dominant()

    def _choose_options(self) -> None:
        session = self.session
        info = session.need_image().cube.info
        dialog = OptionsDialog(session.options, self.picker.drawn(), self)

        def take() -> None:
            session.options = dialog.chosen(info)
            self.tell(tr("Press Unmix to run with these options."))
            self._refresh_soon()

        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(self._guarded(take))
        dialog.open()

    def _add(self, spectra: list[Any], keeps_place: bool = True) -> None:
        self.session.edit(editing.added, spectra, keeps_place)

    def _fill_class_menu(self) -> None:
        button, session = self.controls.add, self.session
        button.menu().clear()
        for name in editing.class_names(session.draft.spectra):
            add = partial(session.edit, editing.added_to, name, session.inspected)
            self._entry(button, tr("To the class {}").format(name), add)

    def _fill_add_menu(self) -> None:
        button = self.controls.add_from
        button.menu().clear()
        self._entry(button, tr("Selected polygons"), self._add_polygons)
        add = partial(self._add, keeps_place=False)
        self._entry(button, tr("Library\u2026"), partial(self._pick_from_library, add))
        self._list_rare(button, self._add)

    def _fill_find_menu(self) -> None:
        button, session, find = self.controls.find_more, self.session, self.commands.find
        button.menu().clear()
        selected = [session.draft.spectra[row] for row in self.controls.rows.selected_rows()]
        inspected = [session.inspected] if session.inspected else []
        for text, spectra in (
            (tr("The inspected pixel or area"), inspected),
            (tr("The selected endmembers"), selected),
        ):
            self._entry(button, text, partial(find, spectra)).setEnabled(bool(spectra))
        self._entry(button, tr("Library\u2026"), partial(self._pick_from_library, find))
        self._list_rare(button, find)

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
            missing = tr("Choose a library file at the top, and wait until it is read.")
            raise HsidError(self.session.why_only_names or missing)
        picker = LibraryPicker(self.session.library, self)
        picker.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        picker.accepted.connect(self._guarded(lambda: use(picker.chosen())))
        picker.considered.connect(self.session.consider)
        picker.adjustSize()
        corner = self.mapToGlobal(self.rect().topLeft())  # beside the plot, which shows the choice
        picker.move(max(corner.x() - picker.width(), 0) or corner.x() + self.width(), corner.y())
        picker.open()

    def _recolour(self, colour: str) -> None:
        self.session.edit(editing.recoloured, self.controls.rows.selected_rows()[0], colour)

    def _choose_colour(self) -> None:
        colour = QColorDialog.getColor(QColor("white"), self)
        if colour.isValid():
            self._recolour(colour.name())

    def _export(self, export: Callable[[str], None], filters: str) -> None:
        path, chosen_filter = QFileDialog.getSaveFileName(self, tr("Export"), "", filters)
        if path:
            suffix = chosen_filter.partition("*")[2].rstrip(")")
            export(path if Path(path).suffix else path + suffix)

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
        self._guarded(self._follow_rewritten_run)()
        controls.rows.show_session(session)
        selected = controls.rows.selected_rows()
        if (series := session.series) and session.history is not None:
            dates = dict(zip(series.days.tolist(), series.labels))
            controls.plot.show_traces(series.traces(session.history), None, dates)
        else:
            controls.plot.show_traces(*traces_of(session, selected))
        if session.library_file != self._shown_library:
            self._shown_library = session.library_file
            controls.library.setFilePath(session.library_file)
        has_doubts = len(session.verdict) > 1  # the box may be too low to show them
        lead = tr("See the warnings below. ") if has_doubts else ""
        _show_text(controls.verdict, lead + "\n".join(session.verdict), has_doubts)
        mark = tr(" (edits not applied)") if session.draft.is_edited else ""
        self.setWindowTitle(tr("HSID Explorer") + mark)
        for button, is_marked in (
            (controls.apply, session.draft.is_edited),
            (controls.options, session.options),
        ):
            button.setStyleSheet("QToolButton { font-weight: bold; }" if is_marked else "")
        self._show_slider()
        self.view.refresh(selected, self.isVisible(), controls.preview.isChecked())
        self._enable(len(selected))

    def _show_slider(self) -> None:
        controls = self.controls
        ladder = self.session.ladder
        count = len(self.session.draft.spectra)
        controls.count.setText(tr("Count: {}").format(count))
        controls.ladder.setVisible(not ladder)
        controls.slider.setVisible(bool(ladder))
        controls.slider.blockSignals(True)
        controls.slider.setRange(1, max(*ladder, count, 2))
        controls.slider.setValue(count)
        controls.slider.blockSignals(False)

    def _enable(self, selected: int) -> None:
        controls = self.controls
        session = self.session
        draft = session.draft
        is_busy = self.commands.is_busy
        is_reading = session.tasks.is_at("overview")
        is_idle = session.image is not None and not is_busy
        has_run = session.run.layer(ENDMEMBERS) is not None
        for widget, is_possible in (
            (controls.open, not is_busy),
            (controls.images, not is_busy),
            (controls.endmembers, not is_busy),
            (controls.unmix, is_idle),
            (controls.find_more, is_idle),
            (controls.options, is_idle),
            (controls.show_as, session.image),
            (controls.take_names, session.rankings and not session.is_by_class),
            (controls.ladder, is_idle and draft.spectra and not session.is_by_class),
            (controls.slider, session.ladder and draft.spectra),
            (controls.add, session.inspected),
            (controls.add_from, session.image),
            (controls.merge, selected > 1),
            (controls.delete, 0 < selected < len(draft.spectra)),
            (controls.colour, selected == 1),
            (controls.undo, draft.can_undo),
            (controls.apply, is_idle and draft.spectra),
            (controls.save, is_idle and has_run and not draft.is_edited),
            (controls.report, Path(self._report()).is_file()),
        ):
            widget.setEnabled(bool(is_possible))
        controls.progress.setMaximum(100 if self.commands.running else 0)
        controls.progress.setVisible(is_busy or is_reading)
        controls.cancel.setVisible(is_busy)


def _show_text(box: Any, text: str, is_warning: bool) -> None:
    if text != box.toPlainText():  # or it would scroll back
        box.setPlainText(text)
        box.setToolTip("".join(f"<p>{escape(line)}</p>" for line in text.splitlines()))
    box.setStyleSheet(_WARNING_STYLE if is_warning else "")
