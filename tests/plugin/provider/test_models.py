"""The example models are what their generator writes, and run."""

import shutil

import pytest
from qgis.core import (
    QgsApplication,
)

import hsid_qgis
from scripts.build_models import MODELS
from scripts.build_zip import ROOT
from support.qgis_runs import open_model, rows, run_model
from support.rasters import band_names
from support.scenes import DATA, needs_data


def steps_of(model):
    return {
        step: (
            child.algorithmId(),
            {name: [s.toVariant() for s in own] for name, own in child.parameterSources().items()},
            sorted(output.childOutputName() for output in child.modelOutputs().values()),
        )
        for step, child in model.childAlgorithms().items()
    }


@pytest.mark.parametrize("build", MODELS)
def test_each_model_is_what_its_generator_writes(build, tmp_path):
    build().toFile(str(tmp_path / "new.model3"))
    shipped = open_model(ROOT / "models" / f"{build.__name__}.model3")
    generated = open_model(tmp_path / "new.model3")
    assert steps_of(shipped) == steps_of(generated)
    assert shipped.parameterComponents().keys() == generated.parameterComponents().keys()


def test_the_example_models_are_in_the_toolbox_and_run(image, library):
    import processing

    models = QgsApplication.processingRegistry().providerById("hsid_examples").algorithms()
    assert [model.canExecute()[0] for model in models] == [True] * 4
    model = next(model for model in models if "library" in model.name())
    outputs = {d.name(): "TEMPORARY_OUTPUT" for d in model.destinationParameterDefinitions()}
    results = processing.run(model.id(), {"image": image, "library": library, **outputs})
    assert len(rows(next(v for key, v in results.items() if "summary" in key.lower()))) == 4


def test_the_library_model(image, library, tmp_path):
    outputs = {
        "unmix:Abundances": "a.tif",
        "unmix:Dominant": "d.tif",
        "unmix:Summary": "s.gpkg",
        "identify:Endmembers": "e.gpkg",
        "identify:Matches": "m.gpkg",
    }
    run_model(
        ROOT / "models/library_unmixing.model3",
        {key: tmp_path / name for key, name in outputs.items()},
        image=image,
        library=library,
    )
    assert "Kaolinite" in band_names(tmp_path / "a.tif")
    assert sum(row["mean_abundance"] for row in rows(tmp_path / "s.gpkg")) == pytest.approx(1)


@needs_data
def test_the_library_model_counts_the_polymers(tmp_path):
    # This is a copy, since QGIS writes statistics beside what it opens.
    image = shutil.copytree(DATA / "polymers", tmp_path / "data") / "grid.dat"
    spectra = hsid_qgis.extract_endmembers(image, 4, "ATGP")
    hsid_qgis.write_library(spectra, tmp_path / "library.csv")
    outputs = {"unmix:Abundances": "a.tif", "unmix:Dominant": "d.tif", "unmix:Summary": "s.gpkg"}
    outputs.update({"identify:Endmembers": "e.gpkg", "identify:Matches": "m.gpkg"})
    files = {key: tmp_path / name for key, name in outputs.items()}
    model = ROOT / "models/library_unmixing.model3"
    run_model(model, files, image=image, library=tmp_path / "library.csv")
    assert len(band_names(tmp_path / "a.tif")) == 4
