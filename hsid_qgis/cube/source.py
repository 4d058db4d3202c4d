"""Where pixels come from. Rasters implement this in `raster.source`; arrays do here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..engine.job import Job
from ..engine.windows import Window
from .bands import BandInfo

_MOST_CHUNK_BYTES = 2**26  # a chunk up to this size is read whole, so that it is computed once


class Source(Protocol):
    height: int
    width: int
    info: BandInfo
    itemsize: int
    storage_block: tuple[int, int]
    is_compressed: bool
    is_on_map: bool

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        """Stored values as (pixels, bands), and which pixels the file's mask lets through."""

    def unpack(self, area: Window, bands: Array, job: Job) -> None:
        """Get ready to be read several times. This may change `storage_block`."""


class Region(Protocol):
    @property
    def bounds(self) -> Window:
        """No pixel outside is covered."""

    def covers(self, window: Window) -> Array:
        """For each pixel of `window`, whether its centre is inside."""


def as_array(values: Any) -> Any:
    """A masked array keeps its mask, and one that is read in chunks, as Dask's, stays unread."""
    is_kept = isinstance(values, np.ma.MaskedArray) or hasattr(values, "chunks")
    array = values if is_kept else np.asarray(values)
    if array.ndim not in (2, 3) or array.dtype.kind not in "iuf" or not array.size:
        raise HsidError(
            "An image must be real numbers shaped (rows, columns, bands) or (pixels, bands); "
            f"this is {array.dtype} shaped {array.shape}."
        )
    return array


def loaded(part: Any) -> Array:
    """A part of what `as_array` gave, in memory, with NaN where it is masked."""
    part = part.compute() if hasattr(part, "compute") else part
    if isinstance(part, np.ma.MaskedArray):
        return np.ma.filled(part.astype(float), np.nan)
    return np.asarray(part)


class ArraySource:
    """An array of (rows, columns, bands), or of (pixels, bands) as one column."""

    def __init__(self, values: Any, wavelengths: Any = None, axes: Sequence[int] = ()) -> None:
        """`axes` says where those lie in an array of another order."""
        self._array = array = as_array(values)
        self.axes = tuple(axes or range(array.ndim))
        self.is_image = array.ndim == 3
        self.height, self.width = self._on_the_grid(array.shape)
        count = array.shape[self.axes[-1]]
        if wavelengths is not None:
            wavelengths = np.asarray(wavelengths, dtype=float)
            if wavelengths.shape != (count,):
                raise HsidError(f"There are {wavelengths.size} wavelengths for {count} bands.")
        self.info = BandInfo(count, wavelengths)
        self.itemsize = 8 if isinstance(array, np.ma.MaskedArray) else array.dtype.itemsize
        self.storage_block = (1, self.width)
        self.is_compressed = False
        self.is_on_map = False
        if chunks := getattr(array, "chunks", None):
            self.storage_block = self._on_the_grid([int(np.max(sizes)) for sizes in chunks])
            size = math.prod(self.storage_block) * count * self.itemsize
            self.is_compressed = size <= _MOST_CHUNK_BYTES

    def _on_the_grid(self, sizes: Sequence[int]) -> tuple[int, int]:
        return sizes[self.axes[0]], sizes[self.axes[1]] if self.is_image else 1

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        parts = dict(zip(self.axes[:-1], window.slices))
        index = tuple(parts.get(axis, slice(None)) for axis in range(len(self.axes)))
        values = loaded(self._array[index]).transpose(self.axes).reshape(window.size, -1)
        return take_bands(values, bands), None

    def unpack(self, area: Window, bands: Array, job: Job) -> None:
        """An array is ready as it is."""


def take_bands(values: Array, bands: Array) -> Array:
    """`values[:, bands]` for sorted bands, keeping the memory order, which decides the speed."""
    if len(bands) == values.shape[1]:
        return values
    if _is_band_major(values):
        return values.T[bands].T
    return values.take(bands, axis=1)


def take_pixels(values: Array, pixels: Array) -> Array:
    if _is_band_major(values):
        return values.T.take(pixels, axis=1).T
    return values[pixels]


def _is_band_major(values: Array) -> bool:
    return values.strides[0] < values.strides[1]
