"""The workflow for several images, from Python."""

import numpy as np
import pytest

import hsid_qgis as hsid
from hsid_qgis.simulation.scene import mineral_like
from hsid_qgis.workflows import series as workflow
from support.rasters import read_raster, write_envi
from support.scenes import DATA, mixture, needs_data, pair_up
from tests.core.series.images import NM, codes_of, strips
from validation.field_scenes import Troubles, field_scene

pytestmark = pytest.mark.filterwarnings("ignore::hsid_qgis.HsidWarning")


@pytest.fixture(scope="module")
def cube():
    return mixture(alpha=0.3, sigma=0.001, pure=True).cube.astype("f4")


@pytest.mark.slow
def test_a_scene_in_three_parts_gives_what_the_whole_does():
    library = mineral_like(12, NM, np.random.default_rng(3))
    cube = field_scene(library, 4, Troubles(light=0.2, variation=0.02, side=60), 11).cube
    endmembers = hsid.extract_endmembers(cube)
    spectra, abundances = endmembers.values, hsid.unmix(cube, endmembers, "Auto")
    series, doubts = codes_of([cube[:14], 0.85 * cube[14:36], cube[36:]])
    assert len(series.endmembers) == len(spectra) == 4
    angles, order = pair_up(spectra, series.endmembers.values)
    assert angles.max() < 0.02
    assert np.sqrt(np.mean((np.vstack(series.abundances)[..., order] - abundances) ** 2)) < 0.03
    assert "series-poor-fit" not in doubts


@pytest.mark.parametrize(
    ("images", "keywords", "said"),
    [
        ([], {}, "No image was given. Set `images`"),
        (np.ones((3, 3, 9)), {}, "must be a list of images"),
        ([np.ones((3, 3, 9))], {"mask": [None, None]}, "2 entries for 1 images"),
        ([np.ones((3, 3, 9))], {"compare": ["Hysimee"]}, "Hysimee"),
        ({"void": np.full((9, 9, 5), np.nan)}, {}, "^void: There are no valid pixels"),
    ],
)
def test_bad_arguments_are_named(images, keywords, said):
    with pytest.raises(hsid.HsidError, match=said):
        hsid.unmix_series(images, **keywords)


def test_the_table_is_in_order_of_date_and_the_lists_as_given(cube, tmp_path):
    paths = strips(cube, tmp_path, ("undated", "s_20210601"))
    paths.append(
        write_envi(tmp_path / "z.bsq", cube[:9], "acquisition time = 2020-05-01T09:00:00Z")
    )
    series = hsid.unmix_series(paths, count=4)
    assert series.dates == ["", "2021-06-01", "2020-05-01 09:00:00"]
    assert [row["image"] for row in series.table()[::4]] == ["z", "s_20210601", "undated"]
    assert len(series.abundances[2]) == 9
    assert any("no wavelengths in z." in warning for warning in series.warnings)


@pytest.mark.parametrize("fault", ["absent", "junk", "cut short"])
def test_an_unreadable_image_is_named_before_the_work(fault, cube, tmp_path, monkeypatch):
    monkeypatch.setattr(workflow, "pool_of", lambda *_: pytest.fail("began the work"))
    paths = strips(cube, tmp_path)
    whole = (tmp_path / "c.tif").read_bytes()
    (tmp_path / "c.tif").unlink()
    if fault != "absent":
        (tmp_path / "c.tif").write_bytes(b"junk" if fault == "junk" else whole[: len(whole) // 2])
    with pytest.raises(hsid.HsidError, match=r"^c: Cannot read"):
        hsid.unmix_series(paths, tmp_path / "out")


def test_a_map_never_replaces_an_input(cube, tmp_path):
    with pytest.raises(hsid.HsidError, match=r"a_shade\.tif is also an input"):
        hsid.unmix_series(strips(cube, tmp_path, ("a", "a_shade")), tmp_path)


@needs_data
def test_jasper_in_three_strips_of_which_one_is_darker():
    cube = read_raster(DATA / "jasper/jasper.tif").astype(float)
    spectra = hsid.extract_endmembers(cube)
    series = hsid.unmix_series([cube[:, 67:], 0.85 * cube[:, 33:67], cube[:, :33]])
    assert len(series.endmembers) == 4
    angles, order = pair_up(spectra.values, series.endmembers.values)
    assert angles.max() < 0.02
    errors = np.hstack(series.abundances[::-1])[..., order] - hsid.unmix(cube, spectra, "Auto")
    assert np.sqrt(np.mean(errors**2)) < 0.03


@needs_data
def test_berlins_two_sensors_give_alike_shares():
    paths = [DATA / f"hymap/{name}02_Berlin_Urban_Gradient_2009.bsq" for name in ("EnMAP", "HyMap")]
    series = hsid.unmix_series(paths)
    assert series.endmembers.values.shape == (3, 111)
    np.testing.assert_allclose(*series.mean_abundances, atol=0.07)
