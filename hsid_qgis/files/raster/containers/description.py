"""A container's wavelengths, bad bands and packing, under the names that products use."""

from __future__ import annotations

import numpy as np

from ....base.arrays import Array
from ....cube.bands import BandInfo
from ...formats.wavelengths import WAVELENGTH_NAMES, to_nanometres, widths
from .missing import Missing, packing_of, unpacked
from .variables import Variable, vectors

_CENTRES = rf"(?!good|bad|fwhm)({WAVELENGTH_NAMES})"


def _per_band(
    cube: Variable, variables: list[Variable], pattern: str, count: int
) -> list[tuple[Array, str]]:
    """Lists with a number for each band, and their units: variables first, then attributes."""
    found = [
        (unpacked(vector).ravel(), vector.text("units"))
        for vector in vectors(variables, pattern)
        if vector.size == count
    ]
    lists = (cube.numbers(key, inherit=True) for key in cube.keys(pattern))
    return found + [(np.array(numbers), "") for numbers in lists if len(numbers) == count]


def describe_bands(cube: Variable, variables: list[Variable], count: int, axis: int) -> BandInfo:
    listed = _per_band(cube, variables, _CENTRES, count)
    if cube.axes:  # CF's coordinate, whatever its name, if it is a length
        own = [vector for vector in vectors(variables, ".*") if vector.name == cube.axes[axis]]
        listed += [pair for pair in _per_band(cube, own, ".*", count)[: len(own)] if pair[1]]
    wavelengths = fwhm = None
    for stored, unit in listed:
        wavelengths = to_nanometres(stored, unit)
        if wavelengths is not None:
            found = _per_band(cube, variables, r".*fwhm.*|band_?widths?", count)
            fwhm = widths(found[0][0], wavelengths / stored) if found else None
            break
    flags = _per_band(cube, variables, r"bbl|good_?(wavelengths|bands)", count)
    nodata = Missing(cube).nodata
    scale, offset = packing_of(cube)
    return BandInfo(
        count,
        wavelengths,
        fwhm,
        {int(band): "marked bad" for band in np.flatnonzero(flags[0][0] == 0)} if flags else {},
        None if nodata is None else np.full(count, nodata),
        scales=None if scale == 1 else np.full(count, scale),
        offsets=np.full(count, offset) if offset else None,
    )
