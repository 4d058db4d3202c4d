"""Which band of a map belongs to which class of the reference."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.optional import optimize
from ..engine.job import Job

BY_NAME = "name"
BY_FIT = "best fit"

_JUST_A_NUMBER = re.compile(r"(band|endmember) ?\d+")  # two runs number their materials differently
_CLEARLY_BETTER = 0.5  # of the squared error


@dataclass(frozen=True)
class Pair:
    band: int
    reference: int
    how: str


def _key(name: str) -> str:
    return " ".join(re.split(r"[\s_-]+", name.strip().casefold().removesuffix(" (uncertain)")))


def pair_up(names: Sequence[str], classes: Sequence[str], errors: Array, job: Job) -> list[Pair]:
    """`errors` are the mean squared differences, as (bands, classes)."""
    free = {_key(name): n for n, name in enumerate(classes)}
    named = [
        Pair(band, free.pop(key), BY_NAME)
        for band, key in enumerate(map(_key, names))
        if key in free and not _JUST_A_NUMBER.fullmatch(key)
    ]
    bands = np.array([pair.band for pair in named], dtype=int)
    references = np.array([pair.reference for pair in named], dtype=int)
    fitted = _best_fit(
        errors,
        np.setdiff1d(np.arange(len(names)), bands),
        np.setdiff1d(np.arange(len(classes)), references),
    )

    def listed(pairs: list[Pair]) -> str:
        return ", ".join(f"{names[pair.band]} with {classes[pair.reference]}" for pair in pairs)

    if named:
        job.info(f"Paired by name: {', '.join(names[pair.band] for pair in named)}.")
    if fitted:
        job.warn(
            f"Paired by best fit, since the names differ: {listed(fitted)}. Check that each pair "
            "is one material."
        )
    better = _best_fit(errors, bands, references)
    if _total(errors, better) < _CLEARLY_BETTER * _total(errors, named):
        job.warn(f"The names may be mixed up. These pairs would fit far better: {listed(better)}.")
    return sorted(named + fitted, key=lambda pair: pair.band)


def _best_fit(errors: Array, bands: Array, references: Array) -> list[Pair]:
    if not len(bands) or not len(references):
        return []
    rows, columns = optimize.linear_sum_assignment(errors[np.ix_(bands, references)])
    return [Pair(int(b), int(r), BY_FIT) for b, r in zip(bands[rows], references[columns])]


def _total(errors: Array, pairs: list[Pair]) -> float:
    return float(sum(errors[pair.band, pair.reference] for pair in pairs))
