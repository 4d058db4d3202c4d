"""HDF5 and netCDF through GDAL's multidimensional interface, which reads any slice."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ....base.arrays import Array
from ...gdal_calls import checked, guarded
from .variables import Variable

_REMEDY = "Check that the file is whole, and that this GDAL has the HDF5 and netCDF drivers."
_MAX_DEPTH = 16
_WORTH_KNOWING_CHUNKS = 2**16  # values
_hdf5 = threading.RLock()  # the library is not safe on several threads


def multidimensional_variables(path: str) -> list[Variable]:
    with _hdf5, guarded(f"Cannot read {path}", _REMEDY, ignore_logged=True):
        dataset = checked(gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER | gdal.OF_VERBOSE_ERROR))
        return list(_walk(path, dataset, checked(dataset.GetRootGroup()), {}, 0))


def reversed_axes(variable: Variable) -> Variable:
    """A version 7.3 MATLAB file is HDF5 with the axes in reverse."""
    return replace(
        variable,
        shape=variable.shape[::-1],
        axes=(),
        chunks=variable.chunks[::-1],
        read=lambda part: variable.read(part[::-1]).T,
    )


def _walk(
    path: str, dataset: Any, group: Any, outer: dict[str, Any], depth: int
) -> Iterator[Variable]:
    inherited = {**outer, **_attributes(group)}
    for name in group.GetMDArrayNames(["SHOW_ZERO_DIM=YES"]) or []:
        with suppress(RuntimeError):  # of a type that GDAL lacks, and so not our cube
            yield _variable(path, dataset, checked(group.OpenMDArray(name)), inherited)
    for name in (group.GetGroupNames() or []) if depth < _MAX_DEPTH else []:
        child = group.OpenGroup(name)
        if child is not None:
            yield from _walk(path, dataset, child, inherited, depth + 1)


def _attributes(holder: Any) -> dict[str, Any]:
    found = {}
    for item in holder.GetAttributes(["SHOW_ALL=YES"]) or []:
        with suppress(RuntimeError, UnicodeError):
            is_float = item.GetDataType().GetNumericDataType() in (
                gdal.GDT_Float32,
                gdal.GDT_Float64,
            )
            value = item.Read()
            found[item.GetName().lower()] = np.array(value, float) if is_float else value
    return found


def _variable(path: str, dataset: Any, array: Any, inherited: dict[str, Any]) -> Variable:
    kind = array.GetDataType()
    dtype = None
    if kind.GetClass() == gdal.GEDTC_NUMERIC and not gdal.DataTypeIsComplex(
        kind.GetNumericDataType()
    ):
        dtype = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(kind.GetNumericDataType()))
    attributes = _attributes(array)
    if dtype is not None:
        reference = array.GetSpatialRef()
        standard = {
            "nodata": array.GetNoDataValueAsDouble(),
            "gdal_scale": array.GetScale(),
            "gdal_offset": array.GetOffset(),
            "units": array.GetUnit() or None,
            "crs_wkt": reference.ExportToWkt() if reference else None,
        }
        attributes.update({key: value for key, value in standard.items() if value is not None})
    chunks = array.GetBlockSize() or []
    dimensions = array.GetDimensions() or []
    is_cube = len(dimensions) > 2 and array.GetTotalElementsCount() >= _WORTH_KNOWING_CHUNKS
    if is_cube and not all(chunks) and dataset.GetDriver().ShortName == "HDF5":
        chunks = _chunks_by_netcdf(path, array.GetFullName())
    return Variable(
        array.GetFullName().lstrip("/"),
        tuple(int(dimension.GetSize()) for dimension in dimensions),
        dtype,
        partial(_read, path, (dataset, array), dtype is not None),
        tuple(dimension.GetName() for dimension in dimensions),
        attributes,
        inherited,
        tuple(map(int, chunks)) if all(chunks) else (),
        dataset.GetDriver().ShortName == "netCDF",
    )


def _chunks_by_netcdf(path: str, name: str) -> list[int]:
    """Before GDAL 3.8, its HDF5 driver does not tell them. Its netCDF driver reads most HDF5."""
    with suppress(RuntimeError):
        dataset = checked(gdal.OpenEx(f"NETCDF:{path}", gdal.OF_MULTIDIM_RASTER, ["netCDF"]))
        array = checked(checked(dataset.GetRootGroup()).OpenMDArrayFromFullname(name))
        return list(array.GetBlockSize())
    return []


def _read(path: str, owners: tuple[Any, Any], is_numeric: bool, part: tuple[slice, ...]) -> Array:
    array = owners[1]  # the dataset is held only to keep the file open
    with _hdf5, guarded(f"Cannot read {path}", _REMEDY):
        if not is_numeric:
            return np.array(checked(array.Read()))
        start = [piece.start for piece in part]
        count = [piece.stop - piece.start for piece in part]
        return np.asarray(checked(array.ReadAsArray(start, count) if part else array.ReadAsArray()))
