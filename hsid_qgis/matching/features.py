"""Absorption features: how alike two spectra are in them, and where they lie in one spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import MAD_TO_SIGMA, TINY, Array, squared_lengths, unit_rows
from ..base.blas import product
from ..base.optional import signal
from ..engine.cancel import checkpoint
from .resample import GAP_STEPS

# Gaussian sigmas. From 7 to 22 nm, the share of right names moves by about 2 %.
_FINE_NM = 15.0  # about that of the narrowest mineral absorptions
_BROAD = 10.0  # times the fine one; what is wider counts as continuum
_FLOOR = 0.05  # of a spectrum's mean, added so that noise near zero does not rule the logarithm
_ABOVE_NOISE = 1.5  # noise alone reaches this in about one spectrum of a hundred
_LEAST_DEPTH = 0.01  # no sensor is calibrated well enough to trust a shallower absorption
_NOISE_DRAWS = 8
_VALUES_AT_ONCE = 2**19
_SIGMAS = 6.0  # among a few hundred bands, noise alone spans about this many


def noise_sigma(values: Array) -> float:
    """From third differences, in which all but the sharpest absorptions vanish."""
    steps = np.diff(values[np.isfinite(values)], 3)
    return float(MAD_TO_SIGMA * np.median(np.abs(steps)) / np.sqrt(20)) if len(steps) else 0.0


def _noisier(values: Array) -> Array:
    """Copies of the spectrum, each with its own noise added once more."""
    draws = np.random.default_rng(0).standard_normal((_NOISE_DRAWS, len(values)))
    return values + noise_sigma(values) * draws


class SlopeFeatures:
    """Compares spectra by the smoothed first derivative of their logarithm. Ours.

    That follows the places and shapes of absorptions, ignores brightness, and nearly ignores a
    tilt. `axis` is in nm, and rises. NaN marks a missing band.
    """

    def __init__(self, axis: Array) -> None:
        self._sigma = max(_FINE_NM, float(np.median(np.diff(axis))))
        # A field spectrometer has far more bands than the smoothing leaves distinct.
        self._centres = np.unique(axis // (self._sigma / 3), return_index=True)[1]
        self._offsets = (axis[:, None] - axis[self._centres]) / self._sigma
        self._weights = np.exp(-(self._offsets**2) / 2)
        self._broad = np.exp(-((self._offsets[self._centres] / _BROAD) ** 2) / 2)

    def angles(self, values: Array, library: Array) -> Array:
        """In radians, from (bands,) to each of (spectra, bands), over the bands that both have."""
        step = max(1, _VALUES_AT_ONCE // len(values))
        parts = []
        for first in range(0, len(library), step):
            checkpoint()
            theirs = library[first : first + step] + 0 * values  # NaN where either is
            own = values + 0 * theirs
            cosines = np.einsum("ij,ij->i", self._normalised(own), self._normalised(theirs))
            parts.append(np.arccos(np.clip(cosines, -1, 1)))
        return np.concatenate(parts)

    def noise_angle(self, values: Array) -> float:
        return float(self.angles(values, _noisier(values)).mean())

    def has_features(self, values: Array) -> bool:
        local = self._slopes(values[None])[1]
        by_noise = squared_lengths(self._slopes(_noisier(values))[1] - local).mean()
        stands_out = squared_lengths(local)[0] > _ABOVE_NOISE**2 * by_noise
        # A Gaussian absorption of this width is that much deeper than its steepest slope.
        depth = np.abs(local).max() * np.sqrt(np.e)
        return bool(stands_out and depth > _LEAST_DEPTH)

    def _normalised(self, spectra: Array) -> Array:
        return unit_rows(np.hstack([_compressed(slopes) for slopes in self._slopes(spectra)]))

    def _slopes(self, spectra: Array) -> tuple[Array, Array]:
        """As they are, and less the continuum's. Lines are fitted, so that gaps do no harm."""
        known = np.isfinite(spectra).astype(float)
        positive = np.maximum(np.nan_to_num(spectra), 0)
        means = positive.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1)[:, None], 1)
        logs = known * np.log(positive / np.maximum(means, TINY) + _FLOOR)
        n, x, xx = (product(known, self._weights * self._offsets**power) for power in range(3))
        y, xy = (product(logs, self._weights * self._offsets**power) for power in range(2))
        spread: Array = n * xx - x * x
        is_known = known[:, self._centres] * (spread > 1e-3 * n * n)  # not at a lone band
        slopes = is_known * (n * xy - x * y) / np.where(is_known, spread, 1)
        continuum = product(slopes, self._broad) / np.maximum(product(is_known, self._broad), TINY)
        return slopes, is_known * (slopes - continuum)


def _compressed(slopes: Array) -> Array:
    """Steep slopes count by their square root, so that weak absorptions have a say too."""
    usual = np.sqrt(squared_lengths(slopes) / slopes.shape[1])[:, None]
    return unit_rows(slopes / np.sqrt(np.abs(slopes) + usual + TINY))


@dataclass(frozen=True)
class Absorption:
    position: float
    depth: float  # below the continuum, from 0 to 1


def without_continuum(axis: Array, values: Array) -> Array:
    """Divided by its upper convex hull, as Clark and Roush (1984) do. `axis` is in any order."""
    known = np.flatnonzero(np.isfinite(values))
    hull: list[tuple[float, float]] = []
    for x, y in sorted(zip(axis[known].tolist(), values[known].tolist())):
        while len(hull) > 1 and _is_below_chord(hull[-2], hull[-1], (x, y)):
            hull.pop()
        hull.append((x, y))
    if not hull:
        return values
    continuum = np.interp(axis, *np.transpose(hull))
    return np.asarray(values / np.where(continuum > 0, continuum, np.nan))


def _is_below_chord(*points: tuple[float, float]) -> bool:
    (x0, y0), (x1, y1), (x2, y2) = points
    return (y1 - y0) * (x2 - x0) <= (y2 - y0) * (x1 - x0)


def absorptions(axis: Array, values: Array) -> list[Absorption]:
    """The minima after continuum removal, deepest first, but none that may lie in a gap."""
    removed = without_continuum(axis, values)
    is_known = np.isfinite(removed)
    x, first = np.unique(axis[is_known], return_index=True)
    y = removed[is_known][first]
    if len(x) < 3:
        return []
    longest_step = GAP_STEPS * np.median(np.diff(x))
    found = []
    for band in signal.find_peaks(-y, prominence=max(_LEAST_DEPTH, _SIGMAS * noise_sigma(y)))[0]:
        around = slice(band - 1, band + 2)
        if np.diff(x[around]).max() <= longest_step:
            # The lowest point of a parabola through three bands lies between them.
            curve, slope, _ = np.polyfit(x[around] - x[band], y[around], 2)
            shift = -slope / (2 * curve) if np.ptp(y[around]) > 0 else 0.0
            found.append(Absorption(float(x[band] + shift), float(1 - y[band])))
    return sorted(found, key=lambda absorption: -absorption.depth)
