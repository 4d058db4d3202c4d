"""A GDAL raster as a source of pixels, read in the order in which it is stored."""

from __future__ import annotations

import os
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...base import limits
from ...base.arrays import Array
from ...base.errors import HsidError
from ...cube.bands import BandInfo
from ...cube.source import take_bands
from ...engine.windows import Window
from ..formats.envi_header import header_beside
from .containers.layout import BAND_AXIS
from .envi_file import EnviFile
from .gdal_calls import checked, guarded, read_bands, thread_options
from .grid import Grid
from .metadata import alpha_bands, as_stored, read_band_info

_IMPORT_ADVICE = "For a MATLAB, HDF5 or netCDF file, or an ENVI header, run 'Import cube' first."
_LONG_ROW = 256


def open_dataset(path: str) -> Any:
    remedy = f"Check that the file exists and is a whole raster that GDAL reads. {_IMPORT_ADVICE}"
    with guarded(f"Cannot read {path}", remedy, ignore_logged=True):
        return checked(gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR))


class RasterSource:
    """Safe to share between threads and to send to a worker: each opens its own dataset."""

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path) if os.path.exists(path) else path
        dataset = open_dataset(self.path)
        with guarded(f"Cannot read {path}", "Repair or convert the file.", ignore_logged=True):
            dtype = _pixel_type(dataset, path)
            self.grid = Grid.of(dataset)
            self.height = self.grid.height
            self.width = self.grid.width
            self.itemsize = dtype.itemsize
            self.dtype = dtype
            self.info = read_band_info(dataset, self.path, dtype)
            _require_known_band_axis(dataset, path, self.info)
            self.files = _files(dataset, self.path)
            self._alpha = alpha_bands(dataset)
            first = dataset.GetRasterBand(1)
            self._has_mask_band = first.GetMaskFlags() == gdal.GMF_PER_DATASET
            self.has_mask = self._has_mask_band or bool(self._alpha)
            self.storage_block = (int(first.GetBlockSize()[1]), int(first.GetBlockSize()[0]))
            self._plan_reading(dataset)
            self._is_virtual = dataset.GetDriver().ShortName == "VRT"
            if self._is_virtual:
                _require_whole_sources(dataset)
        self._datasets: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_datasets": {}}

    def close(self) -> None:
        self._datasets.clear()

    def assign_crs(self, wkt: str) -> None:
        self.grid = replace(self.grid, crs=wkt)

    def add_nodata(self, ranges: dict[int, list[tuple[float, float]]], ignore: list[int]) -> None:
        """More no-data as closed ranges by band, and bands whose own no-data value is data."""
        stored = {
            band: [self._stored_range(band, pair) for pair in pairs]
            for band, pairs in ranges.items()
        }
        nodata = self.info.nodata
        if nodata is not None:
            nodata = np.where(np.isin(np.arange(len(nodata)), ignore), np.nan, nodata)
        self.info = replace(self.info, nodata=nodata, nodata_ranges=stored)

    def _stored_range(self, band: int, pair: tuple[float, float]) -> tuple[float, float]:
        """Users see values after the band's scale and offset."""
        scale = 1.0 if self.info.scales is None else self.info.scales[band]
        offset = 0.0 if self.info.offsets is None else self.info.offsets[band]
        ends = np.sort((np.array(pair) - offset) / scale)
        low, high = np.round(ends, 6) if self.dtype.kind in "iu" else as_stored(ends, self.dtype)
        return float(low), float(high)

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        box = window.column, window.row, window.width, window.height
        remedy = "The file may be damaged or cut short; copy or download it again."
        with thread_options(self._options):
            dataset = self._dataset()
            with guarded(f"Cannot read the pixels of {self.path}", remedy):
                values = self._read_values(dataset, box, bands)
                masks = [dataset.GetRasterBand(band + 1) for band in self._alpha]
                if self._has_mask_band:
                    masks.append(dataset.GetRasterBand(1).GetMaskBand())
                visible = [checked(mask.ReadAsArray(*box)).ravel() != 0 for mask in masks]
                # GDAL's cache would otherwise grow with the file, far past the budget.
                dataset.FlushCache()
                for mask in masks:
                    mask.FlushCache()
        if self._is_virtual:  # only closing a VRT frees what its sources have cached
            self._datasets.pop(threading.get_ident(), None)
        return values, np.logical_and.reduce(visible) if visible else None

    def _read_values(self, dataset: Any, box: tuple[int, ...], bands: Array) -> Array:
        size = box[2] * box[3]
        buffer_type = self._buffer_type
        if self._plain_bip is not None:
            return take_bands(
                self._plain_bip.read_by_pixel(Window(box[1], box[0], box[3], box[2])), bands
            )
        if self._by_pixel:
            values = checked(dataset.ReadAsArray(*box, buf_type=buffer_type, interleave="pixel"))
            return take_bands(values.reshape(size, -1).view(self.dtype), bands)
        numbers = [int(band) + 1 for band in bands]
        stored_type = gdal_array.GDALTypeCodeToNumericTypeCode(buffer_type)
        values = np.empty((len(bands), box[3], box[2]), dtype=stored_type)
        if self._by_row:
            for row in range(box[3]):
                line = box[0], box[1] + row, box[2], 1
                read_bands(dataset, line, numbers, values[:, row : row + 1])
        else:
            read_bands(dataset, box, numbers, values)
        by_band: Array = values.reshape(len(bands), size).view(self.dtype)
        return by_band.T

    def _dataset(self) -> Any:
        thread = threading.get_ident()
        if thread not in self._datasets:
            self._datasets[thread] = open_dataset(self.path)
        return self._datasets[thread]

    def _plan_reading(self, dataset: Any) -> None:
        """Plain files are read past GDAL's block cache, which is several times as fast."""
        structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
        driver = dataset.GetDriver().ShortName
        by_pixel = structure.get("INTERLEAVE") == "PIXEL"
        stored_type = np.uint8 if "PIXELTYPE" in _band_structure(dataset) else self.dtype
        self._buffer_type = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(stored_type).type)
        self._options = {}
        self._by_pixel = False
        self._by_row = False
        self._plain_bip: EnviFile | None = None
        self.is_compressed = "COMPRESSION" in structure
        if driver == "GTiff" and not self.is_compressed:
            self._options = {"GTIFF_DIRECT_IO": "YES"}
            self._by_pixel = by_pixel
            if self.storage_block[1] >= self.width:
                self.storage_block = (1, self.width)
        elif driver == "ENVI":
            file = EnviFile.of(dataset, self.dtype)
            file.require_whole()
            self._plain_bip = file if file.interleave == "bip" and file.is_plain else None
            # GDAL 3.6 returns wrong values for a direct read of several whole BIL rows.
            self._by_row = file.interleave == "bil" and self.width >= _LONG_ROW
            direct = file.interleave == "bsq" or self._by_row
            self._options = {"GDAL_ONE_BIG_READ": "YES" if direct else "NO"}


def _band_structure(dataset: Any) -> dict[str, str]:
    return dataset.GetRasterBand(1).GetMetadata("IMAGE_STRUCTURE") or {}


def _pixel_type(dataset: Any, path: str) -> np.dtype[Any]:
    count = dataset.RasterCount
    if not count:
        raise HsidError(f"{path} is a container, not one raster. {_IMPORT_ADVICE}")
    limits.require_at_most(count, limits.MAX_BANDS, "bands", "Save a copy with fewer bands.")
    codes = {dataset.GetRasterBand(number).DataType for number in range(1, count + 1)}
    if any(gdal.DataTypeIsComplex(code) for code in codes):
        raise HsidError(f"{path} holds complex numbers. Convert it to real values first.")
    if _band_structure(dataset).get("PIXELTYPE") == "SIGNEDBYTE":
        return np.dtype(np.int8)
    return np.result_type(*(gdal_array.GDALTypeCodeToNumericTypeCode(code) for code in codes))


def _require_known_band_axis(dataset: Any, path: str, info: BandInfo) -> None:
    """GDAL takes a container's first axis for the bands. In NEON's and EMIT's, it is the rows."""
    driver = dataset.GetDriver().ShortName
    if driver not in ("HDF5", "HDF5Image", "netCDF") or info.wavelengths is not None:
        return
    if not BAND_AXIS.fullmatch((dataset.GetMetadataItem("NETCDF_DIM_EXTRA") or "").strip("{}")):
        raise HsidError(
            f"GDAL reads {path} as {info.count} bands, but that axis may be its rows. Run 'Import "
            "cube' first, which finds the bands, the wavelengths and the position."
        )


def _files(dataset: Any, path: str) -> list[str]:
    header = header_beside(Path(path))
    return [path, *(dataset.GetFileList() or []), *([str(header)] if header else [])]


def _require_whole_sources(dataset: Any) -> None:
    """A VRT hides a truncated ENVI file as well as that file does."""
    for name in (dataset.GetFileList() or [])[1:]:
        if name.rpartition(".")[2].lower() not in ("hdr", "xml") and header_beside(Path(name)):
            driver = gdal.IdentifyDriver(name)
            if driver is not None and driver.ShortName == "ENVI":
                RasterSource(name)
