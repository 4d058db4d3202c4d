"""Checks class fractions against the ground in Berlin, and their uncertainty by simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage

import hsid_qgis as hsid
from hsid_qgis.abundances.solver import Solution
from hsid_qgis.base import blas
from hsid_qgis.base.arrays import Array
from hsid_qgis.base.covers import BARE, DRY, GREEN, WATER
from hsid_qgis.base.registry import Settings
from hsid_qgis.comparison.fractions import FractionBands
from hsid_qgis.cube.cube import Cube, open_cube
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.engine.job import Job
from hsid_qgis.files.libraries.library import read_library
from hsid_qgis.files.libraries.spectra import Spectrum
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.simulation.practice import valley
from hsid_qgis.simulation.practice_spectra import NM
from hsid_qgis.simulation.scene import default_wavelengths, mineral_like
from hsid_qgis.workflows.accuracy import assess_accuracy
from hsid_qgis.workflows.class_fractions import class_unmixer, matched_classes
from scripts.pages import show

from .trials import DATA, Trials

BERLIN = DATA / "hymap" / "EnMAP02_Berlin_Urban_Gradient_2009.bsq"
LIBRARY = DATA / "libraries" / "library_berlin.sli"
COVERS = GREEN, DRY, BARE, WATER
_PIXELS = 1000


@cache
def berlin_library() -> list[Spectrum]:
    return read_library(LIBRARY)


def solved(cube: Cube, library: Sequence[Spectrum], settings: Settings) -> dict[str, Array]:
    """Returns each class's fractions in the valid pixels."""
    names, solution = _solution(cube, library, settings)
    return dict(zip(names, solution.fractions.T))


def _solution(
    cube: Cube, library: Sequence[Spectrum], settings: Settings
) -> tuple[list[str], Solution]:
    unmixer = class_unmixer(*matched_classes(cube, library, settings, Job()), settings, Job())
    return unmixer.names, unmixer.solver.solve_chunks(unmixer.cube.load(cube.extent).chunks())


@dataclass(frozen=True)
class Errors:
    """Holds a map beside the truth, as (pixels, classes), with NaN where that is unknown."""

    names: list[str]
    errors: Array
    uncertainty: Array

    @staticmethod
    def of(image: Any, truth: Mapping[str, Array], **options: Any) -> Errors:
        found = hsid.class_fractions(image, uncertainty="method" not in options, **options)
        unknown = np.full(found.rmse.shape, np.nan)
        errors = found.values - np.dstack([truth.get(name, unknown) for name in found.names])
        size = len(found.names)
        uncertainty = errors * np.nan if found.uncertainty is None else found.uncertainty
        return Errors(found.names, errors.reshape(-1, size), uncertainty.reshape(-1, size))

    @property
    def mean(self) -> dict[str, float]:
        known = zip(self.names, np.abs(self.errors.T))
        return {name: float(np.nanmean(row)) for name, row in known if np.isfinite(row).any()}

    @property
    def calibration(self) -> tuple[float, float]:
        """Returns the share within two uncertainties, and their mean over the RMS error."""
        is_known = np.isfinite(self.errors)
        errors, expected = np.abs(self.errors[is_known]), self.uncertainty[is_known]
        return np.mean(errors <= 2 * expected), expected.mean() / np.sqrt(np.mean(errors**2))

    def row(self, names: Sequence[str]) -> list[str]:
        cells = [f"{100 * self.mean[name]:.1f}" if name in self.mean else "" for name in names]
        within, ratio = self.calibration
        return [*cells, *([f"{100 * within:.0f}", f"{ratio:.2f}"] if ratio > 0 else ["", ""])]


def on_berlin(image: Any = BERLIN, **options: Any) -> Errors:
    """Compares where the reference is known and the pixel has a model."""
    dataset = gdal.Open(str(DATA / "hymap" / "reference_fractions.tif"))
    roof, pavement, low, tree, soil = dataset.ReadAsArray()
    truth = {"roof": roof, "pavement": pavement, "low vegetation": low, "tree": tree}
    truth.update(impervious=roof + pavement, vegetation=low + tree, soil=soil, water=0 * soil)
    truth.update({GREEN: low + tree, BARE: roof + pavement + soil})
    return Errors.of(image, truth, **options)


def on_australia() -> Errors:
    bands = gdal.Open(str(DATA / "australia" / "fractions.tif")).ReadAsArray().astype(float)
    truth = dict(zip(COVERS, bands / bands.sum(axis=0)))
    return Errors.of(DATA / "australia" / "australia.tif", truth)


def on_the_valley(is_broad: bool = False, season: int = 1) -> Errors:
    cube, fractions = valley(season)
    truth = dict(zip(COVERS, np.moveaxis(fractions, 2, 0)))
    image, wavelengths = in_landsats_bands(cube, NM) if is_broad else (cube, NM)
    return Errors.of(image, truth, wavelengths=wavelengths)


def in_landsats_bands(cube: Array, wavelengths: Array) -> tuple[Array, Array]:
    ends = (452, 512), (533, 590), (636, 673), (851, 879), (1566, 1651), (2107, 2294)
    parts = [cube[..., (wavelengths >= low) & (wavelengths <= high)] for low, high in ends]
    return np.stack([part.mean(axis=-1) for part in parts], axis=-1), np.mean(ends, axis=1)


def of_built_in_covers() -> Iterator[tuple[str, Errors]]:
    yield "Practice valley", on_the_valley()
    yield "The same in Landsat's bands", on_the_valley(is_broad=True)
    if DATA.is_dir():
        yield "Berlin", on_berlin()
        cube = np.moveaxis(gdal.Open(str(BERLIN)).ReadAsArray(), 0, 2)
        image, wavelengths = in_landsats_bands(cube, RasterSource(str(BERLIN)).info.wavelengths)
        yield "The same in Landsat's bands", on_berlin(image, wavelengths=wavelengths)
        yield "Australia, Landsat", on_australia()


def berlin_intervals(draws: int = 300, plots: int = 50) -> dict[str, tuple[float, float, float]]:
    """Returns each class's bias, its error once corrected, and how often the interval holds."""
    bands = gdal.Open(str(DATA / "hymap" / "reference_fractions.tif")).ReadAsArray()
    names = ["roof", "pavement", "low vegetation", "tree", "soil"]
    truth = np.moveaxis(bands, 0, -1).astype(float)
    known = np.flatnonzero(np.isfinite(truth).all(axis=2))
    found = solved(
        open_cube(RasterSource(str(BERLIN))), berlin_library(), {"CLASS_FIELD": "level_3"}
    )
    mapped = np.column_stack([found[name] for name in names]).reshape(truth.shape) + 0 * truth
    random, rows = np.random.default_rng(0), []
    for _ in range(draws):
        is_drawn = np.isin(np.arange(truth[..., 0].size), random.choice(known, plots, False))
        sample = np.where(is_drawn.reshape(*truth.shape[:2], 1), truth, np.nan)
        areas = assess_accuracy(
            *(_named(cube, names) for cube in (mapped, sample)), {}, Job()
        ).areas
        rows.append([row[1:5] for row in areas.rows])
    shares, estimates, low, high = np.moveaxis(rows, -1, 0) - np.nanmean(truth, axis=(0, 1))
    figures = shares[0], np.abs(estimates).mean(axis=0), ((low <= 0) & (high >= 0)).mean(axis=0)
    return dict(zip(names, zip(*figures)))


def _named(cube: Array, names: list[str]) -> FractionBands:
    source = ArraySource(cube)
    source.info = replace(source.info, names=tuple(names))
    return FractionBands(source, None)


def potsdam_water(**options: Any) -> tuple[float, float, float, float]:
    """Returns the water in open water, its uncertainty, and the water on shores and inland.

    Open water reflects under 5 % at 850 nm, and a shore touches it.
    """
    path = DATA / "enmap" / "potsdam.tif"
    found = hsid.class_fractions(path, uncertainty=True, **options)
    band = np.abs(RasterSource(str(path)).info.wavelengths - 850).argmin()
    infrared = gdal.Open(str(path)).ReadAsArray()[band]
    water, errors = (a[..., found.names.index("water")] for a in (found.values, found.uncertainty))
    is_open = (infrared < 500) & np.isfinite(water)
    is_near = ndimage.binary_dilation(is_open, np.ones((3, 3)))
    parts = water[is_open], errors[is_open], water[is_near & ~is_open], water[~is_near]
    return tuple(float(np.nanmean(part)) for part in parts)


def varied_library(seed: int, classes: int = 4, each: int = 12, bands: int = 120) -> list[Spectrum]:
    """Returns a library where each class is a made-up mineral, bent smoothly by about a tenth."""
    draws = np.random.default_rng(seed)
    axis = default_wavelengths(bands)
    waves = np.cos(np.pi * np.outer(np.arange(10), np.linspace(0, 1, bands)))
    bends = 1 + 0.07 * draws.normal(size=(classes, each, 10)) / (1 + np.arange(10) / 3) @ waves
    return [
        Spectrum(f"kind {kind} number {number}", base * bend, axis, {"class": f"kind {kind}"})
        for kind, base in enumerate(mineral_like(classes, axis, draws))
        for number, bend in enumerate(bends[kind])
    ]


@dataclass(frozen=True)
class Mixing:
    sigma: float = 0.002  # in reflectance
    concentration: float = 0.5
    is_unseen: bool = False  # the scene is mixed from spectra that the library then lacks
    field: str = ""  # of the Berlin library; empty for a made-up one
    classes: int = 4  # of a made-up one


def mixed(
    library: Sequence[Spectrum], field: str, mixing: Mixing, seed: int, pixels: int = _PIXELS
) -> tuple[Array, Array, list[Spectrum]]:
    """Returns shaded pixels of one spectrum from each class, their fractions, and a library."""
    draws = np.random.default_rng(seed)
    labels = [spectrum.attributes[field] for spectrum in library]
    groups = [
        np.flatnonzero(np.equal(labels, name, dtype=object)) for name in dict.fromkeys(labels)
    ]
    groups = [draws.permutation(group) for group in groups]
    matrix = np.array([spectrum.values for spectrum in library])
    fractions = draws.dirichlet([mixing.concentration] * len(groups), pixels)
    scene = draws.normal(0, mixing.sigma, (pixels, matrix.shape[1]))
    for group, shares in zip(groups, fractions.T * draws.uniform(0.6, 1, pixels)):
        source = group[1::2] if mixing.is_unseen else group
        scene += shares[:, None] * matrix[draws.choice(source, pixels)]
    kept = np.concatenate([group[::2] if mixing.is_unseen else group for group in groups])
    return scene, fractions, [library[row] for row in kept]


def coverage(mixing: Mixing, seed: int) -> tuple[float, float, float]:
    """Returns the share of true fractions within two uncertainties, and the mean absolute error.

    Last comes that share among the missed ones: mapped as 0, but truly over a tenth.
    """
    library = varied_library(seed, mixing.classes, min(12, 300 // mixing.classes))
    if mixing.field:
        library = [replace(s, values=s.values / 10_000) for s in berlin_library()]
    field = mixing.field or "class"
    pixels, truth, offered = mixed(library, field, mixing, seed)
    cube = open_cube(ArraySource(pixels, library[0].wavelengths), screen=False)
    with blas.single_threaded():
        solution = _solution(cube, offered, {"CLASS_FIELD": field})[1]
    errors = np.abs(solution.fractions - truth)
    is_within = errors <= 2 * solution.extras["UNCERTAINTY"]
    missed = is_within[(solution.fractions == 0) & (truth > 0.1)]
    return float(is_within.mean()), float(errors.mean()), missed.mean() if len(missed) else np.nan


def run(trials: Trials) -> None:
    """Cover by class.

    Errors are mean absolute ones, in points. Berlin is a simulated EnMAP image, with its authors'
    library of 75 spectra and their reference for 123 pixels. That has no dry vegetation, so what
    is mapped as dry counts against bare. Australia's reference is Geoscience Australia's model,
    and no measurement. Auto and the built-in covers were developed with these images in view.

    For the uncertainty, simulated pixels mix one spectrum of each class, under shade and noise.
    Shares are medians, with their range. A fraction is missed if it is mapped as 0, but is truly
    over a tenth. Berlin's water is a lake and a swimming pool, so a library that has only one of
    them falls short.
    """
    sureness = ["Within two uncertainties, %", "Mean uncertainty over RMS error"]
    rows = [[name, *errors.row(COVERS)] for name, errors in of_built_in_covers()]
    show("Built-in covers", ["Image", *COVERS, *sureness], rows)
    libraries = {"Made up, 4 classes": ""}
    if DATA.is_dir():
        libraries.update({"Berlin, 4 classes": "level_1", "Berlin, 6 classes": "level_3"})
        for field in ("level_1", "level_3"):
            auto = on_berlin(library=LIBRARY, class_field=field)
            mesma = on_berlin(library=LIBRARY, class_field=field, method="MESMA")
            rows = [["Auto", *auto.row(auto.names)], ["MESMA", *mesma.row(auto.names)]]
            show(f"Berlin's library, by {field}", ["Method", *auto.names, *sureness], rows)
        rows = [
            [name, *(f"{100 * x:.1f}" for x in row)] for name, row in berlin_intervals().items()
        ]
        titles = ["Class", "Bias of the map", "Mean error once corrected", "Held by the interval"]
        show("Berlin's areas, in 300 draws of 50 plots, %", titles, rows)
        waters = {"Built-in": potsdam_water(), "Berlin's": potsdam_water(library=LIBRARY)}
        rows = [[name, *(f"{100 * x:.1f}" for x in row)] for name, row in waters.items()]
        titles = ["Library", "In open water", "Its uncertainty", "On shores", "Inland"]
        show("Water on Potsdam, %", titles, rows)
    mixings = {label: Mixing(field=field) for label, field in libraries.items()}
    for classes in (20, 50):
        mixings[f"Made up, {classes} classes"] = Mixing(concentration=1 / classes, classes=classes)
    rows = []
    for label, usual in mixings.items():
        for is_unseen in (False, True):
            trial = partial(coverage, replace(usual, is_unseen=is_unseen))
            shares, sizes, missed = np.transpose(list(trials.map(trial, trials.seeds)))
            spread = "{:.0f} ({:.0f} to {:.0f})".format(*100 * np.quantile(shares, (0.5, 0, 1)))
            rows.append([label, "no" if is_unseen else "yes", f"{sizes.mean():.3f}", spread])
            rows[-1].append("" if np.isnan(missed).all() else f"{100 * np.nanmedian(missed):.0f}")
    titles = ["Library", "Holds the scene's spectra", "Mean absolute error"]
    show("Uncertainty", [*titles, "Within two uncertainties, %", "Of the missed, %"], rows)
