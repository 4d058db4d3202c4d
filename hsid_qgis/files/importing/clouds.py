"""A product's own masks of clouds, as no-data."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.messages import HsidError
from ...engine.windows import Window
from ..raster.source import RasterSource
from ..raster.stored import StoredCube
from .values import as_floats


@dataclass(frozen=True)
class Mask:
    name: str
    file: str
    shape: tuple[int, ...]  # rows and columns
    covers: Callable[[Window], Array]


def mask_of_array(name: str, file: str, is_cloud: Array) -> Mask:
    return Mask(name, file, is_cloud.shape, lambda window: is_cloud[window.slices])


def mask_of_raster(source: RasterSource, bands: Sequence[int] = (0,)) -> Mask:
    """Where any of these bands holds a value above 0. Those that it lacks are passed over."""
    present = np.array([band for band in bands if band < source.info.count], dtype=int)
    if not len(present):
        raise HsidError(f"{source.path} has no band for clouds. Turn MASK_CLOUDS off.")

    def covers(window: Window) -> Array:
        values = source.read(window, present)[0]
        is_set = values > 0
        if source.info.nodata is not None:
            is_set &= values != source.info.nodata[present]
        return is_set.any(axis=1).reshape(window.height, window.width)

    name = os.path.basename(source.path)
    return Mask(name, source.path, (source.height, source.width), covers)


def without_clouds(cube: StoredCube, masks: Sequence[Mask]) -> StoredCube:
    shape = cube.grid.height, cube.grid.width
    for mask in masks:
        if mask.shape != shape:
            raise HsidError(
                f"The mask {mask.name} has {mask.shape} rows and columns, but the image has "
                f"{shape}. Use the whole product as it was delivered, or turn MASK_CLOUDS off."
            )
    floats = as_floats(cube)

    def read(window: Window) -> Array:
        image = floats.read(window)
        for mask in masks:
            image[:, mask.covers(window)] = np.nan
        return image

    return replace(floats, read=read, links=(), files=(*cube.files, *(m.file for m in masks)))
