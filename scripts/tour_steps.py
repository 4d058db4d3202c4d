"""The steps of scripts/tour.py. QGIS runs this file; each `yield` lets its event loop turn."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProject
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QPoint, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QFileDialog, QLabel, QToolButton

PLAN = json.loads(os.environ["HSID_TOUR"])
IFACE = utils.iface
PROJECT = QgsProject.instance()
Steps = Iterator[None]


def pause(seconds: float = 0.4) -> Steps:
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
    on_screen = widget.mapToGlobal(place or widget.rect().center())
    yield from x("mousemove", on_screen.x(), on_screen.y())


def click(widget: Any, place: QPoint | None = None, times: int = 1, key: str = "") -> Steps:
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
    QApplication.primaryScreen().grabWindow(0).save(str(folder / f"{name}.png"))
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


def open_and_unmix() -> Steps:
    window = IFACE.mainWindow()
    window.setGeometry(QApplication.primaryScreen().geometry())
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    IFACE.addRasterLayer(PLAN["image"], Path(PLAN["image"]).stem)
    yield from pause(2)
    buttons = window.findChildren(QToolButton)
    yield from click(next(b for b in buttons if b.defaultAction() is explorer().action))
    yield from until(lambda: explorer().panel)
    controls = explorer().panel.controls
    controls.library.setFilePath(PLAN["library"])
    IFACE.mapCanvas().zoomToFullExtent()
    yield from picture("1-opened")
    yield from click(controls.unmix)
    yield from settled()
    assert len(names()) > 2
    yield from picture("2-unmixed")


def inspect_and_edit() -> Steps:
    panel = explorer().panel
    controls = panel.controls
    canvas = IFACE.mapCanvas().viewport()
    yield from click(canvas, canvas.rect().center() + QPoint(30, 90))
    yield from settled()
    assert panel.session.fit is not None
    yield from picture("3-inspected")
    count = len(names())
    yield from click(controls.slider, QPoint(4, controls.slider.height() // 3))
    yield from settled()
    assert len(names()) == count - 1
    yield from picture("4-counted")
    yield from click_row(0)
    yield from click_row(1, key="ctrl")
    yield from click(controls.merge)
    yield from settled()
    assert len(names()) == count - 2
    yield from picture("5-merged")
    yield from click(controls.add)
    yield from settled()
    yield from click_row(count - 2, times=2)
    yield from type_in(IFACE.mainWindow(), "My material")
    yield from settled()
    assert names()[count - 2 :] == ["My material"]
    yield from picture("6-added-and-renamed")
    yield from click(controls.continuum)
    plot = controls.plot.canvas
    yield from drag(plot, QPoint(plot.width() * 2 // 3, 60), QPoint(plot.width() - 15, 60))
    assert controls.plot.span is not None
    yield from picture("7-zoomed")
    yield from click(controls.continuum)
    yield from click(controls.whole)


def apply_save_and_reopen() -> Steps:
    panel = explorer().panel
    edited = names()
    layers = set(PROJECT.mapLayers())
    yield from click(panel.controls.apply)
    yield from settled()
    assert set(PROJECT.mapLayers()) == layers
    assert panel.session.run.layer("OUTPUT").bandCount() == len(edited)
    yield from picture("8-applied")
    folder = Path(PLAN["scratch"]) / "kept"
    folder.mkdir()
    yield from click(panel.controls.save)
    yield from until(lambda: isinstance(QApplication.activeModalWidget(), QFileDialog))
    yield from type_in(QApplication.activeModalWidget(), str(folder))
    yield from settled()
    assert PROJECT.write(str(folder / "project.qgz"))
    PROJECT.clear()
    yield from pause()
    assert IFACE.addProject(str(folder / "project.qgz"))
    yield from settled()
    assert set(PROJECT.mapLayers()) == layers
    assert all(layer.isValid() for layer in PROJECT.mapLayers().values())
    assert (
        sum(str(folder) in layer.source() for layer in PROJECT.mapLayers().values())
        == len(layers) - 1
    )
    assert names() == edited
    yield from picture("9-reopened")


def show_form_and_unload() -> Steps:
    panel = explorer().panel
    points = panel.session.run.layer("ENDMEMBERS")
    form = IFACE.getFeatureForm(points, next(points.getFeatures()))
    form.setGeometry(300, 120, 560, 640)
    form.show()
    yield from picture("10-form")
    assert not any("Failed" in label.text() for label in form.findChildren(QLabel))
    form.close()
    if hasattr(QgsGui, "historyProviderRegistry"):
        assert len(QgsGui.historyProviderRegistry().queryEntries()) == 2
    yield from click(panel.controls.inspect)
    yield from click(panel.controls.unmix)
    tool = panel.picker
    panel.start_inspecting()
    assert utils.unloadPlugin("hsid")
    yield from pause(1)
    assert IFACE.mapCanvas().mapTool() is not tool
    assert not IFACE.mainWindow().findChild(QDockWidget, "hsidExplorerPanel")


def tour() -> Steps:
    yield from pause(2)
    for part in (open_and_unmix, inspect_and_edit, apply_save_and_reopen, show_form_and_unload):
        yield from part()
    (Path(PLAN["scratch"]) / "passed").touch()
    print("The tour passed.", flush=True)


def fail(*error: Any) -> None:
    """Also for an error in the plugin, which QGIS would show in a dialog."""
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
