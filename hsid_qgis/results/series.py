"""A series is shown as the shares and the maps of each image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..abundances.methods import SOLVERS
from ..base import citations as cite
from ..base.arrays import Array, leading_run
from ..base.messages import Words, joined, some_of
from ..base.palette import UNCLASSIFIED_COLOUR, painted
from ..base.tables import Column, Table
from ..base.verdict import Answer
from ..endmembers.methods import EXTRACTORS
from ..engine.job import Job
from ..files.libraries.profiles import COLOUR_FIELD, spectra_table
from ..files.libraries.spectra import Spectrum
from ..report import plots
from ..report.document import Findings, Section
from ..report.map_frames import show_map
from ..report.plots import picture
from ..series.ground import moved
from ..series.members import Member
from ..series.pool import Pool
from ..steps.editing import coloured_by_name
from .abundances import Unmixing
from .change import Change, change_section, change_sentence, change_table, correction_table
from .endmembers import Extraction, spectra_section
from .task import Plot, TableMakers, TaskResult

PLACE_FIELDS = ("image", "row", "column")

_MOST_MAPS = 23  # and their legend
_ONE_POINT = 0.01
_MOST_LABELS = 30
_LABEL = 24  # characters


@dataclass(frozen=True)
class Mapped:
    """Holds one image's finished maps."""

    name: str
    date: str
    unmixing: Unmixing  # without its thumbnails
    dominant: Array  # a small map, as in `Thumbnails`
    paths: dict[str, str]  # by the names in `MAPS`; empty if they are arrays
    arrays: dict[str, Array]


@dataclass(frozen=True)
class UnmixedSeries(TaskResult):
    """Holds the shared endmembers of several images, and the maps of each."""

    members: list[Member]  # by date
    pool: Pool
    chain: Extraction | None  # None if the endmembers were given
    spectra: list[Spectrum]  # in the common bands and units
    maps: list[Mapped]
    comparison: Table  # without rows, unless it was wanted and every map is whole
    solver: str  # empty for classes
    missing: Words  # says which maps are missing, and why; empty if none is
    limit: str = ""  # what the bands cannot tell
    changes: Sequence[Change] = ()

    def table(self) -> Table:
        columns = (
            Column("image", str, "Image"),
            Column("date", str, "Date"),
            *self.maps[0].unmixing.table().columns,
            Column("mean_rmse", float, "The image's mean RMSE"),
            Column("file", str, "Abundances"),
        )
        rows = [
            (one.name, one.date or None, *row, one.unmixing.mean_rmse, one.paths.get("OUTPUT"))
            for one in self.maps
            for row in one.unmixing.table().rows
        ]
        return Table(columns, rows)

    @property
    def shares(self) -> Array:
        """Returns the mean abundances, as (images, materials)."""
        return np.array([one.unmixing.mean_abundances for one in self.maps])

    @property
    def crs(self) -> str:
        """Returns the CRS of the points in `located`: the first image's, if all have one."""
        return self.members[0].grid.crs if all(m.grid.crs for m in self.members) else ""

    def located(self, spectra: Sequence[Spectrum], more_fields: Sequence[str] = ()) -> Table:
        """Returns a table of the spectra, each with its colour and as a point on its pixel."""
        grids = {member.name: member.grid for member in self.members}

        def point(spectrum: Spectrum) -> Any:
            image, row, column = (spectrum.attributes[key] for key in PLACE_FIELDS)
            place = grids[image].to_map(np.array([[column, row]]) + 0.5)
            place = moved(place, grids[image].crs, self.crs)[0]
            return place.tolist() if np.isfinite(place).all() else None

        points = [point(s) if self.crs and self.chain else None for s in spectra]
        fields = *PLACE_FIELDS, "pixels", *more_fields, COLOUR_FIELD
        return spectra_table(coloured_by_name(spectra), points, fields)

    def answer(self) -> Answer:
        first = self.maps[0].unmixing
        images = f"{len(self.members)} images" if len(self.members) > 1 else "1 image"
        counts = self.chain.counts if self.chain else None
        what = "endmembers" if self.solver else "classes"
        said = [f"{len(first.names)} {what} were mapped in {images}."]
        sureness: Words = ""
        if counts is not None:
            holds = f"The series of {images} holds {counts.materials_phrase()}."
            said = [holds] if counts.materials.count == len(first.names) else [holds, *said]
            sureness = counts.sureness()
        shares = self.shares
        if cloudy := self.pool.cloudy:
            said.insert(0, f"Left out as mostly cloud: {some_of(cloudy)}.")
        if self.changes:
            said.insert(0, change_sentence(self.changes, first.legends))
        elif len(shares) > 1 and np.ptp(shares, axis=0).max() < _ONE_POINT:
            said.append("Their overall shares differ by less than one point.")
        elif len(shares) > 1:
            most = int(np.ptp(shares, axis=0).argmax())
            low, high = self.maps[shares[:, most].argmin()], self.maps[shares[:, most].argmax()]
            said.append(
                f"{first.legends[most]} differs the most, from {shares[:, most].min():.0%} in "
                f"{low.name} to {shares[:, most].max():.0%} in {high.name}."
            )
        focus = self.chain.why_focused if self.chain else ""
        return Answer(
            joined([self.limit, *said, focus, first.explanation]), sureness, ("solver-choice",)
        )

    def plot(self) -> Plot:
        return partial(_draw_shares, self.maps)

    def tables(self) -> TableMakers:
        chain = self.chain
        return {
            "ENDMEMBERS": lambda: self.located(self.spectra),
            "RARE": lambda: self.located(chain.rare if chain else [], ["excess"]),
            "LADDER": lambda: self.located(chain.ladder if chain else []),
            "SUMMARY": self.table,
            "CHANGE": lambda: change_table(self.changes, self.maps[0].unmixing.names),
            "COMPARISON": lambda: self.comparison,
        }

    def values(self) -> dict[str, Any]:
        files = [one.paths["OUTPUT"] for one in self.maps]
        return {"COUNT": len(self.spectra), "ABUNDANCES": files}

    def findings(self, job: Job) -> Findings:
        first = self.maps[0].unmixing
        values = [spectrum.values for spectrum in self.spectra]
        text = "A gain and an offset for each band take an image's values to the other's."
        corrections = correction_table([one.name for one in self.members], self.pool.corrections)
        parts = [
            *([change_section(self.changes, first.legends, first.colours)] if self.changes else []),
            self._shares(),
            self._maps(),
            spectra_section(self.pool.scan.cube.info, first.legends, values, first.colours),
            Section("Calibration", text, table=corrections),
        ]
        citations = [("Pooling the images, their calibration and their change", cite.OURS)]
        citations += [(self.solver, SOLVERS[self.solver].citation)] if self.solver else []
        citations += first.sources
        if self.comparison.rows:
            text = (
                "Images of one place should agree best on shared ground and bands. Pixel size, "
                "noise and the season still part them. The table's own file has each count's notes."
            )
            table = self.comparison
            brief = Table(table.columns[:-2], [row[:-2] for row in table.rows])
            parts.append(Section("The images compared", text, table=brief))
            citations.append(("Comparison", cite.cawse_nicholson("8.6")))
        if chain := self.chain:
            extractor = EXTRACTORS[chain.options.extractor]
            citations.append((extractor.name, extractor.citation))
            parts += chain.naming.findings(job).sections if chain.naming else []
            parts += chain.counts.sections() if chain.counts else []
        return Findings(parts, citations)

    def _shares(self) -> Section:
        legends = self.maps[0].unmixing.legends
        columns = [Column(title, str, title) for title in ("Image", "Date", *legends, "Residual")]
        rows = []
        for one, shares in zip(self.maps, self.shares):
            totals = one.unmixing.totals
            residual = f"{totals.rmse / totals.level:.1%}" if totals.level else ""
            rows.append((one.name, one.date, *(f"{share:.1%}" for share in shares), residual))
        text = (
            "Each share is of that image's own valid pixels, so a difference is a change only "
            "where the images show the same ground. The residual is what the mixtures leave of the "
            "signal."
        )
        figure = picture(self.plot(), height=3.8)
        return Section("Shares by image", text, figure, Table(tuple(columns), rows))

    def _maps(self) -> Section:
        shown = self.maps[:_MOST_MAPS]
        columns = min(len(shown) + 1, 4)
        rows = -(-(len(shown) + 1) // columns)
        text = "Each pixel has the colour of its dominant material. The maps differ in scale."
        if len(shown) < len(self.maps):
            text += f" The first {len(shown)} are shown."
        figure = picture(
            lambda *panels: _draw_maps(panels, shown), columns=columns, rows=rows, height=2.6 * rows
        )
        return Section("The maps", text, figure)


def _labels(maps: Sequence[Mapped]) -> list[str]:
    """Returns short labels. Products' long names differ only late, so they are shown from there."""
    names = [one.name for one in maps]
    same = leading_run(np.array([len(set(letters)) == 1 for letters in zip(*names)]))
    start = max(0, min(same - _LABEL // 3, max(map(len, names)) - _LABEL))
    return [plots.plain(f"\u2026{n[start:]}" if start else n, _LABEL + 1) for n in names]


def _draw_shares(maps: Sequence[Mapped], panel: Any) -> None:
    first = maps[0].unmixing
    places = np.arange(len(maps))
    below = np.zeros(len(maps))
    shares = np.array([one.unmixing.mean_abundances for one in maps])
    for column, colour in zip(shares.T, first.colours):
        panel.bar(places, 100 * column, bottom=below, color=colour, edgecolor="white")
        below += 100 * column
    days = [one.date[:10] for one in maps]
    labels = days if all(days) and len(set(days)) == len(days) else _labels(maps)
    step = -(-len(maps) // _MOST_LABELS)
    panel.set_xticks(places[::step])
    panel.set_xticklabels(
        labels[::step], rotation=30, horizontalalignment="right", fontsize="small"
    )
    panel.set_ylabel("Share of the image (%)")
    plots.material_legend(panel, first.legends, first.colours)


def _draw_maps(panels: Sequence[Any], maps: Sequence[Mapped]) -> None:
    first = maps[0].unmixing
    for panel in panels:
        panel.set_axis_off()
    for panel, one, label in zip(panels, maps, _labels(maps)):
        show_map(panel, painted(one.dominant, [UNCLASSIFIED_COLOUR, *first.colours]))
        panel.set_title(f"{label}\n{one.date[:10]}".strip(), fontsize="small")
    plots.material_legend(panels[len(maps)], first.legends, first.colours, at=(0, 1))
