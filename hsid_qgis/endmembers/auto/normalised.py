"""Normalises a scene's sample, so that the light does not change it, and clusters the result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import TINY, Array, squared_lengths, unit_rows
from ...base.blas import gram, product
from ...base.matrices import eigen_descending
from ...engine.cancel import checkpoint
from ...scene.scene import Scene
from ..cone import band_weights

DIMENSIONS = 28  # principal axes kept: a few more than the most materials that are counted
# These are empirical. A dark pixel's direction is less sure, so it weighs its brightness to this
# power. At 1, as in a fit to the values themselves, water is lost; at 0, shadows become materials.
DARK_POWER = 0.5
CLUSTERS = 128
_SMALLEST_SPLIT = 0.004  # of the pixels, so that outliers cannot use up the clusters
_LLOYD_ROUNDS = 3
_POWER_ROUNDS = 4  # few will do, since an axis that is nearly as wide splits nearly as well


@dataclass(frozen=True)
class NormalisedSpectra:
    directions: Array  # (pixels, dimensions), of length 1, so that a short distance is an angle
    weights: Array  # of each pixel; 0 for one that was set aside
    brightness: Array  # each pixel's length before it was normalised

    def __len__(self) -> int:
        return len(self.weights)

    def subset(self, rows: Array | slice) -> NormalisedSpectra:
        return NormalisedSpectra(self.directions[rows], self.weights[rows], self.brightness[rows])

    def mean(self, values: Array) -> float:
        return float(self.weights @ values / self.weights.sum())

    @property
    def centre(self) -> Array:
        return unit_rows((self.weights @ self.directions)[None])[0]

    @property
    def contrast(self) -> float:
        """Measures how much the whole scene varies: the pixels' mean angle from their centre."""
        return max(self.mean(np.sqrt(squared_lengths(self.directions - self.centre))), TINY)


def normalised_spectra(scene: Scene) -> NormalisedSpectra:
    """Returns the even sample in its order: bands weighted, on its leading axes, at unit length."""
    return scene.remember("normalised spectra", lambda: _normalise(scene))


def _normalise(scene: Scene) -> NormalisedSpectra:
    pixels = scene.sample.even_spectra * band_weights(scene)
    brightness = np.maximum(np.sqrt(squared_lengths(pixels)), TINY)
    weights = np.minimum(brightness / np.median(brightness), 1) ** DARK_POWER
    pixels *= (weights / brightness)[:, None]
    axes = eigen_descending(gram(pixels))[1][:, :DIMENSIONS]
    return NormalisedSpectra(unit_rows(product(pixels, axes)), weights, brightness)


@dataclass(frozen=True)
class Clusters:
    centres: Array  # (clusters, dimensions), of length 1
    labels: Array  # each pixel's cluster
    radii: Array  # the mean distance of a cluster's pixels from its centre

    def weights(self, pixels: NormalisedSpectra) -> Array:
        return np.bincount(self.labels, pixels.weights, len(self.centres)) / pixels.weights.sum()


class _Group(NamedTuple):
    rows: Array
    offsets: Array  # from its mean, times the root of each pixel's weight
    squares: float  # the sum of their squares; 0 for a group that is not to be split

    @staticmethod
    def of(pixels: NormalisedSpectra, rows: Array, may_split: bool = True) -> _Group:
        if not may_split or len(rows) < max(2, _SMALLEST_SPLIT * len(pixels)):
            return _Group(rows, np.empty(0), 0.0)
        weights = pixels.weights[rows]
        offsets = pixels.directions.take(rows, axis=0)
        offsets -= weights @ offsets / weights.sum()
        offsets *= np.sqrt(weights)[:, None]
        return _Group(rows, offsets, float(squared_lengths(offsets).sum()))


def k_means(pixels: NormalisedSpectra) -> Clusters:
    """Clusters by weighted spherical k-means, a textbook method, from a start that needs no seed.

    The cluster with the largest sum of squares is split across its first principal axis, again
    and again. Lloyd's iteration then gives each pixel to the centre at the smallest angle.
    """
    groups = [_Group.of(pixels, np.arange(len(pixels)))]
    while len(groups) < CLUSTERS and max(squares := [group.squares for group in groups]) > 0:
        checkpoint()
        rows, offsets, _ = groups.pop(squares.index(max(squares)))
        is_above = _along_first_axis(offsets) > 0
        is_split = bool(is_above.any() and not is_above.all())
        groups += [_Group.of(pixels, half, is_split) for half in (rows[is_above], rows[~is_above])]
    labels = np.empty(len(pixels), dtype=int)
    for label, group in enumerate(groups):
        labels[group.rows] = label
    for _ in range(_LLOYD_ROUNDS):
        labels = product(pixels.directions, _centres(pixels, labels).T).argmax(axis=1)
    labels = np.unique(labels, return_inverse=True)[1]
    centres = _centres(pixels, labels)
    distances = np.sqrt(squared_lengths(pixels.directions - centres[labels]))
    totals = np.maximum(np.bincount(labels, pixels.weights), TINY)
    return Clusters(centres, labels, np.bincount(labels, pixels.weights * distances) / totals)


def _along_first_axis(offsets: Array) -> Array:
    """Returns the scores on about the first principal axis, by the power method."""
    scatter = gram(offsets)
    axis = scatter[scatter.diagonal().argmax()]
    for _ in range(_POWER_ROUNDS):
        axis = scatter @ axis
    return offsets @ axis


def _centres(pixels: NormalisedSpectra, labels: Array) -> Array:
    weighted = pixels.directions.T * pixels.weights
    return unit_rows(np.column_stack([np.bincount(labels, row) for row in weighted]))
