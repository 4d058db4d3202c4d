"""Estimators that stop when the worst-fitted pixel is no worse than noise could make it.

They keep rare materials, since one pixel is enough. A whitened noise residual in l dimensions is
chi-squared, and the tests use that law, as the normal approximation understates its tail.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..base.limits import MAX_ENDMEMBERS
from ..base.optional import special
from ..base.registry import Parameter
from .problem import Count, Curve, Problem
from .pursuit import Limit, Pursuit, grow, pursue

ALPHA = Parameter(
    "MGS_ALPHA",
    "MGS alpha",
    "The search ends when no pixel's residual is longer than this many times the longest that "
    "noise is expected to give. A higher value counts fewer.",
    default=1.1,  # as in the paper's experiment
    least=1.0,
    most=2.0,
)
RESIDUAL = "Largest squared residual, in noise variances"


def _log_density(value: float, freedom: int) -> float:
    half = freedom / 2
    return float((half - 1) * np.log(value / 2) - value / 2 - special.gammaln(half) - np.log(2))


def gumbel(pixels: int, freedom: int) -> tuple[float, float]:
    """Location and scale of the largest of `pixels` chi-squared values."""
    location = float(special.chdtri(freedom, 1 / pixels))
    return location, float(np.exp(-_log_density(location, freedom))) / pixels


def mgs(problem: Problem) -> Count:
    def limit(rank: int) -> float:
        location, scale = gumbel(problem.pixels, problem.bands - rank)
        return ALPHA.of(problem.settings) ** 2 * (location + np.euler_gamma * scale)

    return _by_farthest_pixels(problem, limit)


def mosp(problem: Problem) -> Count:
    """A Neyman-Pearson test on the same growth by farthest pixels."""
    per_pixel = -np.expm1(np.log1p(-problem.false_alarm) / problem.pixels)
    return _by_farthest_pixels(
        problem, lambda rank: special.chdtri(problem.bands - rank, per_pixel)
    )


def _by_farthest_pixels(problem: Problem, limit: Limit) -> Count:
    search = partial(grow, limit=limit, most=min(problem.bands - 1, MAX_ENDMEMBERS))
    found = pursue(problem.scene, problem.job, problem.whitening, search)
    limits = np.array([limit(rank) for rank in range(len(found.fit.largest))])
    return count_of(problem, found, Curve(RESIDUAL, found.fit.largest, thresholds=limits))


def count_of(problem: Problem, found: Pursuit[Any], curve: Curve) -> Count:
    warning = "The search for the farthest pixels did not converge, so the count is approximate."
    return Count(
        found.fit.axes.shape[1],
        problem.uncentred,
        doubts=() if found.is_confirmed else (warning,),
        is_capped=not found.fit.has_stopped,
        curve=curve,
        positions=tuple(found.positions.tolist()),
    )
