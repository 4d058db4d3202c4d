"""A laboratory capture as reflectance, by dark and white frames. Also the dark frame's noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.blas import gram
from ...base.messages import HsidError
from ...cube.bands import BandInfo
from ...engine.cancel import checkpoint
from ...engine.job import Job
from ...engine.windows import Window, cut
from ..raster.grid import Grid
from ..raster.source import RasterSource
from ..raster.stored import StoredCube
from .values import as_floats, cube_of_raster

_SAME_NM = 1.0
_OFF_GRID = 0.01  # of a pixel


@dataclass(frozen=True)
class Frame:
    """A few rows with the image's columns and bands."""

    cube: StoredCube
    first_column: int  # the one that saw the image's first
    width: int
    level: Array  # (bands, 1, columns): the mean along the scan

    @staticmethod
    def of(source: RasterSource, name: str, grid: Grid, info: BandInfo, job: Job) -> Frame:
        """`name` is the parameter, and `grid` and `info` are the image's."""
        job.tell(*source.messages)
        _require_same_bands(source.info, info, name)
        cube = as_floats(cube_of_raster(source))
        first = _first_column(source.grid, grid, name, job)
        sums = np.zeros((info.count, 1, grid.width))
        counts = np.zeros_like(sums)
        for image in _strips(cube, first, grid.width, job):
            sums += np.nansum(image, axis=1, keepdims=True, dtype=float)
            counts += (~np.isnan(image)).sum(axis=1, keepdims=True)
        return Frame(cube, first, grid.width, sums / np.where(counts, counts, np.nan))


def _strips(cube: StoredCube, column: int, width: int, job: Job) -> Iterator[Array]:
    rows = max(1, job.block_pixels(32 * cube.info.count) // width)
    for window in cut(Window(0, column, cube.grid.height, width), (rows, width)):
        checkpoint()
        yield cube.read(window)


def _require_same_bands(frame: BandInfo, image: BandInfo, name: str) -> None:
    remedy = "Give the frame that was taken with this image, with the same binning."
    if frame.count != image.count:
        raise HsidError(f"{name} has {frame.count} bands and the image {image.count}. {remedy}")
    if frame.wavelengths is not None and image.wavelengths is not None:
        apart = np.abs(frame.wavelengths - image.wavelengths).max()
        if apart > _SAME_NM:
            raise HsidError(f"{name}'s bands lie up to {apart:.0f} nm from the image's. {remedy}")


def _first_column(frame: Grid, image: Grid, name: str, job: Job) -> int:
    """An image that was cut from a wider capture says by its origin where it lay."""
    if frame.width == image.width:
        return 0
    ends = frame.to_pixel(image.to_map(np.array([[0.0, 0.0], [image.width, 0.0]])))[:, 0]
    first = int(np.round(ends[0]))
    is_on_grid = np.abs(ends - [first, first + image.width]).max() < _OFF_GRID
    if not (image.geotransform and is_on_grid and 0 <= first <= frame.width - image.width):
        raise HsidError(
            f"{name} has {frame.width} columns and the image {image.width}, and their positions do "
            "not say which belong together. Give the image and its frames with the same columns."
        )
    job.info(f"The image lies on columns {first} to {first + image.width - 1} of {name}.")
    return first


def _range_of(dark: Frame | None, white: Frame, job: Job) -> Array:
    """From dark to white, and NaN where a detector element is dead."""
    span = white.level - (0.0 if dark is None else dark.level)
    is_dead = ~(span > 0)
    if is_dead.mean() > 0.5:
        raise HsidError("WHITE is mostly no brighter than DARK. Check that they are not swapped.")
    if is_dead.any():
        job.warn(
            f"WHITE is no brighter than DARK in {is_dead.sum():,} of the {is_dead.size:,} "
            "detector elements. Their values are no-data."
        )
    return np.where(is_dead, np.nan, span)


def calibrated(cube: StoredCube, dark: Frame | None, white: Frame | None, job: Job) -> StoredCube:
    counts = as_floats(cube)
    shape = cube.info.count, 1, cube.grid.width
    floor = (np.zeros(shape) if dark is None else dark.level).astype(np.float32)
    span = (np.ones(shape) if white is None else _range_of(dark, white, job)).astype(np.float32)
    if white is None:
        job.info("DARK is subtracted. Without WHITE, the values are counts and not reflectance.")
    elif dark is None:
        job.warn(
            "Without DARK, the dark current stays in the values, and dark pixels are too high."
        )
    else:
        job.info("The values are reflectance relative to WHITE: (raw - dark) / (white - dark).")

    def read(window: Window) -> Array:
        columns = window.slices[1]
        return (counts.read(window) - floor[..., columns]) / span[..., columns]

    frames = [file for frame in (dark, white) if frame is not None for file in frame.cube.files]
    return replace(
        counts,
        info=replace(counts.info, to_reflectance=None),
        read=read,
        files=(*cube.files, *frames),
        links=(),
    )


def dark_noise(dark: Frame, white: Frame | None, bands: Array, job: Job) -> tuple[Array, int]:
    """The covariance of these bands about each column's level, and its degrees of freedom."""
    span = 1.0 if white is None else _range_of(dark, white, job)[bands]
    scatter = np.zeros((len(bands), len(bands)))
    per_column = np.zeros(dark.width, dtype=int)
    for image in _strips(dark.cube, dark.first_column, dark.width, job):
        noise = (image[bands] - dark.level[bands]) / span
        is_whole = np.isfinite(noise).all(axis=0)
        scatter += gram(noise[:, is_whole].T)
        per_column += is_whole.sum(axis=0)
    freedom = int(np.maximum(per_column - 1, 0).sum())
    if freedom <= len(bands):
        raise HsidError(
            "DARK has too few rows to measure noise: it needs at least two, and more pixels than "
            "bands. Give the frames as they were taken, not their average."
        )
    return scatter / freedom, freedom
