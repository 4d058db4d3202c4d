"""Corrections to a list of endmembers. Each returns a new list, with unique names and colours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..base.arrays import spectral_angles
from ..base.messages import HsidError
from ..base.optional import optimize
from ..base.palette import colours_for
from ..files.libraries.profiles import COLOUR_FIELD
from ..files.libraries.spectra import Spectrum, unique_names

_SAME_MATERIAL = 0.05  # radians; from one count to the next, a material that stays moves less
_PLACE = ("row", "column")


def colours_of(spectra: Sequence[Spectrum]) -> list[str]:
    return colours_for([spectrum.attributes.get(COLOUR_FIELD) for spectrum in spectra])


def with_colour(spectrum: Spectrum, colour: str | None) -> Spectrum:
    return replace(spectrum, attributes={**spectrum.attributes, COLOUR_FIELD: colour})


def tidied(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    parts = zip(spectra, unique_names(s.name for s in spectra), colours_of(spectra))
    return [replace(with_colour(spectrum, colour), name=name) for spectrum, name, colour in parts]


def renamed(spectra: Sequence[Spectrum], index: int, name: str) -> list[Spectrum]:
    name = " ".join(name.split())
    if not name or any(s.name == name for n, s in enumerate(spectra) if n != index):
        raise HsidError("Each endmember needs a name of its own. To join two, merge them.")
    return [replace(s, name=name) if n == index else s for n, s in enumerate(spectra)]


def recoloured(spectra: Sequence[Spectrum], index: int, colour: str) -> list[Spectrum]:
    """An endmember that has this colour takes the old one in exchange."""
    colours = colours_of(spectra)
    swapped = [colours[index] if own == colour else own for own in colours]
    swapped[index] = colour
    return [with_colour(spectrum, own) for spectrum, own in zip(spectra, swapped)]


def without(spectra: Sequence[Spectrum], indices: Sequence[int]) -> list[Spectrum]:
    if len(indices) >= len(spectra):
        raise HsidError("At least one endmember must stay.")
    return [spectrum for index, spectrum in enumerate(spectra) if index not in indices]


def added(
    spectra: Sequence[Spectrum], more: Sequence[Spectrum], keeps_place: bool = True
) -> list[Spectrum]:
    if not keeps_place:  # a library's rows and columns are those of another image
        more = [
            replace(s, attributes={k: v for k, v in s.attributes.items() if k not in _PLACE})
            for s in more
        ]
    return tidied([*spectra, *(with_colour(spectrum, None) for spectrum in more)])


def merged(spectra: Sequence[Spectrum], indices: Sequence[int]) -> list[Spectrum]:
    """The mean of all their pixels, under the name, colour and place of the first."""
    parts = [spectra[index] for index in sorted(indices)]
    pixels = [_pixels_of(part) for part in parts]
    values = np.average([part.values for part in parts], axis=0, weights=pixels)
    kept = {key: parts[0].attributes.get(key) for key in (*_PLACE, COLOUR_FIELD)}
    joined = replace(parts[0], values=values, attributes={**kept, "pixels": sum(pixels)})
    return [joined if s is parts[0] else s for s in spectra if s not in parts[1:]]


def _pixels_of(spectrum: Spectrum) -> int:
    pixels = spectrum.attributes.get("pixels")
    return max(pixels, 1) if isinstance(pixels, int) else 1


def succeeding(before: Sequence[Spectrum], rung: Sequence[Spectrum]) -> list[Spectrum]:
    """Another count's endmembers. Each takes the colour of its likeliest forerunner, so that the
    map changes only where the materials do, and the name too if it is the same material."""
    old, new = (np.array([spectrum.values for spectrum in part]) for part in (before, rung))
    shared = np.isfinite(old).all(axis=0) & np.isfinite(new).all(axis=0)
    angles = spectral_angles(new[:, shared], old[:, shared])
    forerunners = dict(zip(*optimize.linear_sum_assignment(angles)))
    colours = colours_of(before)
    taken = {spectrum.name for spectrum in before}
    fresh = (name for name in map("Endmember {}".format, count(1)) if name not in taken)
    result = []
    for index in sorted(range(len(rung)), key=lambda n: forerunners.get(n, len(before))):
        earlier = forerunners.get(index)
        is_same = earlier is not None and angles[index, earlier] < _SAME_MATERIAL
        attributes = {key: rung[index].attributes.get(key) for key in (*_PLACE, "pixels")}
        attributes[COLOUR_FIELD] = None if earlier is None else colours[earlier]
        name = before[earlier].name if earlier is not None and is_same else next(fresh)
        result.append(replace(rung[index], name=name, attributes=attributes))
    return tidied(result)
