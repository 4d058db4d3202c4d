"""The rules inside the noise and dimension estimators, against slow versions and worked cases."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import linalg, stats

from hsid_qgis.dimension import extreme_value, pursuit, significance
from hsid_qgis.dimension.problem import Problem
from hsid_qgis.engine.job import Job
from hsid_qgis.noise import banded, tracy_widom
from hsid_qgis.noise.banded import Structure
from support.scenes import fading, scene_of


def random_pixels(pixels=60, bands=7):
    return np.random.default_rng(0).normal(size=(pixels, bands)) * np.geomspace(9, 0.7, bands)


def never(rank):
    return 0.0


def test_the_residuals_of_a_growth_are_those_of_least_squares_on_its_pixels():
    pool, others = np.split(random_pixels(), 2)
    fit = pursuit.grow(pool, never, 4)
    found = fit.residuals((others**2).sum(axis=1), others @ fit.axes)
    for rank in range(5):
        chosen = pool[fit.rows[:rank]]
        weights = others @ np.linalg.pinv(chosen)
        squares = ((others - weights @ chosen) ** 2).sum(axis=1)
        np.testing.assert_allclose(found[:, rank], squares / (1 + (weights**2).sum(axis=1)))


def small_sample(pixels, size):
    scene = scene_of(pixels, screen=False)
    return replace(scene, sample=scene.sample.subset(np.arange(size)))


@pytest.mark.parametrize("is_diagonal", [True, False])
@pytest.mark.parametrize("pool", [8, 30_000])
def test_a_pursuit_from_a_small_sample_ends_as_one_over_all_pixels(is_diagonal, pool, monkeypatch):
    monkeypatch.setattr(pursuit, "_POOL_PIXELS", pool)
    pixels = random_pixels(300)
    whitener = np.diag(np.linspace(0.3, 2.9, 7)) + (0 if is_diagonal else 0.2 * np.tri(7))
    search = partial(pursuit.grow, limit=never, most=3)
    found = pursuit.pursue(small_sample(pixels, 10), Job(), whitener, search)
    assert found.is_confirmed
    assert found.positions.tolist() == search(pixels @ whitener).rows


def test_a_pursuit_that_runs_out_of_reads_is_not_confirmed(monkeypatch):
    monkeypatch.setattr(pursuit, "_MOST_READS", 1)
    search = partial(pursuit.grow, limit=never, most=3)
    scene = small_sample(random_pixels(300), 10)
    assert not pursuit.pursue(scene, Job(), np.eye(7), search).is_confirmed


def test_a_pixel_that_wins_by_a_hair_is_found_outside_the_sample():
    pixels = random_pixels()
    pixels[[5, 40]] = np.outer([40, 40.001], np.ones(7))
    scene = scene_of(pixels, screen=False)
    scene = replace(scene, sample=scene.sample.subset(scene.sample.positions != 40))
    search = partial(pursuit.grow, limit=never, most=1)
    assert pursuit.pursue(scene, Job(), np.eye(7), search).positions.tolist() == [40]


@pytest.mark.parametrize(("pixels", "freedom"), [(37, 1), (900, 7), (10**6, 181)])
def test_the_gumbel_law_has_the_quantile_and_hazard_of_chi_squared(pixels, freedom):
    law = stats.chi2(freedom)
    location, scale = extreme_value.gumbel(pixels, freedom)
    assert law.sf(location) * pixels == pytest.approx(1)
    assert scale == pytest.approx(law.sf(location) / law.pdf(location))


@pytest.mark.parametrize(("held", "count"), [(0, 3), (2, 1), (3, 4)])
def test_the_strongest_axes_outside_a_basis_are_singular_vectors_of_the_rest(held, count):
    pixels = random_pixels()
    basis = np.linalg.qr(pixels[:3].T)[0][:, :held]
    expected = np.linalg.svd(pixels - pixels @ basis @ basis.T)[2][:count]
    found = extreme_value._strongest_outside(pixels.T @ pixels / 60, basis, count)
    np.testing.assert_allclose(np.abs(expected @ found), np.eye(count), atol=1e-9)


@pytest.mark.parametrize(
    ("rank", "tried"),
    [
        (0, [0]),
        (1, [0, 1]),
        (3, [0, 1, 2, 4, 3]),
        (5, [0, 1, 2, 4, 8, 6, 5]),
        (11, [0, 1, 2, 4, 8, 13, 10, 11]),
        (14, [0, 1, 2, 4, 8, 13]),
    ],
)
def test_moca_doubles_its_rank_and_then_halves_the_gap(rank, tried, monkeypatch):
    def split(moment, pool, size):
        limit = extreme_value.noise_limit(500, 14 - size)
        return np.eye(14, size), [], limit * (0.999 if size >= rank else 1.001)

    monkeypatch.setattr(extreme_value, "_best_split", split)
    found = extreme_value._lowest_rank(np.eye(14), 500, np.eye(14))
    assert list(found.tried) == tried
    assert (found.axes.shape[1], found.has_stopped) == (min(rank, 13), rank < 14)


@pytest.mark.parametrize("seed", range(6))
def test_elm_takes_the_first_peak_of_the_likelihood(seed):
    pixels = fading(seed, 150, 18, 0.004 * (seed + 1)) * 3.7 ** (seed - 2)
    scaled = pixels / np.abs(pixels).max()
    uncentred, centred = (linalg.svdvals(x) ** 2 / 150 for x in (scaled, scaled - scaled.mean(0)))
    deviations = np.hypot(uncentred, centred) * (2 / 150) ** 0.5
    logs = stats.norm.logpdf(uncentred - centred, scale=deviations) + np.log(2 * np.pi) / 2
    likelihood = [logs[rank:].sum() for rank in range(18)]
    peak = next(k for k in range(1, 17) if likelihood[k - 1] < likelihood[k] > likelihood[k + 1])
    scene = scene_of(pixels, screen=False)
    problem = Problem(scene, Job(), scene.moments, np.eye(18), None, 0.001)
    assert significance.elm(problem).dimension == peak


@pytest.mark.parametrize("structure", [Structure(0), Structure(2), Structure(1, True)], ids=str)
def test_the_scoring_direction_solves_the_fisher_equations(structure):
    pixels = random_pixels(80, 9) + 5
    moment = pixels.T @ pixels / 80
    start = np.diag(np.linspace(2, 3, 9)) + 0.3 * bool(structure.lags) * (
        np.eye(9, k=1) + np.eye(9, k=-1)
    )
    if structure.inverse:
        values, frame = linalg.eigh(np.linalg.inv(moment), start)
        values, frame = 1 / values[::-1], frame[:, ::-1]
    else:
        values, frame = linalg.eigh(moment, start)
    noise, signal = frame[:, :7], frame[:, 7:]
    metric = noise @ noise.T + 0.03 * structure.inverse * signal @ signal.T
    excess = noise @ np.diag(1 - values[:7] if structure.inverse else values[:7] - 1) @ noise.T
    step = banded._scoring_direction(banded.whiten(moment, structure, start), 2)
    is_free = linalg.toeplitz(np.arange(9)) <= structure.lags
    np.testing.assert_allclose((metric @ step @ metric)[is_free], excess[is_free], rtol=1e-6)
    assert not step[~is_free].any()


@pytest.mark.parametrize(
    ("overshoot", "length"),
    [(1.9, 1), (2.1, 0.7), (3, 0.4), (6, 0.2), (12, 0.08), (30, 0.02), (120, 0.004)],
)
def test_a_step_that_overshoots_is_shortened_until_it_gains(overshoot, length, monkeypatch):
    moment = 1.001 * np.eye(3)
    monkeypatch.setattr(banded, "_scoring_direction", lambda *_: 0.001 * overshoot * np.eye(3))
    found = banded.scoring_step(moment, banded.whiten(moment, Structure(0), np.eye(3)), 0)
    np.testing.assert_allclose(np.diag(found.banded) - 1, 0.001 * overshoot * length)


def test_the_dispersion_and_edge_of_a_worked_bulk():
    values = np.array([90, 40, 3.9, 3.3, 2.7, 2.1])  # past two: a mean of 3, a variance of 0.45
    assert tracy_widom.dispersion(values, 2, 702) == pytest.approx(7.02)
    for pixels, effective in ((702, 700 / 7.02), (52, 50)):
        edge = 3 * tracy_widom.noise_edge(effective, 5, 0.03)
        assert tracy_widom.bulk_edge(values, 2, pixels, 0.03) == pytest.approx(edge)
