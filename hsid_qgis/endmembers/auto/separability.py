"""Judges whether each endmember is a material: common, and separable from the others."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...abundances.least_squares import checked_nnls
from ...abundances.shade import DARK
from ...base.arrays import MAD_TO_SIGMA, TINY, Array, median, unit_rows
from ...base.blas import product
from ...cube.source import take_pixels
from ..cone import ConeFit, ConeFitter, as_fractions, fit_cone
from .mean_shift import BANDWIDTH, pure_weights
from .normalised import NormalisedSpectra

_NO_GAP = 1.14  # derived: the gap between the halves of one normal distribution
# The rest are empirical.
COMMON_SHARE = 0.02  # a material makes up over half of at least this share of the pixels
LEAST_SCORE = 1.6  # field-like simulated scenes are counted about equally well from 1.4 to 2
PAIR_SHARE = 0.7  # a pixel lies between two endmembers if they make up this share of it
WIDEST_GAP = 3.0  # the groups no longer touch, so a wider one proves no more
USUAL_GAP_SHARE = 2 / 3  # of the median gap; 0.5 to 1 serves, and real gaps scatter by a third
_LEAST_PIXELS = 3  # fewer do not make a group


@dataclass(frozen=True)
class Separability:
    endmembers: Array  # (endmembers, dimensions)
    residual: float  # the mean distance of the pixels from the cone
    angles: Array  # of each endmember from any mixture of the others
    scores: Array  # a material has at least `LEAST_SCORE`
    covers: Array  # the share of the pixels that are over half made of it
    is_common: Array


def assess(
    endmembers: Array, pixels: NormalisedSpectra, contrast: float, fitter: ConeFitter | None = None
) -> Separability:
    fit = (fitter or ConeFitter(pixels.directions))(endmembers)
    residual = pixels.mean(fit.residuals)
    return Separability(
        endmembers, residual, *_scores(fit, pixels, contrast), *_covers(fit, pixels)
    )


def rarest(endmembers: Array, pixels: NormalisedSpectra, contrast: float) -> int | None:
    """Returns the endmember that covers least, of those that are distinct but not common."""
    fit = fit_cone(endmembers, pixels.directions)
    covers, is_common = _covers(fit, pixels)
    if is_common.all():
        return None
    rare = np.flatnonzero(~is_common & (_scores(fit, pixels, contrast)[1] >= LEAST_SCORE))
    return int(rare[covers[rare].argmin()]) if len(rare) else None


def _scores(fit: ConeFit, pixels: NormalisedSpectra, contrast: float) -> tuple[Array, Array]:
    """Returns each endmember's angle, and its score: angle / sqrt(spread * contrast) * gap factor.

    Its angle from the others' cone is judged against how much the material varies in itself and
    how much the whole scene does, so no fixed angle is needed. Ours.
    """
    angles = _angles_to_mixtures(fit.endmembers)
    factors = _gap_factors(_gaps(fit, pixels).min(axis=1))
    return angles, angles / np.sqrt(fit.spreads(fit.dominant()) * contrast) * factors


def _covers(fit: ConeFit, pixels: NormalisedSpectra) -> tuple[Array, Array]:
    """Returns each endmember's cover, and whether it is common.

    Cover is judged on fractions of the ground: the coefficients over the brightness of each
    endmember's pure pixels.
    """
    weights = pure_weights(fit, pixels, BANDWIDTH)
    brightness = pixels.brightness @ weights / np.maximum(weights.sum(axis=0), TINY)
    # Noise alone would pass for a large share of a nearly black endmember.
    brightness = np.maximum(brightness, DARK * median(pixels.brightness))
    ground = take_pixels(as_fractions(fit.coefficients / brightness), pixels.weights.nonzero()[0])
    covers = (ground > 0.5).sum(axis=0) / len(pixels)
    # Among many well-mixed materials none is ever over half, yet each has its share.
    return covers, (covers >= COMMON_SHARE) | (ground.mean(axis=0) >= 0.5 / len(fit.endmembers))


def _angles_to_mixtures(spectra: Array) -> Array:
    """Returns each spectrum's angle from the cone of the others, in radians."""
    if len(spectra) < 2:
        return np.array([np.pi / 2])
    units = unit_rows(spectra)
    sines = []
    for index, unit in enumerate(units):
        others = np.delete(units, index, axis=0).T
        sines.append(np.linalg.norm(others @ checked_nnls(others, unit) - unit))
    return np.arcsin(np.minimum(sines, 1.0))


def _gap_factors(gaps: Array) -> Array:
    """Lowers a narrow gap among wide ones, as its endmember is then a variety of another."""
    expected = np.clip(USUAL_GAP_SHARE * np.median(gaps), TINY, WIDEST_GAP)
    gaps = np.minimum(gaps, WIDEST_GAP)
    return gaps * np.minimum(gaps / expected, 1)


def _gaps(fit: ConeFit, pixels: NormalisedSpectra) -> Array:
    """Returns |m1 - m2| / (s1 + s2) of each pair's pixels, along the line between the two.

    That is the M-statistic of class separability, from medians and median deviations. Two
    materials make two groups. The two ends of one material's variation do not.
    """
    count = len(fit.endmembers)
    gaps = np.full((count, count), np.inf)
    dominant = fit.dominant()
    own = [np.flatnonzero((dominant == k) & (pixels.weights > 0)) for k in range(count)]
    fractions, heights = (
        [values[rows].T.copy() for rows in own]
        for values in (fit.fractions, product(pixels.directions, fit.endmembers.T))
    )
    for first, second in itertools.combinations(range(count), 2):
        sides = []
        for k in (first, second):
            is_between = fractions[k][first] + fractions[k][second] > PAIR_SHARE
            sides.append((heights[k][first] - heights[k][second])[is_between])
        gap = _NO_GAP
        if min(map(len, sides)) >= _LEAST_PIXELS:
            medians = [median(side) for side in sides]
            spread = sum(median(np.abs(side - m)) for side, m in zip(sides, medians))
            gap = abs(medians[0] - medians[1]) / max(MAD_TO_SIGMA * spread, 1e-12)
        gaps[first, second] = gaps[second, first] = gap
    return gaps
