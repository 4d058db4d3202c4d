"""Tests calibration, clouds and the maps of change, against ground whose change is known."""

from functools import cache

import numpy as np
import pytest

import hsid_qgis as hsid
from hsid_qgis.series.calibration import calibration_between
from hsid_qgis.simulation import practice, practice_spectra
from hsid_qgis.simulation.practice_spectra import NM
from support.rasters import read_raster, write_raster
from support.scenes import needs_data
from validation import change
from validation.change import FAULTS, browned, false_and_kept, moved, valley
from validation.classes import in_landsats_bands

pytestmark = pytest.mark.filterwarnings("ignore::hsid_qgis.HsidWarning")
MEMBERS, BANDS = in_landsats_bands(np.array(list(map(practice_spectra.cover, practice.COVERS))), NM)
GIVEN = {"endmembers": hsid.Spectra(list(practice.COVERS), MEMBERS, BANDS)}


@cache
def broad(season):
    return in_landsats_bands(valley(season).cube, NM)[0]


def sensed(fractions, random):
    light = np.linspace(0.7, 1.1, fractions.shape[1])[:, None]
    return fractions @ MEMBERS * light + random.normal(0, 0.002, (*fractions.shape[:2], 6))


def series_of(*cubes, **options):
    return hsid.unmix_series(list(cubes), wavelengths=BANDS, **{**GIVEN, **options})


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_one_date_is_no_change_and_true_change_stays(fault):
    series = series_of(broad(0), FAULTS[fault](broad(1), BANDS))
    truth = valley(1).fractions - valley(0).fractions
    false, kept = false_and_kept(moved(series.change_maps["image_2"]), moved(truth))
    assert false < 0.01
    assert kept == pytest.approx(1, abs=0.1)
    gained, true = [row["gained_pixels"] for row in series.change], truth.clip(0).sum(axis=(0, 1))
    np.testing.assert_allclose(gained, true, atol=0.1 * true.max())


def test_without_normalising_an_offset_stays_and_the_table_says_so():
    series = series_of(broad(0), broad(0) + 0.05, normalise=False)
    assert moved(np.subtract(*series.abundances)).mean() > 0.05
    assert series.corrections[1]["correction"] == "None, as that was turned off"


def test_the_hazy_image_is_the_one_that_is_corrected():
    series = series_of(FAULTS["haze"](broad(0), BANDS), broad(1))
    assert [row["compared_with"] for row in series.corrections] == ["image_2", ""]
    assert np.abs(series.abundances[0] - valley(0).fractions).mean() < 0.02


@pytest.mark.parametrize("share", [0.2, 1.0])
@pytest.mark.parametrize("kept_rows", [0, 24])
def test_a_change_of_all_plants_is_not_taken_for_a_calibration(share, kept_rows, random):
    ground = np.tile([0.9, 0, 0.1, 0], (120, 60, 1))
    ground[:kept_rows:2], ground[1:kept_rows:2] = (0, 0, 1, 0), (0, 0, 0, 1)
    ground[60:, :2] = 0.6, 0, 0.4, 0
    dates = ground, browned(ground, share)
    paths = {n: sensed(one, random) for n, one in enumerate(dates)}
    found = calibration_between(*(paths[n].reshape(-1, 6)[::3] for n in (1, 0)), BANDS)
    np.testing.assert_allclose(found(MEMBERS), MEMBERS, atol=0.01)


def test_half_a_pixel_of_shift_is_no_change_but_a_clearing_in_it_is(random):
    ground = valley(0).fractions
    after = ground.copy()
    after[4:16, 100:130] = 0, 0, 1, 0
    shifted = (after[1:, 1:] + after[:-1, 1:] + after[1:, :-1] + after[:-1, :-1]) / 4
    series = series_of(sensed(ground[1:, 1:], random), sensed(shifted, random))
    found = moved(series.change_maps["image_2"])
    assert found[:18, 95:135].sum() == pytest.approx(moved(after - ground).sum(), rel=0.1)
    assert (found[18:] > 0).mean() < 0.02


def clouded(cube, centre, radius):
    rows, columns = np.indices(cube.shape[:2])
    cloud = np.clip(1.5 - np.hypot(rows - centre[0], columns - centre[1]) / radius, 0, 0.9)[
        ..., None
    ]
    return cube * (1 - cloud) + cloud * [0.6, 0.6, 0.6, 0.62, 0.45, 0.33], cloud[..., 0]


def test_cloud_and_its_shadow_are_left_out_and_a_cloudy_date_is_named():
    (partly, cloud), (mostly, _) = clouded(broad(0), (30, 40), 12), clouded(broad(1), (60, 80), 70)
    partly[5:14, 100:120] *= 0.35
    series = series_of(broad(0), partly, mostly, broad(0) * 1.02, endmembers=None)
    assert series.names == ["image_1", "image_2", "image_4"]
    assert "Left out as mostly cloud: image_3" in str(series)
    is_hidden = np.isnan(series.abundances[1][..., 0])
    assert is_hidden[cloud > 0.1].all()
    assert is_hidden[5:14, 100:120].all()
    assert is_hidden.mean() < 0.1
    assert series.endmembers.values[:, 0].max() < 0.15
    assert max(moved(one).mean() for one in series.change_maps.values()) < 0.002


def test_a_white_roof_that_stays_is_change_and_no_cloud(random):
    built = broad(0).copy()
    built[20:30, 20:30] = 0.5 + random.normal(0, 0.01, (10, 10, 6)) - np.linspace(0, 0.1, 6)
    series = series_of(broad(0), built, built * 1.01)
    assert np.isfinite(series.abundances).all()
    assert (moved(series.change_maps["image_2"])[21:29, 21:29] > 0).all()


def test_a_series_maps_covers_and_the_classes_of_a_library():
    library = hsid.Spectra(
        list("abcd"), MEMBERS, BANDS, fields={"c": ["plant", "plant", "soil", "wet"]}
    )
    classes = series_of(broad(0), broad(1), endmembers=None, library=library, class_field="c")
    assert classes.endmembers.names == ["plant", "soil", "wet"]
    covers = series_of(broad(0), broad(1) + 0.04, endmembers=None, cover=True)
    assert np.abs(covers.abundances[1] - valley(1).fractions).mean() < 0.04
    assert "green vegetation gained" in str(covers)
    with pytest.raises(hsid.HsidError, match="`cover` takes no spectra"):
        series_of(broad(0), cover=True)


def test_images_on_other_grids_are_compared_on_their_shared_ground(tmp_path):
    coarse = broad(1)[20:, 40:].reshape(50, 2, 60, 2, 6).mean(axis=(1, 3)) * 0.9
    place = (400_400, 20, 0, 5_799_800, 0, -20)
    paths = [
        write_raster(tmp_path / "2020-05-01.tif", broad(0), wavelengths=BANDS),
        write_raster(tmp_path / "2020-07-01.tif", coarse, wavelengths=BANDS, geotransform=place),
    ]
    series = hsid.unmix_series(paths, tmp_path / "out", **GIVEN)
    assert read_raster(tmp_path / "out" / "2020-07-01_change.tif").shape == (50, 60, 4)
    truth = (valley(1).fractions - valley(0).fractions)[20:, 40:, 1].clip(0).sum()
    assert series.change[1]["gained_m2"] == pytest.approx(100 * truth, rel=0.1)


@needs_data
@pytest.mark.slow
def test_slovenias_forest_stays_and_its_clouds_are_no_material():
    series, (july, september) = change.slovenia([0, 1, 2, 3, 4])
    assert series.names == ["2015-07-11", "2015-08-30", "2015-09-09"]
    assert max(july) < 0.08
    assert september[0] < 0.03


@needs_data
@pytest.mark.slow
def test_a_clearing_in_landsat_gets_its_area():
    changed, _, elsewhere = change.clearing()
    assert changed + elsewhere == pytest.approx(1, abs=0.15)
