"""Fewer spectra that still span each class."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, squared_lengths
from ..engine.cancel import checkpoint
from ..engine.job import Job
from .library import ClassLibrary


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
