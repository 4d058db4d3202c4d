"""Tests the fit of pixels to the endmembers' cone, and the weights of bands."""

from types import SimpleNamespace as Stub

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from hsid_qgis.abundances import pivoting
from hsid_qgis.abundances.least_squares import NonNegative
from hsid_qgis.endmembers import cone
from hsid_qgis.endmembers.cone import ConeFitter, fit_cone
from tests.core.endmembers.examples import give


def by_scipy(spectra, pixels):
    return np.array([nnls(spectra.T, pixel, maxiter=1000)[0] for pixel in pixels])


def test_a_band_counts_half_where_its_noise_is_a_fiftieth_of_the_usual_level(monkeypatch):
    give(monkeypatch, cone, estimate_noise=Stub(sigma=np.tile([0, 0.075, 0.1, 10, 20], 4)))
    moments = Stub(bands=20, second_moment=np.diag([1.0, 16, 25, 100, 900] * 4))
    expected = [1, 0.8, 0.5**0.5, 0.01, 0.005] * 4
    assert_allclose(cone.band_weights(Stub(moments=moments)), expected, rtol=1e-4)
    assert cone.band_weights(Stub(moments=Stub(bands=19))).tolist() == [1] * 19


def test_the_cone_holds_any_light_but_no_negative_share():
    pixels = np.array([[6.0, 2, 0, 0], [1, -3, 0, 4], [5, 0, 0, 1], [0, 2, 0, 0]])
    fit = cone.fit_cone(np.eye(3, 4), pixels)
    assert_allclose(fit.residuals, [0, 5, 1, 0], atol=1e-12)
    assert_allclose(fit.fractions[:2], [[0.75, 0.25, 0], [1, 0, 0]], atol=1e-12)
    assert fit.dominant().tolist() == [0, 0, 0, 1]
    spreads = fit.spreads(fit.dominant())
    assert_allclose(spreads, [1, 0, 1], atol=1e-6)  # the last dominates no pixel
    assert spreads.min() > 0
    assert_allclose(cone.off_span(pixels[1:2], 2 * np.eye(2, 4)), [[0, 0, 0, 4]], atol=1e-12)


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_a_fit_is_scipys_whatever_was_fitted_before(scale, random, monkeypatch):
    monkeypatch.setattr(NonNegative, "__init__", lambda *_: pytest.fail("took the slow way"))
    pixels = scale * random.normal(0.3, 1, (30, 15))
    fitter = ConeFitter(pixels)
    for count in (5, 5, 12, 1, 7):
        spectra = random.normal(0.3, 1, (count, 15)) * random.uniform(0.1, 10, (count, 1))
        fit, expected = fitter(spectra), by_scipy(spectra, pixels / scale)
        assert_allclose(fit.coefficients / scale, expected, atol=1e-9)
        distances = np.linalg.norm(pixels / scale - expected @ spectra, axis=1)
        assert_allclose(fit.residuals / scale, distances, rtol=1e-9)


@pytest.mark.parametrize("apart", [1, 1e-3, 1e-6, 0])
def test_a_tiny_residual_is_not_lost_in_rounding_however_alike_the_endmembers(apart, random):
    spectra = np.pad(random.random((3, 6)), ((0, 0), (0, 1)))
    spectra[2] = spectra[1] + apart * spectra[2]
    pixels = random.random((20, 3)) @ spectra
    pixels[:, -1] = 1e-8
    assert_allclose(fit_cone(spectra, pixels).residuals, 1e-8, rtol=0.01)


def test_a_fit_escapes_where_flipping_all_wrong_guesses_cycles(random):
    spectra = random.normal(size=(6, 6)) * np.logspace(0, -2, 6)
    pixels = random.normal(size=(500, 6))
    table = pivoting.OperatorTable(spectra @ spectra.T)
    values, codes, unsolved = table.solve(
        -spectra @ pixels.T, np.full(500, 63), np.full(500, -1e-11)
    )
    found = table.kept(values, codes).T
    assert not len(unsolved)
    assert_allclose(found, by_scipy(spectra, pixels), atol=1e-6)
    assert_allclose(fit_cone(spectra, pixels).coefficients, found, atol=1e-6)
