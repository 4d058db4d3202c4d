"""A product, or any file that QGIS cannot use as it is, written as one proper raster."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..cube.bands import stored_labels
from ..engine.job import Job
from ..engine.windows import Window, cut, window_shape
from ..files.formats.archives import is_archive, unpack
from ..files.formats.band_table import parse_band_table
from ..files.gdal_calls import read_file
from ..files.importing.calibration import Frame, calibrated
from ..files.importing.clouds import without_clouds
from ..files.importing.generic import open_by_format
from ..files.importing.lookup import TILE, on_the_map
from ..files.importing.request import Request
from ..files.importing.values import described
from ..files.raster.stored import StoredCube
from ..files.raster.virtual import write_links
from ..files.raster.writer import RasterWriter
from ..files.sensors.registry import request_in, sensor_of
from ..files.staging import Staging


@dataclass(frozen=True)
class ImportOptions:
    variable: str = ""
    band_axis: int = 0
    wavelengths: str = ""  # this and the next two are files
    dark: str = ""
    white: str = ""
    mask_clouds: bool = False


def import_cube(
    file: str, output: str, staging: Staging, job: Job, options: ImportOptions | None = None
) -> None:
    options = options or ImportOptions()
    staging.protect([file])
    scratch = partial(staging.scratch_beside, output)
    is_virtual = Path(output).suffix.lower() == ".vrt"
    with ExitStack() as resources:
        request = Request(
            os.path.abspath(file), options.variable, options.band_axis, job, resources
        )
        if not os.path.exists(file):
            raise HsidError(f"Cannot read {file}: there is no such file. Check the path.")
        if is_archive(file) and is_virtual:
            raise HsidError("A VRT cannot point into an archive. Unpack it, or write a .tif.")
        if is_archive(file):
            folder = scratch()
            unpack(Path(file), folder)
            request = request_in(folder, request)
        elif os.path.isdir(file):
            request = request_in(Path(request.file), request)
        cube = _open(request, options, scratch)
        staging.protect(cube.files)
        if cube.info.wavelengths is None:
            job.info("The file gives no wavelengths. WAVELENGTHS can attach them.")
        if not cube.grid.geotransform and not cube.grid.control_points:
            job.info("The file gives no georeference.")
        (_link if is_virtual else _copy)(cube, output, staging, job)


def _open(request: Request, options: ImportOptions, scratch: Callable[[], Path]) -> StoredCube:
    job = request.job
    sensor = sensor_of(request)
    product = open_by_format(request) if sensor is None else sensor.open(request)
    if product.title:
        job.info(f"The product is {product.title}.")
    cube = _with_frames(product.cube, request, options)
    if options.wavelengths:
        cube = _with_wavelengths(cube, options.wavelengths, job)
    masks = product.masks() if options.mask_clouds else []
    if masks:
        cube = without_clouds(cube, masks)
        job.info(f"Clouds are no-data, by {', '.join(mask.name for mask in masks)}.")
    elif options.mask_clouds:
        job.warn("No clouds are masked, because no mask of them came with this file.")
    if product.lookup is None:
        return cube
    job.info("Each cell of the map holds its nearest pixel of the swath, unchanged.")
    return on_the_map(cube, product.lookup, scratch, job)


def _with_frames(cube: StoredCube, request: Request, options: ImportOptions) -> StoredCube:
    if not (options.dark or options.white):
        if request.beside(rf"(DARK|WHITE)REF_{re.escape(Path(request.name).stem)}\..*"):
            request.job.warn(
                "These are raw counts, and dark or white frames lie beside them. For "
                "reflectance, set DARK and WHITE."
            )
        return cube
    dark, white = (
        Frame.of(request.raster(path), name, cube.grid, cube.info, request.job) if path else None
        for name, path in (("DARK", options.dark), ("WHITE", options.white))
    )
    return calibrated(cube, dark, white, request.job)


def _with_wavelengths(cube: StoredCube, path: str, job: Job) -> StoredCube:
    info = cube.info
    try:
        table = parse_band_table(read_file(path)).for_bands(info.count)
    except HsidError as error:
        raise HsidError(f"Cannot use {path} as WAVELENGTHS: {error}") from error
    centres = table.wavelengths
    with_widths = ", with their widths" if table.fwhm is not None else ""
    job.info(f"WAVELENGTHS gives {centres.min():g} to {centres.max():g} nm{with_widths}.")
    if info.wavelengths is not None:
        apart = np.abs(info.wavelengths - centres).max()
        job.info(f"They replace the file's own, which lie up to {apart:.3g} nm from them.")
    bad = dict.fromkeys(np.flatnonzero(~table.is_good).tolist(), "marked bad")
    fwhm = info.fwhm if table.fwhm is None else table.fwhm
    return described(cube, wavelengths=centres, fwhm=fwhm, unusable={**info.unusable, **bad})


def _link(cube: StoredCube, output: str, staging: Staging, job: Job) -> None:
    if not cube.links:
        raise HsidError(
            "A VRT can only point at bands that GDAL reads rightly as they are, and this cube "
            "must be copied. Write a .tif."
        )
    if any(link and link.nodata is not None and abs(link.nodata) < 100 for link in cube.links):
        job.info("In a VRT, the fill value is no-data in each band alone. A .tif can keep more.")
    labels = stored_labels(cube.info, range(cube.info.count))
    write_links(staging, output, cube.grid, labels, cube.links, cube.dtype, cube.nodata)


def _copy(cube: StoredCube, output: str, staging: Staging, job: Job) -> None:
    grid = cube.grid
    is_tiled = cube.storage_block == TILE
    budget = job.block_pixels(4 * cube.info.count * cube.dtype.itemsize)
    block = cube.storage_block
    is_too_large = cube.is_compressed and block[0] * block[1] > budget
    if is_too_large and cube.unpack(Window(0, 0, grid.height, grid.width), job):
        block = (1, grid.width)
    shape = window_shape(grid.width, block, budget)
    if is_tiled:  # whole tiles of the output, or GDAL would write each several times
        shape = max(16, min(shape[0], TILE[0]) // 16 * 16), TILE[1]
    windows = list(cut(Window(0, 0, grid.height, grid.width), shape))

    def read(window: Window) -> Array | None:
        return (
            None if cube.is_empty(window) else np.ascontiguousarray(cube.read(window), cube.dtype)
        )

    labels = stored_labels(cube.info, range(cube.info.count))
    job.plan(1.2)
    with RasterWriter(staging, output, grid, labels, cube.dtype, cube.nodata, is_tiled) as writer:
        for window, image in zip(windows, job.map(read, windows, len(windows))):
            if image is None:
                writer.leave_empty(window)
            else:
                writer.write(window, image)
