"""The reports on a map of absorptions and on a map of minerals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..absorptions.continuum import without_continuum
from ..base import citations as cite
from ..base.optional import require
from ..base.palette import SPECTRUM_RAMP, UNCLASSIFIED_COLOUR, painted
from ..workflows.absorptions import LAYERS, AbsorptionMap
from ..workflows.minerals import NO_MINERAL, Mineral, MineralMap
from . import plots
from .document import Findings, Section
from .map_frames import show_map
from .plots import map_height, picture

ABSORPTION_SOURCES = [("Continuum removal", cite.CLARK_ROUSH)]
MINERAL_SOURCES = [("Mineral map", cite.OURS)]

_MOST_DRAWN = 12  # minerals
_BARS = 100


def of_absorptions(result: AbsorptionMap) -> Findings:
    def both(left: Any, right: Any) -> None:
        plots.scene(left, result.picture)
        draw_absorptions(right, result)

    text = "Colour is the position and brightness is the depth. Black has no absorption."
    figure = picture(
        both, columns=2, height=map_height(result.thumbnail, 2) + 0.6, place=result.place
    )
    parts = [Section("The scene and its absorptions", text, figure)]
    if result.found:
        text = "Each peak of the positions is probably a mineral, or one composition of it."
        figure = picture(_draw_histograms, result, columns=2)
        parts.append(Section("Positions and depths", text, figure, result.summary()))
    return Findings(parts, ABSORPTION_SOURCES)


def draw_absorptions(panel: Any, result: AbsorptionMap) -> None:
    colours = require("matplotlib.colors")
    scale = require("matplotlib.cm").ScalarMappable(
        colours.Normalize(*result.shown_positions),
        colours.LinearSegmentedColormap.from_list("positions", SPECTRUM_RAMP),
    )
    position, depth = result.thumbnail[:2]
    rgba = scale.to_rgba(np.nan_to_num(position))
    rgba[..., :3] *= np.clip(np.nan_to_num(depth) / result.shown_depth, 0, 1)[..., None]
    rgba[..., 3] = np.isfinite(depth)
    show_map(panel, rgba)
    panel.figure.colorbar(scale, ax=panel, label=LAYERS[0], shrink=0.8)


def _draw_histograms(left: Any, right: Any, result: AbsorptionMap) -> None:
    for layer, panel in enumerate((left, right)):
        edges, counts = result.edges(layer), result.histograms[layer]
        used = np.flatnonzero(counts)
        step = -(-(used[-1] + 1 - used[0]) // _BARS)
        bars = edges[used[0]] + step * (edges[1] - edges[0]) * np.arange(_BARS + 1)
        panel.hist((edges[used] + edges[used + 1]) / 2, bars, weights=counts[used])
        panel.set(xlabel=LAYERS[layer], ylabel="Pixels", xlim=(bars[0], edges[used[-1] + 1]))


def of_minerals(result: MineralMap) -> Findings:
    def both(left: Any, right: Any) -> None:
        plots.scene(left, result.picture)
        draw_minerals(right, result)

    text = "Real minerals form patches. Single pixels of a rare one are more often chance."
    figure = picture(
        both, columns=2, height=max(map_height(result.picture, 2) + 0.6, 3.4), place=result.place
    )
    parts = [Section("The scene and its minerals", text, figure)]
    if shown := result.minerals[:_MOST_DRAWN]:
        columns = min(len(shown), 3)
        rows = -(-len(shown) // columns)
        figure = picture(
            lambda *panels: _draw_matches(panels, shown),
            columns=columns,
            rows=rows,
            height=2.6 * rows,
        )
        text = (
            "The mean spectrum of each mineral's n pixels is in colour. The library's most chosen "
            "sample is dashed, and scaled to the same depth. Both have the continuum removed. "
            "Trust a name if their dips lie in the same places."
        )
        if len(shown) < len(result.minerals):
            text += f" The {len(shown)} commonest are drawn."
        areas = "A pixel counts whole for its best mineral, though it may hold others too."
        parts += [
            Section("Each mineral over its library match", text, figure),
            Section("Areas", areas, table=result.summary()),
        ]
    return Findings(parts, MINERAL_SOURCES)


def draw_minerals(panel: Any, result: MineralMap) -> None:
    places = np.where(result.codes == 0, 0, -1)
    for place, mineral in enumerate(result.minerals, 1):
        places[result.codes == mineral.code] = place
    colours = [UNCLASSIFIED_COLOUR, *(mineral.colour for mineral in result.minerals)]
    names = [NO_MINERAL, *(mineral.name for mineral in result.minerals[:_MOST_DRAWN])]
    show_map(panel, painted(places, colours))
    plots.material_legend(panel, names, colours)


def _draw_matches(panels: Sequence[Any], minerals: Sequence[Mineral]) -> None:
    for panel, mineral in zip(panels, minerals):
        axis = np.asarray(mineral.match.wavelengths)
        own, theirs = (
            1 - without_continuum(axis, v) for v in (mineral.spectrum, mineral.match.values)
        )
        scaled = theirs * np.nanmax(own) / (np.nanmax(theirs) or 1)
        label = plots.plain(mineral.match.name, 28)
        plots.curve(
            panel, axis, 1 - scaled, color="black", linestyle="--", linewidth=0.9, label=label
        )
        plots.curve(panel, axis, 1 - own, color=mineral.colour, linewidth=2)
        title = f"{plots.plain(mineral.name, 20)} (n = {mineral.pixels:,})"
        panel.set_title(title, fontsize="medium")
        panel.set_xlabel("Wavelength (nm)")
        panel.set_ylim(bottom=1 - 1.3 * max(np.nanmax(own), 1e-3))
        panel.legend(frameon=False, fontsize="x-small", loc="lower left")
    for panel in panels[len(minerals) :]:
        panel.set_axis_off()
