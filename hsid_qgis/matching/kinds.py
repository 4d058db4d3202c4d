"""Tells a spectrum's kind of cover from the physics of reflectance, with no library.

Each kind needs its own evidence, so a mixture or a shadow gets none.
docs/reference/own-methods.md has the rules.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import covers
from ..base.arrays import Array
from .traces import BLUE, GREEN, NIR, RED, SWIR1, SWIR2, Bands

_LEAFY = 0.55  # NDVI; soils and dry plants stay below
_GREEN_IN_ANY_UNITS = 2.5  # near infrared over red; sunlight and haze make leaves look duller
_SPARSE = 0.3  # NDVI; from here a surface may be partly green
_GREY = 0.1  # NDVI; dry plants rise more from red to near infrared
_CELLULOSE_NM = (2030.0, 2100.0, 2210.0)  # the cellulose absorption index's three bands
_CELLULOSE = 0.03  # its depth in dry plants
_NARROW_NM = 20.0  # how far a band may lie from those
_LIGNIN_NM = 2310.0
_SALT_NM = 985.0  # where bound water absorbs
_ICE_NM = 1035.0  # and where ice does
_ICY = 0.43  # SWIR1 over green: the usual snow index (NDSI) of 0.4
_DIM = 0.04  # reflectance under which ratios are mostly noise and leftover haze
_WET = 0.08  # the most reflectance of water in an infrared band that it absorbs
_BRIGHT = 0.35  # in the visible; snow and clouds are above, and water is below

# These are ratios of a darker band to a brighter one, in round steps read from library spectra.
_SLIGHTLY = 0.9
_CLEARLY = 0.8
_FAR = 0.55
_BLACK = 0.3


@dataclass(frozen=True)
class _Reflectance:
    """Holds the broad bands, with NaN where the sensor has none, so that comparing it is false."""

    bands: Bands
    blue: float
    green: float
    red: float
    nir: float
    swir1: float
    swir2: float

    @property
    def ndvi(self) -> float:
        total = abs(self.nir) + abs(self.red)
        return (self.nir - self.red) / total if total else 0.0

    @property
    def cellulose(self) -> float:
        return self.bands.depth(*_CELLULOSE_NM, _NARROW_NM)

    @property
    def is_white(self) -> bool:
        return self.green > max(_BRIGHT, _SLIGHTLY * self.nir)


def kind_of(wavelengths: Array, reflectance: Array) -> str:
    """Returns one of `covers.KINDS`, or "". `reflectance` is from 0 to 1, with NaN in gaps."""
    bands = Bands(wavelengths, reflectance)
    broad = (float(bands.at(*band)) for band in (BLUE, GREEN, RED, NIR, SWIR1, SWIR2))
    spectrum = _Reflectance(bands, *broad)
    if np.isnan([spectrum.green, spectrum.red, spectrum.nir]).any():
        return ""
    rules = (
        (covers.GREEN, _is_green),
        (covers.SNOW, _is_snow),
        (covers.WATER, _is_water),
        (covers.DRY, _is_dry),
        (covers.BARE, _is_bare),
    )
    return next((kind for kind, holds in rules if holds(spectrum)), "")


def likeness(wavelengths: Array | None, values: Array, usual: float) -> str:
    """Returns the cover that a spectrum in any units looks like. It is good for a colour only.

    `usual` is the mean value of the spectra beside it.
    """
    if wavelengths is not None:
        red, nir = (Bands(wavelengths, values).at(*band) for band in (RED, NIR))
        if nir > _GREEN_IN_ANY_UNITS * abs(red):
            return covers.GREEN
        if nir < _SLIGHTLY * red and nir < _BLACK * usual:
            return covers.WATER
    return covers.SHADE if np.nanmean(values) < _BLACK * usual else ""


def can_show_cellulose(wavelengths: Array, values: Array) -> bool:
    flat = Bands(wavelengths, np.where(np.isfinite(values), 1.0, np.nan))
    return bool(np.isfinite(flat.depth(*_CELLULOSE_NM, _NARROW_NM)))


def _is_green(s: _Reflectance) -> bool:
    """Chlorophyll absorbs blue and red, and a leaf's water the short-wave infrared."""
    has_pigment = not (_CLEARLY * s.red > s.green or s.blue > s.green)
    has_water = s.swir1 < _CLEARLY * s.nir and s.swir2 < _CLEARLY * s.swir1
    is_dry_inside = _SLIGHTLY * s.swir1 > s.nir or s.swir2 > s.swir1
    # Grey shrubs and thin lawns have a lower NDVI, but still a green peak and water.
    is_leafy = s.ndvi > _LEAFY or (s.ndvi > _SPARSE and s.green > s.red and has_water)
    return is_leafy and has_pigment and not is_dry_inside and s.nir > _DIM


def looks_icy(green: Array | float, nir: Array | float, swir1: Array | float) -> Array:
    """Ice is white, and dark in the short-wave infrared."""
    is_white = green > np.maximum(_BRIGHT, _SLIGHTLY * nir)
    return np.asarray(is_white & (swir1 < _ICY * green) & (nir > _FAR * green))


def _is_snow(s: _Reflectance) -> bool:
    """Salts look like ice, but are far darker in the second short-wave band."""
    is_salt = s.swir2 < _FAR * s.swir1 or s.bands.at(_SALT_NM) < s.bands.at(_ICE_NM)
    return bool(looks_icy(s.green, s.nir, s.swir1)) and not (
        is_salt or s.blue < _SLIGHTLY * s.green
    )


def _is_water(s: _Reflectance) -> bool:
    """Water absorbs the infrared. Shade lacks it too, but is bluest, as the sky that lights it."""
    visible = max(s.green, s.red)
    if not 0 < s.green < _BRIGHT or (s.blue > s.green and s.nir > _BLACK * s.green):
        return False
    if np.isnan(s.swir1):
        return s.nir < min(_FAR * visible, _WET)
    # Silt brightens the near infrared, but never the short-wave.
    most = _FAR if s.nir < _CLEARLY * visible else _BLACK
    return _SLIGHTLY * s.nir < visible and s.swir1 < min(most * visible, _WET)


def _is_dry(s: _Reflectance) -> bool:
    """Cellulose absorbs at 2100 and 2300 nm, and lignin darkens all of the visible.

    Minerals that absorb near 2100 nm are white, or fall beyond 850 nm, where iron absorbs.
    """
    is_brown = s.green < s.red < _SLIGHTLY * s.nir and not s.bands.at(_ICE_NM) < s.nir
    falls = s.swir2 < _SLIGHTLY * s.swir1 and not s.bands.at(_LIGNIN_NM) > s.swir2
    # A bent slope lies under its chord too, but does not rise again.
    recovers = s.swir2 > (1 - _CELLULOSE) * s.bands.at(_CELLULOSE_NM[1], _NARROW_NM)
    return bool(s.cellulose > _CELLULOSE and is_brown and falls and recovers)


def _is_bare(s: _Reflectance) -> bool:
    """A spectrum is rock, soil or a built surface if it shows no sign of another kind."""
    may_be_shade_or_water = s.nir < _DIM or s.nir < min(_SLIGHTLY * s.green, 2 * _WET)
    may_be_snow_or_cloud = s.is_white and not s.swir1 > _SLIGHTLY * s.green
    may_be_wet = s.swir1 < _FAR * s.nir
    # Red tiles and iron oxides rise to the near infrared too, but begin before the red.
    most_ndvi = _SPARSE if s.green < s.red else 2 * _GREY
    if s.green < _CLEARLY * s.red:
        most_ndvi = _LEAFY
    if np.isnan(s.cellulose):
        may_be_dry = s.ndvi > _GREY and not s.swir2 > _CLEARLY * s.swir1
    else:
        may_be_dry = s.ndvi > _GREY and s.cellulose > _CELLULOSE / 2
    may_be_other = may_be_shade_or_water or may_be_snow_or_cloud or may_be_wet or may_be_dry
    return s.ndvi < most_ndvi and not may_be_other
