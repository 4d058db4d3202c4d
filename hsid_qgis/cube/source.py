"""Every block of pixels is read through a `Source`. `ArraySource` is the one for arrays."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..engine.job import Job
from ..engine.windows import Window
from .bands import BandInfo
from .masks import Mask, hidden_by

_MOST_CHUNK_BYTES = 2**26  # a chunk up to this size is read whole, so that it is computed once


class Source(ABC):
    """A source is an image that is read in blocks, by any thread, and also after pickling.

    A new kind sets the attributes and writes `read_block`. Files are `files.raster`'s `Raster`.
    """

    height: int
    width: int
    info: BandInfo
    dtype: np.dtype[Any]  # of the blocks
    storage_block: tuple[int, int]  # the rows and columns that are cheapest to read together
    is_compressed = False  # a part of a storage block costs as much to read as all of it
    is_on_map = False
    masks: Sequence[Mask] = ()  # of clouds, and the user's

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    @abstractmethod
    def read_block(self, window: Window, bands: Array) -> Array:
        """Returns stored values of sorted `bands` as (bands, rows, columns), in any layout."""

    def read_mask(self, window: Window) -> Array | None:
        """Tells which pixels, row by row, the image's mask lets through, or None without one."""
        return None

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        """Returns the block as (pixels, bands), and the pixels that all masks let through."""
        unmasked = self.read_mask(window)
        if self.masks:
            is_clear = ~hidden_by(self.masks, window).ravel()
            unmasked = is_clear if unmasked is None else unmasked & is_clear
        return as_pixels(self.read_block(window, bands)), unmasked

    def place_of(self, position: int) -> str:
        """Says where a user finds the pixel at this position."""
        return "row {}, column {}".format(*divmod(position, self.width))

    def unpack(self, area: Window, bands: Array, job: Job) -> None:  # noqa: B027
        """Gets ready to be read several times. This may change `storage_block`."""

    def close(self) -> None:  # noqa: B027
        """Lets go of open files. The next read opens them again."""


class Region(Protocol):
    @property
    def bounds(self) -> Window:
        """Returns a window outside which no pixel is covered."""

    def covers(self, window: Window) -> Array:
        """Tells for each pixel of `window` whether its centre is inside."""


def as_array(values: Any) -> Any:
    """Returns an image as an array. A mask is kept, and chunks, as Dask's, stay unread."""
    is_kept = isinstance(values, np.ma.MaskedArray) or hasattr(values, "chunks")
    array = values if is_kept else np.asarray(values)
    if array.ndim not in (2, 3) or array.dtype.kind not in "iuf" or not array.size:
        raise HsidError(
            "An image must be real numbers shaped (rows, columns, bands) or (pixels, bands); "
            f"this is {array.dtype} shaped {array.shape}."
        )
    return array


def loaded(part: Any) -> Array:
    """Loads a part of what `as_array` gave into memory, with NaN where it is masked."""
    part = part.compute() if hasattr(part, "compute") else part
    if isinstance(part, np.ma.MaskedArray):
        return np.ma.filled(part.astype(float), np.nan)
    return np.asarray(part)


class ArraySource(Source):
    """Reads an array of (rows, columns, bands), or of (pixels, bands) as one column."""

    def __init__(self, values: Any, wavelengths: Any = None, axes: Sequence[int] = ()) -> None:
        """Takes an array of another order too, if `axes` says where rows, columns and bands lie."""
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
        self.dtype = np.dtype(float) if isinstance(array, np.ma.MaskedArray) else array.dtype
        self.storage_block = (1, self.width)
        if chunks := getattr(array, "chunks", None):
            self.storage_block = self._on_the_grid([int(np.max(sizes)) for sizes in chunks])
            size = math.prod(self.storage_block) * count * self.itemsize
            self.is_compressed = size <= _MOST_CHUNK_BYTES

    def _on_the_grid(self, sizes: Sequence[int]) -> tuple[int, int]:
        return sizes[self.axes[0]], sizes[self.axes[1]] if self.is_image else 1

    def read_block(self, window: Window, bands: Array) -> Array:
        parts = dict(zip(self.axes[:-1], window.slices))
        index = tuple(parts.get(axis, slice(None)) for axis in range(len(self.axes)))
        values = loaded(self._array[index]).transpose(self.axes).reshape(window.size, -1)
        return as_block(take_bands(values, bands), window)


def as_pixels(block: Array) -> Array:
    """Turns (bands, rows, columns) into (pixels, bands): a view, if stored by band or pixel."""
    return block.transpose(1, 2, 0).reshape(block.shape[1] * block.shape[2], len(block))


def as_block(pixels: Array, window: Window) -> Array:
    """Turns (pixels, bands) into a view of (bands, rows, columns)."""
    return pixels.T.reshape(pixels.shape[1], window.height, window.width)


def take_bands(values: Array, bands: Array) -> Array:
    """Returns `values[:, bands]` for sorted bands, in the same memory order, for speed."""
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
