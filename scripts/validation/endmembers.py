"""Endmembers, abundances, names and NCM against known truths."""

from __future__ import annotations

import warnings

import numpy as np

import hsid_qgis
from hsid_qgis.abundances.least_squares import NonNegative
from hsid_qgis.abundances.swarm import Swarm, SwarmOptions
from hsid_qgis.endmembers.extract import ExtractionOptions, extract
from hsid_qgis.endmembers.methods import EXTRACTORS
from hsid_qgis.engine.job import Job
from hsid_qgis.libraries.identify import identify
from hsid_qgis.libraries.spectra import Spectrum
from hsid_qgis.moments.scene import Scene
from hsid_qgis.raster.source import open_dataset
from hsid_qgis.simulation.scene import Recipe, Simulation
from hsid_qgis.workflows.selection import SelectionOptions, select_spectra

from ..markdown import show
from .trials import DATA, Trials, minerals, pair_up

_REAL = {
    "Samson": ("samson/samson.tif", "samson/endmembers.csv", "samson/abundances.tif"),
    "Jasper": ("jasper/jasper.tif", "jasper/endmembers.csv", "jasper/abundances.tif"),
    "HySU Large": ("hysu/Large.tif", "hysu/DLR_HySU_HS_library_ASCII.txt", ""),
}
_SIMULATED = {
    "Standard": Recipe(),
    "Standard with pure pixels": Recipe(pure_pixels=True),
    "Sigma 0.01": Recipe(sigma=0.01),
    "Sigma 0.01, mixing 0.2": Recipe(sigma=0.01, concentration=0.2),
}


def _real(label: str) -> list[str]:
    image, library, truth = _REAL[label]
    reference = hsid_qgis.read_library(DATA / library).values
    reference = reference[np.sort(np.unique(reference, axis=0, return_index=True)[1])]
    runs = [
        hsid_qgis.extract_endmembers(DATA / image, len(reference), name)
        for name in EXTRACTORS.names
    ]
    plain = hsid_qgis.extract_endmembers(DATA / image, len(reference), refine=False)
    row = [label, *(f"{pair_up(reference, found.values)[0]:.3f}" for found in (plain, *runs))]
    if not truth:
        return [*row, ""]
    abundances = hsid_qgis.unmix(DATA / image, runs[0], "Scaled NNLS")[
        ..., pair_up(reference, runs[0].values)[1]
    ]
    errors = np.moveaxis(abundances, 2, 0) - open_dataset(str(DATA / truth)).ReadAsArray()
    return [*row, f"{np.sqrt(np.mean(errors**2)):.3f}"]


def _extraction(simulation: Simulation, scene: Scene) -> list[float]:
    plain, refined = (
        extract(scene, 5, Job(), ExtractionOptions(refine=on)).spectra for on in (False, True)
    )
    named = identify(
        [Spectrum("", row, simulation.wavelengths) for row in refined], minerals(), Job()
    )
    right = len(
        {spectrum.attributes["match"] for spectrum in named.spectra} & set(simulation.names)
    )
    return [pair_up(simulation.spectra, plain)[0], pair_up(simulation.spectra, refined)[0], right]


def _selection(simulation: Simulation, scene: Scene) -> bool:
    others = [spectrum for spectrum in minerals() if spectrum.name not in simulation.names]
    random = np.random.default_rng(simulation.recipe.seed)
    decoys = {others[i].name for i in random.permutation(len(others))[: 20 - len(simulation.names)]}
    candidates = [s for s in minerals() if s.name in decoys or s.name in simulation.names]
    chosen = select_spectra(scene.cube, candidates, Job(), SelectionOptions())
    return {spectrum.name for spectrum in chosen} == set(simulation.names)


def _swarm(simulation: Simulation, scene: Scene) -> float:
    pixels, spectra = scene.sample.spectra[:400], simulation.spectra
    errors = Swarm(spectra, SwarmOptions())(pixels) - NonNegative(spectra, sum_to_one=True)(pixels)
    return float(np.sqrt(np.mean(errors**2)))


def run(trials: Trials) -> None:
    warnings.simplefilter("ignore", hsid_qgis.HsidWarning)
    if DATA.is_dir():
        titles = ["Scene", "N-FINDR, not refined", *EXTRACTORS.names, "Abundance RMSE"]
        show("Mean angle to the references, rad", titles, map(_real, _REAL))
    rows = []
    for label, recipe in _SIMULATED.items():
        plain, refined, right = trials(_extraction, recipe).T
        named = f"{right.sum():.0f} of {5 * len(right)}"
        rows.append(
            [
                label,
                f"{plain.mean():.4f}",
                f"{refined.mean():.4f}",
                f"{(refined / plain).max():.2f}",
                named,
            ]
        )
    show(
        "Simulated scenes",
        ["Scene", "Angle, not refined", "Refined", "Worst ratio", "Named correctly"],
        rows,
    )
    rows = [[count, trials(_selection, Recipe(count)).sum()] for count in (3, 4, 5)]
    show("NCM with 20 candidates", ["Materials", f"Exact set, of {len(trials.seeds)}"], rows)
    rows = []
    for count in (3, 5, 10):
        recipes = Recipe(count), Recipe(count, sigma=0.01, concentration=0.2)
        rows.append([count, *(f"{trials(_swarm, recipe).max():.4f}" for recipe in recipes)])
    show("PSO: the worst RMSE from FCLS", ["K", "Standard", "Sigma 0.01, mixing 0.2"], rows)
