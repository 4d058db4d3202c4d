"""The panel takes up runs of 'Class fractions', and collects clicked spectra by class."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from harness.layers import load
from harness.panel import choose, listed, press, rename, select, settle
from hsid_qgis.simulation.practice import valley
from hsid_qgis.simulation.practice_spectra import NM
from support.rasters import band_names, read_raster, write_raster
from tests.plugin.explorer.helpers import centre, plotted, project, reopen

SHOWN = dict.fromkeys(["OUTPUT", "UNCERTAINTY", "ENDMEMBERS"], "TEMPORARY_OUTPUT")


@pytest.fixture
def scene(tmp_path):
    """Adds a part of the practice valley, with its lake."""
    cube, fractions = (array[45:85, 70:120] for array in valley(1))
    path = write_raster(tmp_path / "scene.tif", cube[..., ::2], wavelengths=NM[::2])
    return project().addMapLayer(QgsRasterLayer(path, "scene")), fractions


def mapped(panel):
    return read_raster(panel.session.run.layer("OUTPUT").source())


def inspect(window, panel, row, column):
    window.click_map(*centre(row, column))
    settle(panel)


@pytest.mark.parametrize("method", ["Auto", "MESMA"])
def test_a_pixels_fit_is_that_of_the_map(window, panel, scene, method):
    layers = load("classfractions", INPUT=scene[0], METHOD=method, **SHOWN)[1]
    settle(panel)
    assert panel.controls.images.count() == 1
    water = scene[1][..., 3]
    for is_wanted in (water > 0.3) & (water < 0.6), scene[1][..., 2] > 0.9:
        row, column = np.argwhere(is_wanted & np.isfinite(mapped(panel)[..., 0]))[5]
        inspect(window, panel, row, column)
        shown = [float(text[:-2]) for text in listed(panel, 2) if text]
        np.testing.assert_allclose(shown, 100 * mapped(panel)[row, column], atol=0.6)
        rmse = np.sqrt(np.nanmean(plotted(panel)["Residual"] ** 2))
        assert rmse == pytest.approx(panel.session.fit.rmse)
    select(panel, listed(panel).index("water"))
    assert layers["Class fractions"].renderer().usesBands() == [4]


def test_clicked_spectra_become_classes_that_are_run_saved_and_edited(
    window, panel, scene, tmp_path
):
    for cover, name in (0, "forest"), (2, "field"), (3, "lake"):
        first, second = np.argwhere(scene[1][..., cover] > 0.94)[[3, -3]]
        inspect(window, panel, *first)
        press(panel, "add")
        rename(panel, len(listed(panel)) - 1, name)
        inspect(window, panel, *second)
        choose(panel, "add", f"To the class {name}")
    assert listed(panel) == ["forest", "forest", "field", "field", "lake", "lake"]
    press(panel, "apply")
    assert band_names(panel.session.run.layer("OUTPUT").source()) == ["forest", "field", "lake"]
    assert np.abs(mapped(panel)[..., 2] - scene[1][..., 3]).mean() < 0.03
    panel.commands.save(str(tmp_path / "run"))
    settle(panel)
    assert project().write(str(tmp_path / "p.qgz"))
    reopen(panel, tmp_path / "p.qgz")
    rename(panel, 3, "FOREST")
    rename(panel, 2, "Forest")
    press(panel, "apply")
    assert band_names(panel.session.run.layer("OUTPUT").source()) == ["forest", "lake"]
    group = project().layerTreeRoot().children()[0]
    shown = [node.name() for node in group.children() if node.itemVisibilityChecked()]
    assert shown == ["Spectra of the classes", "forest", "lake", "Summary"]


def test_classes_leave_a_run_of_endmembers_as_it_is(unmixed):
    panel, before = unmixed, unmixed.session.run.layer("OUTPUT")
    source, count = before.source(), before.bandCount()
    rename(panel, 1, listed(panel)[0])
    press(panel, "apply")
    assert (before.source(), mapped(panel).shape[2]) == (source, count - 1)
