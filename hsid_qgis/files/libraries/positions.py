"""Where a spectrum was measured, as its fields latitude and longitude in degrees on WGS 84."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..formats.numbers import is_number, tidy
from .spectra import Spectrum

_NAMES = (("latitude", "lat"), ("longitude", "lon", "long"))


def degrees(value: Any) -> float:
    """NaN if it is not a number."""
    text = tidy(str(value)).replace(",", ".")
    return float(text) if is_number(text) and text.count(".") < 2 and "%" not in text else math.nan


def from_minutes(value: float) -> float:
    """A GPS receiver's 4815.05 is 48 degrees and 15.05 minutes."""
    if not abs(value) < 1e5:
        return math.nan
    whole, minutes = divmod(abs(value), 100)
    return math.copysign(whole + minutes / 60, value)


def position(latitude: float, longitude: float) -> dict[str, Any]:
    """As a spectrum's fields. Instruments write 0, 0 when they have no fix."""
    is_place = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return {"latitude": latitude, "longitude": longitude} if is_place else {}


def points_of(spectra: Sequence[Spectrum]) -> list[tuple[float, float] | None] | None:
    """Longitude and latitude of each, or None if no spectrum has them."""
    points = []
    for spectrum in spectra:
        fields = {key.lower(): value for key, value in spectrum.attributes.items()}
        found = (next((fields[key] for key in keys if key in fields), "") for keys in _NAMES)
        place = position(*map(degrees, found))
        points.append((place["longitude"], place["latitude"]) if place else None)
    return points if any(points) else None
