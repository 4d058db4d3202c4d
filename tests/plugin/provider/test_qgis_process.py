"""These tests start qgis_process, each for something that only it can show."""

import html
import re
import shlex
import subprocess

import numpy as np
from qgis.core import (
    QgsRasterLayer,
    QgsVectorLayer,
)

from scripts.build_zip import ROOT
from scripts.headless import run_arguments
from support.qgis_runs import QUICK, model_outputs, rows, run
from support.rasters import read_raster


def test_several_choices_on_the_command_line(profile, image, tmp_path):
    result = profile.run(
        "dimension", INPUT=image, COMPARE=["RMT whitened", "HFC"], OUTPUT=tmp_path / "d.csv"
    )
    assert [row["method"] for row in rows(result["OUTPUT"])] == ["Auto", "RMT whitened", "HFC"]


def test_the_thesis_model(profile, image, truth, tmp_path):
    outputs = {
        "unmix:Abundances": tmp_path / "a.tif",
        "dimension:Dimension": tmp_path / "d.gpkg",
        "endmembers:Endmembers": tmp_path / "e.gpkg",
    }
    profile.run(str(ROOT / "models/thesis_chain.model3"), image=image, **model_outputs(outputs))
    assert [
        (row["method"], row["noise"], row["dimension"]) for row in rows(tmp_path / "d.gpkg")
    ] == [("RMT", "table", 4)]
    assert (
        np.abs(
            np.sort(read_raster(tmp_path / "a.tif"), axis=2) - np.sort(truth.abundances, axis=2)
        ).mean()
        < 0.005
    )


def test_a_run_styles_its_files_without_the_explorer(profile, image, tmp_path):
    """WARM_START is a parameter that a script for an earlier release may give."""
    arguments = run_arguments(
        "unmixscene", INPUT=image, WARM_START=True, FOLDER=tmp_path / "run", **QUICK
    )
    environment = {**profile.environment, "PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        profile.command(*arguments), env=environment, capture_output=True, text=True, check=True
    )
    assert "hsid.processing_provider" in done.stderr
    assert "hsid.explorer" not in done.stderr
    assert len(rows(tmp_path / "run/summary.gpkg")) == 4
    for kind, file, renderer in (
        (QgsRasterLayer, "abundances.tif", "multibandcolor"),
        (QgsRasterLayer, "dominant.tif", "paletted"),
        (QgsVectorLayer, "endmembers.gpkg", "categorizedSymbol"),
    ):
        layer = kind(str(tmp_path / "run" / file))
        assert layer.renderer().type() == renderer


def test_bad_input_exits_with_a_message_and_no_traceback(profile, library, tmp_path):
    (tmp_path / "scene.tif").write_text("not a raster")
    given = {"INPUT": tmp_path / "scene.tif", "ENDMEMBERS_FILE": library}
    finished = profile.call(*run_arguments("unmix", **given, OUTPUT=tmp_path / "out" / "a.tif"))
    assert finished.returncode
    assert "Cannot read" in finished.stderr
    assert "Traceback" not in finished.stderr + finished.stdout
    assert not list(tmp_path.glob("out/*"))


def test_the_command_in_a_report_repeats_the_run(profile, image, library, tmp_path):
    output, report = tmp_path / "a b.tif", tmp_path / "r.html"
    given = {"SOLVER": "Scaled NNLS", "EXTENT": "400000,400450,5799650,5800000 [EPSG:32633]"}
    run(
        "unmixscene",
        INPUT=image,
        LIBRARY_FILE=library,
        COUNT=3,
        OUTPUT=output,
        REPORT=report,
        **given,
    )
    expected = read_raster(output)
    output.unlink()
    command = re.search("<pre>(.*)</pre>", report.read_text(encoding="utf-8"))[1]
    profile.call(*shlex.split(html.unescape(command))[1:]).check_returncode()
    np.testing.assert_allclose(read_raster(output), expected, atol=1e-6)
