"""Tests Auto's class fractions against SciPy and known truths."""

import numpy as np
import pytest
from scipy.optimize import nnls

from hsid_qgis.classes import auto
from hsid_qgis.classes.auto import auto_for
from hsid_qgis.classes.library import ClassTask
from hsid_qgis.classes.uncertainty import model_error_of
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.engine.job import Job
from hsid_qgis.files.libraries.spectra import Spectrum
from tests.core.classes.examples import (
    MEMBERSHIP,
    OTHER,
    A,
    B,
    C,
    classed_library,
    errors_by_differences,
    library_of,
    solve,
    varied_mixtures,
)
from validation.classes import Mixing, mixed, solved, varied_library

LAND = np.array([0.3 + A, 0.3 + B, 0.3 + C])


def with_water(level=0.06, sigma=0.004):
    """Auto for a noisy scene of land, with a water that is `level` in most bands."""
    random = np.random.default_rng(0)
    sample = random.dirichlet([3] * 3, 400) @ LAND + random.normal(0, sigma, (400, 16))
    library = library_of([*LAND, level * (1 + OTHER)])
    return auto_for(ClassTask(library, sample, Job())), library.spectra[-1]


def with_a_tenth_of_water(errors):
    """A pixel whose residual, in 12 free directions, makes that tenth so many standard errors."""
    solver, water = with_water(sigma=1e-4)
    distinct = np.linalg.lstsq(LAND.T, water, rcond=None)[1][0] ** 0.5
    residual = np.tile([1, -1], 8) * (12 / 16) ** 0.5 * 0.1 * distinct / errors
    return solver, water, 0.9 * LAND.mean(axis=0) + 0.1 * water + residual


def test_without_noise_fractions_shade_and_spectra_are_exact(random):
    library = varied_library(0, each=3)
    rows = np.arange(0, 12, 3) + random.integers(3, size=(50, 4))
    fractions = random.dirichlet([2] * 4, 50)
    light = random.uniform(0.4, 1.1, 50)
    spectra = np.array([spectrum.values for spectrum in library])[rows]
    pixels = np.einsum("n,nc,ncb->nb", light, fractions, spectra)
    names, found = solve(pixels, library)
    assert names == [f"kind {n}" for n in range(4)]
    np.testing.assert_allclose(found.fractions, fractions, atol=1e-4)
    np.testing.assert_allclose(found.extras["SHADE"], 1 - light, atol=1e-4)
    np.testing.assert_array_equal(found.extras["MODELS"], rows + 1)
    assert found.extras["UNCERTAINTY"].max() < 1e-3


@pytest.mark.slow
def test_shade_is_not_water_and_water_is_not_shade():
    pixels, _, library = varied_mixtures(sigma=0.004)
    axis = library[0].wavelengths
    water = 0.01 + 0.03 * np.exp(-(axis - 400) / 250)
    library.append(Spectrum("lake", water, axis, {"class": "water"}))
    lakes = 0.6 * water + np.random.default_rng(1).normal(0, 0.004, (40, len(axis)))
    found = solve(np.vstack([pixels, lakes]), library)[1]
    assert found.fractions[:300, -1].mean() < 0.02 < found.extras["UNCERTAINTY"][:300, -1].mean()
    assert found.fractions[300:, -1].min() > 0.9


@pytest.mark.parametrize(("level", "is_dark"), [(0.095, True), (0.105, False)])
def test_a_class_is_dark_under_a_third_of_the_usual_brightness(level, is_dark):
    assert ("dark class (class 3)" in with_water(level)[0].explanation) == is_dark


@pytest.mark.parametrize(("errors", "is_mapped"), [(1.8, False), (2.2, True)])
def test_a_dark_class_is_mapped_from_two_standard_errors(errors, is_mapped):
    solver, water, pixel = with_a_tenth_of_water(errors)
    found = solver.solve(pixel[None])
    assert (found.fractions[0, 3] > 0) == is_mapped
    fit = np.linalg.lstsq(np.vstack([LAND, water])[: 3 + is_mapped].T, pixel, rcond=None)
    assert found.squares[0] == pytest.approx(fit[1][0], rel=1e-3)


@pytest.mark.parametrize(("light", "is_mapped"), [(0.22, False), (0.17, True)])
def test_a_dark_class_is_mapped_where_the_shade_would_pass_80_percent(light, is_mapped):
    solver, water = with_water()
    found = solver.solve(
        (light * LAND.mean(axis=0) + 0.05 * water + np.tile([0.05, -0.05], 8))[None]
    )
    assert (found.fractions[0, 3] > 0) == is_mapped


def test_pieces_change_nothing_and_the_uncertainty_is_optional_and_bounded(random, monkeypatch):
    pixels = random.dirichlet([1] * 3, 9) @ LAND + random.normal(0, 0.01, (9, 16))
    pixels[:2] = -LAND[0], 0.01 * LAND[0] + np.tile([1, -1], 8)
    solver = with_water()[0]
    whole = solver.solve(pixels)
    monkeypatch.setattr(auto, "_VALUES_AT_ONCE", 4 * 4)
    pieces = solver.solve_chunks(np.split(pixels, [1, 4, 5, 8]))
    np.testing.assert_allclose(pieces.fractions, whole.fractions, atol=1e-9)
    assert np.isnan(whole.fractions[0]).all()
    blind = 0.7979 / np.sqrt(12)  # the mean error of a number that may be anywhere from 0 to 1
    assert whole.extras["UNCERTAINTY"][1].max() == pytest.approx(blind, rel=0.01)
    plain = auto_for(ClassTask(library_of(LAND), pixels, Job(), with_uncertainty=False))
    assert "UNCERTAINTY" not in plain.solve(pixels).extras


def test_equal_spectra_share_a_pixel_and_the_squares_leave_out_the_ridge(random):
    library = library_of([A, A, B])
    pixels = 0.6 * A + 0.2 * B + random.normal(0, 0.1, (50, 16))
    found = auto_for(ClassTask(library, pixels, Job())).solve(pixels)
    np.testing.assert_allclose(found.fractions[:, 0], found.fractions[:, 1])
    fitted = (found.fractions * (1 - found.extras["SHADE"][:, None])) @ library.spectra
    np.testing.assert_allclose(found.squares, ((pixels - fitted) ** 2).sum(axis=1))


def test_auto_is_scipys_nnls_with_the_model_error_as_a_ridge(random):
    spectra = random.uniform(20, 80, (7, 15))
    pixels = 0.8 * random.dirichlet([4] * 7, 12) @ spectra + random.normal(0, 2, (12, 15))
    error = model_error_of(np.array([p - nnls(spectra.T, p)[0] @ spectra for p in pixels]))
    sizes = MEMBERSHIP @ MEMBERSHIP.sum(axis=0)
    pull = np.sqrt(error.variance) / 0.3
    stacked = np.vstack([spectra.T, np.diag(np.sqrt(error.variance * sizes / 6)), [pull] * 7])
    found = auto_for(ClassTask(classed_library(spectra), pixels, Job())).solve(pixels)
    for n, pixel in enumerate(pixels):
        fit = nnls(stacked, np.append(np.pad(pixel, (0, 7)), pull))[0]
        variance = np.square(pixel - fit @ spectra).sum() / error.freedom
        part = stacked[:, fit > 0]
        errors = errors_by_differences(
            part.T @ part, MEMBERSHIP[fit > 0], fit[fit > 0], variance, pixel @ pixel
        )
        np.testing.assert_allclose(found.fractions[n], fit @ MEMBERSHIP / fit.sum(), rtol=1e-5)
        np.testing.assert_allclose(found.extras["UNCERTAINTY"][n], errors, rtol=1e-5)
        leading = (fit[:, None] * MEMBERSHIP).argmax(axis=0)
        assert found.extras["MODELS"][n].tolist() == (11 + leading).tolist()
        assert (found.extras["SHADE"][n], found.squares[n]) == pytest.approx(
            (1 - fit.sum(), np.square(pixel - fit @ spectra).sum()), rel=1e-5
        )


@pytest.mark.parametrize("unit", [1e-4, 3.7, 1e4])
def test_auto_shares_an_exact_mixture_between_equal_spectra_in_any_unit(unit):
    spectra = unit * np.array([[3.0, 1, 2, 0], [3, 1, 2, 0], [1, 4, 0, 2]])
    pixels = np.array([[0.2, 0.2, 0.1], [0, 0, 0.003]]) @ spectra
    found = auto_for(ClassTask(classed_library(spectra, range(3)), pixels, Job())).solve(pixels)
    np.testing.assert_allclose(found.fractions[:, 2], [0.2, 1], atol=1e-6)
    np.testing.assert_allclose(found.extras["SHADE"], [0.5, 0.997], atol=1e-6)
    np.testing.assert_allclose(found.squares / unit**2, 0, atol=1e-8)


@pytest.mark.parametrize("copied", [slice(0, 12), slice(0, 1)], ids=["all", "one"])
def test_copies_of_spectra_change_no_fraction(copied):
    pixels, _, library = mixed(varied_library(3), "class", Mixing(0.02, is_unseen=True), 3, 200)
    cube = open_cube(ArraySource(pixels, library[0].wavelengths), screen=False)
    own = [spectrum for spectrum in library if spectrum.attributes["class"] == "kind 0"]
    plain, more = (
        solved(cube, library + n * own[copied], {"CLASS_FIELD": "class"}) for n in (0, 4)
    )
    for name, fractions in plain.items():
        np.testing.assert_allclose(more[name], fractions, atol=1e-4)
