"""The part of a report that shows each endmember beside its library matches."""

from __future__ import annotations

from typing import Any

from ..absorptions.continuum import Absorption, absorptions, without_continuum
from ..base.arrays import Array
from ..base.covers import KIND_FIELD
from ..base.palette import material_colour
from ..base.tables import Column, Table
from ..cube.bands import BandInfo
from ..files.libraries.spectra import Spectrum
from ..matching.identify import Identification, Ranking
from ..matching.metrics import METRICS
from ..workflows.editing import colours_of
from . import plots
from .document import Findings, Section
from .plots import picture

_MOST_SHOWN = 24  # endmembers
_MOST_DRAWN = 3  # matches, beside the rival
_MOST_ABSORPTIONS = 6


def of_identification(result: Identification, metric: str) -> Findings:
    if not result.rankings:
        return _of_kinds(result.spectra)
    return Findings(sections(result), [(metric, METRICS[metric].citation)])


def draw_spectra(panel: Any, spectra: list[Spectrum]) -> None:
    """Each on its own bands."""
    for spectrum, colour in zip(spectra, colours_of(spectra)):
        info = BandInfo(len(spectrum.values), spectrum.wavelengths)
        plots.spectrum(
            panel, info, spectrum.values, color=colour, label=plots.plain(spectrum.legend)
        )
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _of_kinds(spectra: list[Spectrum]) -> Findings:
    columns = (Column("name", str, "Endmember"), Column(KIND_FIELD, str, "Kind"))
    table = Table(columns, [(spectrum.name, spectrum.kind) for spectrum in spectra])
    text = "The kinds follow from the shape of each spectrum. Names need a library."
    if len(spectra) > _MOST_SHOWN:
        text += f" The first {_MOST_SHOWN} are drawn."
    figure = picture(draw_spectra, spectra[:_MOST_SHOWN], height=4.8)
    return Findings([Section("Kinds", text, figure, table)], [])


def sections(result: Identification) -> list[Section]:
    columns = (
        Column("endmember", str, "Endmember"),
        Column(KIND_FIELD, str, "Kind"),
        Column("match", str, "Best match"),
        Column("quality", str, "Match quality"),
        Column("rival", str, "Nearest rival"),
    )
    rows = [tuple(s.attributes.get(column.name) for column in columns) for s in result.spectra]
    text = (
        "A good name is far ahead of its rival, the best match of another material. About nine in "
        "ten such names are right. An uncertain name is a suggestion."
    )
    if len(rows) > _MOST_SHOWN:
        text += f" The first {_MOST_SHOWN} are drawn."
    return [
        Section("Library matches", text, table=Table(columns, rows)),
        *map(_section, result.rankings[:_MOST_SHOWN]),
    ]


def _listed(found: list[Absorption]) -> str:
    return ", ".join(f"{a.position:.0f} ({a.depth:.0%})" for a in found) or "none"


def _section(ranking: Ranking) -> Section:
    own = ranking.compared
    axis = ranking.bands + 1.0 if own.wavelengths is None else own.wavelengths
    unit = "band" if own.wavelengths is None else "nm"
    matches = ranking.matches[:_MOST_DRAWN]
    if ranking.rival and all(match.spectrum is not ranking.rival.spectrum for match in matches):
        matches.append(ranking.rival)
    curves = [own.values, *(match.scaled_to(own.values) for match in matches)]
    found = [absorptions(axis, curve)[:_MOST_ABSORPTIONS] for curve in curves]
    names = [own.name, *(match.spectrum.name for match in matches)]
    columns = (
        Column("name", str, "Spectrum"),
        Column("distance", float, "Distance"),
        Column("angle", float, "Spectral angle (rad)"),
        Column("absorptions", str, f"Deepest absorptions, {unit} (depth)"),
    )
    figures = [(None, None), *((match.distance, match.angle) for match in matches)]
    rows = [(name, *pair, _listed(dips)) for name, pair, dips in zip(names, figures, found)]
    best = matches[0]
    return Section(
        f"{own.name}: {best.spectrum.name} ({best.quality})",
        f"Compared by {ranking.metric.lower()}. The matches are scaled to the endmember.",
        picture(_draw, ranking, axis, names, curves, found[0], columns=2, height=3.4),
        Table(columns, rows),
    )


def _draw(
    left: Any,
    right: Any,
    ranking: Ranking,
    axis: Array,
    names: list[str],
    curves: list[Array],
    dips: list[Absorption],
) -> None:
    for index, (name, curve) in enumerate(zip(names, curves)):
        style = {"color": material_colour(index - 1)} if index else {"color": "black", "zorder": 3}
        plots.curve(left, axis, curve, label=plots.plain(name, 26), **style)
        plots.curve(right, axis, without_continuum(axis, curve), **style)
    for dip in dips:
        right.annotate(
            f"{dip.position:.0f}",
            (dip.position, 1 - dip.depth),
            (0, -11),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
        )
    label = "Band" if ranking.compared.wavelengths is None else "Wavelength (nm)"
    left.set(xlabel=label, ylabel="Value")
    right.set(xlabel=label, ylabel="With the continuum removed")
    right.margins(y=0.1)
    left.legend(frameon=False, fontsize="x-small")
