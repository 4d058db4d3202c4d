"""Checks the real scenes' results when the scene changes a little, or a constant does."""

from __future__ import annotations

import ast
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

from hsid_qgis.base import blas
from hsid_qgis.base.arrays import Array
from hsid_qgis.endmembers import auto
from hsid_qgis.endmembers.extraction import ExtractionOptions
from hsid_qgis.endmembers.methods import extract
from hsid_qgis.engine.job import Job
from hsid_qgis.workflows.counting import Counts, count_scene
from scripts.pages import show

from .real_scenes import LIBRARIES, MATERIALS, SCENES, read_cube, reference_spectra
from .trials import DATA, Trials, pair_up, scene_of

_CHANGES = 10
_CONSTANTS = {  # by their module in hsid_qgis.endmembers
    "auto.normalised": ("DIMENSIONS", "DARK_POWER", "CLUSTERS"),
    "cone": ("TOLERABLE_NOISE",),
    "auto.mean_shift": ("BANDWIDTH", "FINAL_BANDWIDTH", "MOST_MIXED", "ROUNDS", "AT_REST"),
    "auto.model_order": (
        "RESAMPLES",
        "RESAMPLE_PIXELS",
        "EARLY_PIXELS",
    ),
    "auto.separability": (
        "COMMON_SHARE",
        "LEAST_SCORE",
        "PAIR_SHARE",
        "WIDEST_GAP",
        "USUAL_GAP_SHARE",
        "DARK",
    ),
    "auto.extractor": ("FEW_PURE",),
}


def _changed(cube: Array, number: int, seed: int) -> Array:
    """Makes copies: 3 with noise of 0.3 % of the median, 3 without some bands, 2 gains, 2 cuts."""
    random, cube = np.random.default_rng([seed, number]), cube.copy()
    if number < 3:
        has_data = np.nan_to_num(cube).any(axis=2, keepdims=True)
        return cube + has_data * random.normal(0, 0.003 * np.nanmedian(cube), cube.shape)
    if number < 6:
        bands = cube.shape[2]
        cube[..., random.choice(bands, min(4, bands // 6), replace=False)] = np.nan
    elif number == 6:
        cube[len(cube) // 2 :] *= 1.05
    elif number == 7:
        cube[:, : cube.shape[1] // 3] *= 0.95
    return {8: cube[:, 1:], 9: cube[:, :-1]}.get(number, cube)


def _counts(task: tuple[str, int | None, int]) -> Counts:
    label, number, seed = task
    cube, wavelengths = read_cube(label)
    with blas.single_threaded():
        scene = scene_of(cube if number is None else _changed(cube, number, seed), wavelengths)
        return count_scene(scene, {"COMPARE": ("RMT", "HySime")}, Job())


def _angles(change: tuple[str, str, float]) -> Array:
    module, name, factor = change
    home = sys.modules[f"hsid_qgis.endmembers.{module}"]
    value, angles = getattr(home, name), []
    with ExitStack() as patches, blas.single_threaded():
        moved = round(value * factor) if isinstance(value, int) else value * factor
        for user in list(sys.modules.values()):
            if user.__name__.startswith("hsid_qgis.endmembers") and vars(user).get(name) is value:
                patches.enter_context(patch.object(user, name, moved))
        for label in LIBRARIES:
            scene = scene_of(*read_cube(label))
            found = extract(scene, MATERIALS[label], Job(), ExtractionOptions()).spectra
            angles.append(pair_up(reference_spectra(label), scene.cube.in_file_bands(found))[0])
    return np.array(angles)


def small_changes(trials: Trials) -> None:
    """Counts in real scenes.

    Auto was developed with these scenes in view, so this is no independent test. "Kept" is how many
    of ten small changes leave the number of materials as it is: added noise, a few bands fewer, a
    step in gain, or a column fewer. The last three columns are dimensions. EnMAP Berlin is an image
    that was simulated from the HyMap one.
    """
    rows = []
    for label in SCENES if DATA.is_dir() else ():
        tasks = [(label, number, trials.seeds[0]) for number in (None, *range(_CHANGES))]
        whole, *changed = trials.map(_counts, tasks)
        kept = sum(other.materials.count == whole.materials.count for other in changed)
        dimension = "capped" if whole.chosen.count.is_capped else whole.chosen.dimension
        span = "{} to {}".format(*whole.materials.plausible)
        others = [estimate.dimension for estimate in whole.estimates[1:]]
        rows.append(
            [label, MATERIALS.get(label, ""), whole.materials.count, span, kept, dimension, *others]
        )
    titles = ["Scene", "Reference", "Materials", "Plausible", f"Kept, of {_CHANGES}"]
    show("Real scenes", [*titles, "Auto", "RMT", "HySime"], rows)


def constants(trials: Trials) -> None:
    """Auto's constants.

    Those that steer the search and the score are moved by a quarter each way, one at a time, with
    the count given. The others are not varied. Most of them limit the work, or belong to the tests
    for a plain mixture, a seam and speckle.

    This shows the effect on the endmembers. Only the score's effect on the count is measured, under
    [field-like scenes](#field-like-scenes).
    """
    if not DATA.is_dir():
        return
    names = [(module, name) for module, own in _CONSTANTS.items() for name in own]
    changes = [(*names[0], 1.0), *((*name, factor) for name in names for factor in (0.75, 1.25))]
    usual, *moved = trials.map(_angles, changes)
    shifts = np.abs(np.array(moved) - usual).reshape(len(names), 2, -1).max(axis=1)
    rows = [[name, *(f"{s:.3f}" for s in row)] for (_, name), row in zip(names, shifts)]
    title = f"How far the mean angle moves, in rad, for {len(rows)} of {_count_constants()}"
    show(f"{title} constants", ["Constant", *LIBRARIES], rows)


def _count_constants() -> int:
    """Lists the numbers that Auto's modules name, and those of other modules that we vary."""
    own = {
        (f"auto.{file.stem}", name.id)
        for file in Path(auto.__file__).parent.glob("*.py")
        for line in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(line, ast.Assign) and not isinstance(line.value, ast.Call)
        for name in ast.walk(line.targets[0])
        if isinstance(name, ast.Name)
    }
    return len(own | {(module, name) for module, names in _CONSTANTS.items() for name in names})
