"""The reports on class fractions and on their accuracy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..base.palette import colours_by_name
from ..base.tables import Column, Table
from ..classes.library import ClassLibrary
from ..classes.methods import CLASS_METHODS
from ..comparison.scores import Accuracy
from ..cube.cube import Cube
from ..workflows.unmixing import Unmixing
from . import plots, sections
from .document import Findings, Section
from .plots import picture

_MOST_PLOTS = 24
_MOST_CURVES = 40  # of a class


def of_class_fractions(
    result: Unmixing, library: ClassLibrary, cube: Cube, method: str
) -> Findings:
    columns = (Column("name", str, "Class"), Column("spectra", int, "Spectra"))
    spectra = Section(
        "The library",
        "Classes whose spectra look alike are easily confused, and their sum is safer than each.",
        picture(_draw_library, library, cube, result.colours, height=4.2),
        Table(columns, list(zip(library.names, library.counts.tolist()))),
    )
    citations = [(method, CLASS_METHODS[method].citation)]
    return Findings(sections.of_maps(result, spectra), citations)


def _draw_library(panel: Any, library: ClassLibrary, cube: Cube, colours: list[str]) -> None:
    for own, colour in zip(library.members[:_MOST_PLOTS], colours):
        spectra = library.spectra[own]
        for row in spectra[:: -(-len(spectra) // _MOST_CURVES)]:
            style = {"color": colour, "alpha": 0.25, "linewidth": 0.6}
            plots.spectrum(panel, cube.info, cube.in_file_bands(row), **style)
    means = [cube.in_file_bands(library.spectra[own].mean(axis=0)) for own in library.members]
    plots.spectra(panel, cube.info, library.names[:_MOST_PLOTS], means, colours)


def of_accuracy(result: Accuracy) -> Findings:
    records = result.table.records()
    shown = min(len(records), _MOST_PLOTS)
    columns = 2 if shown in (1, 2, 4) else 3
    rows = -(-shown // columns)
    figure = picture(
        lambda *panels: _draw_scatter(panels, result),
        columns=columns,
        rows=rows,
        height=rows * (3.1 if columns == 3 else 3.8),
    )
    errors = "Errors are in fractions from 0 to 1. A positive bias means that the map has too much."
    text = "Each point is a pixel. On the line, the map and the reference agree."
    if len(result.true) < max(record["pixels"] for record in records):
        text += f" {len(result.true):,} pixels are shown."
    parts = [Section("Errors", errors, table=result.table), Section("Class by class", text, figure)]
    return Findings(parts, [])


def _draw_scatter(panels: Sequence[Any], result: Accuracy) -> None:
    records = result.table.records()
    colours = colours_by_name([record["name"] for record in records])
    for index, (panel, record) in enumerate(zip(panels, records)):
        panel.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
        points = result.true[:, index], result.mapped[:, index]
        panel.plot(*points, ".", color=colours[index], alpha=0.4, markersize=4)
        title = f"{plots.plain(record['name'], 22)}: error {record['mae']:.3f}"
        panel.set_title(title, fontsize="medium")
        panel.set(xlabel=f"Reference: {plots.plain(record['reference'], 22)}", ylabel="Map")
        panel.set_box_aspect(1)
    for panel in panels[len(records) :]:
        panel.set_axis_off()
