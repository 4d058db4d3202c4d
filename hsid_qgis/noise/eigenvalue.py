"""Noise of one variance in all bands, from the eigenvalues that are not signal.

Each needs the rank, so the rank grows until the next eigenvalue passes for noise.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import TINY, Array, eigenvalues_descending
from ..engine.job import Job
from ..scene.moments import Moments
from ..scene.scene import Scene
from .estimate import NoiseEstimate
from .tracy_widom import noise_edge

VarianceRule = Callable[[Array, int, int], float]  # of eigenvalues, rank and pixels

_THRESHOLD_DB = 15  # plus 10 log10(K), as Nascimento and Bioucas-Dias found by experiment


def mean_variance(eigenvalues: Array, rank: int, pixels: int) -> float:
    return float(eigenvalues[rank:].mean())


def scaled_variance(eigenvalues: Array, rank: int, pixels: int) -> float:
    return mean_variance(eigenvalues, rank, pixels) / (1 - rank / pixels)


def kritchman_nadler_variance(eigenvalues: Array, rank: int, pixels: int) -> float:
    """Gives back to the noise what the signal's eigenvalues took from it by chance."""
    signal = eigenvalues[:rank]
    rest = len(eigenvalues) - rank
    variance = scaled_variance(eigenvalues, rank, pixels)
    for _ in range(100):
        # The smaller root of the quadratic for (eigenvalue - its true value), free of cancellation.
        middle = signal - variance * (1 - rest / pixels)
        product = signal * variance * rest / pixels
        root = np.sqrt(np.maximum(middle**2 - 4 * product, 0))
        taken = np.where(root > 0, 2 * product / np.maximum(middle + root, TINY), middle / 2)
        previous = variance
        variance = float(eigenvalues[rank:].sum() + taken.sum()) / rest
        if abs(variance - previous) <= 1e-12 * abs(previous):
            break
    return variance


def _sequential(scene: Scene, rule: VarianceRule) -> NoiseEstimate:
    pixels = scene.moments.count
    bands = scene.moments.bands
    eigenvalues = np.maximum(eigenvalues_descending(scene.moments.second_moment), 0)
    for rank in range(bands):
        variance = rule(eigenvalues, rank, pixels)
        if eigenvalues[rank] <= variance * noise_edge(pixels, bands - rank):
            break
    warning = (
        f"The eigenvalue method took {rank} of {bands} eigenvalues for signal. The noise is "
        "probably not equal in all bands, and this sigma is too low; use Auto."
    )
    return NoiseEstimate(variance * np.eye(bands), doubts=(warning,) if rank > bands / 2 else ())


def eigenvalue_mean(scene: Scene, job: Job) -> NoiseEstimate:
    return _sequential(scene, mean_variance)


def eigenvalue_scaled(scene: Scene, job: Job) -> NoiseEstimate:
    return _sequential(scene, scaled_variance)


def kritchman_nadler(scene: Scene, job: Job) -> NoiseEstimate:
    return _sequential(scene, kritchman_nadler_variance)


def is_high_snr(moments: Moments) -> Array:
    """For 1, 2, ... endmembers, with all that so many principal components leave as the noise."""
    counts = np.arange(1, moments.bands + 1)
    total = np.trace(moments.second_moment)
    kept = np.cumsum(eigenvalues_descending(moments.covariance)) + moments.mean @ moments.mean
    signal = kept - counts / moments.bands * total
    return signal > 10 ** (_THRESHOLD_DB / 10) * counts * np.maximum(total - kept, TINY)
