"""Dropping bad and correlated bands (Cawse-Nicholson, sections 8.1 to 8.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, stable_inverse, unit_diagonal
from ..base.limits import MIN_BANDS
from ..base.messages import HsidError
from ..engine.job import Job
from .scene import Scene

DEFAULT_THRESHOLD = 0.3
_LEAST_VARIANCE = 1e-5  # of a cube scaled to 0..1
_WILD = 0.001  # of the pixels, at each end, may not set the scale


@dataclass(frozen=True)
class Pruning:
    scene: Scene  # with the kept bands only
    compared_bands: Array  # the rows of `partial_correlation`
    partial_correlation: Array


def partial_correlation(covariance: Array) -> Array:
    """The correlation of each two bands with all others held fixed."""
    matrix = -unit_diagonal(stable_inverse(covariance))[0]
    np.fill_diagonal(matrix, 1.0)
    return matrix


def prune(scene: Scene, job: Job, threshold: float = DEFAULT_THRESHOLD) -> Pruning:
    if not 0 < threshold <= 1:
        raise HsidError(f"THRESHOLD is {threshold}. Give a correlation above 0 and at most 1.")
    before = len(scene.cube.bands)
    scene = scene.without(_quiet_bands(scene))
    bands = scene.cube.bands
    if scene.exact_rank is not None:
        job.info("A scene without noise has no correlated noise, so no band is dropped for it.")
        return Pruning(scene, bands, np.eye(len(bands)))
    # Computed once: after each removal, a new matrix would show the signal's correlation instead.
    matrix = partial_correlation(scene.moments.covariance)
    reasons = {
        int(
            bands[dropped]
        ): f"correlated with band {bands[other] + 1} ({matrix[dropped, other]:.2f})"
        for dropped, other in _correlated_bands(matrix, threshold)
    }
    if len(bands) - len(reasons) < MIN_BANDS:
        raise HsidError(
            f"At THRESHOLD {threshold}, pruning leaves {len(bands) - len(reasons)} of {len(bands)} "
            "bands. Raise the threshold, or use more pixels."
        )
    job.info(f"Pruning keeps {len(bands) - len(reasons)} of {before} bands.")
    if threshold < 4 / np.sqrt(scene.moments.count - len(bands)):
        job.warn("With so few pixels, bands pass the pruning threshold by chance. Use more pixels.")
    return Pruning(scene.without(reasons), bands, matrix)


def _quiet_bands(scene: Scene) -> dict[int, str]:
    # Quantiles over pixels, so that a few wild ones cannot set the cube's scale.
    spectra = scene.sample.spectra[scene.sample.is_even]
    wild = math.ceil(_WILD * (len(spectra) - 1))
    low = np.sort(spectra.min(axis=1))[wild]
    high = np.sort(spectra.max(axis=1))[-1 - wild]
    quiet = np.diag(scene.moments.covariance) < _LEAST_VARIANCE * (high - low) ** 2
    return {int(band): "low variance" for band in scene.cube.bands[quiet]}


def _correlated_bands(matrix: Array, threshold: float) -> list[tuple[int, int]]:
    """Of each worst pair, the band that is more tied to the rest, and its partner."""
    strength = np.abs(matrix - np.eye(len(matrix)))
    dropped = []
    while strength.max() > threshold:
        first, second = (int(band) for band in divmod(strength.argmax(), len(matrix)))
        if strength[first] @ strength[first] < strength[second] @ strength[second]:
            first, second = second, first
        dropped.append((first, second))
        strength[first, :] = strength[:, first] = 0
    return dropped
