"""Whether each of a set of endmembers is a material: common, and apart from the others."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...abundances.shade import DARK
from ...base.arrays import MAD_TO_SIGMA, TINY, Array
from .cone import ConeFit, angles_to_mixtures, as_fractions, fit_cone
from .mean_shift import REACH, pure_weights
from .normalised import Shapes

COMMON_SHARE = 0.02  # of the pixels must be over half made of an endmember, for it to be mapped
LEAST_SCORE = 1.6  # field-like simulated scenes are counted about equally well from 1.4 to 2
PAIR_SHARE = 0.7  # of a pixel must be two endmembers, for it to lie between them
_NO_GAP = 1.14  # that of one normal cloud, cut in half
WIDEST_GAP = 3.0  # the groups no longer touch, so a wider one proves no more
USUAL_GAP_SHARE = 2 / 3  # from 0.5 to 1 serves those scenes; real gaps scatter by about a third
_LEAST_PIXELS = 3


@dataclass(frozen=True)
class Standing:
    endmembers: Array
    residual: float  # the mean distance of the pixels from the cone
    angles: Array  # from any mixture of the others
    scores: Array  # a material reaches `LEAST_SCORE`
    covers: Array  # the share of the pixels that are over half made of it
    is_common: Array
    leaders: Array


def assess(endmembers: Array, shapes: Shapes, contrast: float) -> Standing:
    """The angle is judged against the geometric mean of two scales: how much the material varies
    in itself, and how much the whole scene does. So no fixed angle is needed."""
    fit = fit_cone(endmembers, shapes.directions)
    angles = angles_to_mixtures(endmembers)
    apart = _apartness(_gaps(endmembers, fit, shapes).min(axis=1))
    scores = angles / np.sqrt(fit.spreads() * contrast) * apart
    weights = pure_weights(endmembers, fit, shapes, REACH)
    brightness = shapes.brightness @ weights / np.maximum(weights.sum(axis=0), TINY)
    # Noise alone would pass for a large share of a nearly black endmember.
    brightness = np.maximum(brightness, DARK * np.median(shapes.brightness))
    ground = as_fractions(fit.coefficients / brightness)[shapes.weights > 0]
    covers = (ground > 0.5).sum(axis=0) / len(shapes)
    # Among many well-mixed materials none is ever over half, yet each has its share.
    is_common = (covers >= COMMON_SHARE) | (ground.mean(axis=0) >= 0.5 / len(endmembers))
    residual = shapes.mean(fit.residuals)
    return Standing(endmembers, residual, angles, scores, covers, is_common, fit.leaders)


def _apartness(gaps: Array) -> Array:
    """Where most materials form clear groups, one that does not is a variety of another."""
    expected = np.clip(USUAL_GAP_SHARE * np.median(gaps), TINY, WIDEST_GAP)
    gaps = np.minimum(gaps, WIDEST_GAP)
    return gaps * np.minimum(gaps / expected, 1)


def _gaps(endmembers: Array, fit: ConeFit, shapes: Shapes) -> Array:
    """For each pair, the distance between their pixels over the sum of those pixels' spreads.

    Two materials make two groups. The two ends of one material's variation do not.
    """
    gaps = np.full((len(endmembers),) * 2, np.inf)
    fractions = fit.fractions
    leaders = fit.leaders
    led = [np.flatnonzero((leaders == k) & (shapes.weights > 0)) for k in range(len(endmembers))]
    for pair in itertools.combinations(range(len(endmembers)), 2):
        first, second = pair
        places = shapes.directions @ (endmembers[first] - endmembers[second])
        is_between = fractions[:, first] + fractions[:, second] > PAIR_SHARE
        sides = [places[led[k][is_between[led[k]]]] for k in pair]
        gap = _NO_GAP
        if min(map(len, sides)) >= _LEAST_PIXELS:
            middles = [np.median(side) for side in sides]
            spread = sum(np.median(np.abs(side - m)) for side, m in zip(sides, middles))
            gap = abs(middles[0] - middles[1]) / max(MAD_TO_SIGMA * spread, 1e-12)
        gaps[first, second] = gaps[second, first] = gap
    return gaps
