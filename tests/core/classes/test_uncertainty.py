"""Tests the expected errors against the errors that are made."""

import numpy as np
import pytest

from hsid_qgis.classes import uncertainty
from hsid_qgis.classes.uncertainty import expected_errors, model_error_of
from tests.core.classes.examples import (
    MEMBERSHIP,
    OTHER,
    A,
    B,
    C,
    classed_library,
    errors_by_differences,
    library_of,
    mean_error,
    solve,
)
from validation.classes import Mixing, coverage, mixed, varied_library


@pytest.mark.slow
@pytest.mark.parametrize("mixing", [Mixing(), Mixing(0.01, 0.2), Mixing(is_unseen=True)])
def test_most_true_fractions_lie_within_two_uncertainties(mixing):
    assert 0.8 < np.mean([coverage(mixing, seed)[0] for seed in range(3)]) < 0.95


@pytest.mark.slow
@pytest.mark.parametrize("classes", [20, 40])
def test_among_many_classes_none_is_certainly_absent(classes):
    mixing = Mixing(concentration=1 / classes, is_unseen=True)
    pixels, truth, library = mixed(varied_library(1, classes, 4), "class", mixing, 1, 400)
    found = solve(pixels, library)[1]
    errors, is_absent = found.extras["UNCERTAINTY"], found.fractions == 0
    assert errors.min() > 0
    is_missed = is_absent & (truth > 0.02)
    assert is_missed.sum() > 30
    assert np.mean(truth[is_missed] <= 2 * errors[is_missed]) > 0.8


def test_the_uncertainty_is_the_mean_error_over_many_draws_of_noise(random):
    library = varied_library(3, each=1)
    clean = np.array([0.4, 0.2, 0.1, 0.1]) @ [spectrum.values for spectrum in library]
    found = solve(clean + random.normal(0, 0.003, (4000, 120)), library)[1]
    actual = np.abs(found.fractions - [0.5, 0.25, 0.125, 0.125]).mean(axis=0)
    np.testing.assert_allclose(found.extras["UNCERTAINTY"].mean(axis=0), actual, rtol=0.1)


def test_the_model_error_is_that_of_the_strongest_direction(random):
    white = random.normal(0, 2, (4000, 50))
    assert (model_error_of(white).freedom, model_error_of(white).variance) == pytest.approx(
        (50, 4), rel=0.1
    )
    white[:, 7] += 10 * random.choice([-1, 1], 4000)
    assert model_error_of(white).variance == pytest.approx(104, rel=0.1)


def test_the_model_error_of_few_residuals():
    def figures(*residuals):
        found = model_error_of(np.array(residuals))
        return pytest.approx((found.freedom, found.variance))

    assert figures(3 * A) == (1, 9)
    assert figures(A, 2 * A, -3 * A) == (1, 4)
    assert figures(2 * A, 2 * B) == (16, 0.25)  # no direction is shared, as in white noise
    assert figures(A, 0.6 * A + 0.8 * B) == (1 / 0.36, 0.36)


def test_every_absent_class_has_an_uncertainty(monkeypatch):
    monkeypatch.setattr(uncertainty, "_MOST_ABSENT", 1)
    library = library_of([A, 4 * B, C + 0.5 * A, OTHER])
    pixel = 2 * A - 0.1 * B - 0.2 * C - 0.3 * OTHER
    matrix, products = library.spectra @ library.spectra.T, (library.spectra @ pixel)[None]
    fit, variance, unbounded = np.array([[2.0, 0, 0, 0]]), np.array([0.01]), np.array([np.inf])
    found = expected_errors(library, matrix, fit, products, variance, unbounded)
    # The coefficient of 4 B has a sigma of 0.1 / 4, in a total of 2.
    # The others, tried alone, each have a part of length 1 that nothing imitates.
    sigmas = np.array([0.0125, 0.0125, 0.05, 0.05])
    np.testing.assert_allclose(found[0], mean_error(sigmas**2, 0), atol=1e-5)


def test_expected_errors_follow_the_delta_method(random):
    spectra = random.uniform(1, 9, (7, 12))
    coefficients = np.array([[0.3, 0.1, 0, 0.15, 0, 0, 0.2], [0, 0.9, 0.4, 0, 0, 0.35, 0]])
    matrix, variances = spectra @ spectra.T, np.array([0.03, 0.7])
    products = coefficients @ matrix - (coefficients == 0)  # so that these are the optimum
    library, energies = classed_library(spectra), np.array([90.0, 400])
    found = expected_errors(library, matrix, coefficients, products, variances, energies)
    for errors, own, variance, energy in zip(found, coefficients, variances, energies):
        used = np.flatnonzero(own)
        part = matrix[np.ix_(used, used)]
        expected = errors_by_differences(part, MEMBERSHIP[used], own[used], variance, energy)
        np.testing.assert_allclose(errors, expected, rtol=1e-5)


def test_absent_classes_are_tried_together_by_their_angle_to_the_residual(random, monkeypatch):
    monkeypatch.setattr("hsid_qgis.classes.uncertainty._MOST_ABSENT", 6)
    lengths = np.array([3, 0.2, 9, 0.5, 4, 30, 0.1, 7, 2, 0.3])
    directions = np.eye(10) + np.outer(np.arange(10) > 0, np.eye(10)[0]) * random.random((10, 1))
    spectra = directions / np.linalg.norm(directions, axis=1)[:, None] * lengths[:, None]
    leanings = np.array([0, 2, 9, 8, 1, 3, 7, 4, 5, 6])
    pixel = 0.7 * spectra[0] - leanings * np.linalg.norm(directions, axis=1) / 100
    coefficients, library = 0.7 * np.eye(1, 10), classed_library(spectra, range(10))
    products = (spectra @ pixel)[None]
    sizes = np.array([1e-4]), np.array([np.inf])
    found = expected_errors(library, spectra @ spectra.T, coefficients, products, *sizes)
    for absent in range(1, 10):
        tried = (leanings <= 6) | (np.arange(10) == absent)
        variances = np.diag(np.linalg.inv(spectra[tried] @ spectra[tried].T))
        variance = 1e-4 * variances[tried[:absent].sum()] / 0.7**2
        assert found[0, absent] == pytest.approx(mean_error(variance, 0))
