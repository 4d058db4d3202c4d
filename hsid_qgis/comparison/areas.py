"""Corrects each class's mapped area by the errors at the reference, with a 95 % interval.

This is the difference estimator of survey sampling. Neighbouring pixels err alike, so the variance
is that between blocks of the map. For scattered plots it comes to the usual one.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.optional import special
from ..base.tables import Column, Table
from ..cube.source import take_pixels
from ..engine.job import Job
from ..engine.windows import Window
from .fractions import Fractions

BLOCKS_ACROSS = 10  # with 100 blocks, 50 scattered plots lose few degrees of freedom
_CONFIDENCE = 0.95
_COLUMNS = (
    Column("name", str, "Class"),
    Column("mapped", float, "Share of the map"),
    Column("estimate", float, "Share, corrected by the reference"),
    Column("low", float, "95 % interval, from"),
    Column("high", float, "95 % interval, to"),
    Column("area_m2", float, "Corrected area (m\u00b2)"),
)


def sums_by_block(window: Window, extent: Window, is_known: Array, errors: Array) -> Array:
    """Returns each block's count of known pixels, and then its sum of each column of `errors`."""
    rows, columns = (np.arange(side.start, side.stop) for side in window.slices_in(extent))
    down, along = rows * BLOCKS_ACROSS // extent.height, columns * BLOCKS_ACROSS // extent.width
    blocks = (down[:, None] * BLOCKS_ACROSS + along).ravel()[is_known]
    return np.column_stack([np.bincount(blocks, w, BLOCKS_ACROSS**2) for w in (None, *errors.T)])


def _totals(mapped: Fractions, window: Window) -> Array:
    """Returns the count of known pixels, their area, and each class's part of it."""
    values = mapped.read(window)
    is_known = np.isfinite(values).all(axis=1)
    grid = mapped.grid
    areas = grid.pixel_areas(window.positions(grid.width)[is_known]) if grid else None
    weights = np.full(is_known.sum(), 1.0 if areas is None else areas)
    known = take_pixels(values, np.flatnonzero(is_known))
    return np.array([len(weights), weights.sum(), *np.einsum("i,ij", weights, known)])


def corrected_areas(
    mapped: Fractions, windows: list[Window], bands: list[int], blocks: Array, cell: float, job: Job
) -> Table:
    """Gives a row for each of the map's `bands`. `blocks` are from `sums_by_block`.

    Their errors are the map less the reference, in pixels as large as `cell` of the map's.
    """
    pixels, area, *parts = np.sum([*job.map(partial(_totals, mapped), windows, len(windows))], 0)
    shares = np.array(parts)[bands] / area
    blocks = blocks[blocks[:, 0] > 0]
    counts, sums, size = blocks[:, :1], blocks[:, 1:], len(blocks)
    bias = sums.sum(axis=0) / counts.sum()
    unseen = max(1 - cell * counts.sum() / pixels, 0)
    reach = np.full(len(bands), np.nan if unseen else 0.0)
    if size > 1:
        squares = (sums - counts * bias) ** 2
        # The plots may have missed a rare class's one patch, where it errs as much as any other.
        variances = np.maximum(squares.sum(axis=0), squares.max()) * size / (size - 1) * unseen
        reach = special.stdtrit(size - 1, (1 + _CONFIDENCE) / 2) * np.sqrt(variances) / counts.sum()
    estimates = np.clip(shares - bias + np.outer((0, -1, 1), np.nan_to_num(reach)), 0, 1)
    estimates[1:, np.isnan(reach)] = np.nan
    has_area = mapped.grid and mapped.grid.pixel_areas(np.zeros(1, dtype=int)) is not None
    figures = np.transpose([shares, *estimates, estimates[0] * (area if has_area else np.nan)])
    return Table(_COLUMNS, [(mapped.names[n], *row) for n, row in zip(bands, figures.tolist())])
