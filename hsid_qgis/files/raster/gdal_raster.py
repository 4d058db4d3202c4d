"""The pixels and masks of a GDAL raster, read in the order in which they are stored."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...base import limits
from ...base.arrays import Array
from ...base.messages import HsidError, Text, joined
from ...cube.bands import BandInfo
from ...cube.source import as_block, take_bands
from ...engine.windows import Window, cut_aligned
from ..gdal_calls import checked, guarded, reading_pixels, thread_options
from .base import Chunk, Raster
from .grid import Grid

_DECODED_AT_ONCE = 2**22  # values
_READS_BAND_LISTS = "band_list" in inspect.signature(gdal.Dataset.ReadAsArray).parameters
_IMPORT_ADVICE = Text(
    "For a sensor's product, or a MATLAB, HDF5 or netCDF file, run {IMPORT_CUBE} first."
)


def open_dataset(path: str) -> Any:
    remedy = "Check that the file exists and is a whole raster that GDAL reads."
    with guarded(f"Cannot read {path}", joined([remedy, _IMPORT_ADVICE]), ignore_logged=True):
        return checked(gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR))


def box_of(window: Window) -> tuple[int, int, int, int]:
    """In the order that GDAL takes."""
    return window.column, window.row, window.width, window.height


def alpha_bands(dataset: Any) -> list[int]:
    return [
        band
        for band in range(dataset.RasterCount)
        if dataset.GetRasterBand(band + 1).GetColorInterpretation() == gdal.GCI_AlphaBand
    ]


class GdalRaster(Raster):
    """Each thread opens its own dataset. What the bands are is left to `metadata`."""

    def __init__(self, path: str, dataset: Any) -> None:
        dtype = _pixel_type(dataset, path)
        files = dataset.GetFileList() or []
        super().__init__(Grid.of(dataset), BandInfo(dataset.RasterCount), dtype, files)
        self._path = path
        self._datasets: dict[int, Any] = {}
        first = dataset.GetRasterBand(1)
        self._alpha = alpha_bands(dataset)
        self._has_mask_band = first.GetMaskFlags() == gdal.GMF_PER_DATASET
        self.has_mask = self._has_mask_band or bool(self._alpha)
        self._stored_type = np.dtype(np.uint8) if _is_signed_byte(dataset) else dtype
        self.chunk = _chunk(dataset)
        self.is_compressed = self.chunk is not None
        self._driver = dataset.GetDriver().ShortName
        # Plain files are read past GDAL's block cache, which is several times as fast.
        self._is_plain = self._driver == "GTiff" and not self.is_compressed
        structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
        self._by_pixel = self._is_plain and structure.get("INTERLEAVE") == "PIXEL"
        columns, rows = map(int, first.GetBlockSize())
        if self.chunk is not None:
            self.storage_block = (self.chunk.rows, self.chunk.columns)
        elif not self._is_plain or columns < self.width:
            self.storage_block = (rows, columns)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_datasets": {}}

    def close(self) -> None:
        self._datasets.clear()

    def read_block(self, window: Window, bands: Array) -> Array:
        with self._dataset() as dataset:
            if not self._by_pixel:
                return self._by_band(dataset, window, bands)
            code = gdal_array.NumericTypeCodeToGDALTypeCode(self._stored_type.type)
            values = checked(
                dataset.ReadAsArray(*box_of(window), buf_type=code, interleave="pixel")
            )
        return as_block(take_bands(values.reshape(window.size, -1).view(self.dtype), bands), window)

    def decode(self, window: Window, bands: Array) -> Iterator[Array]:
        """A few bands at a time, from blocks that GDAL holds meanwhile."""
        dataset = open_dataset(self._path)  # of its own, as only closing frees its buffers
        step = max(1, _DECODED_AT_ONCE // window.size)
        is_one_block = self._driver == "GTiff" and len(cut_aligned(window, self.storage_block)) == 1
        for first in range(0, len(bands), step):
            with reading_pixels(self._path):
                block = self._by_band(dataset, window, bands[first : first + step], is_one_block)
            yield block

    def _by_band(
        self, dataset: Any, window: Window, bands: Array, is_one_block: bool = False
    ) -> Array:
        numbers = [int(band) + 1 for band in bands]
        values = np.empty((len(bands), window.height, window.width), self._stored_type)
        if is_one_block:
            for number, layer in zip(numbers, values):
                layer[:] = self._from_block(dataset.GetRasterBand(number), window)
        elif _READS_BAND_LISTS:
            checked(dataset.ReadAsArray(*box_of(window), values, band_list=numbers))
        else:
            for number, layer in zip(numbers, values):
                checked(dataset.GetRasterBand(number).ReadAsArray(*box_of(window), buf_obj=layer))
        return values.view(self.dtype)

    def _from_block(self, band: Any, window: Window) -> Array:
        """Past GDAL's cache, which would hold a huge block a second time."""
        height, width = self.storage_block
        data = checked(band.ReadBlock(window.column // width, window.row // height))
        block = Window(window.row // height * height, window.column // width * width, height, width)
        values = np.frombuffer(data, self._stored_type).reshape(height, width)
        return values[window.slices_in(block)]

    def read_mask(self, window: Window) -> Array | None:
        if not self.has_mask:
            return None
        visible = np.ones(window.size, dtype=bool)
        with self._dataset() as dataset:
            masks = [dataset.GetRasterBand(band + 1) for band in self._alpha]
            if self._has_mask_band:
                masks.append(dataset.GetRasterBand(1).GetMaskBand())
            for mask in masks:
                visible &= checked(mask.ReadAsArray(*box_of(window))).ravel() != 0
                mask.FlushCache()
        return visible

    @contextmanager
    def _dataset(self) -> Iterator[Any]:
        thread = threading.get_ident()
        options = {"GTIFF_DIRECT_IO": "YES"} if self._is_plain else {}
        with reading_pixels(self._path), thread_options(options):
            if thread not in self._datasets:
                self._datasets[thread] = open_dataset(self._path)
            yield self._datasets[thread]
            # GDAL's cache would otherwise grow with the file, far past the budget.
            self._datasets[thread].FlushCache()
        if self._driver == "VRT":  # only closing it frees what its sources have cached
            del self._datasets[thread]


def _chunk(dataset: Any) -> Chunk | None:
    """None if it is not compressed. A VRT is taken to be like the first file that it reads."""
    driver = dataset.GetDriver().ShortName
    if driver == "VRT":
        for name in (dataset.GetFileList() or [])[1:4]:  # its own sidecars come first
            with suppress(HsidError):
                part = open_dataset(name)
                chunk = _chunk(part) if part.RasterCount and name[-4:].lower() != ".vrt" else None
                if chunk is None or chunk.bands == 1:
                    return chunk
                return chunk._replace(bands=dataset.RasterCount)
        return None
    structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
    if "COMPRESSION" not in structure and not driver.startswith("JP2"):
        return None
    columns, rows = map(int, dataset.GetRasterBand(1).GetBlockSize())
    return Chunk(1 if structure.get("INTERLEAVE") == "BAND" else dataset.RasterCount, rows, columns)


def _is_signed_byte(dataset: Any) -> bool:
    structure = dataset.GetRasterBand(1).GetMetadata("IMAGE_STRUCTURE") or {}
    return bool(structure.get("PIXELTYPE") == "SIGNEDBYTE")


def _pixel_type(dataset: Any, path: str) -> np.dtype[Any]:
    count = dataset.RasterCount
    if not count:
        raise HsidError(joined([f"{path} is a container, not one raster.", _IMPORT_ADVICE]))
    limits.require_at_most(count, limits.MAX_BANDS, "bands", "Save a copy with fewer bands.")
    codes = {dataset.GetRasterBand(number).DataType for number in range(1, count + 1)}
    if any(gdal.DataTypeIsComplex(code) for code in codes):
        raise HsidError(f"{path} holds complex numbers. Convert it to real values first.")
    if _is_signed_byte(dataset):
        return np.dtype(np.int8)
    return np.result_type(*(gdal_array.GDALTypeCodeToNumericTypeCode(code) for code in codes))
