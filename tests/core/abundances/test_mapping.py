"""Tests a block's maps and totals, and the doubts about a fit."""

import numpy as np
import pytest

from hsid_qgis.abundances.least_squares import ScaledNonNegative
from hsid_qgis.abundances.mapping import BlockUnmixer, Totals, fit_doubts
from hsid_qgis.abundances.solver import Solution, Solver
from hsid_qgis.base.messages import Wording
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.cube.source import ArraySource
from tests.core.abundances.examples import TWO


def maps_of(pixels, solver, **options):
    cube = open_cube(ArraySource(np.array([pixels], float)), screen=False)
    return BlockUnmixer(cube, solver, **options)(cube.extent)


def test_a_blocks_maps_and_totals():
    pixels = [[6, 2, 2, 0], [1, 4, 0, 4], [3, 2, 0, 0], [-1, -1, 1, 1], [np.nan] * 4]
    maps = maps_of(
        pixels, ScaledNonNegative(TWO), least_abundance=0.75, pixel_areas=lambda at: 10.0 * (at + 1)
    )
    assert maps.dominant.ravel().tolist() == [1, 2, 0, 0, 65535]
    np.testing.assert_allclose(maps.abundances[0, 0], [0.75, 0.2, 0.6, np.nan, np.nan], 1e-6)
    np.testing.assert_allclose(maps.rmse.ravel(), [1, 2, 0, 1, np.nan], atol=1e-6)
    np.testing.assert_allclose(maps.extras["SHADE"].ravel(), [-3, -1.5, -1.5, 1, np.nan])
    totals = Totals.empty(2).merge(maps.totals)
    assert (totals.pixels, totals.unfitted, totals.measured) == (4, 1, 4)
    assert totals.rmse == pytest.approx(4)
    assert totals.level == pytest.approx((44**0.5 + 33**0.5 + 13**0.5 + 2) / 2)
    np.testing.assert_allclose(totals.abundances, [1.55, 1.45])
    np.testing.assert_allclose(totals.areas, [7.5 + 4 + 18, 2.5 + 16 + 12])
    assert totals.merge(maps.totals).dominant.tolist() == [2, 2]


def test_a_pixel_without_a_model_counts_in_no_mean_and_has_no_class():
    class Choosy(Solver):
        def solve(self, pixels):
            fractions = np.array([[np.nan] * 3, [0.4, 0.3, 0.3]])
            return Solution.of(pixels, pixels + 3 * fractions[:, :1], fractions)

    maps = maps_of([[9, 9, 9], [2, 2, 2]], Choosy())
    totals = maps.totals
    assert (totals.measured, totals.rmse, totals.level) == pytest.approx((1, 1.2, 2))
    assert (maps.dominant.ravel().tolist(), totals.dominant.tolist()) == ([0, 1], [1, 0, 0])
    assert np.isnan(totals.areas).all()


def test_the_fits_doubts_give_the_solvers_remedies():
    poor, unfitted = fit_doubts(Totals(9, 1200, 9, 1, 2, *[None] * 3), Solver())
    assert (poor.code, unfitted.code) == ("poor-fit", "unfitted-pixels")
    assert "; `rmse` shows" in Wording({"RMSE": "`rmse`"})(poor)
    assert str(unfitted.found).startswith("1,200 pixels resemble no endmember")
    assert unfitted.remedy
    assert not fit_doubts(Totals.empty(2), Solver())


def test_a_fit_is_poor_from_15_percent():
    doubts = [fit_doubts(Totals(9, 0, 9, rmse, 200, *[None] * 3), Solver()) for rmse in (29, 32)]
    assert not doubts[0]
    assert "is 16% of" in doubts[1][0].found
