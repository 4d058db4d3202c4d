"""The result of naming: each endmember's matches, as renamed spectra and as a table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import TINY, Array
from ..base.tables import Column, Table
from ..files.libraries.profiles import KNOWN_COLUMNS, attribute_columns
from ..files.libraries.spectra import Spectrum, attribute_names, unique_names

GOOD = "good"
UNCERTAIN = "uncertain"
POOR = "poor"

_SUFFIXES = {GOOD: "", UNCERTAIN: " (uncertain)", POOR: " (poor match)"}
_COLUMNS = (
    Column("endmember", str, "Endmember"),
    Column("rank", int, "Rank"),
    Column("match", str, "Library spectrum"),
    Column("angle", float, "Spectral angle (rad)"),
    Column("quality", str, "Match quality"),
    Column("bands", int, "Bands compared"),
    Column("metric", str, "Compared by"),
    Column("distance", float, "Distance"),
)


@dataclass(frozen=True)
class Match:
    spectrum: Spectrum  # as the library has it
    values: Array  # in the bands compared
    angle: float
    distance: float
    quality: str
    bands: int

    def scaled_to(self, values: Array) -> Array:
        own = self.values + 0 * values
        return own * np.nansum(own * values) / max(np.nansum(own**2), TINY)

    @property
    def fields(self) -> dict[str, Any]:
        """The library's own, such as a class; not those that HSID gave it."""
        return {k: v for k, v in self.spectrum.attributes.items() if k not in KNOWN_COLUMNS}


@dataclass(frozen=True)
class Ranking:
    endmember: Spectrum
    compared: Spectrum  # the same in `bands`, and as reflectance where the image's header tells how
    bands: Array
    metric: str
    matches: list[Match]  # the best first
    rival: Match | None  # the best of another material

    def named(self) -> Spectrum:
        best = self.matches[0]
        attributes = dict(self.endmember.attributes)
        is_renamed = "match" in attributes  # its class fields are then an earlier match's
        for key, value in best.fields.items():
            attributes[key if is_renamed or key not in attributes else f"match_{key}"] = value
        attributes.update(
            endmember=self.endmember.name,
            match=best.spectrum.name,
            angle=best.angle,
            quality=best.quality,
            rival=self.rival.spectrum.name if self.rival else None,
        )
        name = best.spectrum.name + _SUFFIXES[best.quality]
        return replace(self.endmember, name=name, attributes=attributes)


@dataclass(frozen=True)
class Identification:
    rankings: list[Ranking]

    @property
    def spectra(self) -> list[Spectrum]:
        named = [ranking.named() for ranking in self.rankings]
        names = unique_names(spectrum.name for spectrum in named)
        return [replace(spectrum, name=name) for spectrum, name in zip(named, names)]

    @property
    def matches(self) -> Table:
        listed = [
            (ranking, rank, match)
            for ranking in self.rankings
            for rank, match in enumerate(ranking.matches, 1)
        ]
        matched = [replace(match.spectrum, attributes=match.fields) for _, _, match in listed]
        keys = attribute_names(matched)
        rows = [
            (
                *(ranking.endmember.name, rank, match.spectrum.name, match.angle, match.quality),
                *(match.bands, ranking.metric, match.distance, *map(match.fields.get, keys)),
            )
            for ranking, rank, match in listed
        ]
        return Table((*_COLUMNS, *attribute_columns(matched, keys, _COLUMNS)), rows)
