"""The panel unmixes, applies edits and finds targets, and can be interrupted."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsGui
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QDialog, QDockWidget

import hsid_qgis
from harness.layers import load
from harness.panel import choose, listed, press, rename, select, settle, shown_in
from support.qgis_runs import output_of, rows, save_shapes, shapes, spectra_of
from support.rasters import band_names, read_raster, write_library_csv, write_raster
from support.rocks import NM, outcrop
from tests.plugin.explorer.helpers import AXIS, SHOWN, TOP, centre, message, project, values


def history():
    if hasattr(QgsGui, "historyProviderRegistry"):
        return [e.entry["python_command"] for e in QgsGui.historyProviderRegistry().queryEntries()]
    from processing.core.ProcessingLog import ProcessingLog

    return [entry.text for entry in ProcessingLog.getLogEntries()]


def test_edits_are_applied_in_place_and_can_be_undone(window, unmixed, scene):
    panel, run, before = unmixed, unmixed.session.run, values(unmixed)
    pixels = [spectrum.attributes["pixels"] for spectrum in panel.session.draft.spectra]
    layers = {role: layer.id() for role, layer in run.all().items()}
    select(panel, 0, 2)
    press(panel, "merge")
    np.testing.assert_allclose(values(panel)[0], np.average(before[[0, 2]], 0, pixels[:3:2]))
    select(panel, 1)
    press(panel, "delete")
    press(panel, "undo")
    choose(panel, "add_from", "Rare 1")
    window.click_map(*centre(5, 6))
    settle(panel)
    press(panel, "add")
    rename(panel, 4, "Moss")
    rename(panel, 0, " ")
    assert "needs a name" in message(panel)
    select(panel, 4)
    choose(panel, "colour", "#7a4b1e")
    names = ["Endmember 1", "Endmember 2", "Endmember 4", "Rare 1", "Moss"]
    assert (listed(panel), panel.view.overlay.picture is None) == (names, False)
    earlier = len(history())
    colours, kinds = shown_in(panel)["colours"], listed(panel, 4)
    legends = [f"{name} ({kind})" if kind else name for name, kind in zip(names, kinds)]
    assert (len(set(colours)), colours[4], "bare" in kinds) == (5, "#7a4b1e", True)
    press(panel, "apply")
    assert {role: layer.id() for role, layer in run.all().items()} == layers
    assert (band_names(run.layer("OUTPUT").source()), panel.view.overlay.picture) == (names, None)
    expected = hsid_qgis.unmix(scene[1], values(panel), "Auto")
    np.testing.assert_allclose(read_raster(run.layer("OUTPUT").source()), expected, atol=1e-5)
    classes = run.layer("DOMINANT").renderer().classes()
    assert [(c.label, c.color.name()) for c in classes[:5]] == list(zip(legends, colours))
    points = run.layer("ENDMEMBERS")
    assert points.labelsEnabled()  # though one of them was a rare spectrum
    assert [c.symbol().color().name() for c in points.renderer().categories()[:5]] == colours
    assert rows(points)[4]["geometry"].asWkt() == "Point ({} {})".format(*centre(5, 6))
    assert [row["name"] for row in rows(run.layer("SUMMARY"))] == names
    assert all(len(QgsProject.instance().mapLayersByName(name)) == 1 for name in legends)
    assert not any(
        "Endmember 3" in each.name() for each in QgsProject.instance().mapLayers().values()
    )
    assert [command.count("hsid:unmix") for command in history()[earlier:]] == [1]


def test_a_library_layer_is_applied_as_a_new_run_and_stays_as_it_is(panel, library, truth):
    layer = QgsProject.instance().addMapLayer(output_of("importlibrary", INPUT=library))
    settle(panel)
    panel.sources.choose(layer)
    settle(panel)
    select(panel, 3)
    press(panel, "delete")
    press(panel, "apply")
    np.testing.assert_allclose(spectra_of(layer), truth.spectra)
    assert panel.session.run.layer("OUTPUT").bandCount() == len(listed(panel)) == 3
    assert not panel.session.draft.is_edited


def test_one_run_gives_the_maps_and_the_other_counts(panel):
    panel.commands.unmix()
    panel.commands.running.wait()
    assert panel.commands.running is None
    settle(panel)
    assert panel.session.run.layer("OUTPUT").isValid()
    assert (len(listed(panel)), max(panel.session.ladder)) == (4, 10)
    assert panel.controls.ladder.isHidden()


def test_a_runs_mask_and_bands_are_kept(window, panel, scene):
    half = "POLYGON((400000 5800000,400500 5800000,400500 5799750,400000 5799750,400000 5800000))"
    mask = QgsProject.instance().addMapLayer(shapes("Polygon", "EPSG:32633", half))
    outputs = dict.fromkeys(["OUTPUT", "ENDMEMBERS"], "TEMPORARY_OUTPUT")
    load("unmixscene", INPUT=scene[0], MASK=mask, BANDS="1-30", **outputs)
    settle(panel)
    window.click_map(*centre(35, 3))
    settle(panel)
    assert "outside the mask" in message(panel)
    press(panel, "apply")
    maps = read_raster(panel.session.run.layer("OUTPUT").source())
    assert (np.isfinite(maps[:25]).all(), np.isnan(maps[25:]).all()) == (True, True)
    assert np.isnan(values(panel)[:, 30:]).all()


def test_a_run_with_a_focus_on_absorptions_keeps_it_when_applied(panel, tmp_path):
    path = write_raster(tmp_path / "rock.tif", outcrop()[0], wavelengths=NM)
    rock = QgsProject.instance().addMapLayer(QgsRasterLayer(path, "rock"))
    outputs = dict.fromkeys(["OUTPUT", "ENDMEMBERS"], "TEMPORARY_OUTPUT")
    layers = load("unmixscene", INPUT=rock, FOCUS="Absorptions", **outputs)[1]
    before = read_raster(layers["Abundances"].source())
    settle(panel)
    panel.controls.rows.topLevelItem(0).setText(0, "Clay")
    press(panel, "apply")
    (after,) = QgsProject.instance().mapLayersByName("Abundances")
    assert band_names(after.source())[0] == "Clay"
    np.testing.assert_allclose(read_raster(after.source()), before, atol=1e-4)


@pytest.mark.parametrize("how", ["cancel", "remove", "clear", "unload"])
def test_a_run_that_is_interrupted_leaves_nothing(window, panel, scene, how, monkeypatch):
    copies, copy_layers = [], panel.session.image.copies

    def noting(parameters):
        layers = copy_layers(parameters)
        copies.extend(layers.values())
        return layers

    monkeypatch.setattr(panel.session.image, "copies", noting)
    project, tool, items = QgsProject.instance(), panel.picker, len(window.canvas.scene().items())
    panel.controls.unmix.click()
    run = panel.commands.running
    (copy,) = copies
    {
        "cancel": panel.commands.cancel,
        "remove": lambda: project.removeMapLayer(scene[0]),
        "clear": project.clear,
        "unload": window.launcher.unload,
    }[how]()
    run.wait()
    assert run.results is None
    assert sip.isdeleted(copy)  # left alive, it crashes Python at its exit
    assert len(project.mapLayers()) == (how in ("cancel", "unload"))
    if how == "unload":
        assert window.canvas.mapTool() is not tool
        assert len(window.canvas.scene().items()) == items - 2
        assert not [
            *window.toolbar.actions(),
            *window.menu.actions(),
            *window.findChildren(QDockWidget),
        ]
    else:
        settle(panel)
        assert message(panel) == "Cancelled."


def test_more_is_found_like_a_pixel_a_rare_spectrum_or_a_librarys(window, unmixed, scene, tmp_path):
    def detections():
        group = QgsProject.instance().layerTreeRoot().children()[0]
        assert group.name().startswith("Find targets")
        return [
            (row["name"], row["row"], row["column"]) for row in rows(group.children()[0].layer())
        ]

    window.click_map(*centre(7, 40))
    settle(unmixed)
    choose(unmixed, "find_more", "The inspected")
    assert [place for _, *place in detections()] == [[7, 40]]
    assert "Found: 100 m" in unmixed.controls.message.toPlainText()
    choose(unmixed, "find_more", "Rare 1")
    assert detections() == [("Rare 1", 7, 40)]
    percent = 100 * np.nan_to_num(scene[1][7, 40], nan=0.3)
    spectra = [percent, *(100 * spectrum.values for spectrum in unmixed.session.draft.spectra)]
    path = write_library_csv(tmp_path / "l.csv", ["Roof", *"abcd"], np.nan_to_num(spectra), AXIS)
    unmixed.controls.library.setFilePath(path)
    settle(unmixed)
    choose(unmixed, "find_more", "Library")
    picker = unmixed.findChild(QDialog)
    picker.names.item(0).setSelected(True)
    picker.accept()
    settle(unmixed)
    assert detections() == [("Roof", 7, 40)]
    assert len(unmixed.session.draft.spectra) == 4


def test_a_lost_mask_stops_apply_but_not_unmix(panel, scene, tmp_path):
    mask = save_shapes(shapes("Polygon", "EPSG:32633", TOP), tmp_path / "mask.gpkg")
    source = load("unmixscene", INPUT=scene[0], MASK=mask, **SHOWN)[1]["Abundances"].source()
    Path(mask).unlink()
    settle(panel)
    press(panel, "apply")
    assert "area is missing" in message(panel)
    assert panel.session.run.layer("OUTPUT").source() == source
    assert panel.controls.unmix.isEnabled()


def test_apply_keeps_the_band_and_opacity_and_takes_the_names(unmixed, truth, tmp_path):
    names = ["Clay", "Sand", "Moss", "Slate"]
    library = write_library_csv(tmp_path / "l.csv", names, truth.spectra, AXIS)
    unmixed.controls.library.setFilePath(library)
    select(unmixed, 2)
    maps, top = (unmixed.session.run.layer(role) for role in ("OUTPUT", "MATERIAL"))
    assert maps.renderer().usesBands() == [3]
    assert not project().layerTreeRoot().findLayer(top.id()).isVisible()
    maps.setOpacity(0.4)
    matches = listed(unmixed, 3)
    press(unmixed, "take_names")
    press(unmixed, "apply")
    assert band_names(maps.source()) == matches
    assert sorted(matches) == sorted(names)
    assert maps.renderer().classificationMax() == 1
    assert (maps.renderer().usesBands(), maps.opacity()) == ([3], pytest.approx(0.4))
    assert project().layerTreeRoot().findLayer(maps.id()).isVisible()
    select(unmixed)
    top = unmixed.session.run.layer("MATERIAL")
    assert project().layerTreeRoot().findLayer(top.id()).isVisible()
