"""Tests the kernel of pure pixels, and the shift to their mode."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsid_qgis.base.arrays import unit_rows
from hsid_qgis.endmembers import cone
from hsid_qgis.endmembers.auto.mean_shift import mean_shift, pure_weights
from tests.core.endmembers.examples import arc, normalised_of


@pytest.mark.parametrize(
    ("change", "share"),
    [
        ({}, 1),
        ({"weight": 0.5}, 0.5),
        ({"residual": 0.001}, 1),
        ({"residual": 0.04}, 0.25),
        ({"other": 0.15}, 0.75),
        ({"other": 0.24}, 0.36),
        ({"other": 0.31}, 0),
        ({"moved": 0.025, "other": 0.15}, 0.75 * 0.75),  # half the bandwidth
        ({"moved": 0.04, "other": 0.15}, 0.36 * 0.75),
        ({"moved": 0.051, "other": 0.15}, 0),
        ({"moved": 0.025, "other": 0.24, "weight": 0.5}, 0.135),
        ({"moved": 0.06, "other": 0.4}, 0),
    ],
)
def test_a_pixel_weighs_less_the_more_it_is_mixed_or_misfitted(change, share):
    """Beside three pure pixels of its material, whose spread is 0.01, and one of another."""
    last = {"weight": 1, "residual": 0.01, "moved": 0, "other": 0, **change}
    # The other lies at the angle from which a fraction of it moves the fit so far.
    other, turn = last["other"], 2 * np.arcsin(last["moved"] / 2)
    apart = turn + np.arcsin(np.sin(turn) * (1 - other) / other) if turn else 1e-7
    coefficients = np.array([[0.0, 1], [1, 0], [1, 0], [1, 0], [1 - other, other]])
    residuals = np.array([0.5, 0.01, 0.01, 0.01, last["residual"]])
    pixels = normalised_of(np.ones((5, 2)), [1, 1, 1, 1, last["weight"]])
    found = pure_weights(cone.ConeFit(arc([0, apart]), 2 * coefficients, residuals), pixels, 5)
    assert_allclose(found, [[0, 2], [100, 0], [100, 0], [100, 0], [100 * share, 0]], atol=1e-9)


def test_mean_shift_finds_the_modes_and_leaves_an_endmember_without_pixels(random):
    truth = unit_rows(np.eye(2, 8) + 0.3)
    pixels = normalised_of(truth[np.arange(400) % 2] + random.normal(0, 0.02, (400, 8)))
    start = np.vstack([unit_rows(truth + 0.04 * np.eye(8)[3:5]), -np.eye(8)[7]])
    found = mean_shift(start, pixels, 3)
    assert_allclose(found[:2], truth, atol=0.008)
    assert found[2].tolist() == start[2].tolist()
