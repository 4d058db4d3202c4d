"""Pruning drops bad and correlated bands (Cawse-Nicholson, sections 8.1 to 8.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.limits import MIN_BANDS
from ..base.matrices import stable_inverse, unit_diagonal
from ..base.messages import HsidError, Text, joined
from ..engine.job import Job
from .scene import Scene

DEFAULT_THRESHOLD = 0.3
_LEAST_VARIANCE = 1e-5  # of a cube scaled to 0..1
_STANDARD_ERRORS = 4  # of a correlation, which one of thousands of pairs reaches by chance
_OUTLIERS = 0.001  # of the pixels, at each end, may not set the scale


@dataclass(frozen=True)
class PrunedScene:
    scene: Scene  # with the kept bands only
    compared_bands: Array  # the rows of `partial_correlation`
    partial_correlation: Array


def partial_correlation(covariance: Array) -> Array:
    """Returns the correlation of each two bands with all others held fixed."""
    matrix = -unit_diagonal(stable_inverse(covariance))[0]
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _check_against_chance(scene: Scene, threshold: float, job: Job) -> None:
    """Refuses the default threshold if chance passes it. The user's own is obeyed."""
    by_chance = _STANDARD_ERRORS / math.sqrt(scene.moments.count - scene.moments.bands)
    if threshold >= by_chance:
        return
    found = (
        f"With {scene.moments.count:,} pixels, bands correlate by up to {by_chance:.2f} by chance, "
        f"so pruning at {threshold} drops good ones."
    )
    remedy = Text("Use more pixels, or prune with a higher {THRESHOLD}.")
    if threshold == DEFAULT_THRESHOLD:
        raise HsidError(joined([found, remedy]))
    job.doubt("pruning-by-chance", found, remedy)


def prune(scene: Scene, job: Job, threshold: float = DEFAULT_THRESHOLD) -> PrunedScene:
    """Drops bands of low variance, then one of each pair with too high a partial correlation."""
    before = len(scene.cube.bands)
    scene = scene.without(_low_variance_bands(scene))
    bands = scene.cube.bands
    if scene.exact_rank is not None:
        found = "A scene without noise has no correlated noise, so no band is dropped for it."
        job.note("nothing-to-prune", found)
        return PrunedScene(scene, bands, np.eye(len(bands)))
    _check_against_chance(scene, threshold, job)
    # Computed once: after each removal, a new matrix would show the signal's correlation instead.
    matrix = partial_correlation(scene.moments.covariance)
    reasons = {
        int(bands[i]): f"correlated with band {bands[j] + 1} ({matrix[i, j]:.2f})"
        for i, j in _correlated_bands(matrix, threshold)
    }
    kept = len(bands) - len(reasons)
    if kept < MIN_BANDS:
        raise HsidError(
            Text(
                "At {THRESHOLD} {threshold}, pruning leaves {kept} of {count} bands. Raise the "
                "threshold, or use more pixels.",
                threshold=threshold,
                kept=kept,
                count=len(bands),
            )
        )
    job.note("pruned-bands", f"Pruning keeps {kept} of {before} bands.")
    return PrunedScene(scene.without(reasons), bands, matrix)


def _low_variance_bands(scene: Scene) -> dict[int, str]:
    # Quantiles over pixels, so that a few outliers cannot set the cube's scale.
    spectra = scene.sample.even_spectra
    outliers = math.ceil(_OUTLIERS * (len(spectra) - 1))
    low = np.sort(spectra.min(axis=1))[outliers]
    high = np.sort(spectra.max(axis=1))[-1 - outliers]
    is_low = np.diag(scene.moments.covariance) < _LEAST_VARIANCE * (high - low) ** 2
    return {int(band): "low variance" for band in scene.cube.bands[is_low]}


def _correlated_bands(matrix: Array, threshold: float) -> list[tuple[int, int]]:
    """Returns of each worst pair the band that is more tied to the rest, and its partner."""
    strength = np.abs(matrix - np.eye(len(matrix)))
    dropped = []
    while strength.max() > threshold:
        first, second = (int(band) for band in divmod(strength.argmax(), len(matrix)))
        if strength[first] @ strength[first] < strength[second] @ strength[second]:
            first, second = second, first
        dropped.append((first, second))
        strength[first, :] = strength[:, first] = 0
    return dropped
