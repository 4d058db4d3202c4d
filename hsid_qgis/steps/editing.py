"""Corrects a list of endmembers, and makes the table that stores it.

Each correction returns a new list. Spectra of one name are a class, and share its colour.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.covers import cover_of
from ..base.matrices import spectral_angles
from ..base.messages import HsidError
from ..base.optional import optimize
from ..base.palette import colours_for, is_automatic
from ..base.tables import Table
from ..files.libraries.profiles import COLOUR_FIELD, RANGE_FIELD, spectra_table
from ..files.libraries.spectra import Spectrum, unique_names
from ..matching.kinds import likeness
from .kinds import Kinds, with_kind

if TYPE_CHECKING:
    from ..files.raster.grid import Grid

_SAME_MATERIAL = 0.05  # radians; from one count to the next, a material that stays moves less
_ORIGIN = ("row", "column", RANGE_FIELD)  # where and how an endmember was found


def colours_of(spectra: Sequence[Spectrum]) -> list[str]:
    """Returns a colour of its own for each spectrum."""
    covers = [cover_of(spectrum.name, spectrum.attributes) for spectrum in spectra]
    if spectra and not any(covers):
        usual = float(np.median([np.nanmean(spectrum.values) for spectrum in spectra]))
        covers = [likeness(s.wavelengths, s.values, usual) for s in spectra]
    return colours_for(covers, [spectrum.attributes.get(COLOUR_FIELD) for spectrum in spectra])


def class_colours(spectra: Sequence[Spectrum]) -> list[str]:
    """Returns a colour for each spectrum, which all of its name share."""
    by_name: dict[str, Spectrum] = {}
    for spectrum in spectra:  # in LADDER, a name's kind may change with the count
        first = by_name.setdefault(spectrum.name, spectrum)
        by_name[spectrum.name] = first if first.kind == spectrum.kind else with_kind(first, "")
    colours = dict(zip(by_name, colours_of(list(by_name.values()))))
    return [colours[spectrum.name] for spectrum in spectra]


def class_names(spectra: Sequence[Spectrum]) -> list[str]:
    return list(dict.fromkeys(spectrum.name for spectrum in spectra))


def with_colour(spectrum: Spectrum, colour: str | None) -> Spectrum:
    return replace(spectrum, attributes={**spectrum.attributes, COLOUR_FIELD: colour})


def tidied(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Spells each class as its first spectrum does, and gives it a colour."""
    spellings: dict[str, str] = {}
    names = [spellings.setdefault(s.name.casefold(), s.name) for s in spectra]
    return coloured_by_name([replace(s, name=name) for s, name in zip(spectra, names)])


def with_new_kinds(
    before: Sequence[Spectrum], after: Sequence[Spectrum], kinds: Kinds
) -> list[Spectrum]:
    """Gives each new spectrum its kind, and a colour that suits unless the user chose one."""
    kind_by_colour = dict(zip(class_colours(before), (spectrum.kind for spectrum in before)))
    result = []
    for spectrum, colour in zip(after, class_colours(after)):
        if not any(spectrum.values is old.values for old in before):
            (spectrum,) = kinds.given_to([spectrum])
            if kind_by_colour.get(colour) != spectrum.kind and is_automatic(colour):
                spectrum = with_colour(spectrum, None)
        result.append(spectrum)
    return tidied(result)


def renamed(spectra: Sequence[Spectrum], index: int, name: str) -> list[Spectrum]:
    """Gives one spectrum another name. With the name of others, it joins their class."""
    if not (name := " ".join(name.split())):
        raise HsidError("Each spectrum needs a name. Give several the same to make them a class.")
    own, others = spectra[index], [s for n, s in enumerate(spectra) if n != index]
    if kin := next((s for s in others if s.name.casefold() == name.casefold()), None):
        own, name = with_colour(own, kin.attributes.get(COLOUR_FIELD)), kin.name
    elif own.name in class_names(others):  # the colour stays with the class that it leaves
        own = with_colour(own, None)
    return [replace(own, name=name) if n == index else s for n, s in enumerate(spectra)]


def named_after(spectra: Sequence[Spectrum], named: Sequence[Spectrum]) -> list[Spectrum]:
    """Gives spectra the names and fields of their matches, and keeps their own colours."""
    parts = zip(spectra, named, class_colours(spectra))
    return [
        with_colour(replace(own, name=other.name, attributes=other.attributes), colour)
        for own, other, colour in parts
    ]


def recoloured(spectra: Sequence[Spectrum], index: int, colour: str) -> list[Spectrum]:
    """Sets one colour. An endmember that has it already takes the old one in exchange."""
    colours = class_colours(spectra)
    swaps = {colour: colours[index], colours[index]: colour}
    return [with_colour(spectrum, swaps.get(own, own)) for spectrum, own in zip(spectra, colours)]


def without(spectra: Sequence[Spectrum], indices: Sequence[int]) -> list[Spectrum]:
    if len(indices) >= len(spectra):
        raise HsidError("At least one endmember must stay.")
    return [spectrum for index, spectrum in enumerate(spectra) if index not in indices]


def added(
    spectra: Sequence[Spectrum], more: Sequence[Spectrum], keeps_place: bool = True
) -> list[Spectrum]:
    if not keeps_place:  # a library's rows and columns are those of another image
        more = [
            replace(s, attributes={k: v for k, v in s.attributes.items() if k not in _ORIGIN})
            for s in more
        ]
    taken = class_names(spectra)
    names = unique_names([*taken, *(spectrum.name for spectrum in more)])[len(taken) :]
    return tidied([*spectra, *(replace(with_colour(s, None), name=n) for s, n in zip(more, names))])


def added_to(spectra: Sequence[Spectrum], name: str, spectrum: Spectrum) -> list[Spectrum]:
    """Adds a spectrum to the class of that name, after its last."""
    place = max(n for n, own in enumerate(spectra) if own.name == name) + 1
    return tidied([*spectra[:place], replace(spectrum, name=name), *spectra[place:]])


def merged(spectra: Sequence[Spectrum], indices: Sequence[int]) -> list[Spectrum]:
    """Merges some into the mean of their pixels, with the name, colour and place of the first."""
    parts = [spectra[index] for index in sorted(indices)]
    pixels = [_pixels_of(part) for part in parts]
    values = np.average([part.values for part in parts], axis=0, weights=pixels)
    kept = _fields_of(parts[0], *_ORIGIN, COLOUR_FIELD)
    joined = replace(parts[0], values=values, attributes={**kept, "pixels": sum(pixels)})
    return [joined if s is parts[0] else s for s in spectra if s not in parts[1:]]


def _fields_of(spectrum: Spectrum, *keys: str) -> dict[str, Any]:
    return {key: spectrum.attributes[key] for key in keys if key in spectrum.attributes}


def _pixels_of(spectrum: Spectrum) -> int:
    pixels = spectrum.attributes.get("pixels")
    return max(pixels, 1) if isinstance(pixels, int) else 1


def by_count(ladder: Sequence[Spectrum]) -> dict[int, list[Spectrum]]:
    """Groups the spectra of LADDER by their count."""
    counts: dict[int, list[Spectrum]] = {}
    for spectrum in ladder:
        if number := spectrum.attributes.get("count"):
            counts.setdefault(number, []).append(spectrum)
    return counts


def succeeding(before: Sequence[Spectrum], after: Sequence[Spectrum]) -> list[Spectrum]:
    """Gives another count's endmembers the colours and names of their likeliest forerunners.

    So the map changes only where the materials do. A name passes only to the same material.
    """
    old, new = (np.array([spectrum.values for spectrum in part]) for part in (before, after))
    shared = np.isfinite(old).all(axis=0) & np.isfinite(new).all(axis=0)
    angles = spectral_angles(new[:, shared], old[:, shared])
    forerunners = dict(zip(*optimize.linear_sum_assignment(angles)))
    colours = class_colours(before)
    taken = {spectrum.name for spectrum in before}
    fresh = (name for name in map("Endmember {}".format, count(1)) if name not in taken)
    result = []
    for index in sorted(range(len(after)), key=lambda n: forerunners.get(n, len(before))):
        earlier = forerunners.get(index)
        is_same = earlier is not None and angles[index, earlier] < _SAME_MATERIAL
        attributes = _fields_of(after[index], *_ORIGIN, "pixels")
        attributes[COLOUR_FIELD] = None if earlier is None else colours[earlier]
        name = before[earlier].name if earlier is not None and is_same else next(fresh)
        result.append(replace(after[index], name=name, attributes=attributes))
    return tidied(result)


def coloured_by_name(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    return list(map(with_colour, spectra, class_colours(spectra)))


def image_spectra_table(
    spectra: Sequence[Spectrum], grid: Grid, more_fields: Sequence[str] = ()
) -> Table:
    """On the pixels that their `row` and `column` name, with a colour for each name."""
    places = [(s.attributes.get("column"), s.attributes.get("row")) for s in spectra]
    known = [place for place in places if all(isinstance(number, int) for number in place)]
    points = dict(zip(known, grid.to_map(np.array(known) + 0.5).tolist())) if known else {}
    return spectra_table(
        coloured_by_name(spectra),
        [points.get(place) for place in places],
        ("row", "column", "pixels", *more_fields, COLOUR_FIELD),
    )
