"""QGIS runs this file for the steps of tour.py. Each `yield` lets its event loop turn."""

from __future__ import annotations

import itertools
import json
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from qgis import core, utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, QRectF, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QDockWidget,
    QFileDialog,
    QLabel,
    QLineEdit,
    QToolButton,
)

PLAN = json.loads(os.environ["HSID_TOUR"])
IFACE = utils.iface
PROJECT = QgsProject.instance()
DATA = Path(PLAN["data"])
NUMBERS = itertools.count(1)
Steps = Iterator[None]


def pause(seconds: float = 0.25) -> Steps:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        yield


def until(is_met: Callable[[], Any]) -> Steps:
    yield from pause()
    while not is_met():
        yield
    yield from pause()


def x(*words: object) -> Steps:
    process = subprocess.Popen(["xdotool", *map(str, words)])
    while process.poll() is None:
        yield
    yield from pause()


def move_to(widget: Any, place: QPoint | None = None) -> Steps:
    on_screen = widget.mapToGlobal(place or widget.rect().center()) * widget.devicePixelRatioF()
    yield from x("mousemove", on_screen.x(), on_screen.y())


def click(widget: Any, place: QPoint | None = None, times: int = 1, key: str = "") -> Steps:
    for _ in range(2):  # the window may have been laid out anew in between
        yield from move_to(widget, place)
    held, released = (["keydown", key], ["keyup", key]) if key else ([], [])
    yield from x(*held, "click", "--repeat", times, "--delay", 40, 1, *released)


def drag(widget: Any, start: QPoint, end: QPoint) -> Steps:
    yield from move_to(widget, start)
    yield from x("mousedown", 1)
    yield from move_to(widget, end)
    yield from x("mouseup", 1)


def type_in(window: Any, text: str) -> Steps:
    yield from x("windowfocus", int(window.winId()))  # there is no window manager to do it
    yield from x("type", "--delay", 5, text)
    yield from x("key", "Return")


def picture(name: str) -> Steps:
    yield from until(lambda: not IFACE.mapCanvas().isDrawing())
    folder = Path(PLAN["pictures"])
    name = f"{next(NUMBERS):02}-{name}"
    QApplication.primaryScreen().grabWindow(0).save(str(folder / f"{name}.png"))
    assert IFACE.mainWindow().height() == QApplication.primaryScreen().size().height()
    print(f"{name}: {explorer().panel.controls.message.toPlainText()[:150]}", flush=True)


def explorer() -> Any:
    return utils.plugins["hsid"].explorer


def settled() -> Steps:
    panel = explorer().panel
    yield from until(lambda: not panel.commands.is_busy and not panel.session.tasks.is_busy)


def names() -> list[str]:
    return [spectrum.name for spectrum in explorer().panel.session.draft.spectra]


def click_row(row: int, **how: Any) -> Steps:
    rows = explorer().panel.controls.rows
    rows.scrollToItem(rows.topLevelItem(row))
    place = rows.visualRect(rows.model().index(row, 0)).center()
    yield from click(rows.viewport(), place, **how)


def choose(button: Any, text: str, name: str = "") -> Steps:
    """Chooses from a menu. With a `name`, it takes a picture with the pointer on the entry."""
    yield from click(button)
    menu = button.menu()
    entry = next(action for action in menu.actions() if action.text().startswith(text))
    yield from move_to(menu, menu.actionGeometry(entry).center())
    if name:
        yield from x(*["mousemove_relative", 2, 0] * 8)  # a menu ignores the first few moves
        yield from picture(name)
    yield from x("click", 1)
    yield from settled()


def open_panel() -> Steps:
    window = IFACE.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    window.setGeometry(QApplication.primaryScreen().geometry())
    yield from pause(4)
    buttons = window.findChildren(QToolButton)
    yield from click(next(b for b in buttons if b.defaultAction() is explorer().action))
    yield from until(lambda: explorer().panel)


def look_at(path: Path, colours: str) -> Steps:
    """The last image's layers are switched off, as it lies elsewhere."""
    controls = explorer().panel.controls
    for node in PROJECT.layerTreeRoot().children():
        node.setItemVisibilityChecked(False)
    IFACE.layerTreeView().collapseAll()
    IFACE.layerTreeView().setCurrentLayer(None)
    layer = IFACE.addRasterLayer(str(path), path.stem)
    yield from pause(1)
    PROJECT.setCrs(layer.crs())
    IFACE.zoomToActiveLayer()
    yield from click(controls.images)
    view = controls.images.view()
    row = view.model().index(controls.images.findData(layer.id()), 0)
    yield from click(view.viewport(), view.visualRect(row).center())
    yield from choose(controls.show_as, colours)
    yield from picture("colours")


def unmix() -> Steps:
    panel = explorer().panel
    yield from click(panel.controls.unmix)
    yield from settled()
    assert len(names()) > 2
    yield from picture("unmixed")


def run_dialog(
    algorithm: str, fill_in: Callable[[Any], Steps] | None = None, **given: Any
) -> Steps:
    import processing

    dialog = processing.createAlgorithmDialog(f"hsid:{algorithm}", given)
    dialog.show()
    dialog.setGeometry(250, 30, 800, 700)
    yield from pause(1)
    if fill_in:
        yield from fill_in(dialog.mainWidget().wrappers)
    yield from picture(f"{algorithm}-dialog")
    yield from click(dialog.runButton())
    yield from until(dialog.results)
    dialog.close()
    explorer().open()  # the list of reports has come to the front
    yield from settled()
    yield from picture(algorithm)


def choose_class_field(wrappers: Any) -> Steps:
    line = wrappers["CLASS_FIELD"].wrappedWidget()
    yield from click(line.findChildren(QToolButton)[-1])
    menu = QApplication.activePopupWidget()
    entry = next(action for action in menu.actions() if action.text() == "level_2")
    yield from click(menu, menu.actionGeometry(entry).center())
    assert line.text() == "level_2"


def ecologist(path: Path) -> Steps:
    yield from look_at(path, "False colour")
    yield from unmix()
    yield from inspect_and_edit()
    yield from apply_and_save()
    library = str(DATA / "libraries" / "library_berlin.sli")
    yield from run_dialog(
        "classfractions", choose_class_field, INPUT=str(path), LIBRARY_FILE=library
    )


def geologist(path: Path) -> Steps:
    panel = explorer().panel
    controls, library = panel.controls, str(DATA / "libraries" / "usgs_aviris.csv")
    yield from look_at(path, "Short-wave")
    yield from click(controls.options)
    dialog = panel.findChild(QDialog)
    yield from click(dialog.focus)
    view = dialog.focus.view()
    yield from click(view.viewport(), view.visualRect(view.model().index(1, 0)).center())
    yield from picture("options")
    yield from click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok))
    yield from unmix()
    if not panel.session.library_file:
        yield from click(controls.library.findChild(QLineEdit))
        yield from type_in(IFACE.mainWindow(), library)
        yield from settled()
        yield from click(controls.take_names)
    yield from click_row(0)
    yield from settled()
    assert not any(name.startswith("Endmember") for name in names())
    yield from picture("named")
    yield from apply_and_save()
    yield from run_dialog("absorptions", INPUT=str(path))
    yield from run_dialog("mapminerals", INPUT=str(path), LIBRARY_FILE=library)


def inspect_and_edit() -> Steps:
    panel = explorer().panel
    controls = panel.controls
    canvas = IFACE.mapCanvas().viewport()
    yield from click(canvas, canvas.rect().center() + QPoint(30, 90))
    yield from settled()
    assert panel.session.fit is not None
    yield from picture("inspected")
    count = len(names())
    yield from click(
        controls.slider, QPoint(controls.slider.width() - 4, controls.slider.height() // 3)
    )
    yield from settled()
    assert len(names()) == count + 1
    yield from click_row(0)
    yield from click_row(1, key="ctrl")
    yield from click(controls.merge)
    yield from settled()
    yield from choose(controls.add_from, "Rare 1", "rare")
    yield from click_row(count, times=2)
    yield from type_in(IFACE.mainWindow(), "My material")
    yield from settled()
    assert names()[count:] == ["My material"]
    yield from click(controls.continuum)
    plot = controls.plot.canvas
    yield from drag(plot, QPoint(plot.width() * 2 // 3, 60), QPoint(plot.width() - 15, 60))
    assert controls.plot.span is not None
    yield from picture("edited")
    yield from click(controls.continuum)
    yield from choose(controls.find_more, "The selected")
    yield from picture("found")
    PROJECT.layerTreeRoot().removeChildNode(PROJECT.layerTreeRoot().children()[0])
    yield from click(controls.preview)
    yield from choose(controls.show_as, "Dominant")


def apply_and_save() -> Steps:
    panel = explorer().panel
    layers = set(PROJECT.mapLayers())
    yield from click(panel.controls.apply)
    yield from settled()
    assert set(PROJECT.mapLayers()) == layers
    assert panel.session.run.layer("OUTPUT").bandCount() == len(names())
    yield from save("applied-and-saved")


def save(name: str) -> Steps:
    yield from click(explorer().panel.controls.save)
    yield from until(lambda: isinstance(QApplication.activeModalWidget(), QFileDialog))
    yield from type_in(QApplication.activeModalWidget(), PLAN["scratch"])
    yield from settled()
    yield from picture(name)


def reopen() -> Steps:
    layers, path = set(PROJECT.mapLayers()), str(Path(PLAN["scratch"]) / "project.qgz")
    assert PROJECT.write(path)
    PROJECT.clear()
    yield from pause()
    assert IFACE.addProject(path)
    yield from settled()
    assert set(PROJECT.mapLayers()) == layers
    assert names()
    yield from picture("reopened")


def show_form_and_unload() -> Steps:
    panel = explorer().panel
    points = panel.session.run.layer("ENDMEMBERS")
    form = IFACE.getFeatureForm(points, next(points.getFeatures()))
    form.setGeometry(300, 120, 560, 640)
    form.show()
    yield from picture("form")
    assert not any("Failed" in label.text() for label in form.findChildren(QLabel))
    form.close()
    yield from click(panel.controls.inspect)
    yield from click(panel.controls.unmix)
    tool = panel.picker
    panel.start_inspecting()
    assert utils.unloadPlugin("hsid")
    yield from pause(1)
    assert IFACE.mapCanvas().mapTool() is not tool
    assert not IFACE.mainWindow().findChild(QDockWidget, "hsidExplorerPanel")


def layer_named(name: str) -> Any:
    (layer,) = PROJECT.mapLayersByName(name)
    return layer


def first_guide() -> Steps:
    yield from run_dialog("practicedata", FOLDER=str(DATA))
    results = str(Path(PLAN["scratch"]) / "results")
    yield from run_dialog("unmixscene", INPUT=layer_named("valley"), FOLDER=results)
    panel, canvas = explorer().panel, IFACE.mapCanvas().viewport()
    assert len(names()) == 4
    yield from click(panel.controls.ladder)
    yield from settled()
    IFACE.mapCanvas().setExtent(layer_named("valley").extent().buffered(20))
    IFACE.mapCanvas().refresh()
    yield from click(canvas, canvas.rect().center() + QPoint(-140, -7))
    yield from settled()
    IFACE.messageBar().clearWidgets()
    yield from picture("explorer")
    slider = panel.controls.slider
    yield from click(slider, QPoint(slider.width() - 4, slider.height() // 3))
    yield from settled()
    yield from click(panel.controls.apply)
    yield from settled()
    assert panel.session.run.layer("OUTPUT").bandCount() == 5


def guides() -> Steps:
    """Follows the numbered steps of docs/guides, and fills in their dialogs as they say."""
    yield from first_guide()
    valley, files = layer_named("valley"), {file.stem: str(file) for file in DATA.glob("*.csv")}
    yield from run_dialog("classfractions", INPUT=valley)
    fractions = layer_named("Class fractions")
    merge = "green vegetation=vegetation; dry vegetation=straw; bare=soil"
    truth = str(DATA / "true_cover.tif")
    yield from run_dialog("accuracy", INPUT=fractions, REFERENCE=truth, MERGE=merge)
    yield from run_dialog("zonalabundances", INPUT=fractions, FEATURES=str(DATA / "farms.geojson"))
    yield from run_dialog("findtargets", INPUT=valley, TARGETS_FILE=files["tarpaulin"])
    assert layer_named("Detections").featureCount() == 5
    dates = sorted(map(str, DATA.glob("2025-*.tif")))
    yield from run_dialog("unmixseries", INPUTS=dates, FOLDER=str(Path(PLAN["scratch"]) / "season"))
    canvas = IFACE.mapCanvas().viewport()
    yield from click(canvas, canvas.rect().center() + QPoint(-140, -60))
    yield from settled()
    assert explorer().panel.session.history is not None
    yield from picture("through-time")
    hills = IFACE.addRasterLayer(str(DATA / "hills.tif"), "hills")
    IFACE.zoomToActiveLayer()
    yield from run_dialog("absorptions", INPUT=hills)
    given = {"INPUT": hills, "LIBRARY_FILE": files["minerals"]}
    yield from run_dialog("mapminerals", **given)
    yield from run_dialog("unmixscene", **given)
    assert len(names()) == 5


def real_scenes() -> Steps:
    for path in (*DATA.glob("hymap/HyMap*.bsq"), *DATA.glob("hymap/EnMAP*.bsq")):
        yield from ecologist(path)
    for name in ("core.tif", "rock.tif"):
        yield from geologist(DATA / "drill_core" / name)
    yield from run_dialog("unmixscene", INPUT=str(DATA / "drill_core" / "rock.tif"))
    yield from save("saved")
    yield from reopen()
    yield from show_form_and_unload()


def print_layout(name: str) -> Steps:
    """Makes a map with a legend of what it shows, as the layout designer does."""
    layout = core.QgsPrintLayout(PROJECT)
    layout.initializeDefaults()
    frame, legend = core.QgsLayoutItemMap(layout), core.QgsLayoutItemLegend(layout)
    frame.attemptSetSceneRect(QRectF(10, 10, 190, 190))
    frame.zoomToExtent(IFACE.mapCanvas().extent())
    legend.attemptMove(core.QgsLayoutPoint(205, 10))
    for item in frame, legend:
        layout.addLayoutItem(item)
    legend.setLinkedMap(frame)
    legend.setLegendFilterByMapEnabled(True)
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 110
    path = Path(PLAN["pictures"]) / f"{next(NUMBERS):02}-{name}.png"
    core.QgsLayoutExporter(layout).exportToImage(str(path), settings)
    yield from pause()


def collect(name: str, *places: QPoint) -> Steps:
    """Clicks pixels, and makes them a class."""
    add, canvas = explorer().panel.controls.add, IFACE.mapCanvas().viewport()
    for place in places:
        yield from click(canvas, canvas.rect().center() + place)
        yield from settled()
        if name in names():
            yield from click(add, QPoint(add.width() - 4, add.height() // 2))
            entry = next(action for action in add.menu().actions() if action.text().endswith(name))
            yield from click(add.menu(), add.menu().actionGeometry(entry).center())
        else:
            yield from click(add, QPoint(8, add.height() // 2))
            yield from click_row(len(names()) - 1, times=2)
            yield from type_in(IFACE.mainWindow(), name)
        yield from settled()


def cover() -> Steps:
    import processing

    panel, canvas = explorer().panel, IFACE.mapCanvas().viewport()
    yield from look_at(DATA / "enmap" / "potsdam.tif", "True colour")
    image = layer_named("potsdam")
    yield from collect("forest", QPoint(150, 190), QPoint(170, 200))
    yield from collect("town", QPoint(120, -20), QPoint(140, 0))
    yield from click(panel.controls.apply)
    yield from settled()
    assert panel.session.run.layer("OUTPUT").bandCount() == 2
    yield from picture("collected")
    PROJECT.layerTreeRoot().removeChildNode(PROJECT.layerTreeRoot().children()[0])
    yield from run_dialog("classfractions", INPUT=image)
    yield from click(canvas, canvas.rect().center() + QPoint(120, -20))
    yield from settled()
    assert panel.session.fit is not None
    yield from picture("fit")
    yield from print_layout("layout")
    grid = {"TYPE": 4, "EXTENT": image, "HSPACING": 1200, "VSPACING": 1200, "CRS": image.crs()}
    districts = processing.run("native:creategrid", {**grid, "OUTPUT": "memory:"})["OUTPUT"]
    PROJECT.addMapLayer(districts, False)
    fractions = layer_named("Class fractions")
    yield from run_dialog("zonalabundances", INPUT=fractions, FEATURES=districts)
    yield from print_layout("districts")
    IFACE.showAttributeTable(layer_named("Abundances by polygon")).setGeometry(20, 200, 1320, 400)
    yield from picture("table")


def tour() -> Steps:
    yield from pause(2)
    yield from open_panel()
    yield from guides() if PLAN["guides"] else cover() if PLAN["cover"] else real_scenes()
    (Path(PLAN["scratch"]) / "passed").touch()
    print("The tour passed.", flush=True)


def fail(*error: Any) -> None:
    """Ends the tour, also on an error in the plugin, which QGIS would show in a dialog."""
    traceback.print_exception(*error, file=sys.__stderr__)
    QApplication.primaryScreen().grabWindow(0).save(str(Path(PLAN["pictures"]) / "failed.png"))
    os._exit(1)


def advance() -> None:
    if not STEPS.gi_running and next(STEPS, "end") == "end":
        os._exit(0)


sys.stdout = sys.__stdout__
sys.excepthook = fail
STEPS: Any = tour()
TIMER = QTimer()
TIMER.timeout.connect(advance)
TIMER.start(20)
