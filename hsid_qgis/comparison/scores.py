"""Pairs a map's classes with a reference's on one grid, and measures the errors."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..base.arrays import Array
from ..base.blas import gram
from ..base.messages import HsidError, Text, joined, some_of
from ..base.optional import optimize
from ..base.tables import Column, Table
from ..cube.source import take_pixels
from ..engine.job import Job
from ..engine.windows import Window
from .areas import sums_by_block
from .fractions import Fractions, name_key

DEFAULT_LEAST_COVER = 0.99

_BY_NAME = "name"
_BY_FIT = "best fit"
# Two runs number their materials differently, so such a name says nothing.
_JUST_A_NUMBER = re.compile(r"(band|endmember|spectrum) ?\d+")
_NO_OWN_NAME = re.compile(r"(band|endmember|spectrum|material|class|) ?-?\d+")
_CLEARLY_BETTER = 0.5  # of the squared error
_FEW_PIXELS = 30
_PLOTTED_PIXELS = 3000
_CONSTANT = 1e-12  # a variance; rounding gives less
_NOTICEABLE = 0.005  # a mean fraction; less would be shown as 0 %
_NO_FRACTION = 1.5  # a mean; unconstrained abundances stay under it
_COLUMNS = (
    Column("name", str, "Class"),
    Column("mae", float, "Mean absolute error"),
    Column("rmse", float, "RMSE"),
    Column("bias", float, "Bias (map less reference)"),
    Column("r2", float, "Squared correlation"),
    Column("pixels", int, "Pixels compared"),
    Column("reference", str, "Reference class"),
    Column("paired_by", str, "Paired by"),
)


@dataclass(frozen=True)
class Pair:
    band: int
    reference: int
    how: str


def pair_up(names: Sequence[str], classes: Sequence[str], errors: Array, job: Job) -> list[Pair]:
    """Pairs by name, and the rest by linear assignment on (bands, classes) of squared `errors`.

    Two that have different names of their own are never paired.
    """
    free = {name_key(name): n for n, name in enumerate(classes)}
    named = [
        Pair(band, free.pop(key), _BY_NAME)
        for band, key in enumerate(map(name_key, names))
        if key in free and not _JUST_A_NUMBER.fullmatch(key)
    ]
    bands = np.array([pair.band for pair in named], dtype=int)
    references = np.array([pair.reference for pair in named], dtype=int)
    ours, theirs = (
        np.array([not _NO_OWN_NAME.fullmatch(name_key(name)) for name in side])
        for side in (names, classes)
    )
    is_barred = ours[:, None] & theirs
    costs = np.where(is_barred, errors.sum() + 1, errors)
    fitted = _best_fit(costs, _others(names, bands), _others(classes, references))
    fitted = [pair for pair in fitted if not is_barred[pair.band, pair.reference]]
    if not named and not fitted:
        raise HsidError(
            Text(
                "No class has the same name in the map ({ours}) and the reference ({theirs}). Say "
                "in {MERGE} which belong together, such as {first}={second}.",
                ours=some_of(names),
                theirs=some_of(classes),
                first=classes[0],
                second=names[0],
            )
        )

    def listed(pairs: list[Pair]) -> str:
        return ", ".join(f"{names[pair.band]} with {classes[pair.reference]}" for pair in pairs)

    if named:
        found = f"Paired by name: {', '.join(names[pair.band] for pair in named)}."
        job.note("paired-by-name", found)
    if fitted:
        found = f"Paired by best fit, since one side has only numbers: {listed(fitted)}."
        job.note("paired-by-fit", found, "To choose the pairs, give both sides the same names.")
    better = _best_fit(errors, bands, references)
    if _total(errors, better) < _CLEARLY_BETTER * _total(errors, named):
        found = f"The names may be mixed up. These pairs would fit far better: {listed(better)}."
        job.doubt("names-mixed-up", found, "Check the names on both sides.")
    return sorted(named + fitted, key=lambda pair: pair.band)


def _others(names: Sequence[str], used: Sequence[int] | Array) -> Array:
    return np.setdiff1d(np.arange(len(names)), used)


def _best_fit(errors: Array, bands: Array, references: Array) -> list[Pair]:
    if not len(bands) or not len(references):
        return []
    rows, columns = optimize.linear_sum_assignment(errors[np.ix_(bands, references)])
    return [Pair(int(b), int(r), _BY_FIT) for b, r in zip(bands[rows], references[columns])]


def _total(errors: Array, pairs: list[Pair]) -> float:
    return float(sum(errors[pair.band, pair.reference] for pair in pairs))


@dataclass(frozen=True)
class ClassErrors:
    table: Table
    mapped: Array  # (some pixels, pairs)
    true: Array
    bands: list[int]  # of the map, for each pair
    blocks: Array  # from `sums_by_block`

    @property
    def mae(self) -> float:
        return float(np.mean([record["mae"] for record in self.table.records()]))


def _both(mapped: Fractions, true: Fractions, window: Window) -> tuple[Array, Array]:
    """Returns the pixels known in both, as ones, the map's and the reference's, and flags them."""
    values = np.vstack([np.ones(window.size), mapped.read(window).T, true.read(window).T]).T
    is_known = np.isfinite(values).all(axis=1)
    return take_pixels(values, np.flatnonzero(is_known)), is_known


def _moments(mapped: Fractions, true: Fractions, window: Window) -> Array:
    return gram(_both(mapped, true, window)[0])


def _differences(
    mapped: Fractions, true: Fractions, columns: Array, share: float, extent: Window, window: Window
) -> tuple[Array, Array, Array]:
    """Returns the sums of absolute errors, about `share` of the pixels, and the errors by block."""
    values, is_known = _both(mapped, true, window)
    values = values.T[columns].transpose(2, 0, 1)
    is_drawn = np.random.default_rng(window[:2]).random(len(values)) < share
    errors = values[:, 0] - values[:, 1]
    blocks = sums_by_block(window, extent, is_known, errors)
    return np.abs(errors).sum(axis=0), values[is_drawn], blocks


def score(
    mapped: Fractions, true: Fractions, windows: list[Window], job: Job
) -> ClassErrors | None:
    """Returns each pair's MAE, RMSE, bias and R squared, or None if no pixel is known in both.

    One pass gives the second moments, and so the pairs. A second gives the absolute errors.
    """
    size = 1 + len(mapped.names) + len(true.names)
    parts = job.map(partial(_moments, mapped, true), windows, len(windows))
    sums = sum(parts, np.zeros((size, size)))
    pixels = round(sums[0, 0])
    if not pixels:
        return None
    moments = sums / pixels
    means = moments[0]
    squares = np.diag(moments)
    errors = np.maximum(squares[:, None] + squares - 2 * moments, 0)
    first = 1 + len(mapped.names)
    _require_fractions(means[1:first])
    pairs = pair_up(mapped.names, true.names, errors[1:first, first:], job)
    _tell_of_unpaired(mapped.names, true.names, means[1:first], means[first:], pairs, job)
    columns = np.array([[1 + p.band for p in pairs], [first + p.reference for p in pairs]])
    extent = reduce(Window.union, windows)
    work = partial(_differences, mapped, true, columns, _PLOTTED_PIXELS / pixels, extent)
    absolute, samples, blocks = zip(*job.map(work, windows, len(windows)))
    covariance = moments - np.outer(means, means)
    rows = []
    for pair, x, y, total in zip(pairs, *columns, np.sum(absolute, axis=0)):
        variances = covariance[x, x], covariance[y, y]
        r2 = covariance[x, y] ** 2 / np.prod(variances) if min(variances) > _CONSTANT else np.nan
        figures = total / pixels, np.sqrt(errors[x, y]), means[x] - means[y], r2
        name = mapped.names[pair.band]
        rows.append((name, *map(float, figures), pixels, true.names[pair.reference], pair.how))
    sample = np.concatenate(samples)
    bands = [pair.band for pair in pairs]
    return ClassErrors(
        Table(_COLUMNS, rows), sample[:, 0], sample[:, 1], bands, np.sum(blocks, axis=0)
    )


def _require_fractions(means: Array) -> None:
    if (largest := np.abs(means).max()) > _NO_FRACTION:
        found = f"has a band with a mean of {largest:.4g}, so it does not hold fractions."
        raise HsidError(joined([Text("{INPUT}"), found, "Give abundances from 0 to 1."]))


def _tell_of_unpaired(
    names: list[str], classes: list[str], mapped: Array, true: Array, pairs: list[Pair], job: Job
) -> None:
    for labels, means, used, lack in (
        (names, mapped, [pair.band for pair in pairs], "The reference has no class for"),
        (classes, true, [pair.reference for pair in pairs], "The map has no band for"),
    ):
        if len(left := _others(labels, used)):
            listed = ", ".join(f"{labels[n]} ({means[n]:.1%} of the area compared)" for n in left)
            text = f"{lack} {listed}, which the errors leave out."
            if means[left].sum() > _NOTICEABLE:
                remedy = Text("To score them, say in {MERGE} which class they belong to.")
                job.doubt("classes-unpaired", text, remedy)
            else:
                job.note("rare-classes-unpaired", text)


def require_compared_pixels(
    accuracy: ClassErrors | None, least_cover: float, job: Job
) -> ClassErrors:
    """Returns what `score` gave. Refuses if no pixels were compared, and doubts a few."""
    share = f"{least_cover:.0%}"
    if accuracy is None:
        found = f"No pixel has both abundances and reference data for {share} of its area."
        raise HsidError(joined([found, Text("Check that the two overlap, or lower {MIN_COVER}.")]))
    job.note("least-cover", f"Pixels are compared where at least {share} of their area is known.")
    if (pixels := accuracy.table.records()[0]["pixels"]) < _FEW_PIXELS:
        found = f"Only {pixels} pixels can be compared, so the errors are rough."
        job.doubt("few-pixels-compared", found, "Add reference data.")
    return accuracy
