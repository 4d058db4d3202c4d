"""Kinds from reflectance, none from anything else, and the colours that go with them."""

import colorsys
from dataclasses import replace

import numpy as np
import pytest

import hsid_qgis as hsid
from hsid_qgis.base.covers import BARE, DRY, GREEN, SNOW, WATER, cover_named
from hsid_qgis.base.palette import colours_by_name, colours_for, differences, to_rgb
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.engine.job import Job
from hsid_qgis.files.libraries.spectra import Spectrum
from hsid_qgis.matching.units import Units
from hsid_qgis.simulation import practice_spectra
from hsid_qgis.steps import editing
from hsid_qgis.steps.kinds import Kinds, with_kinds
from hsid_qgis.workflows.libraries import identify_endmembers
from support.covers import AXIS, COVERS, landscape, radiance
from support.scenes import needs_data
from validation.kinds import SENSORS, berlin_shares, mineral_share, seen_by

LAND = ("leaf", "straw", "lake", "soil")


def spectra(names=COVERS, change=lambda values: values, sensor=SENSORS[0]):
    return [seen_by(sensor, Spectrum(name, change(COVERS[name]), AXIS)) for name in names]


def judged(given):
    job = Job()
    return [s.kind for s in with_kinds(given, job)], job.messages


@pytest.mark.parametrize("scale", [1, 100, 10_000])
@pytest.mark.parametrize(
    ("sensor", "expected"),
    [
        (SENSORS[0], [GREEN, DRY, WATER, SNOW, BARE, WATER, BARE, "", "", ""]),
        (SENSORS[1], [GREEN, "", WATER, "", "", WATER, BARE, "", "", ""]),
        (SENSORS[2], [GREEN, "", WATER, SNOW, BARE, WATER, BARE, "", ""]),
        (SENSORS[3], [GREEN, "", WATER, "", "", WATER, BARE, "", "", ""]),
    ],
)
def test_each_sensor_tells_the_kinds_that_its_bands_show(sensor, expected, scale):
    names = list(COVERS)[: len(expected)]  # six bands cannot tell a wet salt from snow
    kinds, (message,) = judged(spectra(names, lambda values: scale * values, sensor))
    assert (kinds, message.code, message.is_doubt) == (expected, "kind-unclear", False)
    assert ("2100 nm" in str(message)) == (sensor != SENSORS[0])


def test_order_gaps_and_noise_change_nothing():
    random = np.random.default_rng(1)
    order = random.permutation(len(AXIS))
    gaps = np.where(random.random(len(AXIS)) < 0.2, np.nan, 1)
    noisy = spectra(LAND, lambda values: gaps * (values + random.normal(0, 0.002, len(AXIS))))
    shuffled = [replace(s, values=s.values[order], wavelengths=AXIS[order]) for s in noisy]
    assert judged(shuffled) == ([GREEN, DRY, WATER, BARE], [])


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize(
    "change",
    [
        radiance,
        lambda values: radiance(values) / 1000,
        lambda values: 50 * radiance(values) + 300,
        lambda values: values - COVERS["soil"],
    ],
)
def test_what_is_no_reflectance_gets_no_kind_and_one_note(change, sensor):
    kinds, (message,) = judged(spectra(LAND, change, sensor))
    assert (kinds, message.code, bool(message.remedy)) == ([""] * 4, "no-kinds", True)


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize(("gain", "offset"), [(1e-4, -0.1), (2.75e-5, -0.2)])
def test_the_offsets_of_sentinel_2_and_landsat_change_no_kind(gain, offset, sensor):
    stored = spectra(LAND, lambda values: (values - offset) / gain, sensor)
    assert judged(stored)[0] == judged(spectra(LAND, lambda values: values, sensor))[0]


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_radiance_of_a_desert_is_neither_snow_nor_water(sensor):
    assert judged(spectra(["soil", "asphalt"], radiance, sensor))[0] == ["", ""]


@pytest.mark.parametrize(
    ("axis", "why"), [(None, "no wavelengths"), (np.array([460.0, 550, 640]), "do not span")]
)
def test_without_the_bands_the_note_says_so(axis, why):
    kinds, (message,) = judged([Spectrum("a", np.array([0.03, 0.09, 0.04]), axis)])
    assert (kinds, why in str(message)) == ([""], True)


def test_an_images_header_and_type_are_heeded():
    pixels = np.array([COVERS[name] for name in LAND])

    def kinds(stored, to_reflectance=None):
        source = ArraySource(stored, AXIS)
        source.info = replace(source.info, to_reflectance=to_reflectance)
        return list(map(Kinds.in_image(open_cube(source), 1.0 * stored).of, stored))

    header = np.full(len(AXIS), 1e-4), np.full(len(AXIS), -0.1)
    assert kinds((255 * pixels).astype(np.uint8)) == [""] * 4
    assert kinds(10_000 * pixels + 1000, header) == [GREEN, DRY, WATER, BARE]
    assert kinds(pixels, header) == [GREEN, DRY, WATER, BARE]


@pytest.mark.slow
def test_python_gives_kinds_with_or_without_a_library():
    found = hsid.extract_endmembers(landscape("leaf", "lake", "soil"), 3, wavelengths=AXIS)
    assert (sorted(found.kinds), found.names[0]) == ([BARE, GREEN, WATER], "Endmember 1")
    result = hsid.identify(hsid.Spectra(found.names, found.values, AXIS))
    assert (result.endmembers.names, result.endmembers.kinds) == (found.names, found.kinds)
    assert [row["kind"] for row in result.table()] == found.kinds
    assert "1 is water" in result.summary


def test_a_users_own_field_of_that_name_is_never_lost():
    leaf, lake = spectra(["leaf", "lake"])
    library = [replace(leaf, attributes={"kind": "oak"}), lake]
    found = [leaf, replace(lake, attributes={"kind": "pond"})]
    for _ in range(2):
        found = identify_endmembers(found, library, {}, Job()).spectra
        fields = [(s.attributes["kind"], s.attributes.get("match_kind")) for s in found]
        assert fields == [(GREEN, "oak"), ("pond", None)]


@needs_data
def test_the_berlin_library_and_the_usgs_minerals():
    fair, given = berlin_shares(SENSORS[0])
    assert (fair >= 0.9, given >= 0.8, mineral_share(SENSORS[0]) <= 0.02) == (True, True, True)


def hue_of(colour):
    hue, _, saturation = colorsys.rgb_to_hls(*np.divide(to_rgb(colour), 255))
    is_green, is_blue = 70 < 360 * hue < 170, 180 < 360 * hue < 250
    return "grey" if saturation < 0.15 else "green" if is_green else "blue" if is_blue else "other"


def test_distances_are_those_of_cielab_for_the_least_able_reader():
    assert differences(["#000000"], ["#ffffff", "#777777"])[0] == pytest.approx([100, 50], abs=0.1)
    # Matplotlib's red and green are 120 apart in normal vision. By colorspacious, in deuteranopia:
    assert differences(["#d62728"], ["#2ca02c"])[0, 0] == pytest.approx(7.3, abs=0.2)


@pytest.mark.parametrize("seed", range(6))
def test_colours_suit_the_kinds_and_stay_apart(seed):
    kinds = np.random.default_rng(seed).choice([GREEN, DRY, WATER, SNOW, BARE, ""], 8).tolist()
    colours = colours_for(kinds)
    hues = list(map(hue_of, colours))
    assert [hue == "green" for hue in hues] == [kind == GREEN for kind in kinds]
    assert [hue == "blue" for hue in hues] == [kind == WATER for kind in kinds]
    assert differences(colours, colours)[np.triu_indices(8, 1)].min() > 10


@pytest.mark.slow
def test_stored_colours_stay_and_none_repeats():
    assert colours_for([WATER, WATER], ["#00FF00", None])[0] == "#00ff00"
    assert not {"green", "blue"} & set(map(hue_of, colours_for([""] * 8)))
    assert len(set(colours_for([WATER] * 60))) == 60
    assert len(colours_for([WATER] * 20_000)) == 20_000  # as many samples as a user may take


def test_names_choose_colours():
    names = ["Water", "trees", "low vegetation", "forest soil", "Roof_2", "impervious"]
    hues = ["blue", "green", "green", "other", "other", "grey"]
    assert list(map(hue_of, colours_by_name(names))) == hues
    dry = ["grass (dry) 1", "Non-photosynthetic vegetation", "NPV"]
    assert set(map(cover_named, dry)) == {DRY}
    assert set(map(cover_named, ["non-forest", "Pumice", "Endmember 1"])) == {""}


def test_corrections_keep_kinds_and_colours_right():
    kinds = Kinds(AXIS, Units(), np.arange(len(AXIS)))
    start = editing.tidied(kinds.given_to(spectra(["lake", "leaf", "silty river"])))
    start = [replace(s, name=f"Endmember {n}") for n, s in enumerate(start, 1)]

    def after(change, *arguments, before=start):
        result = editing.with_new_kinds(before, change(before, *arguments), kinds)
        return [(s.kind, colour) for s, colour in zip(result, editing.colours_of(result))]

    colours = editing.colours_of(start)
    assert after(editing.merged, [0, 2]) == [(WATER, colours[0]), (GREEN, colours[1])]
    kind, colour = after(editing.merged, [0, 1])[0]
    assert (kind, hue_of(colour)) == (GREEN, "green")
    mixed = editing.recoloured(start, 0, "#123456")
    assert after(editing.merged, [0, 1], before=mixed)[0] == (GREEN, "#123456")
    kind, colour = after(editing.added, [Spectrum("Rare 1", COVERS["leaf"] * 0.8, AXIS)])[3]
    assert (kind, hue_of(colour)) == (GREEN, "green")
    slid = after(editing.succeeding, spectra(["leaf", "soil", "asphalt"]))
    assert (GREEN, colours[1]) in slid
    assert "blue" not in [hue_of(colour) for _, colour in slid]


def test_counts_get_colours_by_their_looks():
    nm = np.array([485.0, 560, 660, 830, 1650, 2215])
    counts = [[60, 24, 16, 78, 50, 15], [60, 22, 14, 11, 6, 4], [70, 32, 30, 60, 95, 35]]
    spectra = [Spectrum(f"Endmember {n}", np.array(row, float), nm) for n, row in enumerate(counts)]
    forest, water, cleared = map(hue_of, editing.colours_of(spectra))
    assert (forest, water) == ("green", "blue")
    assert cleared not in ("green", "blue")


def test_a_verdict_adds_endmembers_up_by_kind():
    leaf, soil = practice_spectra.cover("vegetation"), practice_spectra.cover("soil")
    members = np.array([leaf, leaf**1.4, soil])
    fields = {"kind": [GREEN, GREEN, BARE]}
    library = hsid.Spectra(["a", "b", "c"], members, practice_spectra.NM, fields=fields)
    pixels = np.array([[0.3, 0.4, 0.3], [0.4, 0.3, 0.3], [0.2, 0.2, 0.6], [0.5, 0.5, 0]]) @ members
    found = hsid.map_abundances(pixels, library, wavelengths=practice_spectra.NM)
    assert "The ground is 70% green vegetation and 30% bare. By endmember" in str(found)
