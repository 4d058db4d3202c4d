"""Times every algorithm through qgis_process and from Python, beside the least it could take."""

from __future__ import annotations

import json
import os
import shutil
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal

import hsid_qgis as hsid
from hsid_qgis.base.limits import HYPERSPECTRAL_BANDS
from hsid_qgis.engine.windows import Window, cut
from hsid_qgis.files.gdal_calls import thread_options
from hsid_qgis.files.libraries.library import read_library
from hsid_qgis.files.libraries.writing import write_csv
from scripts.pages import show
from validation.trials import minerals

from .bench import EAST, EPSG, NORTH, Bench, fastest

_STRIP_VALUES = 2**23
_MEASURABLE = 0.03  # seconds; no ratio is given to a floor under this


class Run(NamedTuple):
    algorithm: str
    parameters: dict[str, Any]
    in_python: Callable[[], object] | None = None
    reads: tuple[str, ...] | None = None  # the rasters that it must read, if not just the image


def _read(path: str) -> None:
    with thread_options({"GTIFF_DIRECT_IO": "YES"}):
        dataset = gdal.Open(path)
        width, height = dataset.RasterXSize, dataset.RasterYSize
        layout = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE").lower()
        rows = max(1, _STRIP_VALUES // (width * dataset.RasterCount))
        for window in cut(Window(0, 0, height, width), (rows, width)):
            dataset.ReadAsArray(0, window.row, width, window.height, interleave=layout)
            dataset.FlushCache()


def _write_as_much(folder: Path) -> float:
    """Times a plain write of as many bytes as `folder` holds, and empties it."""
    size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    piece = os.urandom(2**20)

    def write() -> None:
        with (folder / "plain").open("wb") as file:
            file.writelines([piece] * (size // len(piece)))

    seconds = fastest(write, 1)
    shutil.rmtree(folder)
    folder.mkdir()
    return seconds


def _write_sites(path: Path, side: int) -> str:
    """Writes six triangles along the diagonal, which cover 3 % of the image."""
    step = 30 * side / 10
    corners = [(0, 0), (1, 0), (1, 1), (0, 0)]
    rings = [
        [[EAST + (n + x) * step, NORTH - (n + y) * step] for x, y in corners] for n in range(2, 8)
    ]
    features = [
        {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for ring in rings
    ]
    crs = {"type": "name", "properties": {"name": f"EPSG:{EPSG}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)


def _runs(bench: Bench, image: str) -> dict[str, Run]:
    """Lists the runs that suit this image. They write into the folder `out`."""
    dataset, folder = gdal.Open(image), bench.folder
    side, bands = dataset.RasterXSize, dataset.RasterCount
    out = folder / "out"
    raster, table, maps = (str(out / name) for name in ("a.tif", "t.gpkg", "maps"))
    own, one, usgs, layer, mapped, later = (
        str(folder / name)
        for name in ("own.csv", "one.csv", "usgs.csv", "own.gpkg", "mapped.tif", "later.tif")
    )
    bench.hsid("unmixscene", INPUT=image, OUTPUT=mapped, ENDMEMBERS=layer)
    bench.hsid("exportlibrary", INPUT=layer, OUTPUT=own)
    write_csv(Path(one), read_library(Path(own))[-1:])
    write_csv(Path(usgs), minerals())
    shutil.copy(image, later)
    sites = _write_sites(folder / "sites.geojson", side)

    def on_image(algorithm: str, output: str, call: Any = None, **more: Any) -> Run:
        parameters = {"INPUT": image, "OUTPUT": output, **more}
        return Run(algorithm, parameters, call and partial(call, image))

    runs = {
        "Unmix scene": on_image("unmixscene", raster, partial(hsid.unmix_file, output=raster)),
        "The same with `FOLDER`": Run("unmixscene", {"INPUT": image, "FOLDER": maps}),
        "Unmix several scenes, of two": Run(
            "unmixseries",
            {"INPUTS": [image, later], "FOLDER": maps},
            partial(hsid.unmix_series, [image, later], maps),
            (image, later),
        ),
        "Import cube": Run(
            "importcube",
            {"FILE": image, "OUTPUT": raster},
            partial(hsid.import_cube, image, raster),
        ),
        "Estimate noise": on_image("noise", table, hsid.estimate_noise),
        "Reduce": on_image("reduce", raster, hsid.reduce),
        "Estimate dimension": on_image("dimension", table, hsid.estimate_dimension),
        "Dimension stability": on_image("stability", table),
        "Dimension map": on_image("dimensionmap", raster),
        "Extract endmembers": on_image("endmembers", table, hsid.extract_endmembers),
        "Sample spectra": on_image("samplespectra", table, FEATURES=sites)._replace(reads=()),
        "Select spectra": on_image("ncm", table, LIBRARY_FILE=own),
        "Unmix with endmembers": on_image(
            "unmix",
            raster,
            partial(hsid.unmix_file, output=raster, endmembers=own),
            ENDMEMBERS_FILE=own,
        ),
        "Class fractions, built-in covers": on_image(
            "classfractions", raster, hsid.class_fractions
        ),
        "Find targets": on_image(
            "findtargets", raster, partial(hsid.find_targets, targets=one), TARGETS_FILE=one
        ),
        "Assess accuracy": Run(
            "accuracy",
            {"INPUT": mapped, "REFERENCE": mapped, "OUTPUT": table},
            partial(hsid.assess_accuracy, mapped, mapped),
            (mapped, mapped),
        ),
        "Zonal abundances": Run(
            "zonalabundances", {"INPUT": mapped, "FEATURES": sites, "OUTPUT": table}, reads=()
        ),
    }
    if bands < HYPERSPECTRAL_BANDS:
        return runs
    size = {"WIDTH": side, "HEIGHT": side, "BAND_COUNT": bands}
    runs["Prune bands"] = on_image("prunebands", raster, hsid.prune_bands)
    runs["Map absorptions"] = on_image("absorptions", raster, hsid.map_absorptions)
    runs["Map minerals"] = on_image("mapminerals", raster, hsid.map_minerals)
    runs["Simulate scene"] = Run("simulate", {**size, "OUTPUT": raster}, reads=())
    if image != bench.tiny:
        return runs
    named = {"ENDMEMBERS": layer, "LIBRARY_FILE": usgs, "OUTPUT": table}
    without_image = {
        "Identify": Run("identify", named, partial(hsid.identify, own, usgs)),
        "Import library": Run("importlibrary", {"INPUT": usgs, "OUTPUT": table}),
        "Export library": Run("exportlibrary", {"INPUT": layer, "OUTPUT": out / "e.csv"}),
        "Practice data": Run("practicedata", {"FOLDER": maps}),
    }
    return runs | {label: run._replace(reads=()) for label, run in without_image.items()}


def _rows(bench: Bench, image: str) -> list[list[str]]:
    out = bench.folder / "out"
    out.mkdir(exist_ok=True)
    start, rows = bench.start(3), []
    for label, run in _runs(bench, image).items():
        paths = (image,) if run.reads is None else run.reads
        reading = sum(fastest(partial(_read, path), 1) for path in paths)
        cost = bench.hsid(run.algorithm, **run.parameters)
        floor = start + reading + _write_as_much(out)
        row = [label, *cost.cells(), f"{floor:.1f}", f"{cost.seconds / floor:.1f}", "", ""]
        if run.in_python:
            seconds = fastest(run.in_python, 1)
            floor = reading + _write_as_much(out)
            row[-2:] = f"{seconds:.2f}", f"{seconds / floor:.0f}" if floor > _MEASURABLE else ""
        rows.append(row)
    return sorted(rows, key=lambda row: -float(row[4]))


def run(bench: Bench) -> None:
    """Every algorithm.

    Each is run once with its defaults and its main output. The floor is QGIS's start, one bare read
    of each input by GDAL, and a plain write of as many bytes as came out. Most algorithms must read
    twice, and so cannot reach it. From a running Python there is no start, and most results stay in
    memory. A tool without a function in Python has no time there. MB is that of `qgis_process`.
    """
    warnings.simplefilter("ignore", hsid.HsidWarning)
    titles = ["Algorithm", "qgis_process, s", "MB", "Floor, s", "Ratio", "Python, s", "Ratio"]
    show("Tiny: 100 x 100 x 224", titles, _rows(bench, bench.tiny))
    show("Field-like: 1000 x 1000 x 224", titles, _rows(bench, bench.field))
    show("Landsat-sized: 7000 x 7000 x 6", titles, _rows(bench, bench.landsat))
