"""A raster file as a source of pixels: by GDAL, or by our own reading of ENVI and containers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...base.arrays import Array
from ...base.messages import HsidError, Message, doubt, note
from ...cube.source import take_pixels
from ...engine.job import Job
from ...engine.windows import Window
from ..formats.envi_header import Header, data_beside
from ..gdal_calls import guarded, header_at, header_file
from .containers.container import Container, split_subdataset
from .containers.pixels import ContainerPixels
from .envi import EnviFile, grid_of_header
from .gdal_pixels import GdalPixels, open_dataset
from .grid import Grid
from .metadata import as_stored, envi_band_info, read_band_info
from .plain_copy import Packed

# GDAL's drivers for bare numbers with a header. A file that another driver opens describes itself.
_RAW_DRIVERS = ("ENVI", "EHdr", "GenBin")
_TIFF_SUFFIXES = (".tif", ".tiff")


class RasterSource:
    """Safe to share between threads and to send to a worker."""

    def __init__(self, path: str) -> None:
        self.path = _data_file(os.path.abspath(path) if os.path.exists(path) else path)
        self.messages: list[Message] = []  # what was assumed or doubted in opening it
        self.files = [self.path]
        # A fill that real values can take too, so it counts only where every band holds it.
        self.blank: float | None = None
        self._masks: GdalPixels | None = None
        self._pixels: GdalPixels | EnviFile | ContainerPixels
        with guarded(f"Cannot read {path}", "Repair or convert the file.", ignore_logged=True):
            self._open()
        self.height = self.grid.height
        self.width = self.grid.width
        self.dtype = self._pixels.dtype
        self.itemsize = self.dtype.itemsize
        self.storage_block = self._pixels.storage_block
        self._packed = None
        if isinstance(self._pixels, ContainerPixels):
            self.is_compressed = self._pixels.is_compressed
        else:
            self.is_compressed = self._pixels.packing is not None
            if self._pixels.packing is not None:
                extent = Window(0, 0, self.height, self.width)
                decode = partial(_decode, self._pixels, self.path)
                self._packed = Packed(self._pixels.packing, extent, self.dtype, decode)
        self.is_on_map = self.grid.geotransform is not None

    def _open(self) -> None:
        container = Container(*split_subdataset(self.path))
        header_name = header_file(self.path)
        self.files += [header_name] if header_name else []
        is_tiff = self.path.lower().endswith(_TIFF_SUFFIXES)
        if container.is_readable:
            self._open_container(container)
        elif header_name and not is_tiff:
            dataset = _dataset_if_any(self.path)
            if dataset is None or dataset.GetDriver().ShortName == "ENVI":
                self._open_envi(header_at(header_name), dataset)
            else:
                self._open_by_other_driver(header_name, dataset)
        else:
            self._open_by_gdal(open_dataset(self.path))

    def _open_by_other_driver(self, header_name: str, dataset: Any) -> None:
        """GDAL may take a header that starts oddly for ESRI's."""
        header = None
        if dataset.GetDriver().ShortName in _RAW_DRIVERS:
            with suppress(HsidError):
                header = header_at(header_name)
        if header is None:
            self._open_by_gdal(dataset)
        else:
            self._open_envi(header, None)

    def _open_by_gdal(self, dataset: Any) -> None:
        self._pixels = GdalPixels(self.path, dataset)
        self._masks = self._pixels if self._pixels.has_mask else None
        self.grid = Grid.of(dataset)
        self.info = read_band_info(dataset, self.path, self._pixels.dtype, self.warn)
        self.files += dataset.GetFileList() or []
        if dataset.GetDriver().ShortName == "VRT":
            _require_whole_sources(dataset)

    def _open_envi(self, header: Header, dataset: Any) -> None:
        """GDAL's `dataset` adds only what its own sidecars hold and no header can."""
        if "library" in header.word("file type"):
            raise HsidError(
                f"{self.path} is a spectral library, not a cube. Use 'Import spectral library'."
            )
        self._pixels = file = EnviFile(self.path, header, self.warn)
        self.grid = grid_of_header(header, self.warn)
        if dataset is not None and _shape(dataset) != (file.height, file.width, file.count):
            dataset = None
        self.info = envi_band_info(header, dataset, file.dtype, self.warn)
        if dataset is not None:
            self.files += dataset.GetFileList() or []
            by_gdal = GdalPixels(self.path, dataset)
            self._masks = by_gdal if by_gdal.has_mask else None
            if dataset.GetGCPCount() and not self.grid.geotransform:
                self.grid = Grid.of(dataset)  # with their CRS

    def _open_container(self, container: Container) -> None:
        self._pixels = pixels = ContainerPixels(container)
        self.files.append(container.file)
        self.grid = pixels.grid
        self.info = pixels.info
        dataset = None if self.grid.geotransform else _dataset_if_any(self.path)
        # Without coordinates, outputs must lie on the image as GDAL turns it for QGIS to draw.
        if dataset and _shape(dataset) == (self.grid.height, self.grid.width, self.info.count):
            self.grid = Grid.of(dataset)
            pixels.is_upside_down = not self._agrees_with(GdalPixels(self.path, dataset))

    @property
    def has_mask_band(self) -> bool:
        return self._masks is not None

    @property
    def has_mask(self) -> bool:
        return self.has_mask_band or self.blank is not None

    def is_read_alike_by_gdal(self) -> bool:
        """Whether a VRT, which other programs read through GDAL alone, can point at this file."""
        if isinstance(self._pixels, GdalPixels):
            return True
        with suppress(HsidError), guarded("", "", ignore_logged=True):
            dataset = open_dataset(self.path)
            is_same_size = _shape(dataset) == (self.height, self.width, self.info.count)
            return is_same_size and self._agrees_with(GdalPixels(self.path, dataset))
        return False

    def _agrees_with(self, other: GdalPixels) -> bool:
        """In three rows, wherever we find data."""
        bands = np.arange(self.info.count)
        for row in (0, self.grid.height // 3, self.grid.height - 1):
            window = Window(row, 0, 1, self.grid.width)
            ours = self._pixels.read(window, bands)
            is_data = ours == ours
            if self.info.nodata is not None:
                is_data &= ours != self.info.nodata
            if (ours != other.read(window, bands))[is_data].any():
                return False
        return True

    def inform(self, text: str) -> None:
        self.messages.append(note("", text))

    def warn(self, text: str) -> None:
        self.messages.append(doubt("", text, ""))

    def close(self) -> None:
        for reader in (self._pixels, self._masks, self._packed):
            if reader is not None:
                reader.close()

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

    def unpack(self, area: Window, bands: Array, job: Job) -> None:
        if isinstance(self._pixels, ContainerPixels):
            is_plain = self._pixels.is_compressed and self._pixels.unpack(area, job)
        else:
            is_plain = self._packed is not None and self._packed.unpack(area, bands, job)
        if is_plain:
            self.storage_block = (1, self.width)
            self.is_compressed = False

    def read(self, window: Window, bands: Array) -> tuple[Array, Array | None]:
        with _reading(self.path):
            image = None if self._packed is None else self._packed.read(window, bands)
            values = (
                self._pixels.read(window, bands)
                if image is None
                else image.reshape(len(bands), -1).T
            )
            unmasked = None if self._masks is None else self._masks.unmasked(window)
        if self.blank is not None:
            is_blank = values[:, 0] == self.blank
            is_blank[is_blank] = (take_pixels(values, np.flatnonzero(is_blank)) == self.blank).all(
                1
            )
            unmasked = ~is_blank if unmasked is None else unmasked & ~is_blank
        return values, unmasked


def _reading(path: str) -> AbstractContextManager[None]:
    remedy = "The file may be damaged or cut short; copy or download it again."
    return guarded(f"Cannot read the pixels of {path}", remedy)


def _decode(
    pixels: GdalPixels | EnviFile, path: str, window: Window, bands: Array
) -> Iterator[Array]:
    """Guards each step alone, or a full temporary folder would be blamed on the file."""
    parts = pixels.decode(window, bands)
    while True:
        with _reading(path):
            image = next(parts, None)
        if image is None:
            return
        yield image


def _data_file(path: str) -> str:
    if not path.lower().endswith(".hdr") or not os.path.isfile(path):
        return path
    return str(data_beside(Path(path), is_tiff=header_at(path).word("file type") == "tiff"))


def _dataset_if_any(path: str) -> Any:
    with suppress(HsidError):
        return open_dataset(path)
    return None


def _shape(dataset: Any) -> tuple[int, int, int]:
    return dataset.RasterYSize, dataset.RasterXSize, dataset.RasterCount


def _require_whole_sources(dataset: Any) -> None:
    """GDAL reads the missing end of an ENVI file as zeros, also behind a VRT."""
    for name in (dataset.GetFileList() or [])[1:]:
        if name.rpartition(".")[2].lower() not in ("hdr", "xml") and header_file(name):
            driver = gdal.IdentifyDriver(name)
            if driver is not None and driver.ShortName == "ENVI":
                RasterSource(name)
