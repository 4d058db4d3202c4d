"""Class fractions and names, through QGIS."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingException,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize

from harness.layers import legend_of, load
from hsid_qgis.base.palette import differences
from hsid_qgis.simulation.practice_spectra import NM, cover
from scripts.build_zip import ROOT
from support.qgis_runs import Log, output_of, rows, run, run_model, save_shapes, shapes
from support.rasters import band_names, read_raster, write_raster
from support.scenes import DATA, needs_data
from validation.classes import Mixing, mixed, varied_library

TEMPORARY = "TEMPORARY_OUTPUT"
CLASSES = [f"kind {n}" for n in range(3)]


@pytest.fixture
def scene(tmp_path):
    """Pure kind 0 in the top ten rows, and no-data in one pixel."""
    pixels, truth, library = mixed(varied_library(0, 3, 4, 60), "class", Mixing(0.001), 0, 600)
    pixels[:300] = library[0].values * np.linspace(0.6, 0.9, 300)[:, None]
    truth[:300] = 1, 0, 0
    pixels[-1] = truth[-1] = np.nan
    axis = library[0].wavelengths
    lines = [["name", "cover", *axis]] + [
        [s.name, s.attributes["class"], *s.values] for s in library
    ]
    (tmp_path / "lib.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    image = write_raster(tmp_path / "in.tif", pixels.reshape(20, 30, -1), wavelengths=axis)
    return image, str(tmp_path / "lib.csv"), truth.reshape(20, 30, 3)


@pytest.mark.parametrize("as_layer", [False, True])
def test_every_output(scene, tmp_path, as_layer):
    image, file, truth = scene
    library = (
        {"LIBRARY": output_of("importlibrary", INPUT=file)} if as_layer else {"LIBRARY_FILE": file}
    )
    rasters = ("OUTPUT", "SHADE", "UNCERTAINTY", "MODELS", "RMSE", "DOMINANT")
    paths = {name: tmp_path / f"{name}.tif" for name in rasters}
    paths.update(SUMMARY=tmp_path / "s.csv", REPORT=tmp_path / "r.html")
    log = Log()
    run("classfractions", log, INPUT=image, CLASS_FIELD="cover", **library, **paths)
    assert not log.warnings
    assert [band_names(paths[n]) for n in ("OUTPUT", "UNCERTAINTY", "MODELS")] == [CLASSES] * 3
    np.testing.assert_allclose(read_raster(paths["OUTPUT"]), truth, atol=0.05)
    assert (read_raster(paths["MODELS"])[:10, :, 0] == 1).all()
    assert read_raster(paths["SHADE"])[0, 0, 0] == pytest.approx(0.4, abs=0.01)
    areas = [float(row["area_m2"]) for row in rows(paths["SUMMARY"])]
    np.testing.assert_allclose(areas, 100 * np.nansum(truth, axis=(0, 1)), rtol=0.01)
    assert paths["REPORT"].read_text(encoding="utf-8").count("data:image/png") == 4


@pytest.mark.parametrize("most", [0.025, 0])
def test_mesma_tells_of_pixels_without_a_model_and_leaves_uncertainty_alone(scene, tmp_path, most):
    old = tmp_path / "u.tif"
    old.write_text("an earlier run's")
    log = Log()
    result = run(
        "classfractions",
        log,
        INPUT=scene[0],
        LIBRARY_FILE=scene[1],
        CLASS_FIELD="cover",
        METHOD="MESMA",
        MAX_RMSE=most,
        MAX_SHADE=0.3 if most else 0.01,
        OUTPUT=tmp_path / "f.tif",
        UNCERTAINTY=old,
        REPORT=tmp_path / "r.html",
    )
    missing = np.isnan(read_raster(result["OUTPUT"])[..., 0])
    assert missing[0].all()
    assert missing[4:10].all() != bool(most)
    assert any(f"{missing.sum() - 1} pixels are no-data" in warning for warning in log.warnings)
    assert "MESMA gives no UNCERTAINTY" in log.warnings[0]
    assert old.read_text() == "an earlier run's"


def test_a_missing_class_field_names_those_that_exist(scene):
    with pytest.raises(QgsProcessingException, match=r"no field 'class'\. Use one of: cover"):
        output_of("classfractions", INPUT=scene[0], LIBRARY_FILE=scene[1], CLASS_FIELD="class")


def test_the_example_model_runs(scene, tmp_path):
    top = "POLYGON((400000 5800000,400300 5800000,400300 5799900,400000 5799900,400000 5800000))"
    reference = shapes("Polygon", "EPSG:32633", top, labels=["kind 0"])
    run_model(
        ROOT / "models" / "class_fractions.model3",
        {
            "classfractions:Fractions": tmp_path / "f.tif",
            "classfractions:Uncertainty": tmp_path / "u.tif",
            "accuracy:Accuracy": tmp_path / "a.csv",
            "accuracy:Report": tmp_path / "r.html",
        },
        product=scene[0],
        library=scene[1],
        library_field="cover",
        reference=save_shapes(reference, tmp_path / "ref.gpkg"),
        reference_field="label",
    )
    (row,) = rows(tmp_path / "a.csv")
    assert (row["name"], int(row["pixels"])) == ("kind 0", 300)
    assert float(row["mae"]) < 0.01


def test_identify_keeps_the_classes_and_reports(scene, tmp_path):
    library = output_of("importlibrary", INPUT=scene[1])
    place = shapes("Point", "EPSG:32633", "POINT(400015 5799995)")
    result = run(
        "identify",
        ENDMEMBERS=output_of("samplespectra", INPUT=scene[0], FEATURES=place),
        LIBRARY=library,
        MATCH_RANGE="500-2400nm",
        OUTPUT="TEMPORARY_OUTPUT",
        MATCHES="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "r.html",
    )
    (named,) = rows(result["OUTPUT"])
    assert (named["name"], named["cover"]) == (rows(library)[0]["name"], "kind 0")
    assert rows(result["MATCHES"])[0]["cover"] == "kind 0"
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "Deepest absorptions, nm" in page
    assert page.count("data:image/png") == 1


@needs_data
def test_berlin_against_its_reference_raster_and_its_polygons(tmp_path):
    folder = DATA / "hymap"
    fractions = run(
        "classfractions",
        INPUT=folder / "EnMAP02_Berlin_Urban_Gradient_2009.bsq",
        LIBRARY_FILE=DATA / "libraries" / "library_berlin.sli",
        CLASS_FIELD="level_3",
        OUTPUT=tmp_path / "f.tif",
    )["OUTPUT"]
    polygons = {"REFERENCE_FEATURES": folder / "reference_polygons.gpkg", "CLASS_FIELD": "Level_2"}
    polygons["MERGE"] = "low vegetation=grass"
    for given, pixels in (
        ({"REFERENCE": folder / "reference_fractions.tif"}, 123),
        (polygons, 158),
    ):
        table = rows(output_of("accuracy", INPUT=fractions, **given))
        assert [row["pixels"] for row in table] == [pixels] * 5
        assert max(row["mae"] for row in table[2:]) < 0.15  # roofs and pavement are confused
    assert [row["reference"] for row in table] == [
        "Roof",
        "Pavement",
        "low vegetation",
        "Tree",
        "Soil",
    ]
    coarse = {**polygons, "CLASS_FIELD": "Level_1", "AREAS": "TEMPORARY_OUTPUT"}
    coarse["MERGE"] = "impervious=roof+pavement; vegetation=tree+low vegetation"
    sealed = rows(run("accuracy", INPUT=fractions, **coarse)["AREAS"])[0]
    assert sealed["name"] == "impervious"
    assert sealed["low"] < sealed["estimate"] < sealed["high"] < sealed["low"] + 0.1
    assert sealed["area_m2"] == pytest.approx(sealed["estimate"] * 600 * 30**2, rel=0.01)


def drawn(layers, image):
    """Returns the colours that QGIS draws, one for each pixel of the image."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setExtent(image.extent())
    settings.setOutputSize(QSize(image.width(), image.height()))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def test_the_covers_open_as_one_picture_with_a_legend_and_their_zones_with_pies(tmp_path):
    pure = [cover(name) for name in ("vegetation", "straw", "soil", "water")]
    cube = np.repeat([pure] * 10, 6, axis=1) + np.random.default_rng(0).normal(0, 1e-3, (10, 24, 1))
    image = write_raster(tmp_path / "in.tif", cube, wavelengths=NM)
    group, layers = load(
        "classfractions", INPUT=image, OUTPUT=str(tmp_path / "a.tif"), DOMINANT=TEMPORARY
    )
    names, colours = zip(*legend_of(layers["Dominant material"])[:4])
    picture = drawn(group.checkedLayers(), layers["Class fractions"])
    found = [picture.pixelColor(3 + 6 * n, 5).name() for n in range(4)]
    assert differences(found, colours).argmin(axis=1).tolist() == [0, 1, 2, 3]
    model = QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
    shown = [node for node in group.children() if node.itemVisibilityChecked()]
    assert tuple(entry.data(0) for node in shown for entry in model.layerLegendNodes(node)) == names
    box = "POLYGON((400070 5799990,400110 5799990,400110 5799910,400070 5799910,400070 5799990))"
    given = {"INPUT": layers["Class fractions"], "FEATURES": shapes("Polygon", "EPSG:32633", box)}
    (zones,) = load("zonalabundances", **given, OUTPUT=TEMPORARY)[1].values()
    pies = zones.diagramRenderer().diagramSettings()[0]
    assert tuple(colour.name() for colour in pies.categoryColors) == colours
    zones.setDiagramRenderer(None)
    assert (
        drawn([zones], layers["Class fractions"]).pixelColor(9, 5).name() == legend_of(zones)[1][1]
    )
