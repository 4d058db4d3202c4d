"""Times whole processes, with QGIS's start included."""

from __future__ import annotations

import shutil
import warnings
from functools import partial

import hsid_qgis as hsid
from scripts.pages import show
from validation.trials import DATA

from .bench import FIELD_MATERIALS, LANDSAT_MATERIALS, Bench, Cost, fastest


def _orfeo(bench: Bench, image: str, count: int) -> list[Cost]:
    """Measures Orfeo ToolBox's count, its extraction, and those two with its unmixing."""
    steps = [
        bench.process([f"otbcli_{program}", "-in", image, *arguments.split()], 2)
        for program, arguments in (
            ("EndmemberNumberEstimation", "-algo vd"),
            ("VertexComponentAnalysis", f"-ne {count} -outendm e.tif"),
            ("HyperspectralUnmixing", "-ie e.tif -out o.tif -ua ucls"),
        )
    ]
    whole = Cost(sum(step.seconds for step in steps), max(step.megabytes for step in steps))
    return [*steps[:2], whole]


def peers(bench: Bench) -> None:
    """Beside Orfeo ToolBox.

    Orfeo ToolBox 8.1 is given the count, and unmixes without constraints. HSID finds the count,
    refines the endmembers and solves with constraints. Beside HFC's count it always counts the
    materials too. HSID's times are the best of three, and Orfeo's of two.

    `FOLDER` adds the report, four more maps, the rare spectra and the other counts.
    """
    if not shutil.which("otbcli_VertexComponentAnalysis"):
        print("Install Orfeo ToolBox to compare with it.")
        return
    warnings.simplefilter("ignore", hsid.HsidWarning)
    rows = []
    for scene, image, count in (
        ("Field-like", bench.field, FIELD_MATERIALS),
        ("Plain", bench.cube, 10),
        ("Landsat-sized", bench.landsat, LANDSAT_MATERIALS),
    ):
        counting, extraction, chain = _orfeo(bench, image, count)
        run = partial(bench.hsid, repeats=3, INPUT=image)
        in_python = fastest(partial(hsid.unmix_file, image, bench.folder / "a.tif"))
        vca = {"EXTRACTOR": "VCA", "COUNT": count, "OUTPUT": "e.gpkg"}
        pairs = {
            "Count, extract and unmix": (run("unmixscene", OUTPUT="a.tif"), chain),
            "The same from a running Python": (Cost(in_python, 0), chain),
            "The same with `FOLDER`": (run("unmixscene", FOLDER="maps"), chain),
            f"Extract {count} by VCA": (run("endmembers", **vca), extraction),
            "Count by HFC": (run("dimension", METHOD="HFC"), counting),
        }
        shutil.rmtree(bench.folder / "maps")
        rows += [
            [scene, task, *cost.cells(), *peer.cells(), f"{peer.seconds / cost.seconds:.1f}"]
            for task, (cost, peer) in pairs.items()
        ]
    titles = ["Scene", "Task", "HSID, s", "MB", "Orfeo, s", "MB", "Times as fast"]
    show("Beside Orfeo ToolBox", titles, rows)


def _real_scenes() -> dict[str, str]:
    paths = DATA / "jasper" / "jasper.tif", DATA / "enmap" / "potsdam.tif"
    return {path.stem.title(): str(path) for path in paths if path.exists()}


def small_scenes(bench: Bench) -> None:
    """Small real scenes.

    Most of the time after QGIS's start is the search for the materials. It runs on one thread, and
    takes longer the more it finds.
    """
    rows = []
    for label, image in _real_scenes().items():
        turns = [  # in turn, so that a busy spell of the machine slows both
            (bench.start(1), bench.hsid("unmixscene", INPUT=image, OUTPUT="a.tif").seconds)
            for _ in range(5)
        ]
        start, chain = map(min, zip(*turns))
        rows.append([label, start, chain, f"{chain / start:.1f}"])
    show(
        "Unmix scene on small real scenes", ["Scene", "QGIS's start, s", "Chain, s", "Ratio"], rows
    )
