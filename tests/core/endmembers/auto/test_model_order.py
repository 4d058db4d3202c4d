"""Tests the exchange search, and the search over the count."""

import itertools
from dataclasses import replace
from types import SimpleNamespace as Stub

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from scipy.optimize import nnls

from hsid_qgis.base.arrays import unit_rows
from hsid_qgis.endmembers.auto import model_order, normalised
from hsid_qgis.endmembers.auto.exchange import ExchangeSearch
from hsid_qgis.endmembers.auto.model_order import (
    LEADERS,
    MOST_MATERIALS,
    RESAMPLE_PIXELS,
    RESAMPLES,
    OrderSearch,
)
from hsid_qgis.endmembers.auto.normalised import (
    Clusters,
    k_means,
    normalised_spectra,
)
from support.scenes import field, scene_of
from tests.core.endmembers.examples import (
    CORNERS,
    DIRECTIONS,
    PIXELS,
    arc,
    normalised_of,
)


def squared_distance_after_one_step(endmembers, candidate, pixel):
    """Lawson and Hanson's step: toward the free fit, until a coefficient in use reaches zero."""
    before, distance = optimize.nnls(endmembers.T, pixel)
    if (pixel - before @ endmembers) @ candidate < 1e-9:
        return distance**2
    used = np.vstack([endmembers[before > 0], candidate])
    before = np.append(before[before > 0], 0)
    free = linalg.lstsq(used.T, pixel)[0]
    step = min([1, *(old / (old - new) for old, new in zip(before, free) if new < 0)])
    return np.sum((pixel - (before + step * (free - before)) @ used) ** 2)


def exchange_search(centres, is_allowed=True):
    size = len(centres)
    clusters = Clusters(centres, np.arange(size), np.full(size, 0.01))
    return ExchangeSearch(clusters, np.full(size, is_allowed) / size)


def test_a_candidates_bound_is_the_fit_after_one_active_set_step(random):
    centres = unit_rows(random.random((14, 5)) ** 2)
    expected = [
        [squared_distance_after_one_step(centres[:3], candidate, pixel) for pixel in centres]
        for candidate in centres
    ]
    assert_allclose(exchange_search(centres)._upper_bounds([0, 1, 2]), expected, atol=1e-8)


def test_exchange_gives_up_a_mixture_for_the_ends_that_are_allowed():
    centres = arc([0.6, 0, 0.3, 1, 1.4])
    assert sorted(exchange_search(centres).grown([0])) == [1, 4]
    assert sorted(exchange_search(centres, [1, 1, 1, 1, 0]).grown([0])) == [1, 3]


@pytest.mark.parametrize("start", [[0, 1, 2], [4, 0, 1], [1, 5, 0], [0, 4, 5]])
def test_every_mixture_is_exchanged_for_a_corner_from_any_start(start):
    mixtures = [[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 2, 1], [1, 1, 1, 3]]
    centres = unit_rows(np.vstack([mixtures, np.eye(4)]))
    assert sorted(exchange_search(centres).grown(start)) == [4, 5, 6, 7]


def test_the_best_solution_has_the_fewest_rare_endmembers_and_then_the_least_residual():
    solutions = [
        Stub(is_common=np.array([True, is_common]), residual=residual)
        for is_common, residual in ((False, 0.1), (True, 0.3), (True, 0.2))
    ]
    assert model_order._best(solutions) is solutions[2]


def test_the_search_keeps_its_best_solution_and_ends_with_the_dimensions():
    search = OrderSearch(PIXELS.subset(slice(300)))
    assert len(search.solutions(3)) == LEADERS  # they agree clearly
    assert len(search.solutions(3, of_all=True)) == RESAMPLES
    assert search.best(3).residual == min(solution.residual for solution in search.solutions(3))
    assert (
        np.linalg.norm(search.endmembers(3)[:, None] - CORNERS, axis=2).min(axis=0).max()
        < 0.01 * 8**0.5
    )
    assert (
        OrderSearch(
            replace(PIXELS, directions=unit_rows(DIRECTIONS[:, :2])).subset(slice(40))
        ).highest(5)
        == 2
    )


def test_no_exchange_of_one_centre_lowers_the_literal_cost_much(monkeypatch):
    monkeypatch.setattr(normalised, "CLUSTERS", 32)
    pixels = normalised_spectra(scene_of(field(23, side=30, light=0.2, variation=0.03).cube))
    clusters = k_means(pixels)
    centres, weights = clusters.centres, clusters.weights(pixels)
    search = ExchangeSearch(clusters, weights)
    chosen = search.grown(search.grown(search.grown([0])))

    def cost(rows):
        return weights @ np.hypot([nnls(centres[rows].T, c)[1] for c in centres], clusters.radii)

    best = min(
        cost([*chosen[:place], centre, *chosen[place + 1 :]])
        for place, centre in itertools.product(range(4), range(len(centres)))
        if centre not in chosen
    )
    assert cost(chosen) < 1.02 * best


def test_a_common_cluster_is_chosen_before_a_wilder_but_rarer_one():
    """By squared distance the wild one would win."""
    centres = unit_rows(np.array([[1, 0, 0], [1, 0.2, 0], [0, 0, 1]]))
    clusters = Clusters(centres, np.arange(3), np.zeros(3))
    search = ExchangeSearch(clusters, np.array([0.55, 0.4, 0.05]))
    assert sorted(search.grown([0])) == [0, 1]


@pytest.mark.parametrize(("clouded", "is_cloud_taken"), [(3, False), (20, True)])
def test_a_distinct_endmember_is_set_aside_only_if_it_is_rare(clouded, is_cloud_taken, monkeypatch):
    monkeypatch.setattr(normalised, "CLUSTERS", 8)
    truth = unit_rows(np.array([[1, 0, 0, 0], [1, 0.01, 0, 0], [0, 0, 1, 0]]))
    random = np.random.default_rng(0)
    rows = np.repeat(truth, [200, 200 - clouded, clouded], axis=0)
    pixels = normalised_of(random.permutation(rows) + random.normal(0, 0.0005, (400, 4)))
    search = OrderSearch(pixels)
    for solution in search.solutions(2, of_all=True):
        is_taken = np.linalg.norm(truth[:, None] - solution.endmembers, axis=2).min(axis=1) < 0.002
        assert (is_taken[:2].all(), is_taken[2]) == (not is_cloud_taken, is_cloud_taken)
    assert_allclose(search.endmembers(1), [pixels.centre], atol=0.06)


@pytest.mark.parametrize(("size", "times"), [(70, {5, 6}), (RESAMPLES * RESAMPLE_PIXELS // 3, {3})])
def test_resamples_use_all_pixels_evenly_and_none_twice(monkeypatch, size, times):
    resamples = []
    monkeypatch.setattr(
        model_order, "k_means", lambda part: resamples.append(part) or k_means(part)
    )
    rows = np.tile([1, 0], (size, 1))
    OrderSearch(normalised_of(rows, brightness=np.arange(size))).solutions(2, of_all=True)
    assert len(resamples) == RESAMPLES
    assert all(len(set(part.brightness)) == len(part) for part in resamples)
    uses = np.bincount(np.concatenate([part.brightness for part in resamples]).astype(int))
    assert set(uses) == times


def test_high_counts_come_from_one_resample_and_end_at_the_cap(monkeypatch):
    monkeypatch.setattr(normalised, "CLUSTERS", 26)
    search = OrderSearch(normalised_of(np.tile(np.eye(26), (2, 1))))
    assert search.highest(30) == MOST_MATERIALS
    (solution,) = search.solutions(13)
    assert np.linalg.matrix_rank(solution.endmembers) == len(solution.endmembers) == 13


def test_neither_a_head_start_nor_an_interruption_nor_the_order_changes_a_solution(monkeypatch):
    """An open scene keeps its search, and is asked again after Ctrl+C."""

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(normalised, "CLUSTERS", 12)
    plain, ahead, interrupted = (OrderSearch(PIXELS.subset(slice(100))) for _ in range(3))
    steps = []
    ahead.search_until(lambda: len(steps) >= 9, lambda: steps.append(1))
    assert len(steps) == 9
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(model_order, "k_means", interrupt)
        interrupted.solutions(2)
    assert len(interrupted.solutions(3, of_all=True)) == RESAMPLES
    for count in (2, 3):
        for other in (ahead, interrupted):
            assert np.array_equal(plain.endmembers(count), other.endmembers(count))
