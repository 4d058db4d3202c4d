"""Tests the count of a whole scene, as the workflow gives it."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import hsid_qgis as hsid
from hsid_qgis.base.messages import Cancelled
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.endmembers.auto.model_order import LEADERS, order_search
from hsid_qgis.engine.job import Job, Monitor
from hsid_qgis.noise.methods import estimate_noise
from hsid_qgis.scene.scene import read_scene
from hsid_qgis.simulation.scene import default_wavelengths, mineral_like
from hsid_qgis.workflows.counting import count_scene, search_passes
from support.messages import warnings_of
from support.rasters import read_raster
from support.scenes import DATA, field, mixture, needs_data, pair_up, scene_of, standard
from validation.field_scenes import Troubles, field_scene


def counted(cube, **settings):
    job = Job()
    counts = count_scene(scene_of(cube, job), settings, job)
    return counts, " ".join(warnings_of(job))


def varied_scene(seed=0):
    """Four materials, each varying in several ways, as real ones do."""
    truth, random = (
        mixture(seed, shape=(80, 80), bands=60, sigma=0.001, alpha=0.1),
        np.random.default_rng(seed),
    )
    modes = (
        np.cos(np.outer(np.arange(10), np.linspace(0, np.pi, 60))) * 0.55 ** np.arange(10)[:, None]
    )
    for index, spectrum in enumerate(truth.spectra):
        truth.cube += (
            truth.abundances[..., index, None]
            * spectrum
            * (0.03 * random.normal(size=(80, 80, 10)) @ modes)
        )
    return truth


@pytest.fixture(scope="module")
def cube():
    library = mineral_like(12, default_wavelengths(40), np.random.default_rng(2))
    return field_scene(library, 3, Troubles(light=0.3, variation=0.03, side=30), 5).cube


class Bar(Monitor):
    def __init__(self, stop_at=2.0):
        self.steps = [0.0]
        self.stop_at = stop_at

    def progress(self, fraction):
        self.steps.append(fraction)

    def is_cancelled(self):
        return self.steps[-1] > self.stop_at


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "slack", "size"),
    [
        ("pairs", 0, 5),
        ("ar0.5", 0, 10),
        ("two-tap", 0, 5),
        ("ar0.9", 1, 5),
        ("ar0.9", 1, 10),
        ("121", 1, 10),
    ],
)
def test_auto_and_correlated_hold_under_shared_noise(noise, slack, size):
    truth = standard(11, size, noise=noise, unequal=0.3)
    scene = scene_of(truth.cube)
    counts = count_scene(scene, {}, Job())
    assert abs(counts.chosen.dimension - size) <= slack
    assert counts.materials.count == size
    sigmas = estimate_noise(scene, "Correlated", Job()).sigma
    assert np.median(np.abs(sigmas / truth.sigmas - 1)) < 0.05


@pytest.mark.slow
def test_correlated_recovers_the_covariance_between_bands():
    truth = standard(0, noise="ar0.5", unequal=0.3)
    found = estimate_noise(scene_of(truth.cube), "Correlated", Job()).covariance
    lags = np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    assert np.abs(found / np.outer(truth.sigmas, truth.sigmas) - 0.5**lags).max() < 0.08


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 7, 18])
def test_on_white_noise_materials_equal_the_dimension(size):
    counts, warnings = counted(standard(size, size).cube)
    assert (counts.chosen.dimension, counts.materials.count, warnings) == (size, size, "")


def test_shuffled_bands_are_put_back_by_their_wavelengths():
    order = np.random.default_rng(0).permutation(60)
    source = ArraySource(mixture(bands=60, noise="ar0.5").cube[:, :, order], 400 + 10.0 * order)
    assert count_scene(read_scene(open_cube(source), Job()), {}, Job()).chosen.dimension == 4


@pytest.mark.slow
def test_photon_noise_is_allowed_for():
    truth, random = standard(5, sigma=0), np.random.default_rng(0)
    signal = truth.cube * np.exp(random.uniform(-3, 0, (100, 100, 1)))
    scene = scene_of(signal + 0.002 * np.sqrt(signal) * random.normal(size=signal.shape))
    counts = count_scene(scene, {"COMPARE": ("RMT",)}, Job())
    assert counts.chosen.dimension == 5 < counts.estimates[1].dimension


def test_pixels_doubled_by_resampling_do_not_raise_the_count():
    assert (
        counted(mixture(bands=80).cube.repeat(2, axis=0).repeat(2, axis=1))[0].chosen.dimension == 4
    )


@pytest.mark.parametrize("fault", ["one band", "all bands", "bright"])
def test_one_hot_pixel_is_not_a_material(fault):
    cube = mixture().cube
    cube[3, 4] *= {
        "one band": 1 + 9 * np.eye(40)[7],
        "all bands": np.random.default_rng(0).uniform(0, 5, 40),
        "bright": 12,
    }[fault]
    assert counted(cube)[0].materials.count == 4


@pytest.mark.slow
def test_variation_raises_the_dimension_but_not_the_materials():
    scene, job = scene_of(varied_scene().cube), Job()
    counts = count_scene(scene, {}, job)
    warnings = " ".join(warnings_of(job))
    assert "nearly pure" not in warnings
    assert counts.chosen.dimension > 8
    assert (
        counts.materials.plausible[0]
        <= counts.materials.count
        == 4
        <= counts.materials.plausible[1]
    )
    steps = {step.endmembers: step for step in counts.materials.evidence}
    assert steps[4].residual < steps[3].residual / 2
    assert count_scene(scene, {"DISTINCTNESS": 0.6}, job).materials.count < 4


def test_materials_never_exceed_the_dimension_of_the_chosen_method():
    counts, _ = counted(mixture(count=9).cube, METHOD="ELM")
    assert counts.materials.count == counts.chosen.dimension < 9


@pytest.mark.slow
def test_few_bands_are_doubted():
    assert "multispectral" in counted(mixture(bands=8, count=3).cube)[1]


@needs_data
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_linear_scene_whose_gap_is_lost_in_noise_is_flagged(seed):
    counts, warnings = counted(standard(seed, 18, sigma=0.01).cube)
    assert counts.materials.count < counts.chosen.dimension
    assert "materials may be too low" in warnings


@pytest.mark.slow
def test_a_cap_is_not_given_as_the_answer():
    counts, warnings = counted(mixture(count=30, sigma=1e-5).cube)
    assert "hit its cap" in warnings
    assert "could not find its statistical dimension" in counts.sentence()
    assert counts.dimension_range[1] >= 30


@needs_data
@pytest.mark.parametrize("name", ["samson/samson.tif", "jasper/jasper.tif"])
def test_the_benchmarks_that_are_counted_rightly_get_no_doubt(name):
    assert hsid.extract_endmembers(DATA / name).warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(("bands", "count"), [(3, 3), (4, 3), (6, 4), (10, 4)])
def test_few_bands_give_the_main_materials_and_one_message(bands, count):
    truth = field(5, count, side=40, light=0.1, variation=0.01, bands=bands, levels=255)
    job = Job()
    scene = scene_of(truth.cube, screen=False)
    counts = count_scene(scene, {}, job)
    low, high = counts.materials.plausible
    assert low <= count <= counts.materials.count <= min(high, counts.chosen.dimension, count + 1)
    assert low < bands
    assert [message.code for message in job.messages if message.is_doubt] == ["few-bands"]


@pytest.mark.slow
def test_few_bands_are_a_note_where_the_materials_are_the_answer():
    truth = field(5, 3, side=40, light=0.1, variation=0.01, bands=6)
    for count in (0, 3):
        found = hsid.extract_endmembers(truth.cube, count)
        assert not found.warnings
        assert sum("only 6 bands" in said for said in found.notes) == 1
        assert pair_up(truth.spectra, found.values)[0].max() < 0.03


@needs_data
@pytest.mark.parametrize("bands", ["1-6", "1-4"])
def test_landsat_gets_its_main_materials(bands):
    path = DATA / "landsat/amazon.tif"
    found = hsid.extract_endmembers(path, bands=bands)
    assert 3 <= len(found.values) <= 5
    assert not found.warnings
    abundances = hsid.unmix(path, found, "Auto", bands=bands)
    assert np.isfinite(abundances).all()
    labels = read_raster(DATA / "landsat/labels.tif")[..., 0]
    shares = np.array(
        [np.bincount(abundances.argmax(2)[labels == n], minlength=5) for n in range(1, 5)]
    )
    shares = shares / shares.sum(axis=1, keepdims=True)
    assert shares[linear_sum_assignment(-shares)].mean() >= 0.6


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_number_of_threads(cube):
    results = []
    for threads in (1, 3):
        with Job(threads=threads) as job:
            scene = scene_of(cube, job=job)
            materials = count_scene(scene, {}, job).materials
            results.append((materials, order_search(scene).endmembers(3).tobytes()))
    assert results[0][0].evidence
    assert results[0] == results[1]


@pytest.mark.slow
def test_the_bar_moves_through_the_search_and_stops_there(cube):
    def count(bar):
        with Job(threads=1, monitor=bar) as job:
            scene = scene_of(cube)
            job.plan(0.3 + search_passes(scene.cube))
            count_scene(scene, {}, job)

    whole, stopped = Bar(), Bar(stop_at=0.3)
    count(whole)
    searching = np.diff(whole.steps)[2:-1]
    assert len(searching) >= 4 * LEADERS  # four counts at least
    assert 0 < searching.min() <= searching.max() < 0.05
    assert searching.sum() > 0.4
    with pytest.raises(Cancelled):
        count(stopped)
    assert sum(step > 0.3 for step in stopped.steps) == 1
