"""One colour for each material, shared by maps, points and reports."""

from __future__ import annotations

import colorsys
import re
from collections.abc import Sequence
from itertools import count

import numpy as np

from .arrays import Array

UNCLASSIFIED_COLOUR = "#e6e6e6"

# Okabe and Ito's colours come first, since colour-blind readers can tell them apart.
_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#d9cb2a", "#5b3794", "#7a4b1e", "#8fce5a", "#a3123a", "#4d4d4d",
)  # fmt: skip


def material_colour(index: int) -> str:
    if index < len(_COLOURS):
        return _COLOURS[index]
    hue = index * 0.618034 % 1  # the golden ratio keeps each new hue far from the last few
    channels = colorsys.hls_to_rgb(hue, (0.35, 0.5, 0.65)[index % 3], 0.65)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def colours_for(wishes: Sequence[object]) -> list[str]:
    """Each wish that is a colour, such as '#0072b2', is granted once. The rest get free ones."""
    granted: list[str | None] = []
    taken = set()
    for wish in (str(wish).lower() for wish in wishes):
        granted.append(wish if re.fullmatch("#[0-9a-f]{6}", wish) and wish not in taken else None)
        taken.add(wish)
    free = (colour for colour in map(material_colour, count()) if colour not in taken)
    return [colour or next(free) for colour in granted]


def to_rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def painted(classes: Array, colours: Sequence[str]) -> Array:
    """Places in `colours` as bytes of red, green, blue and alpha. Any other value is clear."""
    table = np.array([*((*to_rgb(colour), 255) for colour in colours), (0, 0, 0, 0)], np.uint8)
    return table[np.where((classes >= 0) & (classes < len(colours)), classes, -1).astype(int)]
