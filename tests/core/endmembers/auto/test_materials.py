"""Tests how the count of materials and its range follow from a gap or from votes."""

from types import SimpleNamespace as Stub

import numpy as np
import pytest

from hsid_qgis.base.messages import Wording
from hsid_qgis.endmembers.auto import artefacts, materials
from hsid_qgis.endmembers.auto.linear_mixture import LinearMixture
from hsid_qgis.endmembers.auto.materials import Evidence, count_materials
from hsid_qgis.endmembers.auto.merged import Merged
from hsid_qgis.endmembers.auto.model_order import MOST_MATERIALS
from hsid_qgis.endmembers.auto.separability import LEAST_SCORE
from support.scenes import mixture, scene_of
from tests.core.endmembers.examples import give, scene_with


def scripted_search(scores, residual=0.1):
    """Its three resamples score so at each count, as a share of enough. Negative means rare."""

    def solutions(count, *_, **__):
        ones = np.ones(count)
        return [
            Stub(
                residual=residual,
                angles=0.1 * abs(score) * np.arange(1, count + 1),
                scores=LEAST_SCORE * abs(score) * np.arange(1, count + 1),
                is_common=np.append(ones[1:], score) > 0,
            )
            for score in np.broadcast_to(scores.get(count, 0.1), 3)
        ]

    search = Stub(solutions=solutions, best=lambda count: solutions(count)[0], contrast=2)
    search.highest = search.endmembers = lambda count: count
    search.pixels = search.prepare = search.has_voted_cleaned = lambda *_: None
    return search


@pytest.fixture
def vote(monkeypatch):
    def vote(scores, angle=None, residual=0.1, dimensions=30, bands=99, hidden=0, seam=None):
        search = scripted_search(scores, residual)
        give(monkeypatch, materials, order_search=search, linear_mixture=None, find_seam=seam)
        give(monkeypatch, materials, signal_dimensions=dimensions)
        give(monkeypatch, materials, merged_materials=Merged(hidden, ()))
        scene = scene_with([[1]])
        scene.moments = Stub(bands=bands)
        scene.cube.source.place_of = None
        return materials.count_materials(scene, angle)

    return vote


def test_a_cut_to_the_dimension_keeps_a_lower_plausible_count():
    assert materials.Materials(6, (2, 7), "").at_most(4).plausible == (2, 7)


@pytest.mark.parametrize(("rank", "angle"), [(5, None), (7, 0.01), (5, 1.49)])
def test_a_gap_gives_the_count_and_says_what_it_leaves_out(monkeypatch, rank, angle):
    give(monkeypatch, materials, linear_mixture=LinearMixture(5, rank, None), find_seam=None)
    give(monkeypatch, materials, is_evenly_lit=True)
    found = materials.count_materials(None, angle)
    assert (found.count, found.plausible, found.evidence) == (5, (5, rank), ())
    assert ("see RARE" in str(found.explanation)) == (rank > 5)
    assert ("does not apply" in str(found.explanation)) == (angle is not None)


def test_a_linear_mixture_has_a_firm_count_only_under_even_light():
    cube = mixture(count=4, sigma=0).cube
    random = np.random.default_rng(0)
    light = random.uniform(0.5, 1, (*cube.shape[:2], 1))
    for sigma in (0, 0.001):
        noise = sigma * random.standard_normal(cube.shape)
        assert count_materials(scene_of(cube + noise)).plausible == (4, 4)
        assert count_materials(scene_of(cube * light + noise)).plausible == (2, 5)


@pytest.mark.parametrize(
    ("scores", "count", "plausible", "tried"),
    [
        ({2: 2, 3: 1.1, 4: 0.9, 5: 0.4}, 3, (2, 4), 6),
        ({2: 2, 4: 0.6}, 2, (2, 4), 5),
        ({2: 2, 3: -2}, 2, (2, 2), 5),
        ({2: 2, 3: [2, 2, -2]}, 3, (2, 3), 6),
        ({2: 2, 3: [2, -2, -2]}, 2, (2, 3), 5),
        ({2: 1.5, 5: [1.1, 1.1, 0.2], 6: [1.1, 0.2, 0.2]}, 5, (2, 6), 8),
        ({2: 2, 6: 2}, 2, (2, 2), 5),
        ({2: 2, 5: 0.6, 6: 2}, 2, (2, 5), 5),
        ({2: 2, 5: 0.9, 6: 2}, 6, (6, 6), 9),
        ({2: 1}, 2, (1, 2), 5),
        ({}, 1, (1, 1), 4),
    ],
)
def test_the_count_and_its_range_follow_the_votes(vote, scores, count, plausible, tried):
    counted = vote(scores)
    assert (counted.count, counted.plausible, counted.doubts) == (count, plausible, ())
    assert [row.endmembers for row in counted.evidence] == list(range(2, tried + 1))
    assert f"find {count} such" in str(counted.explanation)


@pytest.mark.parametrize(
    ("scene", "plausible"),
    [
        ({"hidden": 2}, (4, 6)),
        ({"hidden": 9}, (4, 7)),
        ({"bands": 7}, (4, 4)),
        ({"bands": 6}, (4, 7)),
        ({"bands": 4}, (3, 7)),
        ({"seam": artefacts.Seam(((0, 0), (1, 1)), 0.1)}, (2, 4)),
    ],
)
def test_hidden_materials_few_bands_and_a_seam_widen_the_range(vote, scene, plausible):
    assert vote({4: 2}, **scene).plausible == plausible


def test_distinctness_replaces_the_score(vote):
    scores = {2: 3, 3: 2}
    assert [vote(scores, angle).count for angle in (0.15, 0.25)] == [3, 2]
    assert vote(scores, 0.1).evidence[1] == Evidence(3, 3, 0.2, 0.1, 2, (True,) * 3)
    assert "at least 0.5 rad" in str(vote(scores, 0.5).explanation)
    assert "varies in itself" in str(vote(scores).explanation)


def test_a_poor_fit_is_doubted_only_if_there_are_dimensions_to_spare(vote):
    assert vote({3: 2}, residual=0.6).doubts == ()
    assert vote({3: 2}, residual=1.2, dimensions=3).doubts == ()
    (doubt,) = vote({3: 2}, residual=1.2, dimensions=4).doubts
    assert "leave 60%" in doubt.found
    words = Wording({"COUNT": "count", "LADDER": "all"})
    assert words(doubt.remedy) == "Compare all, or set count."


def test_the_vote_ends_at_the_dimension_or_at_the_cap_which_is_doubted(vote):
    scores = dict.fromkeys(range(40), 2)
    assert [vote(scores, dimensions=n).count for n in (2, 5, 40)] == [2, 5, MOST_MATERIALS]
    last_sure = MOST_MATERIALS - materials.LOOK_AHEAD
    assert vote(scores, dimensions=last_sure).doubts == ()
    (doubt,) = vote(scores, dimensions=last_sure + 1).doubts
    assert f"cap of {MOST_MATERIALS} endmembers, so {last_sure + 1} is" in doubt.found


def test_a_cut_to_the_dimension_lowers_the_count_and_the_low_end():
    counted = materials.Materials(5, (4, 7), "")
    assert (counted.at_most(3).count, counted.at_most(3).plausible) == (3, (3, 7))
    assert counted.at_most(5) is counted


@pytest.mark.parametrize(("exact_rank", "top"), [(None, 7), (6, 6)])
def test_evidence_goes_two_past_a_gap_and_a_seam_halves_an_odd_count(monkeypatch, exact_rank, top):
    seam = artefacts.Seam(((1, 2), (3, 4)), 0.08)
    give(monkeypatch, materials, linear_mixture=LinearMixture(5, 6, None), find_seam=seam)
    give(monkeypatch, materials, order_search=scripted_search({}), is_evenly_lit=True)
    counted = materials.count_materials(Stub(exact_rank=exact_rank), with_evidence=True)
    assert [row.endmembers for row in counted.evidence] == list(range(2, top + 1))
    assert counted.plausible == (3, 6)
    assert "row 1, column 2 to row 3, column 4: " in str(counted.doubts[0])
    assert "about 8%" in str(counted.doubts[0])
