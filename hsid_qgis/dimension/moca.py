"""MOCA: singular vectors for what is abundant and pixels for what is rare.

At each rank, every split between the two is tried, and the one whose worst pixel fits best is kept.
The count is the lowest rank at which that pixel is likelier to be noise than signal.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ..base.arrays import TINY, Array, squared_lengths
from ..base.blas import product
from ..base.limits import MAX_ENDMEMBERS
from ..base.optional import linalg
from ..engine.cancel import checkpoint
from .extreme_value import RESIDUAL, count_of, gumbel
from .problem import Count, Curve, Problem
from .pursuit import pursue

_LIMIT_ROUNDS = 20  # each shrinks the error by the limit over the scale, which is at least 3


@dataclass(frozen=True)
class Split:
    axes: Array  # (bands, rank), orthonormal
    rows: list[int]  # of the pixels that it holds
    largest: Array  # the largest squared residual, as an array of one
    tried: dict[int, float]  # the same for each rank that was tried
    has_stopped: bool

    def residuals(self, energy: Array, coordinates: Array) -> Array:
        return (energy - squared_lengths(coordinates))[:, None]


def moca(problem: Problem) -> Count:
    search = partial(_lowest_rank, problem.moments.second_moment, problem.pixels)
    found = pursue(problem.scene, problem.job, problem.whitening, search)
    split = found.fit
    ranks = range(max(split.tried) + 1)
    curve = Curve(
        RESIDUAL,
        np.array([split.tried.get(rank, np.nan) for rank in ranks]),
        thresholds=np.array([noise_limit(problem.pixels, problem.bands - rank) for rank in ranks]),
    )
    return count_of(problem, found, curve)


def noise_limit(pixels: int, freedom: int) -> float:
    """The residual at which noise (Gumbel) and signal (uniform) are equally likely.

    The odds of noise are p0 F1 : p1 F0, in which the uniform's upper end cancels.
    """
    location, scale = gumbel(pixels, freedom)
    limit = location
    for _ in range(_LIMIT_ROUNDS):
        limit = location + scale * np.log(max(limit, TINY) / scale)
    return float(limit)


def _lowest_rank(moment: Array, pixels: int, pool: Array) -> Split:
    """By doubling and then halving, as a search at every rank would take minutes."""
    most = min(len(moment) - 1, MAX_ENDMEMBERS)
    tried: dict[int, float] = {}

    @cache
    def best(rank: int) -> tuple[Array, list[int]]:
        axes, rows, tried[rank] = best_split(moment, pool, rank)
        return axes, rows

    def passes(rank: int) -> bool:
        best(rank)
        return tried[rank] < noise_limit(pixels, len(moment) - rank)

    failed = -1
    rank = 0
    while not passes(rank) and rank < most:
        failed = rank
        rank = min(max(2 * rank, 1), most)
    while passes(rank) and rank - failed > 1:
        middle = (failed + rank) // 2
        if passes(middle):
            rank = middle
        else:
            failed = middle
    axes, rows = best(rank)
    return Split(axes, rows, np.array([tried[rank]]), tried, passes(rank))


def best_split(moment: Array, pool: Array, rank: int) -> tuple[Array, list[int], float]:
    """The axes, the rows that they hold, and the largest squared residual."""
    energy = squared_lengths(pool)
    rows: list[int] = []
    best = np.empty(0), rows, np.inf
    for held in range(rank + 1):
        checkpoint()
        basis = np.linalg.qr(pool[rows].T)[0] if rows else np.empty((len(moment), 0))
        axes = np.hstack([basis, _strongest_outside(moment, basis, rank - held)])
        residuals = energy - squared_lengths(product(pool, axes))
        if residuals.max() < best[2]:
            best = axes, rows, float(residuals.max())
        rows = [*rows, int(residuals.argmax())]
    return best


def _strongest_outside(moment: Array, basis: Array, count: int) -> Array:
    """The first eigenvectors of the moment, once the orthonormal `basis` is projected out."""
    if not count:
        return basis[:, :0]
    rest = moment
    if basis.size:
        along = product(moment, basis)
        along -= product(basis, product(basis.T, along)) / 2
        rest = moment - product(np.hstack([along, basis]), np.hstack([basis, along]).T)
    last = len(moment) - 1
    vectors: Array = linalg.eigh(
        rest, subset_by_index=(last - count + 1, last), check_finite=False
    )[1]
    return vectors[:, ::-1]
