"""How long loading the plugin takes, and how long stopping an algorithm does."""

from __future__ import annotations

import shutil
import subprocess
import sys
import threading
import time
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from scripts.headless import start_qgis
from scripts.markdown import show

from .bench import Bench, fastest

_LOAD = """
import sys, time
from qgis.core import QgsApplication
application = QgsApplication([], True)
application.initQgis()
sys.path += [application.pkgDataPath() + "/python/plugins", sys.argv[1]]
from processing.core.Processing import Processing
Processing.initialize()
from unittest.mock import MagicMock
import qgis.gui
window = MagicMock()
start = time.perf_counter()
import hsid
plugin = hsid.classFactory(window)
plugin.initGui()
print(time.perf_counter() - start)
plugin.unload()
"""


def loading(bench: Bench) -> None:
    command = [sys.executable, "-c", _LOAD, str(bench.profile.plugins)]
    runs = (
        subprocess.run(command, env=bench.profile.environment, capture_output=True, text=True)
        for _ in range(5)
    )
    show(
        "Loading",
        ["Seconds added to QGIS's start"],
        [[f"{min(float(run.stdout) for run in runs):.2f}"]],
    )


def _run(name: str, parameters: dict[str, Any], feedback: QgsProcessingFeedback) -> bool:
    algorithm = QgsApplication.processingRegistry().algorithmById(f"hsid:{name}")
    return bool(algorithm.run(parameters, QgsProcessingContext(), feedback)[1])


def _delay(bench: Bench, name: str, parameters: dict[str, Any], after: float) -> float:
    """From the cancel to the algorithm's return; 0 if it had finished by then."""
    shutil.rmtree(bench.folder / "out", ignore_errors=True)
    feedback = QgsProcessingFeedback()
    timer, start = threading.Timer(after, feedback.cancel), time.perf_counter()
    timer.start()
    has_finished = _run(name, parameters, feedback)
    timer.cancel()
    left = list(bench.folder.glob("out/*"))
    if left and not has_finished:
        raise RuntimeError(f"Cancelling {name} left {left}")
    return max(0.0, time.perf_counter() - start - after)


def cancelling(bench: Bench) -> None:
    session, runs, delays = start_qgis(), bench.heavy_runs(), {}
    for label, (name, parameters) in runs.items():
        whole = fastest(partial(_run, name, parameters, QgsProcessingFeedback()), 1)
        delays[label] = max(
            _delay(bench, name, parameters, share * whole) for share in (0.15, 0.5, 0.85)
        )
    delays["unmix, PSO"] = _delay(bench, "unmix", {**runs["unmix"][1], "SOLVER": "PSO"}, 4.0)
    session[1].unload()
    slowest = max(delays, key=delays.__getitem__)
    show(
        "Cancelling",
        ["Runs cancelled", "Longest delay, s", "In"],
        [[3 * len(runs) + 1, f"{delays[slowest]:.2f}", slowest]],
    )
