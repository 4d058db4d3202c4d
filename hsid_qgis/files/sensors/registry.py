"""The sensors, and finding the product that a file, a folder or an archive holds."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...base.messages import HsidError
from ..formats.archives import files_in, is_archive
from ..importing.request import Product, Request
from ..raster.containers.container import split_subdataset
from ..raster.source import RasterSource
from . import aviris, desis, emit, enmap, hyperion, neon, pace, prisma, tanager, wyvern

_CUBE_SUFFIXES = (".hdr", ".tif", ".tiff", ".h5", ".hdf5", ".he5", ".nc", ".nc4", ".mat")
_FRAMES = ("darkref", "whiteref")
_MOST_LISTED = 20


@dataclass(frozen=True)
class Sensor:
    name: str
    # The same text for every file of one product, and none for a file of another sensor.
    product_of: Callable[[Request], str]
    open: Callable[[Request], Product]
    # Adds what lies beside a raster of this sensor, so that any algorithm can read it as it is.
    describe: Callable[[RasterSource], None] | None = None


SENSORS = (
    Sensor("EnMAP", enmap.product_of, enmap.open_product, enmap.describe),
    Sensor("DESIS", desis.product_of, desis.open_product, desis.describe),
    Sensor("EMIT", emit.product_of, emit.open_product),
    Sensor("PRISMA", prisma.product_of, prisma.open_product),
    Sensor("Tanager", tanager.product_of, tanager.open_product),
    Sensor("PACE", pace.product_of, pace.open_product),
    Sensor("AVIRIS", aviris.product_of, aviris.open_product, aviris.describe),
    Sensor("Hyperion", hyperion.product_of, hyperion.open_product),
    Sensor("Wyvern", wyvern.product_of, wyvern.open_product, wyvern.describe),
    Sensor("NEON", neon.product_of, neon.open_product),
)


def sensor_of(request: Request) -> Sensor | None:
    return next((sensor for sensor in SENSORS if sensor.product_of(request)), None)


def open_image(path: str) -> RasterSource:
    """An algorithm's input, with its product's metadata. What needs importing is refused."""
    request = Request(split_subdataset(path)[0])
    if is_archive(request.file) and os.path.isfile(request.file):
        raise _needs_importing(path, "an archive")
    sensor = None
    with suppress(HsidError):  # opening it says what is wrong
        sensor = sensor_of(request)
    if sensor is None:
        return RasterSource(path)
    if sensor.describe is None or request.container.is_readable:
        raise _needs_importing(path, f"part of a product of {sensor.name}")
    try:
        source = RasterSource(path)
    except HsidError as error:
        raise HsidError(f"{path} belongs to a product of {sensor.name}. {error}") from error
    sensor.describe(source)
    return source


def _needs_importing(path: str, what: str) -> HsidError:
    return HsidError(
        f"{path} is {what}, not an image that can be analysed as it is. Run 'Import cube' on it, "
        "which gives one raster with its units, wavelengths and position."
    )


def request_in(folder: Path, request: Request) -> Request:
    """For a file of that product. Where there are several, VARIABLE is part of one's name."""
    files = files_in(folder)
    products: dict[str, Path] = {}
    for file in files:
        about = Request(str(file))
        if sensor := sensor_of(about):
            products.setdefault(sensor.product_of(about), file)
    if not products:
        cubes = [file for file in files if file.suffix.lower() in _CUBE_SUFFIXES]
        products = {
            str(file.with_suffix("")): file
            for file in cubes
            if not file.name.lower().startswith(_FRAMES)
        }
    names = {Path(key).name: file for key, file in products.items()}
    if len(products) == 1:
        return replace(request, file=str(*products.values()))
    chosen = [file for name, file in names.items() if request.variable.lower() in name.lower()]
    if len(chosen) == 1 and len(names) == len(products):
        return replace(request, file=str(chosen[0]), variable="")
    if not products:
        raise HsidError(f"{request.file} holds no image that HSID knows. Pick the image itself.")
    raise HsidError(
        f"{request.file} holds several images: {', '.join(list(names)[:_MOST_LISTED])}. Set "
        "VARIABLE to part of one's name, or pick that file itself."
    )
