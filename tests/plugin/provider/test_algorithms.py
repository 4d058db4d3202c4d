import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsRasterLayer,
    QgsVectorLayer,
)

from hsid_qgis.dimension.methods import DIMENSION_METHODS
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.noise.methods import NOISE_METHODS
from support.qgis_runs import Log, output_of, rows, run, shapes, spectra_of
from support.rasters import band_names, read_raster, write_raster
from support.scenes import mixture, pair_up

TEMPORARY = "TEMPORARY_OUTPUT"


def test_unmixscene_from_end_to_end(image, truth, library):
    log, outputs = (
        Log(),
        dict.fromkeys(["OUTPUT", "ENDMEMBERS", "RMSE", "DOMINANT", "SUMMARY"], TEMPORARY),
    )
    result = run("unmixscene", log, INPUT=image, LIBRARY_FILE=library, MIN_ABUNDANCE=0.6, **outputs)
    assert (result["DIMENSION"], result["MATERIALS"], result["COUNT"], log.warnings) == (
        4,
        4,
        4,
        [],
    )
    spectra, abundances = spectra_of(result["ENDMEMBERS"]), read_raster(result["OUTPUT"])
    order = pair_up(truth.spectra, spectra)[1]
    assert np.abs(abundances[..., order] - truth.abundances).max() < 0.02
    assert np.array(band_names(result["OUTPUT"]))[order].tolist() == [
        "Kaolinite",
        "<b>x</b>",
        "=1+1",
        "Grass $a^$",
    ]
    rmse = np.sqrt(((truth.cube - abundances @ spectra) ** 2).mean(axis=2))
    np.testing.assert_allclose(read_raster(result["RMSE"])[..., 0], rmse, rtol=1e-3)
    assert result["MEAN_RMSE"] == pytest.approx(rmse.mean(), rel=1e-4)
    dominant = np.where(abundances.max(axis=2) >= 0.6, abundances.argmax(axis=2) + 1, 0)
    np.testing.assert_array_equal(read_raster(result["DOMINANT"])[..., 0], dominant)
    for index, row in enumerate(rows(result["SUMMARY"])):
        assert row["mean_abundance"] == pytest.approx(abundances[..., index].mean(), rel=1e-5)
        assert row["area_m2"] == pytest.approx(100 * abundances[..., index].sum(), rel=1e-5)
        assert row["dominant_pixels"] == (dominant == index + 1).sum()
    assert log.steps == sorted(log.steps)
    assert (log.steps[-1], len(log.steps) > 3) == (100, True)


def test_outputs_that_are_not_asked_for_are_not_made(image, tmp_path):
    assert set(run("unmixscene", INPUT=image, OUTPUT=tmp_path / "a.tif")) == {
        "OUTPUT",
        "DIMENSION",
        "MATERIALS",
        "COUNT",
        "MEAN_RMSE",
    }
    assert {path.name for path in tmp_path.glob("a*")} == {"a.tif", "a.qml"}


def test_the_count_rule_chooses_between_materials_and_the_dimension_of_the_method(tmp_path):
    image = write_raster(tmp_path / "a.tif", mixture(alpha=0.3, noise="pairs3").cube)
    results = [
        run("unmixscene", INPUT=image, COUNT_RULE=rule, METHOD=method)
        for rule, method in (("Materials", "RMT"), ("Dimension", "RMT"), ("Dimension", "Auto"))
    ]
    assert [(r["DIMENSION"], r["COUNT"]) for r in results] == [(7, 4), (7, 7), (4, 4)]


def test_a_count_above_the_dimension_is_warned_of(image):
    log = Log()
    assert run("endmembers", log, INPUT=image, COUNT=7)["COUNT"] == 7
    assert "only 4 dimensions" in log.warnings[0]


@pytest.mark.parametrize("method", NOISE_METHODS.names)
def test_noise_tables_and_image(method, image, truth):
    result = run(
        "noise",
        INPUT=image,
        METHOD=method,
        BANDS="2-40",
        OUTPUT=TEMPORARY,
        COVARIANCE=TEMPORARY,
        NOISE_IMAGE=TEMPORARY,
    )
    table, noise = rows(result["OUTPUT"]), read_raster(result["NOISE_IMAGE"])
    sigmas = np.array([row["sigma"] for row in table])
    assert [(row["band"], row["wavelength"]) for row in table[:2]] == [(2, 450), (3, 500)]
    assert table[0]["snr"] == pytest.approx(truth.cube[..., 1].mean() / sigmas[0], rel=1e-5)
    assert result["MEAN_SIGMA"] == pytest.approx(sigmas.mean())
    np.testing.assert_allclose(
        [r["covariance"] for r in rows(result["COVARIANCE"]) if r["band"] == r["other_band"]],
        sigmas**2,
    )
    assert np.isnan(noise[..., 0]).all()
    if method in ("Residual", "Regression", "Decorrelated regression"):
        np.testing.assert_allclose(noise[..., 1:].std(axis=(0, 1)), sigmas, rtol=0.012)
    elif method not in ("Meer", "Wavelet MAD", "Shift difference"):
        added = truth.cube - truth.abundances @ truth.spectra
        assert np.corrcoef(noise[..., 1:].ravel(), added[..., 1:].ravel())[0, 1] > 0.9


def test_the_hybrid_estimate_is_the_mean_variance(image):
    plain, hybrid = (
        run("noise", INPUT=image, METHOD="Residual", HYBRID=on, OUTPUT=TEMPORARY)
        for on in (False, True)
    )
    expected = np.sqrt(np.mean([row["sigma"] ** 2 for row in rows(plain["OUTPUT"])]))
    np.testing.assert_allclose(
        [plain["HYBRID_SIGMA"], *(row["sigma"] for row in rows(hybrid["OUTPUT"]))], expected
    )


def test_compare_fills_one_table(image):
    result = run(
        "dimension",
        INPUT=image,
        METHOD="RMT",
        COMPARE=DIMENSION_METHODS.names,
        OUTPUT=TEMPORARY,
        EIGENVALUES=TEMPORARY,
        EVIDENCE=TEMPORARY,
    )
    table = {row["method"]: row for row in rows(result["OUTPUT"])}
    assert sorted(table) == sorted(DIMENSION_METHODS.names)
    assert (table["RMT"]["noise"], table["HFC"]["noise"], table["HySime"]["dimension"]) == (
        "Regression",
        "none",
        4,
    )
    assert "Regression stands in" in table["MGS"]["note"]
    assert [row["eigenvalue"] > row["threshold"] for row in rows(result["EIGENVALUES"])] == [
        True
    ] * 4 + [False] * 36
    assert [row["endmembers"] for row in rows(result["EVIDENCE"])] == [2, 3, 4, 5, 6]


@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_noise_tables_feed_the_dimension(suffix, tmp_path):
    image = write_raster(tmp_path / "a.tif", mixture(bands=60, noise="ar0.5").cube)
    tables = run(
        "noise", INPUT=image, OUTPUT=tmp_path / f"n.{suffix}", COVARIANCE=tmp_path / f"c.{suffix}"
    )
    log = Log()
    assert (
        run("dimension", INPUT=image, METHOD="MDL", WHITEN=True, NOISE=tables["COVARIANCE"])[
            "DIMENSION"
        ]
        == 4
    )
    assert run("dimension", log, INPUT=image, METHOD="RMT", NOISE=tables["OUTPUT"])["DIMENSION"] > 4
    assert "share noise" in " ".join(log.warnings)
    fewer = run("noise", INPUT=image, BANDS="1-50", OUTPUT=TEMPORARY)["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="no positive value for bands 51-60"):
        run("dimension", INPUT=image, NOISE=fewer)


def test_a_pruned_vrt_that_would_lose_the_mask_is_refused(image, tmp_path):
    extent = QgsRasterLayer(str(image)).extent()
    with pytest.raises(QgsProcessingException, match=r"Write OUTPUT as a \.tif"):
        run("prunebands", INPUT=image, EXTENT=extent, OUTPUT=tmp_path / "pruned.vrt")
    assert not (tmp_path / "pruned.vrt").exists()


@pytest.mark.parametrize("name", ["pruned.tif", "pruned.vrt", "pruned.bil"])
def test_prunebands(name, tmp_path):
    cube = (mixture(noise="pairs3").cube * 1e4).astype("i2")
    cube[..., 30], cube[0, :5] = 7, -9999
    image = write_raster(
        tmp_path / "a.tif", cube, nodata=-9999, wavelengths=400 + 10.5 * np.arange(40)
    )
    result = run(
        "prunebands",
        INPUT=image,
        OUTPUT=tmp_path / "out" / name,
        TABLE=TEMPORARY,
        CORRELATION=TEMPORARY,
    )
    table, pruned = rows(result["TABLE"]), RasterSource(result["OUTPUT"])
    kept = [row["band"] - 1 for row in table if row["kept"]]
    assert (result["KEPT"], len(table), table[30]["reason"], len(rows(result["CORRELATION"]))) == (
        36,
        40,
        "constant",
        39**2,
    )
    assert [
        row["reason"].startswith("correlated with band") for row in table[:6] if not row["kept"]
    ] == [True] * 3
    np.testing.assert_array_equal(read_raster(result["OUTPUT"]), cube[..., kept])
    assert (pruned.info.wavelengths.tolist(), pruned.info.nodata[0]) == (
        [400 + 10.5 * band for band in kept],
        -9999,
    )
    for parameters in (
        {"INPUT": result["OUTPUT"]},
        {"INPUT": image, "BANDS": result["KEPT_BANDS"]},
        {"INPUT": image, "PRUNE": True},
    ):
        assert run("dimension", METHOD="RMT", **parameters)["DIMENSION"] == 4


def test_reduce(image, truth):
    result = run(
        "reduce",
        INPUT=image,
        METHOD="PCA",
        COUNT=3,
        OUTPUT=TEMPORARY,
        DENOISED=TEMPORARY,
        LOADINGS=TEMPORARY,
    )
    loadings = np.array(
        [[row[f"component_{n}"] for n in (1, 2, 3)] for row in rows(result["LOADINGS"])]
    )
    np.testing.assert_allclose(
        read_raster(result["OUTPUT"]),
        (truth.cube - truth.pixels.mean(axis=0)) @ loadings,
        atol=1e-5,
    )
    assert np.std(read_raster(result["DENOISED"]) - truth.abundances @ truth.spectra) < 0.0004
    denoised = gdal.Open(result["DENOISED"])
    assert denoised.GetRasterBand(2).GetMetadata() == {
        "wavelength": "450.0",
        "wavelength_units": "Nanometers",
        "bbl": "1",
    }
    assert run("reduce", INPUT=image)["COUNT"] == 4


def test_endmembers_are_points_on_their_pixels_with_nulls_in_dropped_bands(image, truth):
    result = run(
        "endmembers",
        INPUT=image,
        BANDS="1-10,21-40",
        EXTRACTOR="PPI",
        REFINE=False,
        OUTPUT=TEMPORARY,
        PURITY=TEMPORARY,
    )
    purity = read_raster(result["PURITY"])[..., 0]
    assert (result["COUNT"], purity.sum()) == (4, 2000)
    for row in rows(result["OUTPUT"]):
        profile, point = json.loads(row["profiles"]), row["geometry"].asPoint()
        assert (point.x(), point.y()) == (400_005 + 10 * row["column"], 5_799_995 - 10 * row["row"])
        assert (profile["y"][10:20], profile["bbl"][9:11], profile["xUnit"], len(profile["x"])) == (
            [None] * 10,
            [1, 0],
            "Nanometers",
            40,
        )
        np.testing.assert_allclose(
            profile["y"][:10], truth.cube[row["row"], row["column"], :10], rtol=1e-6
        )
        assert purity[row["row"], row["column"]] > 0


def test_library_round_trip_identify_ncm_and_unmix(image, truth, library, tmp_path):
    imported = run("importlibrary", INPUT=library, OUTPUT=tmp_path / "library.gpkg")["OUTPUT"]
    exported = run("exportlibrary", INPUT=imported, OUTPUT=tmp_path / "again.sli")["OUTPUT"]
    found = run("endmembers", INPUT=image, OUTPUT=TEMPORARY)["OUTPUT"]
    named = run(
        "identify", ENDMEMBERS=found, LIBRARY_FILE=exported, OUTPUT=TEMPORARY, MATCHES=TEMPORARY
    )
    assert {row["name"] for row in rows(named["OUTPUT"])} == {row["name"] for row in rows(imported)}
    assert [row["geometry"].asWkt() for row in rows(named["OUTPUT"])] == [
        row["geometry"].asWkt() for row in rows(found)
    ]
    assert len(rows(named["MATCHES"])) == 16
    chosen = run("ncm", INPUT=image, LIBRARY=imported, SAMPLES=50, ITERATIONS=200, OUTPUT=TEMPORARY)
    assert chosen["DIMENSION"] == len(rows(chosen["OUTPUT"])) == 4
    as_csv = run("importlibrary", INPUT=imported, OUTPUT=tmp_path / "layer.csv")["OUTPUT"]
    for spectra in (
        {"ENDMEMBERS": imported},
        {"ENDMEMBERS_FILE": library},
        {"ENDMEMBERS": library},
        {"ENDMEMBERS_FILE": as_csv},
        {"ENDMEMBERS": as_csv},
    ):
        result = run("unmix", INPUT=image, OUTPUT=TEMPORARY, **spectra)
        assert np.abs(read_raster(result["OUTPUT"]) - truth.abundances).max() < 0.01
        assert band_names(result["OUTPUT"])[2] == "=1+1"


def test_sampled_spectra_keep_their_features_fields_and_make_a_library(image):
    points = QgsVectorLayer(
        "Point?crs=EPSG:32633&field=name:string&field=Class:string&field=row:int&field=depth:double",
        "plots",
        "memory",
    )
    for number, cover in enumerate(["oak", "oak", "sand"]):
        feature = QgsFeature(points.fields())
        feature.setAttributes([f"plot {number}", cover, 70 + number, None if number else 1.5])
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT({400005 + 50 * number} 5799995)"))
        points.dataProvider().addFeature(feature)
    layer = output_of("samplespectra", INPUT=image, FEATURES=points, NAME_FIELD="name")
    first = rows(layer)[0]
    kept = [first[key] for key in ("name", "Class", "row", "row_", "depth")]
    assert (kept, "name_" in first) == (["plot 0", "oak", 0, 70, 1.5], False)
    assert band_names(output_of("classfractions", INPUT=image, LIBRARY=layer)) == ["oak", "sand"]


def test_samplespectra(image, truth):
    log, box = (
        Log(),
        "POLYGON((400020 5799990, 400050 5799990, 400050 5799970, 400020 5799970, 400020 5799990))",
    )
    sliver = "POLYGON((400001 5799999, 400002 5799999, 400002 5799998, 400001 5799999))"
    areas = run(
        "samplespectra",
        INPUT=image,
        FEATURES=shapes("Polygon", "EPSG:32633", box, sliver),
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    np.testing.assert_allclose(
        spectra_of(areas), [truth.cube[1:3, 2:5].mean(axis=(0, 1)), truth.cube[0, 0]], rtol=1e-6
    )
    points = shapes("Point", "EPSG:32633", "POINT(400071 5799969)", "POINT(0 0)")
    result = run(
        "samplespectra", log, INPUT=image, FEATURES=points, NAME_FIELD="label", OUTPUT=TEMPORARY
    )["OUTPUT"]
    assert [(row["name"], row["row"], row["column"]) for row in rows(result)] == [("site 0", 3, 7)]
    assert "site 1" in log.warnings[0]


def test_dimensionmap_counts_each_tile(tmp_path):
    cube = np.hstack(
        [
            mixture(1, 2, (40, 40), 20).cube,
            mixture(2, 5, (40, 40), 20).cube,
            np.full((40, 40, 20), np.nan),
        ]
    )
    cube[0, 0], cube[0, 80:85] = np.nan, cube[0, 1:6]
    log = Log()
    found = read_raster(
        run(
            "dimensionmap",
            log,
            INPUT=write_raster(tmp_path / "a.tif", cube),
            TILE=40,
            OUTPUT=TEMPORARY,
        )["OUTPUT"]
    )
    expected = np.tile(np.repeat([2, 5, np.nan], 40), (40, 1))
    expected[0, 0] = np.nan
    np.testing.assert_array_equal(found[..., 0], expected)
    assert "1 of 3 tiles have too few" in " ".join(log.infos)


def test_stability_grows_its_subsets_to_the_whole_scene(image):
    table = rows(
        run("stability", INPUT=image, COMPARE=["HySime", "RMT"], REPEATS=2, OUTPUT=TEMPORARY)[
            "OUTPUT"
        ]
    )
    sizes = sorted({row["pixels"] for row in table})
    assert (len(table), len(sizes), sizes[-1]) == (22, 6, 2000)
    assert {row["dimension"] for row in table if row["pixels"] > 600} == {4}


def test_simulate_writes_its_truth(library):
    result = run(
        "simulate",
        COUNT=3,
        WIDTH=60,
        HEIGHT=30,
        BAND_COUNT=25,
        SIGMA=0.01,
        LIBRARY_FILE=library,
        OUTPUT=TEMPORARY,
        ENDMEMBERS=TEMPORARY,
        ABUNDANCES=TEMPORARY,
    )
    noise = read_raster(result["OUTPUT"]) - read_raster(result["ABUNDANCES"]) @ spectra_of(
        result["ENDMEMBERS"]
    )
    assert noise.shape == (30, 60, 25)
    assert noise.std() == pytest.approx(0.01, rel=0.02)
    assert band_names(result["ABUNDANCES"]) == [row["name"] for row in rows(result["ENDMEMBERS"])]
