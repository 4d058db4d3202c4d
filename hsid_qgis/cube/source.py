"""Where pixels come from. Rasters implement this in `raster.source`; arrays do here."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError
from ..engine.job import Job
from ..engine.windows import Window
from .bands import BandInfo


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


class ArraySource:
    """An array of (rows, columns, bands), or of (pixels, bands) as one column."""

    def __init__(self, values: Any, wavelengths: Any = None) -> None:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.ndim not in (2, 3) or array.dtype.kind not in "iuf" or not array.size:
            raise HsidError(
                "An image must be real numbers shaped (rows, columns, bands) or (pixels, bands); "
                f"this is {array.dtype} shaped {array.shape}."
            )
        self.is_image = array.ndim == 3
        self._array = array if self.is_image else array[:, None]
        self.height, self.width, count = self._array.shape
        if wavelengths is not None:
            wavelengths = np.asarray(wavelengths, dtype=float)
            if wavelengths.shape != (count,):
                raise HsidError(f"There are {wavelengths.size} wavelengths for {count} bands.")
        self.info = BandInfo(count, wavelengths)
        self.itemsize = array.itemsize
        self.storage_block = (1, self.width)
        self.is_compressed = False
        self.is_on_map = False

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        values = self._array[window.slices].reshape(window.size, -1)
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
