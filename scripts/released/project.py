"""Makes and saves runs as a user would, with the helpers of the release's own tests.

It writes them and their project into ./project, and as JSON what the explorer showed of each.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from scripts.headless import start_qgis
from support.qgis_runs import load
from support.window import Window, settle


def shown_in(panel: Any) -> dict[str, Any]:
    """What a user sees of the run that is taken up."""
    controls = panel.controls
    rows = [controls.rows.topLevelItem(n) for n in range(controls.rows.topLevelItemCount())]
    controls.add_from.menu().aboutToShow.emit()
    entries = [action.text() for action in controls.add_from.menu().actions()]
    return {
        "image": controls.images.currentText(),
        "names": [row.text(0) for row in rows],
        "colours": [row.icon(0).pixmap(8).toImage().pixelColor(4, 4).name() for row in rows],
        "largest count": controls.slider.maximum(),
        "rare": [text for text in entries if text.startswith("Rare")],
    }


def legend_of(layer: Any) -> list[list[str]]:
    """The label and colour of each class of a map, or of each spectrum."""
    renderer = layer.renderer()
    if hasattr(renderer, "categories"):
        return [[each.label(), each.symbol().color().name()] for each in renderer.categories()]
    if hasattr(renderer, "classes"):
        return [[each.label, each.color.name()] for each in renderer.classes()]
    return []


def layers_of(group: Any) -> dict[str, Any]:
    return {node.name(): node.layer() for node in group.findLayers()}


def _kept(panel: Any, name: str) -> dict[str, Any]:
    """Gives the newest run a name, and describes it."""
    group = QgsProject.instance().layerTreeRoot().findGroups()[0]
    group.setName(name)
    layers = {
        label: {
            "file": Path(layer.source().partition("|")[0]).relative_to(Path.cwd()).as_posix(),
            "legend": legend_of(layer),
        }
        for label, layer in layers_of(group).items()
    }
    return {name: {"shown": shown_in(panel), "layers": layers}}


def _make_runs(panel: Any, folder: Path) -> dict[str, Any]:
    from test_explorer import choose, press, rename, select  # once the plugin is loaded

    project = QgsProject.instance()
    image = project.addMapLayer(QgsRasterLayer(str(folder / "landscape.tif"), "landscape"))
    mask = project.addMapLayer(QgsVectorLayer(str(folder.parent / "reference.geojson"), "mask"))
    project.setCrs(image.crs())
    settle(panel)

    press(panel, "unmix")
    choose(panel, "add_from", "Rare 1")
    select(panel, 1)
    press(panel, "delete")
    rename(panel, 0, "L\u00f6ss & clay")
    select(panel, 0)
    choose(panel, "colour", "#7a4b1e")
    press(panel, "apply")
    panel.commands.save(str(folder / "edited"))
    settle(panel)
    runs = _kept(panel, "Edited in the explorer")

    # With settings that Apply must repeat. Temporary outputs go to FOLDER, and are loaded.
    outputs = ["OUTPUT", "DOMINANT", "RMSE", "SUMMARY", "ENDMEMBERS", "RARE", "LADDER"]
    load(
        "unmixscene",
        INPUT=image,
        MASK=mask,
        BANDS="1-20",
        SOLVER="NNLS",
        MIN_ABUNDANCE=0.6,
        LIBRARY_FILE=str(folder / "materials.geojson"),
        LAYER_PER_MATERIAL=True,
        FOLDER=str(folder / "toolbox"),
        **dict.fromkeys(outputs, "TEMPORARY_OUTPUT"),
    )
    settle(panel)
    runs |= _kept(panel, "Saved with FOLDER")
    assert project.write(str(folder / "project.qgs"))
    project.clear()
    return runs


if __name__ == "__main__":
    application, plugin = start_qgis()
    from hsid.explorer.launcher import Launcher

    window = Window()
    launcher = Launcher(window)
    launcher.open()
    runs = _make_runs(launcher.panel, Path.cwd() / "project")
    Path(sys.argv[1]).write_text(json.dumps(runs), encoding="utf-8")
    launcher.unload()
    plugin.unload()
