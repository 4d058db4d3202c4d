"""The report on a search for targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..engine.job import Job
from ..targets.methods import TARGET_METHODS
from ..workflows.targets import Target, TargetMap
from . import plots
from .document import Findings, Section
from .plots import map_height, picture

_MOST_DRAWN = 6  # targets
_BEST = 3  # detections of each, whose spectra are drawn
_MOST_MARKED = 500
_MOST_LISTED = 20


def of_targets(result: TargetMap, job: Job) -> Findings:
    text = (
        "Each ring is a detection."
        if any(t.pixels for t in result.targets)
        else "Nothing was found."
    )
    table = result.detection_table()
    if len(table.rows) > _MOST_MARKED:
        text += f" The best {_MOST_MARKED} are shown."
    figure = picture(
        draw_detections, result, height=map_height(result.picture.image, 1) + 1, place=result.place
    )
    areas = (
        "The areas count detections alone. A target is usually seen from the fraction of a pixel "
        "in the last column, if its spectrum is exact. Less of it is missed."
    )
    parts = [
        Section("Where the targets are", text, figure),
        Section("Areas", areas, table=result.summary()),
    ]
    if table.rows:
        best = replace(table, rows=table.rows[:_MOST_LISTED])
        parts += [_spectra(result, job), Section("The best detections", "", table=best)]
    return Findings(parts, [(result.method, TARGET_METHODS[result.method].citation)])


def draw_detections(panel: Any, result: TargetMap) -> None:
    plots.scene(panel, result.picture.image)
    names, colours = zip(*((target.name, target.colour) for target in result.targets))
    plots.material_legend(panel, names, colours)
    if (found := result.detections) is not None:
        rows, columns = np.divmod(found.positions[:_MOST_MARKED], result.cube.source.width)
        area, step = result.cube.area, result.picture.step
        places = (columns - area.column) / step, (rows - area.row) / step
        own = [colours[number] for number in found.targets[:_MOST_MARKED]]
        for edges, width in (("white", 3.0), (own or "white", 1.5)):
            panel.scatter(*places, s=60, facecolors="none", edgecolors=edges, linewidths=width)


def _spectra(result: TargetMap, job: Job) -> Section:
    found, cube = result.detections, result.cube
    shown: list[tuple[Target, Array]] = []
    for number, target in enumerate(result.targets):
        if found is not None and result.count(number) and len(shown) < _MOST_DRAWN:
            shown.append(
                (target, cube.gather(found.positions[found.targets == number][:_BEST], job))
            )
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = picture(
        lambda *panels: _draw_spectra(panels, result, shown),
        columns=columns,
        rows=rows,
        height=2.6 * rows,
    )
    text = (
        f"The target is dashed. In colour is the best pixel of up to {_BEST} detections. A pixel "
        "that is only partly the target lies between it and the background."
    )
    return Section("The best detections over their target", text, figure)


def _draw_spectra(
    panels: Sequence[Any], result: TargetMap, shown: Sequence[tuple[Target, Array]]
) -> None:
    cube = result.cube
    for panel, (target, spectra) in zip(panels, shown):
        for values in cube.in_file_bands(spectra):
            plots.spectrum(panel, cube.info, values, color=target.colour)
        own = cube.in_file_bands(target.values)
        plots.spectrum(panel, cube.info, own, color="black", linestyle="--", linewidth=0.9)
        panel.set_title(plots.plain(target.name), fontsize="medium")
    for panel in panels[len(shown) :]:
        panel.set_axis_off()
