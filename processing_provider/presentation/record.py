"""What a layer remembers of the run that made it, in the project and in its saved style."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from .look import Look

_PROPERTY = "hsid/run"
ENDMEMBERS = "ENDMEMBERS"
MATERIAL = "MATERIAL"  # the role of a layer that shows one band of the abundances


@dataclass(frozen=True)
class Record:
    run: str  # the same in all its layers
    role: str  # the name of the output in 'Unmix scene'
    settings: dict[str, str]  # the inputs and REPORT, as qgis_process takes them

    def stamp(self, layer: Any) -> None:
        layer.setCustomProperty(_PROPERTY, json.dumps(asdict(self)))

    @staticmethod
    def of(layer: Any) -> Record | None:
        with suppress(ValueError, TypeError, KeyError):
            stored = json.loads(layer.customProperty(_PROPERTY, ""))
            return Record(str(stored["run"]), str(stored["role"]), dict(stored["settings"]))
        return None


def recorded(look: Look, record: Record) -> Look:
    """The look, which then also stamps the record on its layers."""
    of_views = replace(record, role=MATERIAL)
    views = tuple((name, partial(_stamping, style, of_views)) for name, style in look.views)
    return replace(look, style=partial(_stamping, look.style, record), views=views)


def _stamping(style: Callable[[Any], None], record: Record, layer: Any) -> None:
    record.stamp(layer)
    style(layer)
