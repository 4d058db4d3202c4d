"""Handing freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys

_MANY_BANDS = 1000  # with fewer there is little to free, and taking it back costs time


def release_freed_memory(bands: int) -> None:
    """Linux's C library keeps freed matrices, but not for other threads or larger arrays.

    At 2,000 bands that is hundreds of megabytes.
    """
    if bands >= _MANY_BANDS and sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        if trim is not None:
            trim(ctypes.c_size_t(0))
