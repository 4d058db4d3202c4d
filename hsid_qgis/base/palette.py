"""Gives each material one colour, which maps, points and reports share.

The shades are searched for. For colour-blind readers, that keeps the nearest two of eight about 20
apart in CIELAB, where the best fixed table that we found keeps them 12 apart.
"""

from __future__ import annotations

import colorsys
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import count, product

import numpy as np

from .arrays import Array
from .covers import BARE, DRY, GRASS, GREEN, PAVED, ROOF, SHADE, SNOW, TREE, WATER, cover_named

UNCLASSIFIED_COLOUR = "#e6e6e6"

# For the position of an absorption: blue is short and red is long. All are bright, because depth
# darkens them.
SPECTRUM_RAMP = ("#3d5bff", "#00c8ff", "#33e055", "#ffe11a", "#ff3b1f")

# Okabe and Ito's colours come first, since colour-blind readers can tell them apart.
_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#d9cb2a", "#5b3794", "#7a4b1e", "#8fce5a", "#a3123a", "#4d4d4d",
)  # fmt: skip

# Each cover's typical colour, and the hues (degrees), lightnesses and saturations of its other
# shades. Only plants are green and only water is blue. Bare has all other hues, as a map of
# minerals needs many.
_FAMILIES = {
    GREEN: ("#2e9147", (85, 145), (0.14, 0.78), (0.3, 0.7)),
    TREE: ("#17632f", (100, 150), (0.12, 0.5), (0.35, 0.85)),
    GRASS: ("#8fce5a", (85, 135), (0.35, 0.8), (0.35, 0.85)),
    DRY: ("#f0d43a", (42, 54), (0.35, 0.8), (0.55, 0.95)),
    WATER: ("#1f63d6", (198, 228), (0.2, 0.76), (0.55, 0.95)),
    SNOW: ("#dcc2f5", (272, 300), (0.68, 0.9), (0.3, 0.9)),
    BARE: ("#dca47c", (-75, 35), (0.16, 0.8), (0.1, 0.95)),
    ROOF: ("#c8372d", (-15, 15), (0.25, 0.72), (0.5, 0.9)),
    PAVED: ("#85858a", (-60, 30), (0.22, 0.74), (0.0, 0.12)),
    SHADE: ("#262626", (-60, 30), (0.05, 0.4), (0.0, 0.12)),
    "": ("#b0509b", (-75, 35), (0.16, 0.8), (0.1, 0.95)),
}
_MOST_SHADED = 100  # materials; every family has more shades, and no reader tells as many apart
_APART = 20.0  # in CIELAB; neighbours among Okabe and Ito's colours lie 9 to 18 apart

# On linear sRGB: normal vision, protanopia, deuteranopia and tritanopia. From Machado, Oliveira
# and Fernandes (2009), IEEE Trans. Vis. Comput. Graph. 15(6), at a severity of 1.
_VISIONS = np.array(
    [
        np.eye(3),
        [
            [0.152286, 1.052583, -0.204868],
            [0.114503, 0.786281, 0.099216],
            [-0.003882, -0.048116, 1.051998],
        ],
        [
            [0.367322, 0.860646, -0.227968],
            [0.280085, 0.672501, 0.047413],
            [-0.011820, 0.042940, 0.968881],
        ],
        [
            [1.255528, -0.076749, -0.178779],
            [-0.078411, 0.930809, 0.147602],
            [0.004733, 0.691367, 0.303900],
        ],
    ]
)
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def material_colour(index: int) -> str:
    if index < len(_COLOURS):
        return _COLOURS[index]
    hue = index * 0.618034 % 1  # the golden ratio keeps each new hue far from the last few
    return _from_hls(hue, (0.35, 0.5, 0.65)[index % 3], 0.65)


def colours_for(covers: Sequence[str], wishes: Sequence[object] = ()) -> list[str]:
    """Returns a colour for each material. `covers` are those of `covers.py`, or empty.

    Each wish that is a colour, such as '#0072b2', is granted once. Each of the rest gets a shade
    that suits it and stands apart. One of no known cover is never green or blue.
    """
    colours = [""] * len(covers)
    taken = set()
    for index, wish in enumerate(str(wish).lower() for wish in wishes):
        if re.fullmatch("#[0-9a-f]{6}", wish) and wish not in taken:
            colours[index] = wish
            taken.add(wish)
    if len(covers) <= _MOST_SHADED:
        # The first of each cover chooses before any second one, and unknown covers choose last.
        turns = [(not cover, covers[:n].count(cover), n) for n, cover in enumerate(covers)]
        for *_, index in sorted(turns):
            colours[index] = colours[index] or _shade_apart(covers[index], colours)
        return colours
    free = (colour for colour in map(material_colour, count()) if colour not in taken)
    return [colour or next(free) for colour in colours]


def colours_by_name(names: Sequence[str], wishes: Sequence[object] = ()) -> list[str]:
    return colours_for([cover_named(name) for name in names], wishes[: len(names)])


def is_automatic(colour: str) -> bool:
    """Tells whether `colours_for` may have chosen it."""
    return colour in _COLOURS or any(colour in _shades(cover) for cover in _FAMILIES)


def _shade_apart(cover: str, colours: Sequence[str]) -> str:
    """Returns the most typical shade that is far enough from all others, or else the farthest."""
    shades = _shades(cover)
    gaps = differences(shades, [UNCLASSIFIED_COLOUR, *filter(None, colours)]).min(axis=1)
    return shades[int(np.minimum(gaps, _APART).argmax())]


@cache
def _shades(cover: str) -> tuple[str, ...]:
    """Returns a cover's shades, with the nearest to its typical colour first."""
    typical, *ranges = _FAMILIES[cover]
    hues, lights, saturations = (np.linspace(*ends, n) for ends, n in zip(ranges, (8, 9, 3)))
    shades = [
        typical,
        *(_from_hls(h / 360, *rest) for h, *rest in product(hues, lights, saturations)),
    ]
    normal = np.array([_as_seen(shade)[0] for shade in shades])
    order = np.argsort(np.linalg.norm(normal - normal[0], axis=1), kind="stable")
    return tuple(shades[index] for index in order)


def differences(first: Sequence[str], second: Sequence[str]) -> Array:
    """Returns each pair's distance in CIELAB, for the reader who sees the two most alike."""
    ours, theirs = (np.array([_as_seen(colour) for colour in part]) for part in (first, second))
    distances: Array = np.linalg.norm(ours[:, None] - theirs, axis=3).min(axis=2)
    return distances


@lru_cache(maxsize=4096)
def _as_seen(colour: str) -> Array:
    """Returns L*, a* and b* for each of `_VISIONS`."""
    stored = np.array(to_rgb(colour)) / 255
    linear = np.where(stored > 0.04045, ((stored + 0.055) / 1.055) ** 2.4, stored / 12.92)
    xyz = np.clip(_VISIONS @ linear, 0, 1) @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def _from_hls(hue: float, lightness: float, saturation: float) -> str:
    channels = colorsys.hls_to_rgb(hue % 1, lightness, saturation)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def blend(first: str, second: str, share: float = 0.5) -> str:
    """Returns the colour that lies this share of the way from the first to the second."""
    channels = zip(to_rgb(first), to_rgb(second))
    return "#" + "".join(f"{round(one + share * (other - one)):02x}" for one, other in channels)


def lighter(colour: str, share: float) -> str:
    """Moves a colour towards white, or towards black if the share is negative."""
    return blend(colour, "#ffffff" if share > 0 else "#000000", abs(share))


def to_rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def painted(classes: Array, colours: Sequence[str]) -> Array:
    """Turns places in `colours` into bytes of RGBA. Any other value becomes clear."""
    table = np.array([*((*to_rgb(colour), 255) for colour in colours), (0, 0, 0, 0)], np.uint8)
    classes = classes.astype(float)  # NumPy 2 refuses -1 beside an unsigned type
    return table[np.where((classes >= 0) & (classes < len(colours)), classes, -1).astype(int)]
