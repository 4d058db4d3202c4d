"""Wavelengths, bad bands and no-data, from wherever the file keeps them."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ...base.arrays import Array
from ...base.errors import HsidError
from ...cube.bands import BandInfo
from ..formats import wavelengths as units
from ..formats.envi_header import header_beside, number_list, read_header

Fields = dict[str, str]
_ROUNDING_NM = 1.0


def read_band_info(dataset: Any, path: str, dtype: np.dtype[Any]) -> BandInfo:
    bands = [dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)]
    count = len(bands)
    whole = _normalised(dataset.GetMetadata())
    own = {**whole, **_as_lists([_normalised(band.GetMetadata()) for band in bands])}
    beside = _header_beside(dataset, path, own)
    places = [own, _normalised(dataset.GetMetadata("ENVI")), beside]
    wavelengths, fwhm = _spectral_axis(places, bands)
    unusable = {}
    flags = _first_list(places, "bbl", count)
    if flags is not None:
        unusable = {int(band): "marked bad in the file" for band in np.flatnonzero(flags == 0)}
    unusable.update(dict.fromkeys(alpha_bands(dataset), "alpha band"))
    scales = np.array([band.GetScale() or 1.0 for band in bands])
    offsets = np.array([band.GetOffset() or 0.0 for band in bands])
    return BandInfo(
        count,
        wavelengths,
        fwhm,
        unusable,
        _nodata(bands, beside, dtype),
        scales=scales if (scales != 1).any() else None,
        offsets=offsets if offsets.any() else None,
    )


def alpha_bands(dataset: Any) -> list[int]:
    return [
        band
        for band in range(dataset.RasterCount)
        if dataset.GetRasterBand(band + 1).GetColorInterpretation() == gdal.GCI_AlphaBand
    ]


def _normalised(metadata: Any) -> Fields:
    items = metadata.items() if isinstance(metadata, dict) else ()
    return {
        str(key).lower().replace("_", " "): value for key, value in items if isinstance(value, str)
    }


def _as_lists(per_band: list[Fields]) -> Fields:
    """Band metadata in the form of a header, so that one reader serves both."""
    fields = {}
    for key in ("wavelength", "fwhm"):
        known = [band[key] for band in per_band if key in band]
        # An alpha band at the end has no wavelength of its own.
        if known and len(known) >= len(per_band) - 1:
            values = [band.get(key, known[-1]) for band in per_band]
            fields[key] = ",".join(value.strip().partition(" ")[0] for value in values)
    if any("bbl" in band for band in per_band):
        fields["bbl"] = ",".join(band.get("bbl", "1") for band in per_band)
    for key in ("wavelength units", "wavelength unit"):
        if key in per_band[0]:
            fields["wavelength units"] = per_band[0][key]
    return fields


def _header_beside(dataset: Any, path: str, own: Fields) -> Fields:
    """Also where the GeoTIFF seems to have wavelengths: GDAL 3.13 takes them from this header."""
    header = header_beside(Path(path)) if dataset.GetDriver().ShortName == "GTiff" else None
    if header is not None:
        with suppress(HsidError):
            fields = read_header(header)
            if _describes(fields, own, dataset.RasterCount):
                return fields
    return {}


def _describes(header: Fields, own: Fields, count: int) -> bool:
    """x.hdr may belong to another image of the same name, such as x.bsq."""
    if header.get("bands", str(count)) != str(count):
        return False
    theirs, ours = _axis_in(header, count), _axis_in(own, count)
    if theirs is None or ours is None:
        return True
    return bool(np.abs(theirs.nanometres - ours.nanometres).max() <= _ROUNDING_NM)


def _first_list(places: list[Fields], key: str, count: int) -> Array | None:
    lists = (number_list(fields.get(key), count) for fields in places)
    return next((values for values in lists if values is not None), None)


class _Axis(NamedTuple):
    nanometres: Array
    to_nanometres: Array  # the factor from what is stored
    has_widths: bool


def _axis_in(fields: Fields, count: int) -> _Axis | None:
    stored = number_list(fields.get("wavelength"), count)
    wavelengths = units.to_nanometres(stored, fields.get("wavelength units"))
    if stored is None or wavelengths is None:
        return None
    return _Axis(wavelengths, wavelengths / stored, "fwhm" in fields)


def _spectral_axis(places: list[Fields], bands: list[Any]) -> tuple[Array | None, Array | None]:
    count = len(bands)
    fwhm = _first_list(places, "fwhm", count)
    axes = [axis for axis in (_axis_in(fields, count) for fields in places) if axis is not None]
    if axes:
        # Widths are in the unit of the wavelengths that stand beside them.
        with_widths = (axis for axis in axes if axis.has_widths)
        return axes[0].nanometres, _widths(fwhm, next(with_widths, axes[0]).to_nanometres)
    wavelengths = units.from_names([str(band.GetDescription()) for band in bands])
    if wavelengths is not None:
        return wavelengths, _widths(fwhm, 1000.0 if fwhm is not None and fwhm.max() < 0.5 else 1.0)
    # Last, because GDAL rounds these to whole nanometres.
    imagery = [_normalised(band.GetMetadata("IMAGERY")) for band in bands]
    centres, widths = (
        number_list(",".join(band.get(key, "?") for band in imagery), count)
        for key in ("central wavelength um", "fwhm um")
    )
    wavelengths = units.to_nanometres(centres)
    return wavelengths, None if wavelengths is None else _widths(widths, 1000.0)


def _widths(stored: Array | None, factor: Array | float) -> Array | None:
    if stored is None or not (stored > 0).all():
        return None
    widths = np.round(stored * factor, 9)
    # No imaging spectrometer's band is a micrometre wide: these were nanometres already.
    return stored if np.median(widths) > 1000 else widths


def _nodata(bands: list[Any], beside: Fields, dtype: np.dtype[Any]) -> Array | None:
    fallback = number_list(beside.get("data ignore value"), 1)
    default = np.nan if fallback is None else fallback[0]
    declared = [band.GetNoDataValue() for band in bands]
    values = np.array([default if value is None else value for value in declared], dtype=float)
    return None if np.isnan(values).all() else as_stored(values, dtype)


def as_stored(values: Array, dtype: np.dtype[Any]) -> Array:
    """No-data values as a Float32 file holds them, which is not what its header spells."""
    if dtype != np.float32:
        return values
    largest = float(np.finfo(np.float32).max)
    # Headers print the largest Float32 with too few digits.
    values = np.where(np.abs(values) > 0.99999 * largest, np.sign(values) * largest, values)
    return values.astype(np.float32).astype(float)
