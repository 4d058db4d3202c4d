"""A seam, across which the same materials appear under another gain in each band.

A mosaic's halves can then hold each material twice, which no count can tell from twice as many.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base import lapack
from ...base.arrays import TINY, Array, eigen_descending, eigenvalues_descending, unit_rows
from ...base.blas import gram, product
from ...engine.cancel import checkpoint
from ...scene.scene import Scene
from .normalised import shapes_of

_PIXELS = 4000
_ANGLES = 36
_LEAST_SIDE = 0.05  # of the pixels
_STRAIGHT = 0.5  # the spectra must foretell this much of which side of some line a pixel is on
_ROUNDS = 10
_ABRUPT = 0.85  # the R squared of two groups; halves of an even slope reach 0.75
_EXPLAINED = 0.75  # of the difference between the sides must go with the gain
_LARGEST_GAIN = 0.25  # the deviation of its log; more is another material, not a calibration


@dataclass(frozen=True)
class Seam:
    ends: tuple[tuple[int, int], tuple[int, int]]  # row and column
    gain: float  # by which the bands differ across it, as a share

    def describe(self) -> str:
        (top, left), (bottom, right) = self.ends
        return f"from row {top}, column {left} to row {bottom}, column {right}"


def find_seam(scene: Scene, count: int) -> Seam | None:
    """`count` is the number of materials that was found with it."""
    shapes = shapes_of(scene).subset(slice(_PIXELS))
    if count < 3 or len(shapes) < 10 * shapes.directions.shape[1]:
        return None
    rows = scene.sample.even(_PIXELS)
    places = np.column_stack(np.divmod(scene.sample.positions[rows], scene.cube.source.width))
    centred = shapes.directions - shapes.directions.mean(axis=0)
    values, axes = eigen_descending(gram(centred))
    is_real = values > 1e-14 * values[0]
    scores = product(centred, axes[:, is_real] / np.sqrt(values[is_real]))
    foretold, normal, offset = _best_line(scores, places)
    if foretold < _STRAIGHT:
        return None
    is_beyond = places @ normal > offset
    for _ in range(_ROUNDS):  # a seam need not be straight, so let the spectra move it
        leaning = scores @ (is_beyond @ scores)
        is_beyond = leaning > (leaning[is_beyond].mean() + leaning[~is_beyond].mean()) / 2
    if np.corrcoef(leaning, is_beyond)[0, 1] ** 2 < _ABRUPT:
        return None
    pixels = unit_rows(scene.sample.spectra[rows]) * shapes.weights[:, None]
    first = gram(pixels[is_beyond])
    second = gram(pixels[~is_beyond])
    gains = (_gain_between(first, second, rank) for rank in range(max(2, count // 2), count))
    gain = next(filter(None, gains), None)
    return None if gain is None else Seam(_ends(places, normal, offset), gain)


def _best_line(scores: Array, places: Array) -> tuple[float, Array, float]:
    """The highest R squared of a side on the scores, with that line's normal and offset."""
    size = len(scores)
    best = (0.0, np.zeros(2), 0.0)
    before = np.arange(1, size)
    for angle in np.arange(_ANGLES) * np.pi / _ANGLES:
        checkpoint()
        normal = np.array([np.cos(angle), np.sin(angle)]).round(12)
        order = np.argsort(places @ normal, kind="stable")
        heights = (places @ normal)[order]
        sums = np.cumsum(scores[order], axis=0)[:-1]
        foretold = (sums**2).sum(axis=1) * size / (before * (size - before))
        foretold *= (np.diff(heights) > 0) & (np.abs(before / size - 0.5) < 0.5 - _LEAST_SIDE)
        cut = int(foretold.argmax())
        if foretold[cut] > best[0]:
            best = float(foretold[cut]), normal, float(heights[cut : cut + 2].mean())
    return best


def _gain_between(first: Array, second: Array, rank: int) -> float | None:
    """From each side's scatter; None unless a gain makes them share `rank` materials."""
    checkpoint()
    span = eigen_descending(first)[1][:, :rank]
    # The gains g that leave least of the second side outside the first one's span.
    leftover = (np.eye(len(span)) - product(span, span.T)) * second
    scale = np.sqrt(np.maximum(np.diag(second), TINY))
    gains = lapack.eigh(leftover / scale / scale[:, None])[1][:, 0] / scale
    gains /= np.median(gains)
    deviation = float(np.sqrt(np.average((gains - 1) ** 2, weights=scale**2)))

    def unexplained(scatter: Array) -> float:
        return float(eigenvalues_descending(scatter)[rank:].sum())

    apart = unexplained(first) + unexplained(second)
    together = unexplained(first + second)
    corrected = second * gains * gains[:, None]
    levelled = unexplained(first + corrected) - unexplained(first) - unexplained(corrected)
    is_gain = levelled < (1 - _EXPLAINED) * (together - apart)
    return deviation if is_gain and deviation < _LARGEST_GAIN else None


def _ends(places: Array, normal: Array, offset: float) -> tuple[tuple[int, int], tuple[int, int]]:
    distances = places @ normal - offset
    near = places[(distances > 0) & (distances <= np.quantile(distances[distances > 0], 0.05))]
    on_line = near - np.outer(near @ normal - offset - 0.5, normal)
    along = on_line @ np.array([-normal[1], normal[0]])
    first, last = (np.maximum(on_line[i], 0).round() for i in (along.argmin(), along.argmax()))
    return (int(first[0]), int(first[1])), (int(last[0]), int(last[1]))
