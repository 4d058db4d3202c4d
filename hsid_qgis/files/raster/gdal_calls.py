"""Calling GDAL the same way whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal

from ...base.arrays import Array
from ...base.errors import HsidError

_READS_BAND_LISTS = "band_list" in inspect.signature(gdal.Dataset.ReadAsArray).parameters


@contextmanager
def guarded(problem: str, remedy: str, ignore_logged: bool = False) -> Iterator[None]:
    """Turn GDAL's failures on this thread into one clear error, and silence its warnings."""
    failures: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except (RuntimeError, OSError) as error:
        cause = failures[0] if failures else str(error)
        raise HsidError(f"{problem}: {cause.strip().rstrip('.')}. {remedy}") from error
    finally:
        gdal.PopErrorHandler()
    if failures and not ignore_logged:
        raise HsidError(f"{problem}: {failures[0].strip().rstrip('.')}. {remedy}")


def checked(result: Any) -> Any:
    """Inside `guarded`, fail on the None that GDAL returns when exceptions are off."""
    if result is None:
        raise RuntimeError("GDAL does not recognise it")
    return result


def close(dataset: Any) -> None:
    """Now, whoever still holds it, and so that an error is raised here. Never use it again."""
    if hasattr(dataset, "Close"):
        dataset.thisown = False  # if this raises, GDAL 3.10 would later free it again, and crash
        dataset.Close()
    else:
        dataset.__swig_destroy__(dataset)


def read_bands(dataset: Any, box: tuple[int, ...], numbers: list[int], values: Array) -> None:
    """Fill `values`, shaped (bands, rows, columns). Call inside `guarded`."""
    if _READS_BAND_LISTS:
        checked(dataset.ReadAsArray(*box, values, band_list=numbers))
        return
    for number, layer in zip(numbers, values):
        checked(dataset.GetRasterBand(number).ReadAsArray(*box, buf_obj=layer))


@contextmanager
def thread_options(options: dict[str, str]) -> Iterator[None]:
    """For hints only: the GDAL of QGIS for macOS cannot take them from Python."""
    if not hasattr(gdal, "GetThreadLocalConfigOption"):
        options = {}
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in options}
    for key, value in options.items():
        gdal.SetThreadLocalConfigOption(key, value)
    try:
        yield
    finally:
        for key, value in before.items():
            gdal.SetThreadLocalConfigOption(key, value)
