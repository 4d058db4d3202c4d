"""What a reference raster holds: fractions, percentages or classes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned, window_shape
from ..files.libraries.spectra import unique_names
from .fractions import Bands, ClassMap, Fractions

BYTES_PER_CLASS = 48  # that a pixel takes while it is compared
_MOST_CODES = 50  # CORINE has 44 classes; a map of percent cover has up to 101 values
_ROOM = 1.5  # fractions from another unmixing may lie outside 0 to 1 by half of that


def windows_of(bands: Bands, area: Window, job: Job, bytes_per_pixel: int) -> list[Window]:
    source = bands.source
    pixels = job.block_pixels(bytes_per_pixel + 32 * source.info.count)
    return cut_aligned(area, window_shape(source.width, source.storage_block, pixels))


def _some_values(bands: Bands, window: Window) -> Array:
    values = bands.read(window)
    return _abridged(values[np.isfinite(values)])


def _abridged(values: Array) -> Array:
    """The distinct values. Of too many to be codes, the lowest and the highest few."""
    distinct = np.unique(values)
    return np.delete(distinct, np.s_[_MOST_CODES:-_MOST_CODES])


def as_fractions(reference: Bands, area: Window, job: Job) -> Fractions:
    """Judged by the values in `area`."""
    windows = windows_of(reference, area, job, 0)
    values = np.empty(0)
    for more in job.map(partial(_some_values, reference), windows, len(windows), 0.3):
        values = _abridged(np.append(values, more))
    highest = values.max(initial=0.0)
    if len(reference.names) == 1 and len(values) and (values % 1 == 0).all():
        known = reference.categories
        if len(values) <= _MOST_CODES and (known or highest > 1):
            return _as_classes(reference, values, known, job)
    full = 1 if highest <= _ROOM else 100
    if highest > _ROOM * full or values.min(initial=0.0) < -_ROOM * full:
        raise HsidError(
            f"REFERENCE holds values from {values.min():g} to {highest:g}, which are neither "
            "fractions nor percentages. Declare its no-data value, or scale it to 0 to 1."
        )
    if full > 1:
        job.warn(f"REFERENCE holds values up to {highest:g}, so it is read as percentages.")
    return replace(reference, factor=1 / full)


def _as_classes(reference: Bands, codes: Array, known: dict[int, str], job: Job) -> ClassMap:
    codes = codes[[known.get(int(code), "").casefold() != "unclassified" for code in codes]]
    names = unique_names(known.get(int(code), f"{code:.0f}") for code in codes)
    if not names:
        raise HsidError("REFERENCE is unclassified all over the image. Choose another raster.")
    job.info(
        f"REFERENCE is one band with few whole numbers, so it is read as classes: "
        f"{', '.join(names)}."
    )
    return ClassMap(reference, codes, names)
