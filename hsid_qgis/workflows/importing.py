"""A product, or any file that QGIS cannot use as it is, written as one proper raster."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..base.messages import HsidError, Text
from ..engine.job import Job
from ..files.formats.archives import is_archive, unpack
from ..files.importing.calibration import calibrated
from ..files.importing.product import Request, attach_wavelengths, open_by_format
from ..files.importing.swath import on_the_map
from ..files.importing.transforms import without_clouds
from ..files.raster.stored import Raster
from ..files.raster.virtual import write_links
from ..files.raster.writer import write_copy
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
        cube = resources.enter_context(closing(_open(request, options, scratch)))
        staging.protect(cube.files)
        if cube.info.wavelengths is None:
            remedy = Text("{WAVELENGTHS} can attach them.")
            job.note("imported-without-wavelengths", "The file gives no wavelengths.", remedy)
        if not cube.grid.geotransform and not cube.grid.control_points:
            job.note("imported-without-georeference", "The file gives no georeference.")
        (write_links if is_virtual else write_copy)(staging, output, cube, job)


def _open(request: Request, options: ImportOptions, scratch: Callable[[], Path]) -> Raster:
    job = request.job
    sensor = sensor_of(request)
    product = open_by_format(request) if sensor is None else sensor.open(request)
    if product.title:
        job.note("product-recognised", f"The product is {product.title}.")
    cube = calibrated(product.cube, options.dark, options.white, request)
    if options.wavelengths:
        attach_wavelengths(cube, options.wavelengths, job)
    if options.mask_clouds:
        cube = without_clouds(cube, product.masks(), job)
    return cube if product.lookup is None else on_the_map(cube, product.lookup, scratch, job)
