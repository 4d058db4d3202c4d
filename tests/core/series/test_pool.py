"""The pool of several images' pixels, and the doubt about their calibration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsid_qgis as hsid
from hsid_qgis.engine.job import Job
from hsid_qgis.scene import sample
from hsid_qgis.series.pool import pool_of
from support.scenes import pair_up
from tests.core.series.images import NM, members_of, mixed, smooth
from validation.field_scenes import Troubles, field_scene

pytestmark = pytest.mark.filterwarnings("ignore::hsid_qgis.HsidWarning")


@pytest.mark.slow
def test_the_order_of_the_images_changes_nothing(random):
    cube = mixed(random, (60, 20), smooth(NM))[0]
    parts = [cube[:14], 1e4 * cube[14:36], 0.9 * cube[36:]]
    first, second = (
        hsid.unmix_series([parts[n] for n in order]) for order in ((0, 1, 2), (2, 0, 1))
    )
    assert np.array_equal(first.endmembers.values, second.endmembers.values)
    assert np.array_equal(first.abundances[2], second.abundances[0])


@pytest.mark.slow
def test_a_small_image_has_as_much_say_as_a_large_one():
    """Its own material would be 1 % of all the pixels."""
    spectra = smooth(NM)
    large, small = (
        field_scene(own, len(own), Troubles(light=0.2, variation=0.02, side=side), 1)
        for own, side in ((spectra[:3], 150), (spectra[2:], 20))
    )
    cubes = large.cube, small.cube
    assert hsid.estimate_dimension(np.vstack([c.reshape(-1, 40) for c in cubes])).materials == 3
    series = hsid.unmix_series(cubes)
    assert len(series.endmembers) == 4
    own = pair_up(spectra, series.endmembers.values)[1][3]
    share = small.abundances[..., small.spectra[:, -1].argmax()].mean()
    assert_allclose(series.mean_abundances[:, own], [0, share], atol=0.05)
    assert series.endmembers.fields["image"][own] == "image_2"
    row, column = series.endmembers.positions[own]
    assert series.abundances[1][row, column, own] > 0.9


def test_the_pooled_moments_weigh_the_images_alike(random):
    small, large = (mixed(random, shape, smooth(NM, 3), 0.01)[0] for shape in ((10, 20), (30, 20)))
    pool = pool_of(members_of(0.5 * small, large), True, True, Job())
    pixels = np.vstack([0.5 * small] * 3 + [large]).reshape(-1, 40)
    assert_allclose(pool.scan.moments.mean, pixels.mean(axis=0))
    assert_allclose(pool.scan.moments.covariance, np.cov(pixels.T, bias=True), atol=1e-12)
    assert pool.scan.moments.count == 4 / (1 / 200 + 1 / 600)
    assert np.bincount(pool.places.images[:100]).tolist() == [50, 50]
    assert_allclose(pool.scan.sample.spectra.sum(axis=0), pixels.sum(axis=0))


@pytest.mark.slow
def test_a_tiny_image_is_mapped_but_has_less_say(random):
    cubes = [mixed(random, shape, smooth(NM, 3))[0] for shape in ((40, 40), (2, 5))]
    series = hsid.unmix_series(cubes)
    assert series.abundances[1].shape == (2, 5, 3)
    assert any("and have less: image_2." in note for note in series.notes)


def test_the_pool_is_no_larger_than_one_images_sample(random):
    members = members_of(*mixed(random, (2, 120, 120), smooth(NM))[0])
    pooled = len(pool_of(members, False, True, Job()).scan.sample.spectra)
    assert pooled == sample.sample_size(members[0].cube) < 2 * 120 * 120
