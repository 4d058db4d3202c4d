"""Finds the distinct spectra that the mapped materials leave unexplained.

Ours. As in MGS and MOCA, the worst-explained pixel is taken again and again, until it is no worse
than the largest of so many ordinary residuals. Ordinary is measured on the scene, since materials
vary by more than the noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..abundances.least_squares import NonNegative
from ..base.arrays import MAD_TO_SIGMA, Array, squared_lengths
from ..base.blas import gram, product
from ..base.matrices import eigen_descending
from ..cube.cube import Block
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..noise.tracy_widom import normal_quantile
from ..scene.scene import Scene
from .cone import band_weights, fit_cone, off_span

MOST_RARE = 20
_FALSE_ALARM = 0.001  # of one ordinary pixel in the whole scene
_LEAST_EXCESS = 1.5  # times the ordinary residual; any model of it is off by some tens of percent
_BRIGHTNESS_CLASSES = 8  # each has its own ordinary residual
_ORDINARY = 0.9  # this best-explained share of the pixels shows how the materials vary
_VARIATIONS = 16  # past so many, a real scene's residual is mostly noise
_POOL = 2000  # candidates kept from a read of the whole scene
_EXACT = 0.002  # of a pixel; no endmember is known so well that a smaller residual would tell


@dataclass(frozen=True)
class Rare:
    spectra: Array  # (spectra, bands in use)
    positions: Array
    excess: Array  # each one's residual over that of an ordinary pixel as bright
    is_complete: bool  # false if there are more than `MOST_RARE`


@dataclass(frozen=True)
class _Metric:
    """Plays down noisy bands, and the ways in which the mapped materials vary."""

    weights: Array
    axes: Array  # (bands, variations)
    cuts: Array  # the share of each variation that is taken away

    def __call__(self, pixels: Array) -> Array:
        weighted: Array = pixels * self.weights
        weighted -= product(product(weighted, self.axes) * self.cuts, self.axes.T)
        return weighted

    def along(self, basis: Array, pixels: Array) -> Array:
        """Returns `self(pixels)` along orthonormal columns, and then the length of what is left.

        That takes one product. It overwrites the pixels.
        """
        pixels *= self.weights
        turned = basis - product(self.axes * self.cuts, product(self.axes.T, basis))
        lost = self.axes * np.sqrt(self.cuts * (2 - self.cuts))
        parts = product(np.hstack([turned, lost]).T, pixels.T)
        rest = np.maximum(squared_lengths(pixels) - squared_lengths(parts.T), 0)
        return np.vstack([parts[: basis.shape[1]], np.sqrt(rest)]).T


@dataclass(frozen=True)
class _Ordinary:
    """Holds the median residual of the mapped materials, as it grows with a pixel's brightness."""

    metric: _Metric
    brightness: Array
    residuals: Array
    limit: float  # the excess that chance does not give, if residuals are log-normal

    def excess(self, squares: Array, energy: Array) -> Array:
        brightness = np.sqrt(energy)
        usual = np.interp(brightness, self.brightness, self.residuals)
        return np.sqrt(squares) / (usual * np.maximum(brightness / self.brightness[-1], 1))


def find_rare(scene: Scene, endmembers: Array, job: Job) -> Rare:
    """Tests every pixel of the scene against `endmembers`, which are (endmembers, bands in use)."""
    sample = scene.sample
    ordinary = _ordinary(scene, endmembers)
    in_sample = _pursue(endmembers, sample.spectra, sample.positions, ordinary)
    if scene.is_whole_in_sample:
        return in_sample
    # With the sample's finds explained, one cloud cannot crowd all else out of the pool.
    explained = np.vstack([endmembers, in_sample.spectra])
    shorten = partial(ordinary.metric.along, np.linalg.qr(ordinary.metric(explained).T)[0])
    work = partial(
        _unexplained, NonNegative(shorten(explained), sum_to_one=False), shorten, ordinary
    )
    pool = [in_sample.positions, np.full(len(in_sample.positions), np.inf), in_sample.spectra]
    for part in scene.cube.map(work, job, 2.0):
        pool = [np.concatenate(pair) for pair in zip(pool, part)]
        worst = np.lexsort([pool[0], -pool[1]])[:_POOL]
        pool = [column[worst] for column in pool]
    positions, _, spectra = pool
    is_sound = scene.spike_detector().strengths(spectra) == 0
    return _pursue(endmembers, spectra[is_sound], positions[is_sound], ordinary)


def _metric(pixels: Array, endmembers: Array, weights: Array) -> _Metric:
    pixels = pixels * weights
    endmembers = endmembers * weights
    residuals: Array = pixels - fit_cone(endmembers, pixels).fitted
    lengths = np.sqrt(squared_lengths(residuals))
    # The worst pixels are what is sought, so they must not teach what is ordinary.
    values, axes = eigen_descending(gram(residuals[lengths <= np.quantile(lengths, _ORDINARY)]))
    count = min(_VARIATIONS, (len(values) - len(endmembers)) // 2)
    floor = max(values[count], _EXACT**2 * squared_lengths(pixels).sum() / len(values))
    return _Metric(weights, axes[:, :count], 1 - np.sqrt(floor / np.maximum(values[:count], floor)))


def _ordinary(scene: Scene, endmembers: Array) -> _Ordinary:
    pixels = scene.sample.even_spectra
    metric = _metric(pixels, endmembers, band_weights(scene))
    pixels = metric(pixels)
    brightness = np.sqrt(squared_lengths(pixels))
    residuals = fit_cone(metric(endmembers), pixels).residuals
    residuals = np.maximum(residuals, _EXACT * brightness.mean())
    classes = np.array_split(np.argsort(brightness), min(_BRIGHTNESS_CLASSES, len(pixels)))
    levels, usual = np.array([np.median([brightness[c], residuals[c]], axis=1) for c in classes]).T
    logs = np.log(residuals / np.interp(brightness, levels, usual))
    sigma = MAD_TO_SIGMA * np.median(np.abs(logs))
    limit = np.exp(sigma * normal_quantile(_FALSE_ALARM / scene.moments.count))
    return _Ordinary(metric, levels, usual, max(float(limit), _LEAST_EXCESS))


def _pursue(endmembers: Array, spectra: Array, positions: Array, ordinary: _Ordinary) -> Rare:
    known = ordinary.metric(endmembers)
    pixels = ordinary.metric(spectra)
    energy = squared_lengths(pixels)
    rows = np.argsort(positions)
    novelty = off_span(pixels, known)
    is_novel = ordinary.excess(squared_lengths(novelty), energy) > ordinary.limit
    chosen: list[int] = []
    excesses: list[float] = []
    while len(rows):
        checkpoint()
        squares = fit_cone(np.vstack([known, pixels[chosen]]), pixels[rows]).residuals ** 2
        if is_novel[chosen].any():
            # A chosen material may recur on another background, blurred by that pixel's noise.
            fit = fit_cone(novelty[chosen][is_novel[chosen]], novelty[rows])
            blur = 1 + np.minimum(squared_lengths(fit.coefficients), 1)
            squares = np.where(is_novel[rows], fit.residuals**2 / blur, squares)
        excess = ordinary.excess(squares, energy[rows])
        rows = rows[excess > ordinary.limit]
        excess = excess[excess > ordinary.limit]
        if not len(rows) or len(chosen) == MOST_RARE:
            break
        chosen.append(int(rows[excess.argmax()]))
        excesses.append(float(excess.max()))
    return Rare(spectra[chosen], positions[chosen], np.array(excesses), not len(rows))


def _unexplained(
    solver: NonNegative, shorten: Callable[[Array], Array], ordinary: _Ordinary, block: Block
) -> list[Array]:
    solution = solver.solve_chunks(map(shorten, block.chunks()))
    excess = ordinary.excess(solution.squares, solution.energy)
    rows = np.flatnonzero(excess > ordinary.limit)
    rows = rows[np.argsort(-excess[rows], kind="stable")[:_POOL]]
    return [block.positions[rows], excess[rows], block.cube.physical(block.raw[rows])]
