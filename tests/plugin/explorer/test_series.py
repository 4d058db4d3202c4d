"""The panel takes up a series, and plots a pixel's fractions through time."""

import numpy as np

from harness.layers import load
from harness.panel import settle
from support.rasters import read_raster, write_raster
from tests.plugin.explorer.helpers import AXIS, centre, message, pick, plotted


def test_a_click_shows_the_fractions_of_every_date(window, panel, scene, truth, library, tmp_path):
    cubes = [truth.cube.copy() for _ in range(3)]
    cubes[1][:20], cubes[2][:20] = truth.spectra[0] + truth.cube[:20] / 100, np.nan
    days = "2021-05-01", "2021-05-11", "2021-07-01"
    paths = [write_raster(tmp_path / f"{d}.tif", c, wavelengths=AXIS) for d, c in zip(days, cubes)]
    given = {"INPUTS": paths, "ENDMEMBERS_FILE": library, "FOLDER": str(tmp_path / "out")}
    layers = load("unmixseries", **given, SUMMARY="TEMPORARY_OUTPUT")[1]
    shader = layers["2021-05-11: change"].renderer().shader().rasterShaderFunction()
    assert [item.label[:4] for item in shader.colorRampItemList()] == ["Loss", "No c", "Gain"]
    settle(panel)
    window.click_map(*centre(5, 6))
    settle(panel)
    maps = [read_raster(tmp_path / "out" / f"{day}_abundances.tif")[5, 6] for day in days]
    np.testing.assert_array_equal(list(plotted(panel).values()), np.transpose(maps))
    assert panel.controls.plot.shown_spectra()[0].wavelengths.tolist() == [0, 10, 61]
    assert "A gap" in message(panel)
    pick(panel, "images", scene[0])
    assert (panel.session.series, panel.session.image.name) == (None, "scene")
