"""The two promises, on what each release wrote itself: see scripts/write_released_files.py."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingModelAlgorithm, QgsVectorLayer

import hsid_qgis
from support.qgis_runs import output_of, rows, run, run_model, spectra_of
from support.rasters import band_names, read_raster

RELEASES = sorted((Path(__file__).parents[1] / "released").iterdir())
LAYERS = ["endmembers.gpkg", "layer.csv"]
LIBRARIES = ["library.csv", "envi.sli", "envi.hdr"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    """A copy, because opening a GeoPackage can change it."""
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize("file", LAYERS + LIBRARIES)
def test_spectra_open_whole(file, stored):
    written = rows(stored / "endmembers.gpkg")
    library = hsid_qgis.read_library(stored / file)
    assert library.names == [row["name"] for row in written]
    np.testing.assert_allclose(library.values, spectra_of(stored / "endmembers.gpkg"), rtol=1e-7)
    np.testing.assert_allclose(library.wavelengths, json.loads(written[0]["profiles"])["x"])
    assert library.values.shape == (3, 24)


def test_a_spectra_layer_keeps_its_fields_and_its_style(stored):
    written = rows(stored / "endmembers.gpkg")
    imported = rows(output_of("importlibrary", INPUT=stored / "endmembers.gpkg"))
    for field in ("name", "row", "column", "pixels"):
        assert [str(row[field]) for row in imported] == [str(row[field]) for row in written]
    layer = QgsVectorLayer(str(stored / "endmembers.gpkg"))
    assert len(layer.renderer().legendSymbolItems()) >= 3


@pytest.mark.parametrize(
    ("parameter", "file"),
    [("ENDMEMBERS", file) for file in LAYERS] + [("ENDMEMBERS_FILE", file) for file in LIBRARIES],
)
def test_stored_spectra_give_the_releases_abundances(parameter, file, stored):
    output = output_of("unmix", INPUT=stored / "scene.tif", **{parameter: stored / file})
    assert band_names(output) == band_names(stored / "abundances.tif")
    np.testing.assert_allclose(
        read_raster(output), read_raster(stored / "abundances.tif"), atol=1e-5
    )


@pytest.mark.parametrize("file", ["noise.csv", "noise_layer.gpkg"])
def test_a_noise_table_is_used(file, stored):
    table = output_of("dimension", INPUT=stored / "scene.tif", METHOD="RMT", NOISE=stored / file)
    assert [(row["noise"], row["dimension"]) for row in rows(table)] == [("table", 3)]


@pytest.mark.parametrize("name", ["thesis_chain", "library_unmixing"])
def test_a_model_opens_and_runs(name, stored, profile, tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(stored / f"{name}.model3"))
    assert model.validate() == (True, [])
    outputs = {
        f"{child.childId()}:{label}": tmp_path / f"{child.childId()}-{label}.{extension}"
        for child in model.childAlgorithms().values()
        for label in child.modelOutputs()
        for extension in ["tif" if label in ("Abundances", "Dominant") else "gpkg"]
    }
    inputs = {"image": stored / "scene.tif", "library": stored / "envi.sli"}
    run_model(profile, stored / f"{name}.model3", outputs, **inputs)
    ours, theirs = (
        np.sort(read_raster(path), axis=2)
        for path in (outputs["unmix:Abundances"], stored / "abundances.tif")
    )
    assert np.abs(ours - theirs).mean() < 0.01


def test_a_script_runs_and_its_tables_keep_their_fields(stored, tmp_path):
    for number, step in enumerate(json.loads((stored / "script.json").read_text())):
        given = {
            name: stored / value if isinstance(value, str) else value
            for name, value in step["parameters"].items()
        }
        paths = {name: tmp_path / f"{number}-{name}.gpkg" for name in step["fields"]}
        run(step["algorithm"], **given, **paths)
        for name, released in step["fields"].items():
            dataset = ogr.Open(str(paths[name]))
            fields = {field.GetName(): field.GetTypeName() for field in dataset.GetLayer().schema}
            assert released.items() <= fields.items(), (step["algorithm"], name)


COMMON = {"bands", "memory_mb", "executor"}
# Of release 0.1.0: parameters in order, those given by name, and the result's attributes.
API = {
    "estimate_noise": ("image method", COMMON, "sigma covariance method"),
    "estimate_dimension": (
        "image method",
        COMMON | {"noise", "whiten"},
        "dimension materials note",
    ),
    "extract_endmembers": (
        "image count extractor",
        COMMON | {"refine", "seed"},
        "names values wavelengths positions",
    ),
    "unmix": ("image endmembers solver", COMMON | {"scale"}, "shape"),
    "unmix_file": (
        "path output count",
        COMMON | {"extractor", "solver", "seed"},
        "endmembers mean_abundances mean_rmse",
    ),
    "read_library": ("path", set(), "names values wavelengths"),
}


@pytest.mark.parametrize("name", API)
def test_the_python_api_takes_and_returns_what_it_did(name, stored):
    in_order, by_name, attributes = API[name]
    function = getattr(hsid_qgis, name)
    parameters = list(inspect.signature(function).parameters)
    assert parameters[: len(in_order.split())] == in_order.split()
    assert by_name <= set(parameters)
    arguments = {
        "unmix": [stored / "scene.tif", hsid_qgis.read_library(stored / "envi.sli")],
        "unmix_file": [stored / "scene.tif", stored / "out.tif"],
        "read_library": [stored / "envi.sli"],
    }
    result = function(*arguments.get(name, [stored / "scene.tif"]))
    assert all(getattr(result, attribute) is not None for attribute in attributes.split())
