"""Abundances are shown as maps and shares, beside the spectra that gave them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from ..abundances.mapping import Totals
from ..abundances.methods import SOLVERS
from ..base.arrays import Array
from ..base.covers import KIND_FIELD, legend_text
from ..base.limits import MAX_ENDMEMBERS
from ..base.messages import Words, joined
from ..base.palette import UNCLASSIFIED_COLOUR, painted
from ..base.tables import Column, Table
from ..base.verdict import Answer
from ..classes.library import ClassLibrary, thinned
from ..classes.methods import CLASS_METHODS
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.profiles import COLOUR_FIELD, spectra_table
from ..files.libraries.spectra import Spectrum
from ..matching.to_image import MatchedLibrary
from ..report import plots
from ..report.document import Findings, Section
from ..report.map_frames import show_map
from ..report.plots import map_height, picture
from ..steps.outputs import Place
from .counts import Counts
from .endmembers import Extraction, spectra_section
from .task import Plot, TableMakers, TaskResult, listed, percent

_MOST_THUMBNAILS = 24
_MOST_CURVES = 40  # of a class
_CHOICE = ("solver-choice",)


@dataclass(frozen=True)
class Thumbnails:
    """Holds small maps for a report, each as (layers, rows, columns)."""

    abundances: Array
    rmse: Array
    dominant: Array
    picture: Array


@dataclass(frozen=True)
class Unmixing(TaskResult):
    """Holds what a pass over all pixels gave: the sums of the abundances, and small maps."""

    names: list[str]
    totals: Totals
    colours: list[str]
    thumbnails: Thumbnails
    explanation: Words  # of the solver's choice
    kinds: list[str]  # empty where there is none
    whole: str  # what the fractions are shares of
    sources: tuple[tuple[str, str], ...]  # of the mixing, if it is not linear
    place: Place

    @property
    def legends(self) -> list[str]:
        return list(map(legend_text, self.names, self.kinds))

    @property
    def mean_rmse(self) -> float:
        return self.totals.rmse / self.totals.measured if self.totals.measured else float("nan")

    @property
    def mean_abundances(self) -> Array:
        return self.totals.abundances / max(1, self.totals.pixels - self.totals.unfitted)

    def table(self) -> Table:
        columns = (
            Column("name", str, "Material"),
            Column("mean_abundance", float, "Mean abundance"),
            Column("area_pixels", float, "Area (pixels)"),
            Column("area_m2", float, "Area (m\u00b2)"),
            Column("dominant_pixels", int, "Pixels where dominant"),
        )
        parts = (
            self.mean_abundances,
            self.totals.abundances,
            self.totals.areas,
            self.totals.dominant,
        )
        return Table(columns, list(zip(self.names, *(part.tolist() for part in parts))))

    def answer(self) -> Answer:
        totals = self.totals
        if totals.unfitted == totals.pixels:
            return Answer("No pixel could be modelled.")
        if not totals.level:
            return Answer(self.shares_and_model(), covers=_CHOICE)
        fit = (
            f"The mixtures miss the pixels by {totals.rmse / totals.level:.1%} of the signal. "
            "A material without a spectrum is shared among the rest."
        )
        return Answer(self.shares_and_model(), fit, _CHOICE)

    def shares_and_model(self) -> Words:
        return joined([self.shares_sentence(), self.explanation])

    def shares_sentence(self) -> str:
        shares = self.mean_abundances
        parts = [f"{shares[n]:.0%} {self.legends[n]}" for n in np.argsort(-shares, kind="stable")]
        sentence = f"{self.whole} is {listed(parts)}."
        known = list(filter(None, self.kinds))
        if 1 < len(set(known)) < len(known):
            sums = {kind: shares[np.array(self.kinds) == kind].sum() for kind in self.kinds}
            kinds = sorted(sums, key=lambda kind: -sums[kind])
            by_kind = listed([f"{sums[kind]:.0%} {kind or 'of no clear kind'}" for kind in kinds])
            sentence = f"{self.whole} is {by_kind}. By endmember, that is {listed(parts)}."
        if left_out := self.totals.unfitted / max(self.totals.pixels, 1):
            sentence += f" That leaves out the pixels without a model ({percent(left_out)})."
        return sentence

    def tables(self) -> TableMakers:
        return {"SUMMARY": self.table}

    def values(self) -> dict[str, Any]:
        return {"MEAN_RMSE": self.mean_rmse}

    def plot(self) -> Plot:
        places = self.thumbnails.dominant[0] - 1
        return partial(plots.dominant, places=places, names=self.legends, colours=self.colours)

    def sections(self, spectra: Section) -> list[Section]:
        """Returns the maps, then the section on the `spectra`, the shares and the residual."""
        height = map_height(self.thumbnails.rmse, 2) + 0.8
        both = picture(self._draw_scene_and_map, columns=2, height=height, place=self.place)
        text = "Each pixel has the colour of its dominant material."
        table = self.table()
        rows = [(legend, *row[1:]) for legend, row in zip(self.legends, table.rows)]
        shares = Section("Shares of the scene", self.explanation, table=Table(table.columns, rows))
        maps = Section("The scene and its map", text, both), self._abundances()
        return [*maps, spectra, shares, *self._residual()]

    def _draw_scene_and_map(self, left: Any, right: Any) -> None:
        plots.scene(left, self.thumbnails.picture)
        show_map(right, painted(self.thumbnails.dominant[0], [UNCLASSIFIED_COLOUR, *self.colours]))
        plots.material_legend(right, self.legends, self.colours)

    def _abundances(self) -> Section:
        shown = min(len(self.names), _MOST_THUMBNAILS)
        text = "The share of each material in every pixel."
        if shown < len(self.names):
            text += f" The first {shown} are shown."
        columns = 3 if shown in (5, 6, 9) else min(shown, 4)
        rows = -(-shown // columns)
        height = rows * map_height(self.thumbnails.rmse, columns)
        figure = picture(
            self._draw_each, columns=columns, rows=rows, height=height, place=self.place
        )
        return Section("Abundances", text, figure)

    def _draw_each(self, *panels: Any) -> None:
        for panel in panels:
            panel.set_axis_off()
        layers = zip(panels, self.legends, self.thumbnails.abundances, self.colours)
        for panel, name, image, colour in layers:
            shown = show_map(panel, image, cmap="viridis", vmin=0, vmax=1)
            # Text in a pale colour cannot be read, so only a square has it.
            title = "\n(".join(plots.plain(part, 24) for part in name.rsplit(" (", 1))
            panel.set_title("\u25a0", color=colour, loc="left", fontsize="large")
            panel.set_title(title, fontsize="small")
        shrink = min(0.8, 1.4 / panels[0].get_gridspec().nrows)
        panels[0].figure.colorbar(shown, ax=list(panels), label="Abundance", shrink=shrink)

    def _residual(self) -> list[Section]:
        if not self.totals.measured:
            return []
        share = self.totals.rmse / self.totals.level
        text = (
            "The residual is the root mean square, over the bands, of a pixel less its fitted "
            f"mixture. Its mean is {self.mean_rmse:.4g}, or {share:.1%} of the signal. "
            "Bright patches are places that the spectra do not explain."
        )
        figure = picture(
            _draw_residual, self.thumbnails.rmse[0], columns=2, height=3.6, place=self.place
        )
        return [Section("Residual (RMSE)", text, figure)]


def _draw_residual(left: Any, right: Any, image: Array) -> None:
    known = image[np.isfinite(image)] if np.isfinite(image).any() else np.zeros(1)
    top = float(np.quantile(known, 0.99)) or 1.0
    left.figure.colorbar(
        show_map(left, image, cmap="magma", vmin=0, vmax=top),
        ax=left,
    )
    right.hist(known, bins=50, range=(0, 1.3 * top), color=plots.INK)
    right.set(xlabel="Residual (RMSE)", ylabel="Pixels shown")


@dataclass(frozen=True)
class UnmixedWithEndmembers(Unmixing):
    """Holds the abundances of endmembers that were given."""

    endmembers: MatchedLibrary
    solver: str

    def findings(self, job: Job) -> Findings:
        cube = self.endmembers.cube
        values = list(cube.in_file_bands(self.endmembers.spectra))
        spectra = spectra_section(cube.info, self.legends, values, self.colours)
        citations = [(self.solver, SOLVERS[self.solver].citation), *self.sources]
        return Findings(self.sections(spectra), citations)


@dataclass(frozen=True)
class UnmixedScene(Unmixing):
    """Holds the abundances of a scene's own endmembers."""

    extraction: Extraction
    solver: str

    def answer(self) -> Answer:
        return replace(self.extraction.answer_with(self.shares_and_model()), covers=_CHOICE)

    def values(self) -> dict[str, Any]:
        counts = cast(Counts, self.extraction.counts)  # the toolbox always wants MATERIALS
        numbers = {"DIMENSION": counts.chosen.dimension, "MATERIALS": counts.materials.count}
        return {**numbers, **self.extraction.values(), **super().values()}

    def findings(self, job: Job) -> Findings:
        of_endmembers = self.extraction.findings(job)
        spectra, *rest = of_endmembers.sections
        citations = [(self.solver, SOLVERS[self.solver].citation), *self.sources]
        return Findings([*self.sections(spectra), *rest], of_endmembers.citations + citations)


@dataclass(frozen=True)
class ClassFractions(Unmixing):
    """Holds the fractions of classes. Its cube and its library have the bands that they share."""

    cube: Cube
    library: ClassLibrary
    black: Array | float  # the library is less this
    method: str
    limit: str  # what the bands cannot tell

    def tables(self) -> TableMakers:
        return {**super().tables(), "ENDMEMBERS": self._spectra_table}

    def _spectra_table(self) -> Table:
        """Returns the spectra on the image's bands and in its units, named after their classes."""
        library = thinned(self.library, lambda counts: counts.sum() <= MAX_ENDMEMBERS, "", Job())
        rows = self.cube.in_file_bands(library.spectra + self.black)
        fields = [{COLOUR_FIELD: colour, KIND_FIELD: ""} for colour in self.colours]
        axis = self.cube.info.wavelengths
        return spectra_table(
            [Spectrum(self.names[n], row, axis, fields[n]) for n, row in zip(library.classes, rows)]
        )

    def shares_and_model(self) -> Words:
        return joined([self.limit, super().shares_and_model()])

    def findings(self, job: Job) -> Findings:
        columns = Column("name", str, "Class"), Column("spectra", int, "Spectra")
        spectra = Section(
            "The library",
            "Classes whose spectra look alike are easily confused, and their sum is safer than "
            "each.",
            picture(self._draw_library, height=4.2),
            Table(columns, list(zip(self.library.names, self.library.counts.tolist()))),
        )
        citation = self.method, CLASS_METHODS[self.method].citation
        return Findings(self.sections(spectra), [citation])

    def _draw_library(self, panel: Any) -> None:
        cube, library = self.cube, self.library
        classes = [library.spectra[own] for own in library.members[:_MOST_THUMBNAILS]]
        for spectra, colour in zip(classes, self.colours):
            for row in spectra[:: -(-len(spectra) // _MOST_CURVES)]:
                style = {"color": colour, "alpha": 0.25, "linewidth": 0.6}
                plots.spectrum(panel, cube.info, cube.in_file_bands(row), **style)
        means = [cube.in_file_bands(spectra.mean(axis=0)) for spectra in classes]
        plots.spectra(panel, cube.info, library.names, means, self.colours)
