"""Many pixels as a few cells of alike ones, so that a search can try every cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import lapack
from ..base.arrays import TINY, Array, squared_lengths, unit_rows
from ..base.products import gram, product
from ..engine.cancel import checkpoint
from .shapes import Shapes

CELLS = 128
_SMALLEST_SPLIT = 0.004  # of the pixels, so that outliers cannot use up the cells
_LLOYD_ROUNDS = 3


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
