"""Stored numbers as physical values, and several detectors as one cube."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...cube.bands import BandInfo
from ...engine.job import Job
from ...engine.windows import Window
from ..raster.source import RasterSource
from ..raster.stored import BandLink, StoredCube, storable_type


def cube_of_raster(source: RasterSource) -> StoredCube:
    info = source.info
    bands = np.arange(info.count)
    dtype = storable_type(source.dtype)
    nodata = None if info.nodata is None else float(info.nodata[0])
    # A GeoTIFF has one no-data value, so masks and values that differ by band become NaN.
    needs_nan = source.has_mask or (info.nodata is not None and not (info.nodata == nodata).all())
    if needs_nan:
        dtype = np.result_type(dtype, np.float32)
        nodata = np.nan

    def read(window: Window) -> Array:
        values, unmasked = source.read(window, bands)
        if needs_nan:
            values = values.astype(dtype)
            values[values == (np.nan if info.nodata is None else info.nodata)] = np.nan
            values[[] if unmasked is None else ~unmasked] = np.nan
        return values.T.reshape(-1, window.height, window.width)

    def unpack(area: Window, job: Job) -> bool:
        source.unpack(area, bands, job)
        return not source.is_compressed

    return StoredCube(
        grid=source.grid,
        info=info,
        dtype=dtype,
        nodata=nodata,
        read=read,
        storage_block=source.storage_block,
        is_compressed=source.is_compressed,
        unpack=unpack,
        files=tuple(source.files),
        links=_links(source),
    )


def _links(source: RasterSource) -> tuple[BandLink, ...]:
    if source.has_mask_band or not source.is_read_alike_by_gdal():
        return ()
    info = source.info
    marks = [source.blank] * info.count if info.nodata is None else info.nodata.tolist()
    return tuple(BandLink(source.path, n, nodata=mark) for n, mark in enumerate(marks, 1))


def as_floats(cube: StoredCube, blank: float | None = None) -> StoredCube:
    """Float32 after scale and offset, with NaN as no-data. `blank` is as for a `RasterSource`."""
    info = cube.info
    scales = np.ones(info.count) if info.scales is None else info.scales
    offsets = np.zeros(info.count) if info.offsets is None else info.offsets

    def read(window: Window) -> Array:
        stored = cube.read(window)
        is_missing = stored == cube.nodata if _may_hold(stored, cube.nodata) else None
        is_blank = None if blank is None else (stored == blank).all(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            image = stored.astype(np.float32, copy=False)
            if info.scales is not None:
                image *= scales.astype(np.float32)[:, None, None]
            if info.offsets is not None:
                image += offsets.astype(np.float32)[:, None, None]
        if is_missing is not None:
            np.copyto(image, np.nan, where=is_missing)
        if is_blank is not None:
            image[:, is_blank] = np.nan
        return image

    links = (
        link and link._replace(scale=link.scale * scale, offset=link.offset * scale + offset)
        for link, scale, offset in zip(cube.links, scales.tolist(), offsets.tolist())
    )
    return replace(
        cube,
        info=replace(info, scales=None, offsets=None, nodata=None),
        dtype=np.dtype(np.float32),
        nodata=np.nan,
        read=read,
        links=tuple(links),
    )


def _may_hold(values: Array, mark: float | None) -> bool:
    return mark is not None and not np.isnan(mark) and not values.min() > mark


def described(cube: StoredCube, **facts: object) -> StoredCube:
    """With these fields of its `BandInfo` replaced."""
    return replace(cube, info=replace(cube.info, **facts))  # type: ignore[arg-type]


def joined(parts: Sequence[StoredCube], wavelengths: Array, fwhm: Array) -> StoredCube:
    """Detectors of Float32 on one grid, in the order of their wavelengths. 0 marks no band."""
    order = np.argsort(wavelengths, kind="stable")
    order = order[wavelengths[order] > 0]
    info = BandInfo(len(order), wavelengths[order], fwhm[order] if fwhm[order].all() else None)

    def read(window: Window) -> Array:
        return np.concatenate([part.read(window) for part in parts])[order]

    return replace(parts[0], info=info, read=read, links=())
