"""How one output is shown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class Level(IntEnum):
    """From the top of a run's group to its bottom."""

    POINTS = 0
    CLASSES = 1
    MAP = 2
    MATERIAL = 3
    RESIDUAL = 4
    CUBE = 5
    TABLE = 6


@dataclass(frozen=True)
class Look:
    style: Callable[[Any], None]
    level: Level
    is_raster: bool = True
    # More layers of the same file, by name.
    views: tuple[tuple[str, Callable[[Any], None]], ...] = ()
