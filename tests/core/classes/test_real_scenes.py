"""Tests class fractions on real scenes."""

import numpy as np
import pytest

from hsid_qgis.cube.cube import open_cube
from hsid_qgis.engine.job import Job
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.workflows.class_fractions import class_unmixer, matched_classes
from support.scenes import needs_data
from validation.classes import (
    BERLIN,
    LIBRARY,
    berlin_library,
    on_australia,
    on_berlin,
    potsdam_water,
)

pytestmark = needs_data


def test_berlin_agrees_with_the_ground_and_has_no_water():
    errors = on_berlin(library=LIBRARY).mean
    assert max(errors["impervious"], errors["vegetation"]) <= 0.10
    assert errors["water"] <= 0.02


def test_berlins_roofs_and_pavement_have_little_bias_and_an_honest_uncertainty():
    found = on_berlin(library=LIBRARY, class_field="level_3")
    assert np.abs(np.nanmean(found.errors, axis=0)).max() < 0.1
    within, ratio = found.calibration
    assert within >= 0.85
    assert ratio <= 1.5


def test_the_built_in_covers_agree_with_the_references():
    assert on_berlin().mean["green vegetation"] <= 0.10
    green, dry, bare = on_australia().mean.values()
    assert green <= 0.06
    assert max(dry, bare) <= 0.15


@pytest.mark.parametrize("options", [{}, {"library": LIBRARY}])
def test_potsdams_water_is_found_with_its_shores(options):
    wet, uncertainty, shores, inland = potsdam_water(**options)
    assert wet > 0.85
    assert uncertainty < 0.1
    assert 0.15 < shores < 0.5
    assert inland < 0.02


@pytest.mark.parametrize(("field", "level", "run"), [("level_3", 3, 0), ("level_1", 4, 7)])
def test_mesma_picks_the_models_of_the_mesma_package(field, level, run):
    package = pytest.importorskip("validation.mesma_package").mesma_package
    library = berlin_library()[:: level - 2]
    options = {"CLASS_FIELD": field, "METHOD": "MESMA", "MAX_LEVEL": level, "RESIDUAL_BANDS": run}
    classes, matched = matched_classes(
        open_cube(RasterSource(str(BERLIN))), library, options, Job()
    )
    unmixer = class_unmixer(classes, matched, options, Job())
    pixels = next(unmixer.cube.load(unmixer.cube.extent).chunks())[:: level - 2]
    ours = unmixer.solver.solve(pixels)
    models, fractions, _ = package(
        pixels,
        classes.spectra[np.argsort(classes.numbers)],
        [spectrum.attributes[field] for spectrum in library],
        level,
        constraints=[-0.05, 1.05, 0, 0.8, 0.025, 0.025 if run else -9999, run],
    )
    order = np.argsort(classes.names)
    is_same = (np.nan_to_num(ours.extras["MODELS"][:, order]) - 1 == models).all(axis=1)
    is_modelled = is_same & (models >= 0).any(axis=1)
    assert is_same.mean() >= 0.99
    assert is_modelled.mean() > 0.5
    ground = ours.fractions[:, order] * (1 - ours.extras["SHADE"][:, None])
    np.testing.assert_allclose(ground[is_modelled], fractions[is_modelled, :-1], atol=1e-3)
