"""Tests the extractors Auto and Minimum volume against known truths."""

from types import SimpleNamespace as Stub

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from scipy.optimize import nnls

from hsid_qgis.base import blas
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.endmembers.auto import extractor
from hsid_qgis.endmembers.auto.materials import count_materials
from hsid_qgis.endmembers.extraction import ExtractionOptions
from hsid_qgis.endmembers.methods import extract
from hsid_qgis.endmembers.rare import find_rare
from hsid_qgis.engine.job import Job
from hsid_qgis.steps.image import Image
from hsid_qgis.steps.outputs import Outputs
from hsid_qgis.workflows.endmembers import extract_endmembers
from support.messages import warnings_of
from support.scenes import field, mixture, pair_up, scene_of, standard
from tests.core.endmembers.examples import extracted_spectra, give, normalised_of, scene_with


def chain(cube, count=0, job=None, wanted=()):
    image = Image(ArraySource(cube), {})
    return extract_endmembers(image, None, {"COUNT": count}, Outputs(wanted), job or Job())


@pytest.fixture(scope="module")
def varied():
    truth = field(23, light=0.2, variation=0.03)
    with blas.single_threaded():
        return truth, chain(truth.cube, wanted=["LADDER"])


def with_cloud(cube, area=0.012):
    rows, columns = np.mgrid[: len(cube), : cube.shape[1]]
    squares = ((rows - 15) ** 2 + (columns - 20) ** 2) * np.pi * np.log(3) / (area * rows.size)
    veil = (1.5 * np.exp(-squares)).clip(0, 0.98)[..., None]
    return cube * (1 - veil) + veil * np.linspace(1.3, 0.6, cube.shape[2])


@pytest.fixture(scope="module")
def small():
    truth = field(23, 3, side=24, light=0.2, variation=0.02)
    return truth, scene_of(truth.cube)


@pytest.mark.slow
def test_every_trouble_at_once():
    count = 5
    truth = field(22, count, light=0.3, variation=0.02, dark=True, outliers=True, poor_bands=True)
    scene = scene_of(truth.cube)
    reference = truth.spectra[:, scene.cube.bands]
    materials = count_materials(scene)
    fewest, greatest = materials.plausible
    assert count - 1 <= fewest <= count == materials.count < greatest <= count + 3
    found = extracted_spectra(scene, count)
    angles, order = pair_up(reference, found)
    assert angles[:-1].max() < 0.02
    # A trace of land turns a dark spectrum far, so it is judged by how much land it holds.
    assert nnls(reference.T, found[order[-1]])[0][:-1].sum() < 0.02
    assert pair_up(reference, extracted_spectra(scene, count, "N-FINDR"))[0].mean() > 0.1


@pytest.mark.slow
def test_a_typed_count_gives_what_the_ladder_holds_for_it(varied):
    truth, automatic = varied
    ladder = automatic.ladder
    assert [s.attributes["count"] for s in ladder] == [k for k in range(1, 11) for _ in range(k)]
    assert len(automatic.spectra) == 4
    for count in (2, 4):
        np.testing.assert_array_equal(
            chain(truth.cube, count).endmembers.spectra,
            [s.values for s in ladder if s.attributes["count"] == count],
        )


@pytest.mark.slow
def test_illumination_does_not_move_the_endmembers(varied):
    truth, automatic = varied
    light = np.random.default_rng(0).uniform(0.2, 2, (60, 60, 1))
    relit = extracted_spectra(scene_of(truth.cube * light), 4)
    assert pair_up(automatic.endmembers.spectra, relit)[0].max() < 0.005


@pytest.mark.slow
def test_a_cloud_is_rare_and_not_a_material(varied):
    truth, automatic = varied
    clouded = chain(with_cloud(truth.cube))
    found = clouded.endmembers.spectra
    assert len(found) == 4
    assert pair_up(automatic.endmembers.spectra, found)[0].max() < 0.01
    row, column = divmod(find_rare(clouded.scene, found, Job()).positions[0], 60)
    assert np.hypot(row - 15, column - 20) < 4


@pytest.mark.slow
def test_more_endmembers_than_the_search_over_the_count_goes_to():
    scene = scene_of(field(24, side=15, variation=0.03).cube)
    assert np.linalg.matrix_rank(extracted_spectra(scene, 30)) == 30


@pytest.mark.slow
@pytest.mark.parametrize(("area", "count"), [(0.012, 4), (0.06, 5)])
def test_a_patch_in_a_linear_scene_counts_if_it_is_common(area, count):
    truth = mixture(shape=(70, 70), sigma=0)
    noise = np.random.default_rng(1).normal(0, 0.001, truth.cube.shape)
    found = chain(with_cloud(truth.cube, area) + noise).endmembers.spectra
    assert len(found) == count
    assert pair_up(truth.spectra, found)[0].mean() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("light", [0, 0.5])
def test_without_pure_pixels_auto_turns_to_minimum_volume(light):
    truth, job = standard(31, sigma=0), Job()
    random = np.random.default_rng(0)
    cube = truth.cube * random.uniform(1 - light, 1, (100, 100, 1))
    automatic = chain(cube + random.normal(0, 0.001, cube.shape), job=job)
    scene = automatic.scene
    assert any("Minimum volume" in str(note) for note in job.messages)
    assert pair_up(truth.spectra, automatic.endmembers.spectra)[0].mean() < 0.01
    assert pair_up(truth.spectra, extracted_spectra(scene, 5, "Minimum volume"))[0].mean() < 0.01
    assert pair_up(truth.spectra, extracted_spectra(scene, 5, "N-FINDR"))[0].mean() > 0.02


@pytest.mark.slow
def test_detectors_that_do_not_line_up_add_no_endmember_but_scattered_roofs_do(varied, random):
    truth, job = varied[0], Job()
    patches = gaussian_filter(random.normal(size=(80, 80, 4)), (1.5, 1.5, 0)).argmax(axis=2)
    varies = 1 + 0.45 * gaussian_filter(random.normal(size=(80, 80, 60)), (1, 1, 8))
    cube = gaussian_filter(truth.spectra[patches] * varies, (0.5, 0.5, 0))
    cube[..., 30:] += 0.7 * (np.roll(cube[..., 30:], 1, axis=1) - cube[..., 30:])
    found = chain(cube + random.normal(0, 0.003, cube.shape), job=job).endmembers.spectra
    assert "speckle-left-out" in [message.code for message in job.messages]
    assert len(found) == 4
    assert pair_up(truth.spectra, found)[0].max() < 0.05
    roof = truth.spectra[0] * np.repeat([0.5, 1.2], 30)
    roofs = roof + random.normal(0, 0.003, truth.cube.shape)
    town = np.where(random.random((60, 60, 1)) < 0.1, roofs, truth.cube)
    assert pair_up(roof[None], chain(town).endmembers.spectra)[0] < 0.02


def test_minimum_volume_finds_corners_that_were_cut_off_and_warns():
    truth, job = mixture(shape=(100, 100), sigma=0.001), Job()
    pixels = truth.pixels[truth.abundances.reshape(-1, 4).max(axis=1) < 0.7]
    found = chain(pixels, job=job).endmembers
    np.testing.assert_allclose(
        found.spectra[pair_up(truth.spectra, found.spectra)[1]], truth.spectra, atol=0.01
    )
    assert "extrapolated" in warnings_of(job)[0]


def test_with_pure_pixels_auto_averages_them():
    truth = mixture(shape=(100, 100), sigma=0.01, alpha=0.1)
    found = chain(truth.cube).endmembers
    assert found.pixels.min() > 100
    assert pair_up(truth.spectra, found.spectra)[0].max() < 0.005


def test_endmembers_are_means_of_pure_pixels_and_the_commonest_is_first(small):
    truth, scene = small
    endmembers = extract(scene, 3, Job(), ExtractionOptions())
    angles, order = pair_up(endmembers.spectra, truth.spectra)
    abundances = truth.abundances.reshape(-1, 3)[:, order]
    assert angles.max() < 0.04
    assert (np.diff(abundances.mean(axis=0)) < 0).all()
    assert np.diag(abundances[endmembers.positions]).min() > 0.9
    pixels = truth.cube.reshape(len(abundances), -1)
    for spectrum, count, shares in zip(endmembers.spectra, endmembers.pixels, abundances.T):
        assert (shares > 0.98).sum() / 2 < count <= (shares > 0.6).sum()
        assert_allclose(spectrum.mean(), pixels[shares > 0.9].mean(), rtol=0.05)
    assert endmembers.doubts == ()


def test_unrefined_endmembers_are_the_pixels_at_their_places(small):
    truth, scene = small
    refined, plain = (
        extract(scene, 3, Job(), ExtractionOptions(refine=on)) for on in (True, False)
    )
    assert (plain.positions.tolist(), plain.pixels.tolist()) == (
        refined.positions.tolist(),
        [1] * 3,
    )
    assert_allclose(plain.spectra, truth.cube[divmod(plain.positions, 24)])


def test_minimum_volume_warns_where_materials_vary_and_has_no_simplex_of_one(small):
    options = ExtractionOptions("Minimum volume")
    assert extract(small[1], 3, Job(), options).doubts[-1].code == "simplex-too-wide"
    assert_allclose(
        extracted_spectra(small[1], 1, "Minimum volume"), extracted_spectra(small[1], 1)
    )


@pytest.mark.parametrize("count", [3, 4])
def test_minimum_volume_does_not_warn_of_a_linear_mixture(count):
    scene = scene_of(mixture(count=3, shape=(20, 30), bands=20).cube)
    vertices = extract(scene, count, Job(), ExtractionOptions("Minimum volume"))
    assert vertices.pixels.tolist() == [0] * count
    assert "simplex-too-wide" not in [doubt.code for doubt in vertices.doubts]


@pytest.mark.parametrize("materials", [1, 3])
def test_past_the_materials_each_endmember_is_the_farthest_pixel(materials):
    truth = mixture(count=materials, shape=(30, 40), bands=20, alpha=0.3)
    truth.pixels[[70, 5]] += np.linalg.svd(truth.spectra)[2][-2:] * [[0.04], [0.03]]
    scene = scene_of(truth.cube, screen=False)
    endmembers = extract(scene, materials + 2, Job(), ExtractionOptions())
    assert_allclose(endmembers.spectra[:materials], extracted_spectra(scene, materials))
    assert_allclose(endmembers.spectra[materials:], truth.pixels[[70, 5]])
    assert endmembers.positions[materials:].tolist() == [70, 5]
    assert endmembers.pixels[materials:].tolist() == [1, 1]


def test_varying_materials_with_few_pure_pixels_get_vertices_and_a_doubt(random):
    truth = mixture(count=3, shape=(20, 30), bands=20, sigma=0.0005, alpha=2)
    modes = np.cos(np.outer(np.arange(1, 9), np.linspace(0, np.pi, 20)))
    truth.pixels[:] += 0.001 * (random.normal(size=(600, 8)) * 0.7 ** np.arange(8)) @ modes
    endmembers = extract(scene_of(truth.cube), 3, Job(), ExtractionOptions())
    assert endmembers.doubts[-1].code == "few-pure-pixels"
    assert pair_up(truth.spectra, endmembers.spectra)[0].max() < 0.05


def test_an_endmember_has_the_mean_brightness_of_its_pure_pixels_or_is_its_nearest(monkeypatch):
    rows = np.array([[5.0, 0, 0], [0, 1, 0], [0, 3, 0], [0, 8, 0], [4, 0, 3]])
    pixels = normalised_of(rows, brightness=[5, 1, 3, 8, 5])
    search = Stub(pixels=lambda _: pixels, endmembers=np.eye, highest=lambda count: count)
    search.is_cleaned = lambda _: False
    give(monkeypatch, extractor, order_search=search, linear_mixture=None)
    endmembers = extractor.auto(scene_with(rows), 3, Job(), ExtractionOptions())
    assert_allclose(endmembers.spectra, [[0, 4, 0], [5, 0, 0], [4, 0, 3]])
    assert endmembers.positions.tolist() == [102, 100, 104]
    assert endmembers.pixels.tolist() == [3, 1, 1]
