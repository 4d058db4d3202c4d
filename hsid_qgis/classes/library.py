"""Sorts a library's spectra into classes, and thins them to fewer that still span each class."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..abundances.shade import DARK
from ..abundances.solver import Extra
from ..base import limits
from ..base.arrays import Array, squared_lengths
from ..base.covers import KIND_FIELD
from ..base.messages import HsidError, Text, Words, joined
from ..base.registry import Settings
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..files.libraries.profiles import KNOWN_COLUMNS
from ..files.libraries.spectra import Spectrum, attribute_names, classes_in_field, left_out

_CLASS_FIELD = re.compile(
    r"(sub|land|material|)[ _]?(class|cover|level|category|group|material|type)[ _]?(name|type|\d|)"
)
_SAMPLE = 2000

MODELS = Extra(
    "MODELS",
    "Chosen spectra",
    "For each class, the number in the library of the spectrum that stands for it, from 1. 0 is a "
    "class that the pixel lacks. Auto may use several, and gives the one with the largest share.",
    per_material=True,
)


@dataclass(frozen=True)
class ClassLibrary:
    """Holds spectra by class. Those of a class are neighbours, and no class is empty."""

    names: list[str]  # of the classes
    spectra: Array  # (spectra, bands)
    classes: Array  # of each spectrum, as a place in `names`
    numbers: Array  # of each spectrum in the user's library, from 1
    colours: Sequence[str | None] = ()  # that the library asks for, by class

    @property
    def counts(self) -> Array:
        return np.bincount(self.classes, minlength=len(self.names))

    @property
    def members(self) -> list[slice]:
        ends = np.cumsum(self.counts)
        return [slice(int(end - count), int(end)) for end, count in zip(ends, self.counts)]

    @cached_property
    def is_dark(self) -> Array:
        """Flags the classes that shade can imitate, by medians: a pool is bright in blue alone."""
        levels = np.median(np.abs(self.spectra), axis=1)
        by_class = np.array([np.median(levels[own]) for own in self.members])
        return by_class < DARK * np.median(by_class)

    def sums(self, coefficients: Array) -> Array:
        """Adds (pixels, spectra) up to (pixels, classes)."""
        return np.add.reduceat(coefficients, [own.start for own in self.members], axis=1)

    def highest_in_each_class(self, values: Array) -> Array:
        """Returns the spectrum with the highest of `values` in each class, as (pixels, classes)."""
        return np.column_stack([values[:, own].argmax(axis=1) + own.start for own in self.members])


@dataclass(frozen=True)
class ClassTask:
    library: ClassLibrary
    pixels: Array  # an even sample of those to be solved
    job: Job
    settings: Settings = field(default_factory=dict)
    white: float = 1.0  # the value of a reflectance of 1
    with_uncertainty: bool = True

    @property
    def sample(self) -> Array:
        """Returns few enough pixels to estimate the model error from."""
        return self.pixels[:_SAMPLE]


def sort_into_classes(
    library: Sequence[Spectrum], class_field: str, job: Job
) -> tuple[list[Spectrum], ClassLibrary]:
    """Returns the spectra that have a class, in order, and those classes, as yet without values."""
    class_field = class_field or _chosen_field(library, job)
    labels = classes_in_field(library, class_field)
    is_black = [not np.nan_to_num(spectrum.values).any() for spectrum in library]
    if unlabelled := [s for s, label in zip(library, labels) if not label]:
        finding = left_out(unlabelled, f"have no {class_field}")
        job.doubt("spectra-without-class", finding, "Give them one to use them.")
    if black := [s for s, flag in zip(library, is_black) if flag]:
        job.note("zero-spectra", left_out(black, "are zero, like the built-in shade,"))
    by_class: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        if label and not is_black[row]:
            by_class.setdefault(label.casefold(), []).append(row)
    if not by_class:
        raise HsidError(
            Text("No spectrum has both values and a class. Choose another {CLASS_FIELD}.")
        )
    remedy = Text("Set {CLASS_FIELD} to a field that groups the spectra, or select fewer.")
    limits.require_at_most(len(by_class), limits.MAX_ENDMEMBERS, "classes", remedy)
    names = [labels[rows[0]] for rows in by_class.values()]
    order = np.concatenate(list(by_class.values()))
    classes = np.repeat(np.arange(len(names)), [len(rows) for rows in by_class.values()])
    empty = np.empty((len(order), 0))
    return [library[row] for row in order], ClassLibrary(names, empty, classes, order + 1)


def _chosen_field(library: Sequence[Spectrum], job: Job) -> str:
    """Returns the field that holds the classes, or nothing if the names are the classes.

    Of several, `class` comes first, and then the coarsest, whose classes differ most. A field of
    another name may be a date or a site, so if only that groups the spectra, the user must choose.
    """

    def size(key: str) -> int:
        labels = [label.casefold() for label in classes_in_field(library, key) if label]
        return len(set(labels)) if len(labels) > len(library) / 2 else 0

    names = size("")
    own = set(KNOWN_COLUMNS) - (set() if any(s.kind for s in library) else {KIND_FIELD})
    sizes = {key: size(key) for key in attribute_names(library) if key not in own}
    is_class = {key: bool(_CLASS_FIELD.fullmatch(key.casefold())) for key in sizes}
    # Names that repeat may have been taken from the field of classes.
    most = names if names < len(library) else names - 1
    sizes = {key: n for key, n in sizes.items() if 1 < n <= (most if is_class[key] else names - 1)}
    listed = ", ".join(f"{key} ({count} classes)" for key, count in sizes.items())
    listed += f", or name ({names} classes)."
    if named := [key for key in sizes if is_class[key]]:
        chosen = min(named, key=lambda key: (key.casefold() != "class", sizes[key]))
        found = Text("{CLASS_FIELD} is empty, so the classes are those of '{key}'.", key=chosen)
        job.note("class-field-chosen", found, f"The choices are: {listed}")
        return chosen
    if names > len(library) / 2 and min(sizes.values(), default=names) <= names / 2:
        found = Text("The library's classes are unclear. Set {CLASS_FIELD} to one of:")
        raise HsidError(joined([found, listed]))
    return ""


def thinned(
    library: ClassLibrary, is_allowed: Callable[[Array], bool], limit: Words, job: Job
) -> ClassLibrary:
    """Keeps spectra by farthest-point sampling, for as long as the classes' counts are allowed.

    Each class starts with the spectrum nearest its mean. Then the spectrum that is farthest from
    those kept in its class is added, again and again. `limit` says why, for the note.
    """
    if is_allowed(library.counts):
        return library
    spectra = library.spectra
    members = library.members
    energies = squared_lengths(spectra)
    gaps = np.full(len(spectra), np.inf)  # squared, as a share of each spectrum's own length
    counts = np.zeros(len(members), dtype=int)
    kept = []

    def keep(row: int) -> None:
        checkpoint()
        own = members[library.classes[row]]
        squares = energies[own] - 2 * (spectra[own] @ spectra[row]) + energies[row]
        gaps[own] = np.minimum(gaps[own], squares / energies[own])
        gaps[row] = -1
        counts[library.classes[row]] += 1
        kept.append(row)

    for own in members:
        keep(own.start + int(squared_lengths(spectra[own] - spectra[own].mean(axis=0)).argmin()))
    while is_allowed(counts + (np.arange(len(counts)) == library.classes[gaps.argmax()])):
        keep(int(gaps.argmax()))
    finding = Text(
        "The library was thinned from {all:,} to {kept:,} spectra, because {limit}. Each class "
        "keeps its most typical spectrum and those that differ most. Every spectrum that was left "
        "out is within {gap:.1%} of one that was kept.",
        all=len(spectra),
        kept=len(kept),
        limit=limit,
        gap=np.sqrt(max(gaps.max(), 0)),
    )
    job.note("library-thinned", finding, "To choose them yourself, give fewer spectra.")
    rows = np.sort(kept)
    return ClassLibrary(library.names, spectra[rows], library.classes[rows], library.numbers[rows])
