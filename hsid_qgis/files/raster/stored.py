"""A cube as a reader finds it, ready to be copied into a raster window by window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...cube.bands import BandInfo
from ...engine.job import Job
from ...engine.windows import Window
from .grid import Grid


class BandLink(NamedTuple):
    """A band of another file, as a VRT points at it."""

    path: str
    number: int  # from 1
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None


@dataclass(frozen=True)
class StoredCube:
    grid: Grid
    info: BandInfo
    dtype: np.dtype[Any]
    nodata: float | None
    # Any thread may call it. It gives (bands, rows, columns), which the caller may change.
    read: Callable[[Window], Array]
    storage_block: tuple[int, int]
    is_compressed: bool = False
    # Makes a plain copy of an area for `read`, and tells whether it could.
    unpack: Callable[[Window, Job], bool] = lambda area, job: False
    files: tuple[str, ...] = ()  # that are read beside the request's, and must not be replaced
    links: tuple[BandLink | None, ...] = ()  # one for each band, where a VRT can stand for a copy
    is_empty: Callable[[Window], bool] = lambda window: False  # known without reading


def storable_type(dtype: Any) -> np.dtype[Any]:
    """The same type, or a wider one where GDAL or ENVI lack it."""
    wider = {"int8": "int16", "int64": "float64", "uint64": "float64", "float16": "float32"}
    name = np.dtype(dtype).name
    return np.dtype(wider.get(name, name))
