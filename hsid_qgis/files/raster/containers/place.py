"""A container's position, from its coordinates and its grid mapping."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
from osgeo import osr

from ....base.messages import HsidError
from ...gdal_calls import guarded
from ..grid import Grid, epsg_wkt
from .missing import unpacked
from .variables import Variable, vectors

_KILOMETRES = r"km|kilomet.*"
_EARTH_KM = 40_000  # around it; a larger false origin is in metres, whatever CF says
_METRES = {_KILOMETRES: 1000.0, r"m|met(er|re)s?": 1.0, r"ft|f(oo|ee)t": 0.3048}
_UNEVEN = 0.05  # of a step; Float32 coordinates are rounded by nearly this much


def describe_grid(
    cube: Variable, variables: list[Variable], rows: int, columns: int
) -> tuple[Grid, bool]:
    """The north-up grid, and whether the stored rows run from the south."""
    height = cube.shape[rows]
    width = cube.shape[columns]
    crs = _crs(cube, variables, columns)
    across = _regular_axis(cube, variables, columns, "x|lon|longitude|easting", crs)
    down = _regular_axis(cube, variables, rows, "y|lat|latitude|northing", crs)
    if across is None or down is None:
        return Grid(height, width), False
    left, step_x, _ = across
    first, step_y, is_latitude = down
    top = max(first, first + step_y * (height - 1)) + abs(step_y) / 2
    transform = left - step_x / 2, step_x, 0.0, top, 0.0, -abs(step_y)
    return Grid(
        height, width, crs or (epsg_wkt(4326) if is_latitude else ""), transform
    ), step_y > 0


def _crs(cube: Variable, variables: list[Variable], columns: int) -> str:
    mapping = next((v for v in variables if v.name == cube.text("grid_mapping")), cube)
    if written := mapping.text("crs_wkt") or mapping.text("spatial_ref"):
        return written
    crs = cube.text("crs_wkt")  # as GDAL has put it together
    units = [
        v.text("units").lower() for v in variables if cube.axes and v.name == cube.axes[columns]
    ]
    if not crs or not units or not re.fullmatch(_KILOMETRES, units[0]):
        return crs
    # CF gives the false origin in the coordinates' unit, where GDAL takes it for metres.
    with guarded(f"Cannot read the CRS of {cube.name}", "Correct its grid mapping."):
        reference = osr.SpatialReference(crs)
        for key in ("false_easting", "false_northing"):
            given = mapping.number(key)
            if given and abs(given) < _EARTH_KM and reference.GetNormProjParm(key) == given:
                reference.SetNormProjParm(key, 1000 * given)
        return str(reference.ExportToWkt())


def _regular_axis(
    cube: Variable, variables: list[Variable], axis: int, usual: str, crs: str
) -> tuple[float, float, bool] | None:
    """The first centre and the step in the unit of the CRS, and whether they are latitudes."""
    named = [v for v in vectors(variables, ".*") if cube.axes and v.name == cube.axes[axis]]
    for vector in named + vectors(variables, usual):
        centres = unpacked(vector).ravel()
        if len(centres) != cube.shape[axis] or len(centres) < 2 or not np.isfinite(centres).all():
            continue
        step = (centres[-1] - centres[0]) / (len(centres) - 1)
        unit = vector.text("units").lower()
        is_index = step == 1 and centres[0] in (0, 1) and not unit
        if step and not is_index and np.abs(np.diff(centres) - step).max() < _UNEVEN * abs(step):
            factor = _into_crs(unit, crs)
            is_latitude = vector.name.lower().startswith("lat") or bool(re.match("degree.*n", unit))
            return float(centres[0] * factor), float(step * factor), is_latitude
    return None


def _into_crs(unit: str, crs: str) -> float:
    metres = next((size for name, size in _METRES.items() if re.fullmatch(name, unit)), None)
    if metres is None:
        return 1.0
    with suppress(HsidError), guarded("", ""):
        reference = osr.SpatialReference(crs)
        if reference.IsProjected():
            ratio = metres / float(reference.GetLinearUnits())
            return 1.0 if abs(ratio - 1) < 1e-3 else ratio  # a survey foot is called a foot too
    return metres
