"""Checks real scenes cut in three against the uncut, and the comparison against cuts by GDAL."""

from __future__ import annotations

import tempfile
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

import hsid_qgis
from hsid_qgis.base.matrices import spectral_angles
from scripts.pages import show

from .real_scenes import SCENES, read_cube
from .trials import DATA, Trials, pair_up

_CUT = (
    *("Jasper", "Samson", "Urban crop", "Cuprite crop", "HySU Large", "HyMap Berlin", "Polymers"),
    *("Landsat, 6 bands", "EnMAP Potsdam"),
)
_METHODS = ("Auto", "RMT", "HySime")


def _in_thirds(label: str) -> list[Any]:
    warnings.simplefilter("ignore", hsid_qgis.HsidWarning)
    cube, wavelengths = read_cube(label)
    whole = hsid_qgis.extract_endmembers(cube, wavelengths=wavelengths)
    abundances = hsid_qgis.unmix(cube, whole, "Auto", wavelengths=wavelengths)
    angles, errors, doubts = [], [], 0
    for axis, light in product((0, 1), (1.0, 0.85)):
        parts = np.array_split(cube, 3, axis)
        parts[axis] = light * parts[axis]
        series = hsid_qgis.unmix_series(parts, wavelengths=wavelengths)
        doubts += any("clearly worse" in said for said in series.warnings)
        if len(series.endmembers) == len(whole):
            is_known = np.isfinite(whole.values[0] + series.endmembers.values[0])
            ours, theirs = (found.values[:, is_known] for found in (whole, series.endmembers))
            order = pair_up(ours, theirs)[1]
            angles.append(spectral_angles(ours, theirs[order]).diagonal().max())
            differences = np.concatenate(series.abundances, axis)[..., order] - abundances
            errors.append(np.sqrt(np.nanmean(differences**2)))
    worst = (f"{max(figures):.3f}" if figures else "" for figures in (angles, errors))
    return [label, len(angles), *worst, doubts]


def _against_cuts(folder: Path) -> list[list[Any]]:
    """HyMap's lower 70 rows of 9 m and EnMAP's upper 24 of 30 m share 450 m from north to south."""
    hymap, enmap = (str(DATA / SCENES[f"{sensor} Berlin"]) for sensor in ("HyMap", "EnMAP"))
    cuts = {"hymap": (hymap, (30, 70), (30, 50), 67), "enmap": (enmap, (0, 24), (9, 15), 20)}

    def cut(name: str, is_shared: bool, file: str) -> str:
        source, own, shared, width = cuts[name]
        row, height = shared if is_shared else own
        gdal.Translate(str(folder / file), source, srcWin=[0, row, width, height])
        return str(folder / file)

    paths = [cut(name, False, f"{name}.tif") for name in cuts]
    rows = []
    for row in hsid_qgis.unmix_series(paths, compare=_METHODS).comparison:
        path = cut(row["image"], row["case"] != "as it is", "cut.tif")
        alone = hsid_qgis.estimate_dimension(path, row["method"], bands=row["band_list"])
        cells = (
            row[key] for key in ("image", "case", "method", "pixels", "dimension", "materials")
        )
        rows.append([*cells, alone.dimension, alone.materials])
    return rows


def run(trials: Trials) -> None:
    """Several scenes.

    Each scene is cut into thirds, across and along, with and without one third made 15 % darker.
    The parts are unmixed as a series, and compared with the uncut scene. None of these is a change
    of season. The second table counts two overlapping cuts of Berlin by `COMPARISON`, and then each
    cut on its own.
    """
    if not DATA.is_dir():
        return
    titles = [
        "Scene",
        "Same count, of 4",
        "Largest angle, rad",
        "Abundance RMSE",
        "Doubts of a series",
    ]
    show("A scene in thirds, against the whole", titles, list(trials.map(_in_thirds, _CUT)))
    warnings.simplefilter("ignore", hsid_qgis.HsidWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = _against_cuts(Path(folder))
    titles = [
        "Image",
        "Case",
        "Method",
        "Pixels",
        "Dimension",
        "Materials",
        "The cut's",
        "Its materials",
    ]
    show("Berlin's comparison, against Estimate dimension", titles, rows)
