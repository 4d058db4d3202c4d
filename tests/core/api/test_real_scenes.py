import shutil
import subprocess

import numpy as np
import pytest

import hsid_qgis
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.dimension.estimate import estimate_dimension
from hsid_qgis.endmembers.extraction import ExtractionOptions
from hsid_qgis.endmembers.methods import extract
from hsid_qgis.endmembers.rare import find_rare
from hsid_qgis.engine.job import Job
from hsid_qgis.files.libraries.library import read_library
from hsid_qgis.files.libraries.spectra import as_matrix
from hsid_qgis.files.libraries.writing import write_library
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.files.staging import Staging
from hsid_qgis.scene.scene import read_scene
from support.peers import pysptools_hysime
from support.rasters import read_raster, write_raster
from support.scenes import DATA, needs_data, pair_up, shared_csv

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore::hsid_qgis.HsidWarning")]
SAMSON, JASPER, LARGE, CUPRITE = (
    "samson/samson.tif",
    "jasper/jasper.tif",
    "hysu/Large.tif",
    "cuprite/cuprite.tif",
)
FIVE = [SAMSON, JASPER, CUPRITE, "hysu/Full.tif", "hyperion/cerrado.tif"]


def dimension(path, method):
    return estimate_dimension(
        read_scene(open_cube(RasterSource(str(path))), Job()), method, Job(), check=False
    ).dimension


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(("name", "expected"), zip(FIVE, [43, 18, 13, 16, 32]))
def test_hysime_equals_pysptools(name, expected):
    cube = read_raster(DATA / name).astype(float)
    peer = pysptools_hysime(cube.reshape(-1, cube.shape[2]))
    assert dimension(DATA / name, "HySime") == peer == expected


@pytest.mark.parametrize(("name", "expected"), [(CUPRITE, 13), (JASPER, 21)])
def test_rmt_gives_the_counts_in_the_manual(name, expected):
    assert dimension(DATA / name, "RMT") == expected


@pytest.mark.skipif(
    not shutil.which("otbcli_EndmemberNumberEstimation"), reason="Orfeo ToolBox is not installed"
)
@pytest.mark.parametrize("name", FIVE)
@pytest.mark.parametrize(("method", "peer"), [("HFC", "vd"), ("ELM", "elm")])
def test_agreement_with_orfeo_toolbox_on_a_cube_scaled_to_one(name, method, peer, tmp_path):
    cube = read_raster(DATA / name).astype(float)
    path = write_raster(tmp_path / "a.tif", cube / np.abs(cube).max())
    output = subprocess.run(
        ["otbcli_EndmemberNumberEstimation", "-in", path, "-algo", peer],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert dimension(DATA / name, method) == int(output.rpartition("number:")[2].split()[0])


@pytest.mark.parametrize(
    ("name", "most_angle", "most_rmse"), [(SAMSON, 0.025, 0.03), (JASPER, 0.03, 0.06)]
)
def test_endmembers_and_abundances_match_the_references(name, most_angle, most_rmse):
    folder = name.partition("/")[0]
    reference = shared_csv(f"{folder}/endmembers.csv")
    found = hsid_qgis.extract_endmembers(DATA / name, len(reference))
    angles, order = pair_up(reference, found.values)
    # The references count each endmember at a peak of 1.
    shares = hsid_qgis.unmix(DATA / name, found, "Scaled NNLS") * found.values.max(axis=1)
    shares /= shares.sum(axis=2, keepdims=True)
    errors = shares[..., order] - read_raster(DATA / folder / "abundances.tif")
    assert angles.mean() <= most_angle
    assert np.sqrt(np.mean(errors**2)) <= most_rmse


def test_rare_finds_the_targets_in_the_whole_hysu_field():
    scene = read_scene(open_cube(RasterSource(str(DATA / "hysu/Full.tif"))), Job())
    rare = find_rare(scene, extract(scene, 3, Job(), ExtractionOptions()).spectra, Job())
    targets = hsid_qgis.read_library(DATA / "hysu/DLR_HySU_HS_library_ASCII.txt").values[:5]
    assert pair_up(targets, rare.spectra)[0].max() < 0.06


@pytest.mark.parametrize(
    ("name", "poor"),
    [("enmap/potsdam.tif", [163, 164, 165]), (JASPER, []), ("pines/pines.tif", [])],
)
def test_screening_takes_only_the_poor_bands_and_no_real_pixel(name, poor):
    cube = read_scene(open_cube(RasterSource(str(DATA / name))), Job()).cube
    assert [band for band, why in cube.left_out.items() if why == "mostly noise"] == poor
    assert not cube.faults


def test_the_targets_laid_out_for_hysu_are_found():
    reference = np.delete(
        hsid_qgis.read_library(DATA / "hysu/DLR_HySU_HS_library_ASCII.txt").values, 5, axis=0
    )
    assert (
        pair_up(reference, hsid_qgis.extract_endmembers(DATA / LARGE, 6).values)[0].mean() <= 0.02
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (SAMSON, 3),
        (JASPER, 4),
        (LARGE, 6),
        (CUPRITE, 4),
        ("urban/urban.tif", 4),
        ("polymers/grid.dat", 4),
        ("hysu/Full.tif", 3),
        ("hyperion/cerrado.tif", 2),
        ("enmap/potsdam.tif", 4),
        ("australia/australia.tif", 3),
        ("hymap/HyMap02_Berlin_Urban_Gradient_2009.bsq", 3),
    ],
)
def test_materials_are_those_in_the_manual_and_survive_halving_the_bands(name, expected):
    count = RasterSource(str(DATA / name)).info.count
    whole = hsid_qgis.estimate_dimension(DATA / name)
    assert whole.materials == expected
    if count < 20:
        return
    halved = hsid_qgis.estimate_dimension(
        DATA / name, bands=",".join(map(str, range(2, count + 1, 2)))
    )
    assert abs(halved.materials - whole.materials) <= 1


@pytest.mark.parametrize(
    "name",
    ["hymap/EnMAP02_Berlin_Urban_Gradient_2009.bsq", "aviris_ng/ang20160910t185702_2rdn_img"],
)
def test_small_scenes_run(name, tmp_path):
    found = hsid_qgis.unmix_file(DATA / name, tmp_path / "out.tif").endmembers
    assert len(found.names) == 3
    assert 350 < found.wavelengths[0] < 450


def test_emit_is_too_small_to_count_but_unmixes_with_its_library():
    image = DATA / "emit/emit20250324t221005_jpl_unmix_ex"
    with pytest.raises(hsid_qgis.HsidError, match="Too few pixels: 100"):
        hsid_qgis.estimate_dimension(image)
    abundances = hsid_qgis.unmix(
        image, hsid_qgis.read_library(DATA / "emit/basic_endmember_library.csv")
    )
    np.testing.assert_allclose(abundances.sum(axis=2), 1)
    assert abundances.mean(axis=(0, 1)).max() < 0.95


def test_neon_and_cuprite_import(tmp_path):
    hsid_qgis.import_cube(DATA / "neon/sjer.h5", tmp_path / "neon.tif")
    hsid_qgis.import_cube(DATA / "cuprite/Rcuprite50x90x188.mat", tmp_path / "cuprite.tif")
    neon = RasterSource(str(tmp_path / "neon.tif"))
    assert (neon.info.count, round(neon.info.wavelengths[0], -1), neon.grid.geotransform[1]) == (
        426,
        380,
        1,
    )
    assert "UTM zone 11N" in neon.grid.crs
    unmixed = hsid_qgis.unmix_file(neon.path, tmp_path / "out.tif")
    is_kept, centres = np.isfinite(unmixed.endmembers.values[0]), neon.info.wavelengths
    assert not is_kept[(np.abs(centres - 1385) < 25) | (np.abs(centres - 1875) < 55)].any()
    assert unmixed.mean_rmse < 0.08 * read_raster(neon.path)[..., is_kept].mean()
    assert (
        np.corrcoef(
            read_raster(tmp_path / "cuprite.tif").ravel(), read_raster(DATA / CUPRITE).ravel()
        )[0, 1]
        > 0.99999
    )


@pytest.mark.parametrize("suffix", [".csv", ".sli"])
def test_every_library_imports_and_survives_export(suffix, tmp_path):
    paths = [*DATA.glob("libraries/*"), *DATA.glob("hysu/*.txt"), *DATA.glob("[ejs]*/*.csv")]
    assert len(paths) >= 12
    for path in paths:
        spectra = read_library(path)
        with Staging() as staging:
            write_library(staging, tmp_path / f"x{suffix}", spectra)
            staging.commit()
        again = read_library(tmp_path / f"x{suffix}")
        assert [(s.name, s.attributes) for s in again] == [(s.name, s.attributes) for s in spectra]
        for ours, theirs in zip(as_matrix(again), as_matrix(spectra)):
            np.testing.assert_array_equal(ours, theirs)
