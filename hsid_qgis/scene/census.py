"""A census finds whether each band holds data, and whether that data varies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..cube.cube import Block, Cube
from ..cube.source import take_bands, take_pixels
from ..cube.validity import Flag, missing_values
from ..engine.windows import EMPTY, Window

# A band that is missing this often costs more pixels than it is worth.
_MOSTLY_MISSING = 0.9
# In fewer pixels than this, a band can be constant by chance.
_PIXELS_THAT_PROVE_CONSTANT = 10
_MOST_GREYS = 256  # all that a byte can hold


@dataclass(frozen=True)
class Census:
    """Holds counts that merge across blocks. Arrays run over the candidate bands, used or not."""

    with_data: int  # pixels that are not flagged and have a value in some band
    valid: int
    flagged: Array  # pixels, by their `Flag`
    missing: Array  # among `with_data`
    low: Array  # stored values, over the valid pixels
    high: Array
    bounds: Window = EMPTY  # around the valid pixels
    greys: tuple[float, ...] = ()  # the stored values of fill that has one in every band

    @staticmethod
    def empty(bands: int) -> Census:
        low = np.full(bands, np.inf)
        high = np.full(bands, -np.inf)
        return Census(0, 0, np.zeros(len(Flag), int), np.zeros(bands, int), low, high)

    def merge(self, other: Census) -> Census:
        return Census(
            self.with_data + other.with_data,
            self.valid + other.valid,
            self.flagged + other.flagged,
            self.missing + other.missing,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.bounds.union(other.bounds),
            tuple(sorted({*self.greys, *other.greys})[:_MOST_GREYS]),
        )

    def bad_bands(self, candidates: Array) -> dict[int, str]:
        reasons = {}
        constant = self.low == self.high
        if self.valid >= _PIXELS_THAT_PROVE_CONSTANT and not constant.all():
            reasons = {int(band): "constant" for band in candidates[constant]}
        for band, missing in zip(candidates, self.missing):
            if missing > _MOSTLY_MISSING * self.with_data:
                reasons[int(band)] = "no data" if missing == self.with_data else "almost no data"
        return reasons


def take_census(cube: Cube, candidates: Array, window: Window) -> tuple[Census, Block]:
    """Judges every candidate band, while pixels are judged by the cube's own bands."""
    raw, places = cube.read_inside(window, candidates)
    in_use = np.searchsorted(candidates, cube.bands)
    if not len(places):
        return Census.empty(len(candidates)), Block(cube, window, take_bands(raw, in_use), places)
    columns, missing = missing_values(raw, candidates, cube.info)
    is_used = np.isin(columns, in_use)
    incomplete = missing[:, is_used].any(axis=1)
    flags = cube.flags(raw, candidates, window, places) * ~incomplete  # `Flag.USED` is 0
    fill = take_pixels(raw, np.flatnonzero(flags == Flag.FILL))
    greys = np.unique(fill[cube.grey_fill(fill, candidates), in_use[0]])[:_MOST_GREYS]
    with_data = flags == Flag.USED
    if len(columns) == len(candidates):
        with_data &= ~missing.all(axis=1)
    missing_counts = np.zeros(len(candidates), dtype=int)
    missing_counts[columns] = missing[with_data & missing.any(axis=1)].sum(axis=0)
    valid = np.flatnonzero(with_data & ~incomplete)
    if len(valid) < len(raw):
        raw = take_pixels(raw, valid)
        places = places[valid]
    low, high = _ranges(raw, columns[~is_used], take_pixels(missing[:, ~is_used], valid))
    block = Block(cube, window, take_bands(raw, in_use), places)
    bounds = window.around(places)
    flagged = np.array([np.count_nonzero(flags == flag.value) for flag in Flag])
    counts = np.count_nonzero(with_data), len(valid), flagged
    return Census(*counts, missing_counts, low, high, bounds, tuple(greys.tolist())), block


def _ranges(raw: Array, gappy_columns: Array, gaps: Array) -> tuple[Array, Array]:
    if not len(raw):
        return np.full(raw.shape[1], np.inf), np.full(raw.shape[1], -np.inf)
    low = raw.min(axis=0).astype(float)
    high = raw.max(axis=0).astype(float)
    for column, gap in zip(gappy_columns, gaps.T):
        values = raw[~gap, column].astype(float)
        low[column] = values.min(initial=np.inf)
        high[column] = values.max(initial=-np.inf)
    return low, high
