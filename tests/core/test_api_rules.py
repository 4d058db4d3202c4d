"""What the API infers from arrays, where each of its judgements turns, and what it tells."""

import dataclasses
import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy.linalg import hadamard

import hsid_qgis as hsid
from hsid_qgis import HsidError
from hsid_qgis.api import labelled
from hsid_qgis.api.images import image_of, nanometres
from hsid_qgis.api.running import working
from hsid_qgis.api.spectra import as_library, as_spectra
from hsid_qgis.engine.job import Job
from hsid_qgis.files.libraries.spectra import Spectrum

pytestmark = pytest.mark.filterwarnings("ignore::hsid_qgis.HsidWarning")


def drawn(result, *arguments):
    ax = Figure().subplots()
    result.plot(ax, *arguments)
    return ax


def cube_with_rests(rows, bands):
    """Of side 8. Past the second singular value, the rows keep `rows` of the energy, the bands
    `bands`, and the columns both. One term for each lies outside the two strong directions."""
    core = np.zeros((8, 8, 8))
    core[0, 0, 0], core[1, 1, 1] = 30, 20
    core[2, 2, 0] = rows**0.5
    core[0, 3, 2], core[1, 4, 3] = (0.7 * bands) ** 0.5, (0.3 * bands) ** 0.5
    turn = hadamard(8) / 8**0.5
    return np.einsum("ijk,ai,bj,ck->abc", core, turn, turn, turn, optimize=True)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e20])
@pytest.mark.parametrize(("share", "is_doubted"), [(0.49, True), (0.51, False), (1.2, False)])
def test_another_axis_is_suspected_once_it_leaves_under_half_as_much(share, is_doubted, scale):
    hint = image_of(scale * cube_with_rests(3 * share, 3), Job()).hint
    assert ("band_axis=0," in str(hint)) == is_doubted


@pytest.mark.parametrize(("rest", "is_doubted"), [(5e-10, False), (2e-9, True)])
def test_what_is_left_below_a_millionth_of_the_signal_points_to_no_axis(rest, is_doubted):
    assert (image_of(cube_with_rests(0, rest), Job()).hint is not None) == is_doubted


def test_the_axes_are_judged_on_an_even_sample_without_its_fill(random):
    cube = random.normal(size=(8, 24, 40))
    cube[:, ::3, ::5] = np.einsum("ik,kjl->ijl", random.random((8, 2)), random.random((2, 8, 8)))
    cube[:, 3, 5] = [np.nan, np.inf, -np.inf, 3e38, -3e38, 1e30, -1e30, 2e30]
    assert "band_axis=0," in str(image_of(cube, Job()).hint)


@pytest.mark.parametrize(("shape", "count"), [((5, 4), 5), ((4, 5), 4), ((6, 4, 5), 6)])
def test_wavelengths_that_fit_only_the_first_axis_point_to_it(shape, count):
    with pytest.raises(HsidError, match=rf"{count} `wavelengths` for {shape[-1]} .*band_axis=0,"):
        image_of(np.ones(shape), Job(), np.linspace(400, 900, count))


@pytest.mark.parametrize("count", [2, 4])
def test_too_few_and_too_many_wavelengths_are_refused(count):
    with pytest.raises(HsidError, match=f"{count} `wavelengths` for 3 bands"):
        nanometres(np.linspace(400, 900, count), 3)


@pytest.mark.parametrize("shape", [(1, 3), (3, 3), (2, 2), (2, 4)])
def test_a_mask_of_any_other_shape_is_refused(shape):
    with pytest.raises(HsidError, match=r"but the pixels are \(2, 3\)"):
        image_of(np.ones((2, 3, 5)), Job()).region(np.ones(shape))


@pytest.mark.parametrize("dims", [("y", "x"), ("p", "q"), ("y", "q")])
def test_a_labelled_mask_keeps_its_order_unless_it_has_the_image_s_names(dims):
    image = image_of(xr.DataArray(np.ones((2, 3, 5)), dims=("y", "x", "band")), Job())
    mask = xr.DataArray([[0, 1, 1], [1, 0, 0]], dims=dims)
    assert image.region(mask).is_used.tolist() == mask.values.tolist()


@pytest.mark.parametrize("shape", [(4, 5), (2, 3, 5)])
def test_one_layer_comes_back_without_its_axis_or_its_coordinate(shape, random):
    values = random.random((*shape[:-1], 1))
    given = xr.DataArray(np.ones(shape), dims=("y", "x", "band")[-len(shape) :])
    for image in (given, given.values):
        plane = image_of(image, Job()).plane(values.reshape(shape[0], -1, 1))
        np.testing.assert_array_equal(plane, values[..., 0])
        assert not getattr(plane, "coords", None)


@pytest.mark.parametrize("code", ["EPSG:32633", "+init=epsg:32633", "32633"])
def test_a_code_becomes_a_full_reference_system(code):
    centres = {"y": 91.5 - 7 * np.arange(5), "x": 12.25 + 2.5 * np.arange(6)}
    image = xr.DataArray(np.ones((5, 6, 4)), centres, ("y", "x", "band"), attrs={"crs": code})
    grid = image_of(image, Job()).grid()
    assert "UTM zone 33N" in grid.crs
    assert grid.geotransform == (11, 2.5, 0, 95, 0, -7)


@pytest.mark.parametrize(("shift", "is_placed"), [(0.049, True), (0.051, False)])
def test_centres_may_stray_by_a_twentieth_of_a_pixel_however_small(shift, is_placed):
    centres = {"y": [50.0, 49], "x": 1e-4 * np.array([0, 1 + shift, 2, 3])}
    image = xr.DataArray(np.ones((2, 4, 5)), centres, ("y", "x", "band"), attrs={"crs": "4326"})
    assert image_of(image, Job()).source.is_on_map == is_placed


def test_only_coordinates_along_the_bands_describe_them():
    coords = {
        "wavelength": (("y", "band"), [[400, 500, 600]] * 2),
        "fwhm": ("band", [7, 8, 9]),
        "bbl": ("x", [0, 0, 0, 0]),
    }
    image = xr.DataArray(np.ones((2, 4, 3)), coords, ("y", "x", "band"))
    info = labelled.band_info(image, 2)
    assert (info.wavelengths, info.unusable, info.names) == (None, {}, ())
    assert info.fwhm.tolist() == [7, 8, 9]


@pytest.mark.parametrize("dims", [("a", "b"), ("a", "b", "c")])
def test_without_telling_names_the_last_axis_holds_the_bands(dims):
    image = xr.DataArray(np.ones((6, 5, 4)[: len(dims)]), dims=dims)
    assert list(image_of(image, Job()).axes) == list(range(len(dims)))
    assert image_of(image, Job(), band_axis="a").source.info.count == 6


def test_progress_stays_within_one_and_ends_there():
    seen = []
    with working(seen.append) as job:
        job._monitor.progress(0.25)
        job._monitor.progress(1.5)
    assert seen[-3:] == [0.25, 1, 1]


@pytest.mark.parametrize(("progress", "printed"), [(True, "\rHSID: 100%\n"), (False, "")])
def test_progress_is_printed_only_on_request(progress, printed, capsys):
    with working(progress):
        pass
    assert capsys.readouterr().err == printed


def test_progress_that_is_no_function_is_refused():
    with pytest.raises(HsidError, match="`progress` must be True, or a function"), working("yes"):
        pass


def test_a_warning_names_the_very_line_of_the_call():
    def call():
        with working() as job:
            job.doubt("poor-fit", "Poor.", "Mend it.")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    (warning,) = caught
    assert warning.filename == __file__
    assert 0 < warning.lineno - call.__code__.co_firstlineno < 3


def test_an_open_scene_takes_a_default_again_but_nothing_else(random):
    scene = hsid.open_scene(random.random((6, 7, 5)))
    assert repr(scene).startswith("<Scene of (6, 7, 5): 42 pixels")
    assert hsid.reduce(scene, "PCA", 2, mask=None, screen=1).components.shape == (6, 7, 2)
    for name, value in (("screen", False), ("bands", "1-5"), ("mask", np.ones((6, 7)))):
        with pytest.raises(HsidError, match=f"open already. Give `{name}`"):
            hsid.reduce(scene, "PCA", 2, **{name: value})


def test_only_a_spectrum_that_lacks_bands_is_given_back_without_its_gaps():
    axis = np.array([400.0, 500, 600])
    given = [Spectrum("a", np.array([1, np.nan, 3]), axis), Spectrum("b", np.ones(1), axis[1:2])]
    spectra = as_spectra(given, None)
    spectra.values[1, 2] = 7
    first, second = as_library(spectra, "library", Job())
    assert first.wavelengths.tolist() == [400, 500, 600]
    assert (second.wavelengths.tolist(), second.values.tolist()) == ([500, 600], [1, 7])


def test_names_of_spectra_are_drawn_without_a_frame():
    pure = hsid.Spectra(["a", "b"], np.eye(2, 4) + 0.1)
    assert pure.summary == "2 spectra of 4 bands."
    assert drawn(pure).lines[1].get_ydata().tolist() == pure.values[1].tolist()
    for result in (hsid.identify(pure, pure), hsid.Pruning("1", np.ones(2, bool), np.eye(2))):
        assert not drawn(result).get_legend().get_frame_on()


@pytest.mark.parametrize("kind", ["Pruning", "Reduction", "Accuracy", "Simulated", "Matches"])
def test_results_that_hold_maps_equal_only_themselves(kind):
    fields = dataclasses.fields(getattr(hsid, kind))
    first, second = (getattr(hsid, kind)(*[0] * len(fields)) for _ in range(2))
    assert len({first, second, first}) == 2


@pytest.mark.parametrize("kind", ["Dimension", "Comparison", "UnmixedFile"])
def test_counts_and_summaries_are_frozen_and_hide_their_workings(kind):
    names = [field.name for field in dataclasses.fields(getattr(hsid, kind))]
    result = getattr(hsid, kind)(*names)
    assert "_log" not in repr(result)
    assert result == dataclasses.replace(result, _log=None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, names[0], 0)
