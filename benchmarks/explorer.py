"""Times the explorer after Unmix, after a click and after a move of its slider."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsRasterLayer

from harness.panel import settle
from harness.window import Window
from scripts.headless import start_qgis
from scripts.pages import show

from .bench import EAST, NORTH, Bench

_CLICKS = 20


def run(bench: Bench) -> None:
    """The explorer.

    One run gives the maps, the report and the other counts for the slider.
    """
    start_qgis()[1].initProcessing()
    window = Window()
    image = QgsProject.instance().addMapLayer(QgsRasterLayer(bench.field, "cube"))
    launcher = import_module("hsid.explorer.launcher").Launcher(window)
    launcher.open()
    panel: Any = launcher.panel
    began, shown = time.perf_counter(), []
    panel.commands.run_made.connect(lambda _: shown.append(time.perf_counter() - began))
    panel.commands.unmix()
    settle(panel, 600)
    counted = time.perf_counter() - began
    window.canvas.setExtent(image.extent())

    def seconds(act: Callable[[], None], result: str) -> float:
        start = time.perf_counter()
        act()
        settle(panel)
        if getattr(panel.session, result) is None:
            raise RuntimeError(panel.controls.message.toPlainText())
        return time.perf_counter() - start

    places = np.random.default_rng(0).uniform(1000, 29_000, (_CLICKS, 2))
    times = {
        "Unmix: the maps and the report": shown,
        "Unmix: every other count too": [counted],
        "A click": [
            seconds(partial(window.click_map, EAST + x, NORTH - y), "fit") for x, y in places
        ],
        f"The slider, counts 1 to {max(panel.session.ladder)}": [
            seconds(partial(panel.controls.slider.setValue, count), "preview")
            for count in panel.session.ladder
        ],
    }
    launcher.unload()
    QgsProject.instance().clear()
    rows = [[label, f"{np.median(each):.2f}", f"{max(each):.2f}"] for label, each in times.items()]
    show(
        "The explorer on the field-like scene",
        ["Until it is drawn", "Median, s", "Longest, s"],
        rows,
    )
