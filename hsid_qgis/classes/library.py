"""A library's spectra sorted into classes, and thinned to fewer that still span each class."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..abundances.solver import Extra
from ..base import limits
from ..base.arrays import Array, squared_lengths
from ..base.messages import HsidError
from ..base.registry import Settings
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum, attribute_names

UNCERTAINTY = Extra(
    "UNCERTAINTY",
    "Uncertainty",
    "For each class, the error to expect in its fraction. About nine in ten true fractions lie "
    "within twice that, if the library holds the scene's materials. Auto only.",
    per_material=True,
)
MODELS = Extra(
    "MODELS",
    "Chosen spectra",
    "For each class, the number in the library of the spectrum that stands for it, from 1. 0 is a "
    "class that the pixel lacks. Auto may use several, and gives the one with the largest share.",
    per_material=True,
)

_MOST_NAMED = 5


@dataclass(frozen=True)
class ClassLibrary:
    """The spectra of a class are neighbours, and every class has one."""

    names: list[str]  # of the classes
    spectra: Array
    classes: Array  # of each spectrum, as a place in `names`
    numbers: Array  # of each spectrum in the user's library, from 1

    @property
    def counts(self) -> Array:
        return np.bincount(self.classes, minlength=len(self.names))

    @property
    def members(self) -> list[slice]:
        ends = np.cumsum(self.counts)
        return [slice(int(end - count), int(end)) for end, count in zip(ends, self.counts)]

    def sums(self, coefficients: Array) -> Array:
        """(pixels, spectra) added up to (pixels, classes)."""
        return np.add.reduceat(coefficients, [own.start for own in self.members], axis=1)

    def highest_in_each_class(self, values: Array) -> Array:
        """For (pixels, spectra), which spectrum that is, as (pixels, classes)."""
        return np.column_stack([values[:, own].argmax(axis=1) + own.start for own in self.members])

    def subset(self, rows: Array) -> ClassLibrary:
        return replace(
            self, spectra=self.spectra[rows], classes=self.classes[rows], numbers=self.numbers[rows]
        )


@dataclass(frozen=True)
class ClassTask:
    library: ClassLibrary
    pixels: Array  # an even sample of those to be solved
    job: Job
    settings: Settings = field(default_factory=dict)
    white: float | None = None  # the value of a reflectance of 1, if the image's header gives it
    with_uncertainty: bool = True


def class_name(value: Any) -> str:
    """Empty for a missing value. A code of 3.0 is '3', however the file stored it."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return " ".join(str(value).split())


def sort_into_classes(
    library: Sequence[Spectrum], class_field: str, job: Job
) -> tuple[list[Spectrum], ClassLibrary]:
    """The spectra that have a class, in order, and those classes, as yet without values."""
    labels = _labels(library, class_field, job)
    is_black = [not np.nan_to_num(spectrum.values).any() for spectrum in library]
    for passed_over, why in (
        ([s for s, label in zip(library, labels) if not label], f"have no {class_field}"),
        ([s for s, flag in zip(library, is_black) if flag], "are zero, like the built-in shade,"),
    ):
        if passed_over:
            listed = ", ".join(f"'{s.name}'" for s in passed_over[:_MOST_NAMED])
            job.warn(f"{len(passed_over)} spectra {why} and are left out, such as {listed}.")
    by_class: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        if label and not is_black[row]:
            by_class.setdefault(label.casefold(), []).append(row)
    if not by_class:
        raise HsidError("No spectrum has both values and a class. Choose another CLASS_FIELD.")
    remedy = "Set CLASS_FIELD to a field that groups the spectra, or select fewer."
    limits.require_at_most(len(by_class), limits.MAX_ENDMEMBERS, "classes", remedy)
    names = [labels[rows[0]] for rows in by_class.values()]
    if len(names) == 1:
        job.warn(f"All spectra are of the class '{names[0]}', so its fraction is 1 everywhere.")
    order = np.concatenate(list(by_class.values()))
    classes = np.repeat(np.arange(len(names)), [len(rows) for rows in by_class.values()])
    empty = np.empty((len(order), 0))
    return [library[row] for row in order], ClassLibrary(names, empty, classes, order + 1)


def _labels(library: Sequence[Spectrum], class_field: str, job: Job) -> list[str]:
    fields = attribute_names(library)
    spellings = [key for key in fields if key.casefold() == class_field.casefold()]
    if spellings:
        key = class_field if class_field in spellings else spellings[0]
        return [class_name(spectrum.attributes.get(key)) for spectrum in library]
    if class_field.casefold() not in ("", "name"):
        choices = f"Use one of: {', '.join(fields)}; or clear" if fields else "Add it, or clear"
        raise HsidError(
            f"The library has no field '{class_field}'. {choices} CLASS_FIELD, so that spectra "
            "with the same name are one class."
        )
    names = [class_name(spectrum.name) or "Unnamed" for spectrum in library]
    grouping = [
        key
        for key in fields
        if 1 < len({class_name(s.attributes.get(key)) for s in library}) <= len(set(names)) / 2
    ]
    if grouping and not class_field:
        job.warn(
            f"CLASS_FIELD is empty, so each of the {len(set(names))} names is a class. These "
            f"fields would group them: {', '.join(grouping)}."
        )
    return names


def thinned(
    library: ClassLibrary, is_allowed: Callable[[Array], bool], limit: str, job: Job
) -> ClassLibrary:
    """`is_allowed` judges the classes' counts of spectra, and `limit` says why, for the warning.

    Each class starts with its most typical spectrum. Then the spectrum that is farthest from those
    kept in its class is added, again and again.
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
    job.warn(
        f"The library was thinned from {len(spectra):,} to {len(kept):,} spectra, because {limit}. "
        "Each class keeps its most typical spectrum and those that differ most. Every spectrum "
        f"that was left out is within {np.sqrt(max(gaps.max(), 0)):.1%} of one that was kept."
    )
    return library.subset(np.sort(kept))
