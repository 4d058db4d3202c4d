"""The sample is a bounded set of whole spectra, kept during the moments pass.

It holds an even sample and the pixels that are extreme in some band. A pixel's place in the
sample depends only on where it lies from the first valid pixel, so not on block size, storage
order or a border of no-data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..cube.cube import Block, Cube
from ..engine.windows import Window

SAMPLE_PIXELS = 20_000
_SAMPLE_VALUES = 10_000_000
_MIXER = (0x9E3779B97F4A7C15, 30), (0xBF58476D1CE4E5B9, 27), (0x94D049BB133111EB, 31)
_RUN = 256  # pixels per step of the search for extremes


@dataclass(frozen=True)
class Sample:
    positions: Array
    spectra: Array  # (pixels, bands in use), float64
    is_even: Array  # false for a pixel that is here only because it is extreme; those come last

    @property
    def even_spectra(self) -> Array:
        """Returns the spectra of the even sample, as a view that cannot be changed."""
        spectra = self.spectra[: np.count_nonzero(self.is_even)]
        spectra.flags.writeable = False
        return spectra

    def subset(self, chosen: Array) -> Sample:
        return Sample(self.positions[chosen], self.spectra[chosen], self.is_even[chosen])

    def even(self, most: int) -> Array:
        """Returns indices of up to `most` pixels that stand for the scene, as any prefix does."""
        return np.flatnonzero(self.is_even)[:most]


@dataclass(frozen=True)
class Picks:
    keys: Array
    positions: Array
    raw: Array

    def subset(self, chosen: Array) -> Picks:
        return Picks(self.keys[chosen], self.positions[chosen], self.raw[chosen])


def _join(parts: list[Picks]) -> Picks:
    return Picks(
        np.concatenate([part.keys for part in parts]),
        np.concatenate([part.positions for part in parts]),
        np.concatenate([part.raw for part in parts]),
    )


def _keys(window: Window, origin: int, width: int) -> Array:
    """Gives each pixel of a window an evenly spread whole number, by the SplitMix64 mixer."""
    first_row, first_column = divmod(origin, width)
    moved = window._replace(row=window.row - first_row, column=window.column - first_column + 1)
    state = moved.positions(2**31).view(np.uint64)
    for factor, shift in _MIXER:
        state *= np.uint64(factor)
        state ^= state >> np.uint64(shift)
    return state


def _extreme_rows(raw: Array) -> Array:
    """Returns the first pixel that holds each band's lowest value, and its highest.

    `argmax` down a column is slow, so find the run of pixels first and search only that.
    """
    bands = np.arange(raw.shape[1])
    whole = len(raw) // _RUN * _RUN
    if raw.strides[0] < raw.strides[1] or not whole:
        return np.union1d(raw.argmin(axis=0), raw.argmax(axis=0))
    runs = raw[:whole].reshape(-1, _RUN, len(bands))
    rows = [np.arange(whole, len(raw))]
    for reduce, locate in ((np.min, np.argmin), (np.max, np.argmax)):
        run = locate(reduce(runs, axis=1), axis=0)
        rows.append(run * _RUN + locate(runs[run, :, bands], axis=1))
    return np.unique(np.concatenate(rows))


def pick(block: Block, origin: int, threshold: int) -> tuple[Picks, Picks]:
    """Returns a block's candidates for the even sample, and for the extremes."""
    keys = _keys(block.window, origin, block.cube.source.width)[block.places]
    everything = Picks(keys, block.positions, block.raw)
    even = everything.subset(np.flatnonzero(keys <= np.uint64(threshold)))
    return even, everything.subset(_extreme_rows(block.raw))


def sample_size(cube: Cube) -> int:
    """Returns how many pixels to sample: fewer with very many bands, to limit the memory."""
    return min(SAMPLE_PIXELS, _SAMPLE_VALUES // len(cube.bands))


class Sampler:
    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._size = sample_size(cube)
        self._even: list[Picks] = []
        self._count = 0  # of the pixels in it
        self._extremes: list[Picks] = []
        self.threshold = 2**64 - 1  # only falls, so a block that saw an older one sent too many

    def add(self, even: Picks, extremes: Picks) -> None:
        if len(even.keys):
            self._even.append(even)
            self._count += len(even.keys)
        if self._count > 2 * self._size:
            self._trim()
        merged = _join([*self._extremes, extremes])
        merged = merged.subset(np.argsort(merged.positions))
        rows = np.union1d(merged.raw.argmin(axis=0), merged.raw.argmax(axis=0))
        self._extremes = [merged.subset(rows)]

    def finish(self) -> Sample:
        self._trim()
        even = _join(self._even)
        even = even.subset(np.argsort(even.keys))
        extremes = self._extremes[0]
        both = _join([even, extremes.subset(~np.isin(extremes.positions, even.positions))])
        is_even = np.arange(len(both.keys)) < len(even.keys)
        return Sample(both.positions, self._cube.physical(both.raw), is_even)

    def _trim(self) -> None:
        keys = np.concatenate([part.keys for part in self._even])
        if len(keys) >= self._size:
            self.threshold = int(np.partition(keys, self._size - 1)[self._size - 1])
            parts = (part.subset(part.keys <= np.uint64(self.threshold)) for part in self._even)
            self._even = [part for part in parts if len(part.keys)]
            self._count = sum(len(part.keys) for part in self._even)
