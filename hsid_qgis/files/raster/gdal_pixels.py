"""The pixels and masks of a GDAL raster, read in the order in which they are stored."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...base import limits
from ...base.arrays import Array
from ...base.messages import HsidError
from ...cube.source import take_bands
from ...engine.windows import Window, cut_aligned
from ..gdal_calls import checked, guarded, read_bands, thread_options
from .plain_copy import Packing

_DECODED_AT_ONCE = 2**22  # values
IMPORT_ADVICE = "For a sensor's product, or a MATLAB, HDF5 or netCDF file, run 'Import cube' first."


def open_dataset(path: str) -> Any:
    remedy = f"Check that the file exists and is a whole raster that GDAL reads. {IMPORT_ADVICE}"
    with guarded(f"Cannot read {path}", remedy, ignore_logged=True):
        return checked(gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR))


def alpha_bands(dataset: Any) -> list[int]:
    return [
        band
        for band in range(dataset.RasterCount)
        if dataset.GetRasterBand(band + 1).GetColorInterpretation() == gdal.GCI_AlphaBand
    ]


class GdalPixels:
    """Each thread opens its own dataset. Call inside `guarded`."""

    def __init__(self, path: str, dataset: Any) -> None:
        self._path = path
        self._datasets: dict[int, Any] = {}
        self.dtype = _pixel_type(dataset, path)
        first = dataset.GetRasterBand(1)
        self._alpha = alpha_bands(dataset)
        self._has_mask_band = first.GetMaskFlags() == gdal.GMF_PER_DATASET
        self.has_mask = self._has_mask_band or bool(self._alpha)
        self._stored_type = np.dtype(np.uint8) if _is_signed_byte(dataset) else self.dtype
        structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
        self.packing = _packing(dataset)
        columns, rows = map(int, first.GetBlockSize())
        self.storage_block = (rows, columns)
        if self.packing is not None:
            self.storage_block = (self.packing.rows, self.packing.columns)
        self._driver = dataset.GetDriver().ShortName
        # Plain files are read past GDAL's block cache, which is several times as fast.
        self._is_plain = self._driver == "GTiff" and self.packing is None
        self._by_pixel = self._is_plain and structure.get("INTERLEAVE") == "PIXEL"
        if self._is_plain and self.storage_block[1] >= dataset.RasterXSize:
            self.storage_block = (1, dataset.RasterXSize)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_datasets": {}}

    def close(self) -> None:
        self._datasets.clear()

    def read(self, window: Window, bands: Array) -> Array:
        """As (pixels, bands)."""
        box = window.column, window.row, window.width, window.height
        with self._dataset() as dataset:
            if self._by_pixel:
                code = gdal_array.NumericTypeCodeToGDALTypeCode(self._stored_type.type)
                values = checked(dataset.ReadAsArray(*box, buf_type=code, interleave="pixel"))
                return take_bands(values.reshape(window.size, -1).view(self.dtype), bands)
            values = np.empty((len(bands), window.height, window.width), self._stored_type)
            read_bands(dataset, box, [int(band) + 1 for band in bands], values)
            by_band: Array = values.reshape(len(bands), -1).view(self.dtype)
            return by_band.T

    def decode(self, window: Window, bands: Array) -> Iterator[Array]:
        """A few bands at a time, from blocks that GDAL holds meanwhile."""
        box = window.column, window.row, window.width, window.height
        dataset = open_dataset(self._path)  # of its own, as only closing frees its buffers
        step = max(1, _DECODED_AT_ONCE // window.size)
        is_one_block = self._driver == "GTiff" and len(cut_aligned(window, self.storage_block)) == 1
        for first in range(0, len(bands), step):
            numbers = [int(band) + 1 for band in bands[first : first + step]]
            values = np.empty((len(numbers), window.height, window.width), self._stored_type)
            if is_one_block:
                for number, layer in zip(numbers, values):
                    layer[:] = self._from_block(dataset.GetRasterBand(number), window)
            else:
                read_bands(dataset, box, numbers, values)
            yield values.view(self.dtype)

    def _from_block(self, band: Any, window: Window) -> Array:
        """Past GDAL's cache, which would hold a huge block a second time."""
        height, width = self.storage_block
        data = checked(band.ReadBlock(window.column // width, window.row // height))
        block = Window(window.row // height * height, window.column // width * width, height, width)
        return np.frombuffer(data, self._stored_type).reshape(height, width)[
            window.slices_in(block)
        ]

    def unmasked(self, window: Window) -> Array:
        box = window.column, window.row, window.width, window.height
        visible = np.ones(window.size, dtype=bool)
        with self._dataset() as dataset:
            masks = [dataset.GetRasterBand(band + 1) for band in self._alpha]
            if self._has_mask_band:
                masks.append(dataset.GetRasterBand(1).GetMaskBand())
            for mask in masks:
                visible &= checked(mask.ReadAsArray(*box)).ravel() != 0
                mask.FlushCache()
        return visible

    @contextmanager
    def _dataset(self) -> Iterator[Any]:
        thread = threading.get_ident()
        with thread_options({"GTIFF_DIRECT_IO": "YES"} if self._is_plain else {}):
            if thread not in self._datasets:
                self._datasets[thread] = open_dataset(self._path)
            yield self._datasets[thread]
            # GDAL's cache would otherwise grow with the file, far past the budget.
            self._datasets[thread].FlushCache()
        if self._driver == "VRT":  # only closing it frees what its sources have cached
            del self._datasets[thread]


def _packing(dataset: Any) -> Packing | None:
    """None if it is not compressed. A VRT is taken to be like the first file that it reads."""
    files = dataset.GetFileList() or []
    if dataset.GetDriver().ShortName == "VRT":
        for name in files[1:4]:  # its own sidecars come first
            with suppress(HsidError):
                part = open_dataset(name)
                packing = (
                    _packing(part) if part.RasterCount and name[-4:].lower() != ".vrt" else None
                )
                is_by_pixel = packing is not None and packing.bands > 1
                return (
                    replace(packing, bands=dataset.RasterCount)
                    if packing and is_by_pixel
                    else packing
                )
        return None
    structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
    if "COMPRESSION" not in structure and not dataset.GetDriver().ShortName.startswith("JP2"):
        return None
    columns, rows = map(int, dataset.GetRasterBand(1).GetBlockSize())
    return Packing(
        1 if structure.get("INTERLEAVE") == "BAND" else dataset.RasterCount, rows, columns
    )


def _is_signed_byte(dataset: Any) -> bool:
    structure = dataset.GetRasterBand(1).GetMetadata("IMAGE_STRUCTURE") or {}
    return bool(structure.get("PIXELTYPE") == "SIGNEDBYTE")


def _pixel_type(dataset: Any, path: str) -> np.dtype[Any]:
    count = dataset.RasterCount
    if not count:
        raise HsidError(f"{path} is a container, not one raster. {IMPORT_ADVICE}")
    limits.require_at_most(count, limits.MAX_BANDS, "bands", "Save a copy with fewer bands.")
    codes = {dataset.GetRasterBand(number).DataType for number in range(1, count + 1)}
    if any(gdal.DataTypeIsComplex(code) for code in codes):
        raise HsidError(f"{path} holds complex numbers. Convert it to real values first.")
    if _is_signed_byte(dataset):
        return np.dtype(np.int8)
    return np.result_type(*(gdal_array.GDALTypeCodeToNumericTypeCode(code) for code in codes))
