"""Times class fractions beside the mesma package, with the Berlin library of 75 spectra."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal

from hsid_qgis.base.arrays import Array
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.engine.job import Job, usable_cores
from hsid_qgis.files.libraries.spectra import Spectrum
from hsid_qgis.files.libraries.writing import write_csv
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.workflows.libraries import match_library
from scripts.pages import show
from validation.classes import BERLIN, berlin_library
from validation.mesma_package import mesma_package

from .bench import Bench, fastest

_SIDE = 1000
_STRIP = 50


def _write_image(path: str, pixels: Array) -> None:
    """Each pixel is a blend of two of the real image's."""
    draws = np.random.default_rng(0)
    bands = pixels.shape[1]
    dataset = gdal.GetDriverByName("GTiff").Create(path, _SIDE, _SIDE, bands, gdal.GDT_Int16)
    for row in range(0, _SIDE, _STRIP):
        first, second = pixels[draws.integers(len(pixels), size=(2, _STRIP * _SIDE))]
        blend = first + draws.uniform(0, 0.3, (len(first), 1)) * (second - first)
        dataset.WriteArray(np.round(1e4 * blend).astype("i2").T.reshape(bands, _STRIP, -1), 0, row)
        dataset.FlushCache()


def _add_wavelengths(path: str, wavelengths: Array) -> None:
    dataset = gdal.Open(path, gdal.GA_Update)
    for number, nm in enumerate(wavelengths, 1):
        items = {"wavelength": str(nm), "wavelength_units": "Nanometers"}
        dataset.GetRasterBand(number).SetMetadata(items)


def run(bench: Bench) -> None:
    """Cover by class.

    Blends of Berlin's pixels, in 190 bands, with its 75 spectra in 6 classes. The `mesma` package
    runs on one core unless told otherwise, and its speed can differ twofold between runs.
    """
    if not BERLIN.exists():
        print("The test data are absent, so class fractions are skipped.")
        return
    matched = match_library(open_cube(RasterSource(str(BERLIN))), berlin_library(), 0, Job())
    classes = [spectrum.attributes["level_3"] for spectrum in berlin_library()]
    image = str(bench.folder / "berlin.tif")
    library = bench.folder / "berlin.csv"
    _write_image(image, matched.pixels)
    write_csv(library, [Spectrum(*pair) for pair in zip(classes, matched.spectra)])
    package = partial(mesma_package, matched.pixels, matched.spectra, classes)
    alone, threaded = (
        len(matched.pixels) / fastest(partial(package, cores=n)) for n in (1, usable_cores())
    )
    rows = [
        ["The mesma package, as it comes", f"{alone:,.0f}", "", "1"],
        ["The same on all cores", f"{threaded:,.0f}", "", f"{threaded / alone:.1f}"],
    ]
    runs: dict[str, dict[str, Any]] = {
        "MESMA": {"METHOD": "MESMA"},
        "Auto": {},
        "Auto, with `UNCERTAINTY`": {"UNCERTAINTY": "u.tif"},
    }
    for label, more in runs.items():
        cost = bench.hsid(
            "classfractions", INPUT=image, LIBRARY_FILE=library, OUTPUT="a.tif", **more
        )
        rate = _SIDE**2 / cost.seconds
        rows.append([label, f"{rate:,.0f}", f"{cost.megabytes:.0f}", f"{rate / alone:.0f}"])
    _add_wavelengths(image, matched.cube.wavelengths)
    cost = bench.hsid("classfractions", INPUT=image, OUTPUT="a.tif", UNCERTAINTY="u.tif")
    rate = _SIDE**2 / cost.seconds
    rows.append(["The same with the built-in covers", f"{rate:,.0f}", f"{cost.megabytes:.0f}", ""])
    show("Class fractions of a million pixels", ["Method", "Pixels/s", "MB", "Times as fast"], rows)
