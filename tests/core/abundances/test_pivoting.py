"""Tests block pivoting by itself, as a slower way would hide its faults."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from hsid_qgis.abundances import pivoting
from hsid_qgis.abundances.least_squares import LeastSquares, checked_nnls
from hsid_qgis.abundances.pivoting import Pivoting
from tests.core.abundances.examples import assert_optimal, calls_of, mixtures

either_sum = pytest.mark.parametrize("sum_to_one", [False, True])


@either_sum
@pytest.mark.parametrize(("count", "size"), [(5, 700), (14, 80)])
def test_pivoting_is_optimal_in_a_few_rounds(count, size, sum_to_one, random, monkeypatch):
    spectra, pixels = mixtures(random, count, size)
    pixels[0] = -pixels[0]  # NNLS holds all at zero
    rounds = calls_of(monkeypatch, pivoting, "checkpoint")
    free = LeastSquares(spectra, sum_to_one)
    response = free(np.eye(40)) - free(np.zeros((1, 40)))
    solver = Pivoting(response.T @ response)
    found, unsolved = solver.solve(free(pixels).T)
    assert not len(unsolved)
    assert_optimal(found.T, spectra, pixels, sum_to_one)
    assert len(rounds) <= 2 * count


def test_pivoting_escapes_where_flipping_all_wrong_guesses_cycles(random):
    spectra = random.normal(size=(6, 6)) * np.logspace(0, -2, 6)
    pixels = random.normal(size=(500, 6))
    solver, unconstrained = Pivoting(np.linalg.inv(spectra @ spectra.T)), np.linalg.inv(spectra.T)
    found, unsolved = solver.solve(unconstrained @ pixels.T)
    assert not len(unsolved)
    np.testing.assert_allclose(
        found.T[:5], [checked_nnls(spectra.T, pixel) for pixel in pixels[:5]], atol=1e-6
    )


@pytest.mark.parametrize(("count", "pixels"), [(3, 1200), (8, 20), (8, 1200), (16, 400)])
def test_pivoting_settles_every_pixel_by_itself(count, pixels, random):
    spectra = random.normal(size=(count, 20)) * random.uniform(0.2, 5, (count, 1))
    targets = random.normal(size=(pixels, 20))
    solver = pivoting.Pivoting(np.linalg.inv(spectra @ spectra.T))
    found, unsolved = solver.solve(np.linalg.pinv(spectra.T) @ targets.T)
    assert not len(unsolved)
    expected = [lsq_linear(spectra.T, t, (0, np.inf), "bvls", tol=1e-14).x for t in targets[-20:]]
    np.testing.assert_allclose(found.T[-20:], expected, atol=1e-9)


def test_a_pixel_that_is_opposed_to_all_spectra_gets_none_from_the_table(random):
    spectra = random.random((3, 5))
    inverse = np.linalg.inv(spectra @ spectra.T)
    with_all_held = pivoting.OperatorTable(inverse).apply(np.full(3, 7), np.eye(3))
    np.testing.assert_allclose(with_all_held, -spectra @ spectra.T)


def test_pivoting_has_rounds_enough_for_a_long_chain_of_flips():
    """Each abundance that is held at zero pushes only the next one below it."""
    inverse = np.eye(45) - 0.5 * (np.eye(45, k=1) + np.eye(45, k=-1))
    free = np.r_[-1, np.full(44, 1e-6)]
    found, unsolved = Pivoting(inverse).solve(free[:, None])
    root = np.linalg.cholesky(np.linalg.inv(inverse)).T
    assert not len(unsolved)
    expected = lsq_linear(root, root @ free, (0, np.inf), "bvls", tol=1e-14).x
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-9)
