"""A change between two dates is shown as the area that each material gained and lost, and where."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.palette import to_rgb
from ..base.tables import Column, Table
from ..report import plots
from ..report.document import Section
from ..report.map_frames import show_map
from ..report.plots import picture
from ..series.change import Noise
from ..series.levelling import Correction

_MOST_MAPS = 5  # and their legend
_NONE = 0.001  # of the shared ground; chance passes the noise in less
_UNCHANGED_GREY = 240


@dataclass(frozen=True)
class Change:
    earlier: str
    later: str
    # Each material's gain, then each one's loss, the changed ground and the shared ground.
    pixels: Array
    areas: Array  # the same in square metres; NaN without a georeference
    noise: Noise
    small: Array  # the material that gained most, and how much of the pixel changed
    result: str | Array  # the raster's path, or else its values

    @property
    def sizes(self) -> Array:
        return self.areas if np.isfinite(self.areas).all() else self.pixels

    @property
    def gains_and_losses(self) -> Array:
        return self.sizes[:-2].reshape(2, -1)

    @property
    def leading(self) -> int:
        """Returns the material that changed most. Of two that swapped, it is the one that lost."""
        gained, lost = self.gains_and_losses
        return int(np.argmax(gained + lost + 0.05 * (lost - gained)))

    def worded(self, size: float) -> str:
        if self.sizes is self.pixels:
            return f"{size:,.0f} pixels"
        unit, metres = ("km\u00b2", 1e6) if size >= 1e7 else ("ha", 1e4)
        unit, metres = (unit, metres) if size >= 1e4 else ("m\u00b2", 1)
        return f"{size / metres:,.{1 if 0 < size < 10 * metres else 0}f} {unit}"


def largest_first(changes: Sequence[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: -change.gains_and_losses.sum())


def change_sentence(changes: Sequence[Change], names: Sequence[str]) -> str:
    change = largest_first(changes)[0]
    (gained, lost), (changed, shared) = change.gains_and_losses, change.sizes[-2:]
    if gained.sum() <= _NONE * shared and change.pixels[:-2].max() < 10:
        return "No change is larger than the noise of unchanged ground."
    loser, winner = lost.argmax(), gained.argmax()
    if loser == winner:
        winner = np.argsort(gained)[-2]
    return (
        f"The largest change is from {change.earlier} to {change.later}: {names[loser]} lost "
        f"{change.worded(lost[loser])}, and {names[winner]} gained "
        f"{change.worded(gained[winner])}. In all, {change.worded(changed)} changed, or "
        f"{changed / shared:.1%} of the shared ground."
    )


def change_table(changes: Sequence[Change], names: Sequence[str]) -> Table:
    columns = (
        Column("from", str, "From"),
        Column("to", str, "To"),
        Column("name", str, "Material"),
        Column("gained_m2", float, "Gained (m\u00b2)"),
        Column("lost_m2", float, "Lost (m\u00b2)"),
        Column("gained_pixels", float, "Gained (pixels)"),
        Column("lost_pixels", float, "Lost (pixels)"),
        Column("changed_m2", float, "All the ground that changed (m\u00b2)"),
        Column("noise", float, "Least change that is mapped"),
    )
    rows = []
    for one in changes:
        sums = np.vstack([part[:-2].reshape(2, -1) for part in (one.areas, one.pixels)])
        for name, own, limit in zip(names, sums.T.tolist(), one.noise.limits.tolist()):
            rows.append((one.earlier, one.later, name, *own, float(one.areas[-2]), limit))
    return Table(columns, rows)


def change_section(changes: Sequence[Change], names: list[str], colours: list[str]) -> Section:
    shown = largest_first(changes)[:_MOST_MAPS]
    shown = [change for change in changes if any(change is one for one in shown)]
    text = (
        "A changed pixel has the colour of the material that gained most, and is the stronger the "
        "more of it changed. Grey ground differs by no more than unchanged ground does."
    )
    if len(shown) < len(changes):
        text += f" The {len(shown)} largest changes are shown."
    table = np.array(list(map(to_rgb, colours)), float)

    def draw(*panels: Any) -> None:
        for panel in panels:
            panel.set_axis_off()
        for panel, change in zip(panels, shown):
            winners, amounts = np.nan_to_num(change.small.astype(float))
            strength = np.sqrt(amounts.clip(0, 1))[..., None]
            rgb = strength * table[winners.astype(int)] + (1 - strength) * _UNCHANGED_GREY
            show_map(panel, np.dstack([rgb, 255 * np.isfinite(change.small[0])]).astype(np.uint8))
            ends = (plots.plain(name[-24:], 24) for name in (change.earlier, change.later))
            panel.set_title("\nto ".join(ends), fontsize="small")
        plots.material_legend(panels[len(shown)], names, colours, at=(0, 1))

    columns = min(len(shown) + 1, 3)
    rows = -(-(len(shown) + 1) // columns)
    figure = picture(draw, columns=columns, rows=rows, height=3.2 * rows)
    titles = "From", "To", "Material", "Gained", "Lost", "Noise"
    lines = [
        (one.earlier, one.later, name, one.worded(gained), one.worded(lost), f"{limit:.0%}")
        for one in shown
        for name, gained, lost, limit in zip(names, *one.gains_and_losses, one.noise.limits)
    ]
    return Section("What changed", text, figure, Table(_texts(titles), lines))


def correction_table(names: Sequence[str], corrections: Sequence[Correction]) -> Table:
    def span(values: Array) -> str:
        ends = np.array([values.min(), values.max()])
        digits = 2 - int(np.floor(np.log10(np.abs(ends).max() or 1)))
        return " to ".join(dict.fromkeys(f"{end + 0:g}" for end in ends.round(digits)))

    rows = [
        (
            name,
            one.against,
            "" if np.isnan(one.share) else f"{one.share:.0%}",
            f"None, as {one.why_none}"
            if one.why_none
            else f"Gain {span(one.gains)}, offset {span(one.offsets)}",
        )
        for name, one in zip(names, corrections)
    ]
    titles = "Image", "Compared with", "Unchanged ground", "Correction"
    return Table(_texts(titles), rows)


def _texts(titles: Sequence[str]) -> tuple[Column, ...]:
    return tuple(Column(title.lower().replace(" ", "_"), str, title) for title in titles)
