"""A scene's sample as normalised spectra, which the light does not change, and their clusters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base import lapack
from ...base.arrays import TINY, Array, eigen_descending, squared_lengths, unit_rows
from ...base.blas import gram, product
from ...engine.cancel import checkpoint
from ...engine.job import Job
from ...noise.methods import estimate_noise
from ...scene.scene import Scene

DIMENSIONS = 28  # a few more than the most materials that are counted
# A band whose noise is this share of the scene's level counts half. Materials vary by about as
# much, so quieter bands are all equally good.
TOLERABLE_NOISE = 0.02
# A dark pixel's shape is less sure. At 1 it would weigh as in a fit to the values themselves, which
# loses water; at 0, shadows would become materials.
DARK_POWER = 0.5

CELLS = 128
_SMALLEST_SPLIT = 0.004  # of the pixels, so that outliers cannot use up the cells
_LLOYD_ROUNDS = 3


@dataclass(frozen=True)
class Shapes:
    directions: Array  # (pixels, dimensions), of length 1
    weights: Array  # 0 for a pixel that was set aside
    brightness: Array

    def __len__(self) -> int:
        return len(self.weights)

    def subset(self, rows: Array | slice) -> Shapes:
        return Shapes(self.directions[rows], self.weights[rows], self.brightness[rows])

    def mean(self, values: Array) -> float:
        return float(self.weights @ values / self.weights.sum())

    @property
    def centre(self) -> Array:
        return unit_rows((self.weights @ self.directions)[None])[0]

    @property
    def contrast(self) -> float:
        """How far the usual pixel is from the scene's mean shape, in radians."""
        return max(self.mean(np.sqrt(squared_lengths(self.directions - self.centre))), TINY)


def band_weights(scene: Scene) -> Array:
    level = np.sqrt(np.median(np.diag(scene.moments.second_moment)))
    sigma = estimate_noise(scene, "Regression", Job()).sigma
    return 1 / np.hypot(1, sigma / (TOLERABLE_NOISE * level))


def shapes_of(scene: Scene) -> Shapes:
    """One for each pixel of the even sample, in its order."""
    return scene.remember("shapes", lambda: _shapes(scene))


def _shapes(scene: Scene) -> Shapes:
    pixels = scene.sample.spectra[scene.sample.is_even] * band_weights(scene)
    brightness = np.maximum(np.sqrt(squared_lengths(pixels)), TINY)
    weights = np.minimum(brightness / np.median(brightness), 1) ** DARK_POWER
    pixels *= (weights / brightness)[:, None]
    axes = eigen_descending(gram(pixels))[1][:, :DIMENSIONS]
    return Shapes(unit_rows(product(pixels, axes)), weights, brightness)


@dataclass(frozen=True)
class Cells:
    centres: Array  # of length 1
    labels: Array  # each pixel's cell
    radii: Array  # the mean distance of a cell's pixels from its centre

    def weights(self, shapes: Shapes) -> Array:
        return np.bincount(self.labels, shapes.weights, len(self.centres)) / shapes.weights.sum()


def cells_of(shapes: Shapes) -> Cells:
    """K-means, started by halving the widest cell again and again, which needs no seed."""
    groups = [np.arange(len(shapes))]
    widths = [_width(shapes, groups[0])]
    while len(groups) < CELLS and max(widths) > 0:
        checkpoint()
        widest = int(np.argmax(widths))
        rows = groups.pop(widest)
        _ = widths.pop(widest)
        offsets = _offsets(shapes.subset(rows))
        is_above = offsets @ lapack.eigh(gram(offsets))[1][:, -1] > 0
        for half in (rows[is_above], rows[~is_above]):
            groups.append(half)
            widths.append(_width(shapes, half) if len(half) < len(rows) else 0.0)
    labels = np.empty(len(shapes), dtype=int)
    for label, rows in enumerate(groups):
        labels[rows] = label
    for _ in range(_LLOYD_ROUNDS):
        labels = product(shapes.directions, _centres(shapes, labels).T).argmax(axis=1)
    labels = np.unique(labels, return_inverse=True)[1]
    centres = _centres(shapes, labels)
    distances = np.sqrt(squared_lengths(shapes.directions - centres[labels]))
    totals = np.maximum(np.bincount(labels, shapes.weights), TINY)
    return Cells(centres, labels, np.bincount(labels, shapes.weights * distances) / totals)


def _offsets(part: Shapes) -> Array:
    mean = part.weights @ part.directions / part.weights.sum()
    return (part.directions - mean) * np.sqrt(part.weights)[:, None]


def _width(shapes: Shapes, rows: Array) -> float:
    if len(rows) < max(2, _SMALLEST_SPLIT * len(shapes)):
        return 0.0
    return float(squared_lengths(_offsets(shapes.subset(rows))).sum())


def _centres(shapes: Shapes, labels: Array) -> Array:
    weighted = shapes.directions.T * shapes.weights
    return unit_rows(np.column_stack([np.bincount(labels, row) for row in weighted]))
