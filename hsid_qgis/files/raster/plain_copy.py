"""A compressed raster, decoded once into a plain temporary copy that all later passes read.

Decoding costs several times as much as reading the copy, and a run reads two to five times.
"""

from __future__ import annotations

import io
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...engine.cancel import checkpoint
from ...engine.job import Job
from ...engine.windows import Window, cut_aligned, window_shape

# For a window and some bands: their values as (bands, rows, columns), a few bands at a time.
Decode = Callable[[Window, Array], Iterator[Array]]

_COPIES_WHILE_DECODING = 2  # of a block: as stored and as decoded
_ROOM = 2  # times the copy's size must be free, as the outputs may need the same disk
_IN_MEMORY = 0.25  # of one task's budget


@dataclass(frozen=True)
class Packing:
    """The block that can only be decoded whole."""

    bands: int
    rows: int
    columns: int
    is_stream: bool = False  # blocks can only be reached in order, the first bands first
    starts_at_bottom: bool = False


class _Copy:
    """In strips of columns side by side. Each strip holds band after band."""

    def __init__(self, file: Any, area: Window, bands: Array, dtype: Any, strip_width: int) -> None:
        self._file = file
        self._area = area
        self._bands = bands
        self._dtype = np.dtype(dtype)
        self._strips = cut_aligned(area, (area.row + area.height, strip_width))
        self._lock = threading.Lock()
        weakref.finalize(self, _discard, file)

    def holds(self, window: Window, bands: Array) -> bool:
        return window.intersection(self._area) == window and bool(np.isin(bands, self._bands).all())

    def _offsets(self, strip: Window, row: int, bands: Array) -> list[int]:
        before = (strip.column - self._area.column) * strip.height * len(self._bands)
        planes = np.searchsorted(self._bands, bands).astype(np.int64) * strip.size
        values = before + planes + (row - strip.row) * strip.width
        return [int(value) * self._dtype.itemsize for value in values]

    def write(self, window: Window, bands: Array, image: Array) -> None:
        """`window` is as wide as a strip."""
        strip = next(strip for strip in self._strips if strip.column == window.column)
        planes = np.ascontiguousarray(image, self._dtype).reshape(len(bands), -1).view(np.uint8)
        with self._lock:
            for offset, plane in zip(self._offsets(strip, window.row, bands), planes):
                self._file.seek(offset)
                if self._file.write(plane.data) < len(plane):
                    raise OSError("the disk is full")

    def read(self, window: Window, bands: Array) -> Array:
        parts = []
        for strip in self._strips:
            part = strip.intersection(window)
            if part.size:
                rows = np.empty((len(bands), part.height, strip.width), self._dtype)
                planes = rows.reshape(len(bands), -1).view(np.uint8)
                with self._lock:
                    for offset, plane in zip(self._offsets(strip, part.row, bands), planes):
                        self._file.seek(offset)
                        self._file.readinto(plane.data)
                parts.append(rows[:, :, part.slices_in(strip)[1]])
        return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts, axis=2)


def _discard(file: Any) -> None:
    with suppress(OSError):
        file.close()


class Packed:
    def __init__(self, packing: Packing, extent: Window, dtype: Any, decode: Decode) -> None:
        self._packing = packing
        self._extent = extent
        self._dtype = np.dtype(dtype)
        self._decode = decode
        self._copy: _Copy | None = None
        self._has_given_up = False

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_copy": None, "_has_given_up": True}

    def close(self) -> None:
        self._copy = None

    def read(self, window: Window, bands: Array) -> Array | None:
        """As (bands, rows, columns). None if the copy lacks any of it."""
        copy = self._copy
        return copy.read(window, bands) if copy and copy.holds(window, bands) else None

    def unpack(self, area: Window, bands: Array, job: Job) -> bool:
        """Whether there is now a copy of that much. Other machines could not read it."""
        if self._copy is not None and self._copy.holds(area, bands):
            return True
        if job.is_remote or self._has_given_up:
            return False
        try:
            self._copy = self._new_copy(area, bands, job)
        except OSError as error:
            self._has_given_up = True
            job.warn(
                f"The file is compressed, and a plain copy does not fit in the temporary folder "
                f"({error.strerror or error}). So every pass decodes it again, which is slow. "
                "Make room there, or set TMPDIR to a larger disk."
            )
        return not self._has_given_up

    def _new_copy(self, area: Window, bands: Array, job: Job) -> _Copy:
        packing = self._packing
        itemsize = self._dtype.itemsize
        block = packing.rows, packing.columns
        block_pixels = packing.rows * packing.columns
        wanted = job.block_pixels(_COPIES_WHILE_DECODING * packing.bands * itemsize)
        shape = window_shape(self._extent.width, block, max(wanted, block_pixels))
        copy = _Copy(
            _new_file(area.size * len(bands) * itemsize, job), area, bands, self._dtype, shape[1]
        )
        blocks_deep = 1 if packing.is_stream else max(1, wanted // (shape[0] * shape[1]))
        groups = bands // (packing.bands * blocks_deep)
        windows = self._windows(area, shape)
        pieces = [(window, bands[groups == n]) for n in np.unique(groups) for window in windows]
        # As many threads as the budget has room for blocks, and one more.
        lanes = threading.Semaphore(1 + (job.threads + 1) * wanted // block_pixels)

        def store(piece: tuple[Window, Array]) -> None:
            window, left = piece
            with lanes:
                checkpoint()
                for image in self._decode(window, left):
                    checkpoint()
                    copy.write(window, left[: len(image)], image)
                    left = left[len(image) :]

        if packing.is_stream:
            for piece in pieces:
                store(piece)
                job.advance(1 / len(pieces))
        else:
            list(job.map(store, pieces, len(pieces)))
        return copy

    def _windows(self, area: Window, shape: tuple[int, int]) -> list[Window]:
        if not self._packing.starts_at_bottom:
            return cut_aligned(area, shape)
        height = self._extent.height
        return [window.mirrored(height) for window in cut_aligned(area.mirrored(height), shape)]


def _new_file(size: int, job: Job) -> Any:
    if size <= _IN_MEMORY * job.memory_per_task * 2**20:
        return io.BytesIO()
    if _ROOM * size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise OSError(f"it needs {_ROOM * size / 1e9:.1f} GB free")
    return tempfile.TemporaryFile(buffering=0, prefix="hsid-")  # the system deletes it in any case
