"""Tests the built-in covers and the shores, on drawn ground whose fractions are known."""

from functools import cache

import numpy as np
import pytest

import hsid_qgis as hsid
from hsid_qgis.classes.built_in import built_in_covers
from hsid_qgis.matching.kinds import kind_of
from hsid_qgis.simulation import practice_spectra
from hsid_qgis.simulation.practice import COVERS, valley
from hsid_qgis.simulation.practice_spectra import NM
from validation.classes import in_landsats_bands

PART = np.s_[40:90, 70:140]  # the lake, the river, woods and fields


@cache
def ground():
    return tuple(array[PART] for array in valley(1))


def broad():
    return in_landsats_bands(ground()[0], NM)


def errors(found):
    return np.abs(found.values - ground()[1]).mean(axis=(0, 1))


def test_each_sketch_of_land_has_the_kind_that_it_claims():
    land = [cover for cover in built_in_covers() if cover.attributes["class"] != "water"]
    kinds = [kind_of(cover.wavelengths, cover.values) for cover in land]
    assert kinds == [cover.attributes["class"] for cover in land]


def test_the_valley_is_within_five_points_and_its_shores_get_their_water():
    found = hsid.class_fractions(ground()[0], wavelengths=NM)
    assert found.names == ["green vegetation", "dry vegetation", "bare", "water"]
    assert errors(found).max() < 0.05
    assert str(found).count("These bands") == 0
    truth, water = ground()[1][..., 3], found.values[..., 3]
    is_shore = (truth > 0.2) & (truth < 0.8)
    assert np.abs(water - truth)[is_shore].mean() < 0.12
    assert water[truth == 0].mean() < 0.01


@pytest.mark.parametrize(("bands", "limit"), [(6, "only roughly"), (4, "cannot tell dry")])
def test_the_verdict_begins_with_what_the_bands_cannot_tell(bands, limit):
    image, wavelengths = broad()
    found = hsid.class_fractions(image[..., :bands], wavelengths=wavelengths[:bands])
    assert limit in str(found).split(". ")[0]
    assert errors(found)[[0, 3]].max() < 0.06


@pytest.mark.parametrize(("gain", "offset"), [(10_000, 0), (100, 0), (1 / 2.75e-5, 0.2)])
def test_the_way_of_storing_changes_nothing(gain, offset):
    image, wavelengths = broad()
    plain, stored = (
        hsid.class_fractions(values, wavelengths=wavelengths)
        for values in (image, (image + offset) * gain)
    )
    np.testing.assert_allclose(stored.values, plain.values, atol=1e-5)


@pytest.mark.parametrize(("haze", "power"), [(0.02, 4), (0.08, 4), (0.1, 3)])
def test_haze_is_taken_off_and_told(haze, power, monkeypatch):
    image, wavelengths = broad()
    hazy = (1 - haze) * image + haze * (480 / wavelengths) ** power
    found = hsid.class_fractions(hazy, wavelengths=wavelengths)
    assert any("is taken off" in text for text in found.notes)
    assert len(found.warnings) == (haze > 0.05)
    monkeypatch.setattr("hsid_qgis.classes.built_in._LEAST_HAZE", 1)
    left = hsid.class_fractions(hazy, wavelengths=wavelengths)
    assert errors(found).max() < max(errors(left).max() / 3, 0.05)


def test_noisy_bands_count_for_less(random):
    cube = ground()[0][::2, ::2]
    noise = np.where((NM > 900) & (NM < 1150), 0.08, 0) * random.normal(size=cube.shape)
    plain, noisy = (hsid.class_fractions(cube + n, wavelengths=NM).values for n in (0, noise))
    assert np.abs(noisy - plain).mean() < 0.02


def test_snow_is_left_out_and_not_called_bare():
    image, wavelengths = broad()
    image[:5] = np.array([0.9, 0.88, 0.86, 0.75, 0.08, 0.06]) * (1 - image[:5] / 10)
    found = hsid.class_fractions(image, wavelengths=wavelengths)
    assert np.isnan(found.values[:5]).all()
    assert np.isfinite(found.values[5:]).all()
    assert "snow" in str(found.warnings[0])


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda image, nm: (image, {}), "need the image's wavelengths"),
        (lambda image, nm: (image[..., :3], {"wavelengths": nm[:3]}), "near-infrared band"),
        (lambda image, nm: (image * 3e6 * (480 / nm) ** 3, {"wavelengths": nm}), "The image holds"),
        (lambda image, nm: (image, {"wavelengths": nm, "class_field": "class"}), "but no"),
    ],
)
def test_what_the_covers_cannot_map_is_refused(change, phrase):
    image, options = change(*broad())
    with pytest.raises(hsid.HsidError, match=phrase):
        hsid.class_fractions(image, **options)


def test_shores_do_not_hang_on_where_blocks_end(monkeypatch):
    image, wavelengths = broad()
    whole = hsid.class_fractions(image, wavelengths=wavelengths, uncertainty=True)
    monkeypatch.setattr("hsid_qgis.engine.windows._PREFERRED_PIXELS", 700)
    cut = hsid.class_fractions(image, wavelengths=wavelengths, uncertainty=True)
    np.testing.assert_allclose(cut.values, whole.values, atol=1e-8)
    np.testing.assert_allclose(cut.uncertainty, whole.uncertainty, atol=1e-8)


def test_a_shadow_beside_water_stays_land_if_the_library_fits_closely(random):
    spectra = np.array([practice_spectra.cover(name) for name in COVERS])
    cube = np.tile(spectra[2], (12, 12, 1))
    cube[:, :5], cube[:, 5] = spectra[3], 0.5 * spectra[2]
    cube[:6, 5] += 0.5 * spectra[3]
    cube += random.normal(0, 0.001, cube.shape)
    library = hsid.Spectra(list(COVERS), spectra, NM)
    water = hsid.class_fractions(cube, library, wavelengths=NM).values[:, 5, 3]
    np.testing.assert_allclose(water, [0.5] * 6 + [0] * 6, atol=0.05)
