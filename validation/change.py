"""Checks the maps of change against what was drawn or pasted, and on a real forest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage

import hsid_qgis as hsid
from hsid_qgis.base.arrays import Array
from hsid_qgis.simulation import practice
from hsid_qgis.simulation.practice_spectra import NM
from scripts.pages import show

from .classes import in_landsats_bands
from .trials import DATA, Trials

SLOVENIA = sorted(DATA.glob("slovenia/2015*.tif"))
FAULTS: dict[str, Callable[[Array, Array], Array]] = {
    "no fault": lambda cube, nm: cube,
    "a gain": lambda cube, nm: 0.8 * cube,
    "a tilt": lambda cube, nm: cube * np.interp(nm, (400, 2450), (0.85, 1.2)),
    "haze": lambda cube, nm: cube * (1 - 0.2 * (450 / nm) ** 2) + 0.07 * (450 / nm) ** 3.5,
    "an offset": lambda cube, nm: cube + 0.05,
}


@cache
def valley(season: int) -> practice.PracticeScene:
    return practice.valley(season)


def moved(change: Array) -> Array:
    """Returns the share of each pixel that passed from some materials to others."""
    return np.abs(np.nan_to_num(change)).sum(axis=-1) / 2


def mapped(before: Array, after: Array, nm: Array, **options: Any) -> Array:
    series = hsid.unmix_series({"before": before, "after": after}, wavelengths=nm, **options)
    return moved(series.change_maps["after"])


def false_and_kept(found: Array, truth: Array) -> tuple[float, float]:
    """Returns the share of unchanged ground that is marked, and of true change that is found."""
    is_same = truth < 1e-6
    false = (found[is_same] > 0).mean() if is_same.any() else np.nan
    return false, found[~is_same].sum() / truth.sum() if truth.any() else np.nan


def browned(fractions: Array, share: float) -> Array:
    return fractions + share * fractions[..., :1] * [-1, 1, 0, 0]


def pairs(seed: int) -> Iterator[tuple[str, Array, Array, Array]]:
    """Yields the name, the two cubes and the true change of each case."""
    (may, before), (july, after) = valley(0), valley(1)
    for name, fault in FAULTS.items():
        yield f"May to July, with {name}", may, fault(july, NM), moved(after - before)
    september, last = valley(2)
    yield "July to September", july, september, moved(last - after)
    random = np.random.default_rng(seed)
    fields = np.where(before[..., 3:] > 0, before, [0.95, 0, 0.05, 0])
    fields[:14] = 0, 0, 1, 0
    for name, ground, share in (
        ("A harvest on 80 % of the ground", fields, 1.0),
        ("A drought that browns all plants by 30 %", before, 0.3),
    ):
        cubes = (
            practice.sensed(f, np.ones(f.shape[:2]), random)
            for f in (ground, browned(ground, share))
        )
        yield name, *cubes, moved(browned(ground, share) - ground)
    again = practice.sensed(before, np.ones(before.shape[:2]), random)
    first = practice.sensed(before, np.ones(before.shape[:2]), random)
    shifted = (again[1:, 1:] + again[:-1, 1:] + again[1:, :-1] + again[:-1, :-1]) / 4
    yield (
        "No change, but half a pixel down and across",
        first[1:, 1:],
        shifted,
        np.zeros((119, 159)),
    )


def clearing() -> tuple[float, float, float]:
    """Pastes cleared ground into the forest, and returns three areas as shares of the true one.

    They are the ground that changed there, the forest that it lost, and the change elsewhere.
    """
    cube, labels = (
        gdal.Open(str(DATA / "landsat" / f)).ReadAsArray() for f in ("amazon.tif", "labels.tif")
    )
    before = np.moveaxis(cube, 0, 2).astype(float)
    random = np.random.default_rng(0)
    after = before + random.normal(0, 0.7, before.shape)
    forest = np.median(before[labels == 3], axis=0)
    apart = ndimage.uniform_filter(
        np.abs(before - forest).sum(axis=2), 40, mode="constant", cval=999
    )
    row, column = np.unravel_index(apart.argmin(), apart.shape)
    is_cut = np.zeros(labels.shape, bool)
    is_cut[row - 20 : row + 20, column - 20 : column + 20] = True
    after[is_cut] = random.choice(before[labels == 1], is_cut.sum())
    found = mapped(before, after, np.array([485.0, 560, 660, 830, 1650, 2215]))
    return (found[is_cut] > 0).mean(), found[is_cut].mean(), (found[~is_cut] > 0).sum() / 1600


def slovenia(dates: list[int], **options: Any) -> tuple[Any, list[tuple[float, float]]]:
    """Returns the series, and how much of the forest moves: in its change, and in its fractions."""
    is_forest = gdal.Open(str(DATA / "slovenia" / "labels.tif")).ReadAsArray() == 2
    series = hsid.unmix_series([SLOVENIA[n] for n in dates], **options)
    raw = map(np.subtract, series.abundances[1:], series.abundances)
    both = zip(series.change_maps.values(), raw)
    return series, [tuple(moved(one)[is_forest].mean() for one in two) for two in both]


def run(trials: Trials) -> None:
    """Change between dates.

    False change is the share of the unchanged ground that is marked as changed at all.
    Kept is what passes between materials on the rest, against the truth. The method was developed
    with these cases in view.
    """
    rows = []
    for name, before, after, truth in pairs(trials.seeds[0]):
        (first, nm), (second, _) = (in_landsats_bands(cube, NM) for cube in (before, after))
        runs = (
            mapped(before, after, NM),
            mapped(first, second, nm),
            mapped(first, second, nm, cover=True),
        )
        figures = [100 * x for found in runs for x in false_and_kept(found, truth)]
        rows.append([name, *("" if np.isnan(x) else f"{x:.1f}" for x in figures)])
    titles = ["False", "Kept", "In Landsat's bands: false", "Kept", "With `COVER`: false", "Kept"]
    show("The practice valley, %", ["Case", *titles], rows)
    if not DATA.is_dir():
        return
    show(
        "A clearing pasted into Landsat, % of its area",
        ["Ground that changed", "Forest that it lost", "Change elsewhere"],
        [[f"{100 * x:.1f}" for x in clearing()]],
    )
    rows = []
    for dates in ([3, 4], [0, 3], [0, 4]):
        figures = [x for cover in (False, True) for x in slovenia(dates, cover=cover)[1][0]]
        name = " to ".join(SLOVENIA[n].stem[5:] for n in dates)
        rows.append([name, *(f"{100 * x:.1f}" for x in figures)])
    titles = ["In the map of change", "In the fractions"]
    show(
        "Slovenia's forest that moves, %",
        ["Dates", *titles, f"With `COVER`: {titles[0].lower()}", titles[1]],
        rows,
    )
