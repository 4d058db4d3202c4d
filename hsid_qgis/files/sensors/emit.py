"""EMIT's radiance and reflectance: a swath in netCDF, with a lookup table."""

from __future__ import annotations

import re
from dataclasses import replace

from ...base.messages import HsidError
from ..importing.clouds import Mask, mask_of_array
from ..importing.generic import open_variable
from ..importing.request import Product, Request
from ..raster.containers.container import Container
from . import jpl

_SPECTRA = "reflectance|radiance"
_TABLES = ("location/glt_x", "location/glt_y")
_GRANULE = re.compile(r"_([0-9]{8}T[0-9]{6}.*)\.nc$", re.IGNORECASE)
_CLOUD_LAYER = re.compile(r".*(cloud|cirrus).*flag.*", re.IGNORECASE)
_UNITS = {"radiance": "radiance in \u00b5W/(cm\u00b2 sr nm)", "reflectance": "reflectance"}


def product_of(request: Request) -> str:
    if not request.holds(_TABLES[0]):
        return ""
    # Radiance and reflectance of one granule are two products.
    return (
        request.file if request.holds(_SPECTRA, 3) else (_spectra_beside(request) or request.file)
    )


def _beside(request: Request, kind: str) -> list[str]:
    granule = _GRANULE.search(request.name)
    return request.beside(rf".*_{kind}_.*_{re.escape(granule[1])}\.nc") if granule else []


def _spectra_beside(request: Request) -> str:
    kinds = ("RAD", "RFL") if "_L1B_" in request.name else ("RFL", "RAD")
    return next((file for kind in kinds for file in _beside(request, kind)), "")


def open_product(request: Request) -> Product:
    if request.variable or request.holds(_SPECTRA, 3):
        variable = request.cube_or(_SPECTRA)
    elif (other := _spectra_beside(request)) not in ("", request.file):
        return open_product(replace(request, file=other))
    else:
        fault = f"{request.name} is a file of EMIT without spectra"
        remedy = "For those, put the granule's RFL or RAD file beside it."
        if not request.holds("obs", 3):
            raise HsidError(f"{fault}. {remedy} To import one of its layers, set VARIABLE.")
        request.job.warn(f"{fault}: its bands are the angles of observation. {remedy}")
        variable = request.needs("obs", 3)
    swath = jpl.filled(open_variable(request, variable, (2, 0, 1)))
    return Product(
        swath,
        f"EMIT {_UNITS.get(variable.name, variable.name)}",
        lambda: [mask for file in _beside(request, "MASK")[:1] for mask in _masks(request, file)],
        jpl.lookup(request, _TABLES, variable, swath.grid),
    )


def _masks(request: Request, file: str) -> list[Mask]:
    container = Container(file)
    layers = container.find("mask", 3)
    names = container.find("mask_bands")
    if layers is None or names is None or names.size != layers.shape[2]:
        raise request.malformed(f"{file} does not name the layers of its mask")
    whole = tuple(slice(0, length) for length in layers.shape[:2])
    values = layers.read((*whole, slice(0, names.size)))
    return [
        mask_of_array(str(name), file, values[:, :, index] > 0)
        for index, name in enumerate(names.whole())
        if _CLOUD_LAYER.fullmatch(str(name))
    ]
