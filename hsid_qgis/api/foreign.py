"""The objects of pandas, rasterio and Spectral Python. Whoever holds one has imported that."""

from __future__ import annotations

import os
import sys
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..files.formats.wavelengths import of_named_bands
from ..files.libraries.csv_tables import axis_wavelengths, band_label

_Library = tuple[list[str], Array, Any, dict[str, list[Any]]]  # names, values, wavelengths, fields


def _is(value: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name, ()))


def plain_image(image: Any, wavelengths: Any, band_axis: Any) -> tuple[Any, Any, Any]:
    """The same three, with a path or an array for the image."""
    own = None
    if _is(image, "rasterio._io", "DatasetReaderBase"):
        if not _is(image, "rasterio.io", "DatasetReader") or not os.path.isfile(image.name):
            return image.read(masked=True), wavelengths, 0
        image, band_axis = image.name, None
    elif _is(image, "spectral.io.spyfile", "SubImage") or _is(
        image, "spectral.image", "ImageArray"
    ):
        own = getattr(getattr(image, "bands", None), "centers", None)
        image = np.asarray(image if isinstance(image, np.ndarray) else image[:, :])
    elif _is(image, "spectral.io.spyfile", "SpyFile"):
        image = image.filename
    elif band_axis is None and (library := plain_library(image)) is not None:
        _, values, own, _ = library
        image = values[0] if _is(image, "pandas", "Series") else values
    return image, own if wavelengths is None else wavelengths, band_axis


def plain_library(given: Any) -> _Library | None:
    """None for what is none of theirs. A DataFrame has a spectrum in each row."""
    if _is(given, "spectral.io.envi", "SpectralLibrary"):
        return list(given.names), np.asarray(given.spectra), given.bands.centers, {}
    if _is(given, "pandas", "Series"):
        given = given.to_frame("Spectrum 1" if given.name is None else given.name).T
    if not _is(given, "pandas", "DataFrame"):
        return None
    titles = [str(title) for title in given.columns]
    labels = [band_label(title) for title in titles]
    is_band = np.array([label is not None for label in labels])
    if is_band.sum() < 3:
        if (
            sum(band_label(str(name)) is not None for name in given.index) > 2
            and given.index[0] != 0
        ):
            raise HsidError("The DataFrame's wavelengths seem to be its index. Pass its `.T`.")
        is_band = np.array([dtype.kind in "iuf" for dtype in given.dtypes])
        wavelengths = None
    else:
        numbers = np.array([float(label.replace(",", ".")) for label in labels if label])
        wavelengths = of_named_bands([title for title, label in zip(titles, labels) if label])
        wavelengths = axis_wavelengths(numbers, "") if wavelengths is None else wavelengths
    fields = {titles[n]: given.iloc[:, n].tolist() for n in np.flatnonzero(~is_band)}
    values = given.iloc[:, is_band].to_numpy(dtype=float, na_value=np.nan)
    return list(map(str, fields.pop("name", given.index))), values, wavelengths, fields
