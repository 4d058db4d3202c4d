"""Reads spectra by wavelength, and finds the traces of the sun, the air and leaves in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

# Each is a centre in nm, and how far from it a band may lie to stand for it.
BLUE = (480.0, 35.0)
GREEN = (555.0, 30.0)
RED = (668.0, 42.0)
NIR = (850.0, 80.0)
SWIR1 = (1630.0, 80.0)
SWIR2 = (2210.0, 100.0)
_HALF_WIDTH_NM = 15.0  # narrow bands within it are pooled, against noise

# Oxygen absorbs once and water vapour twice. Each has a shoulder, the centre and a shoulder.
_AIR_NM = ((748.0, 762.0, 778.0), (870.0, 940.0, 1010.0), (1060.0, 1130.0, 1240.0))
# These lie between what corrections leave (0.05, 0.2, 0.2) and radiance's (0.25, 0.45, 0.55).
_AIR_DEPTHS = (0.12, 0.3, 0.3)
_CARBON_DIOXIDE_NM = (2035.0, 2060.0, 2095.0)  # for an image of the short-wave infrared alone
_CARBON_DIOXIDE_DEPTH = 0.15  # corrections leave under 0.05, and radiance has 0.2 to 0.3
_RISING = 1.5  # near infrared over red, from which a spectrum may hold plants
_HAZY = (0.8, 1.6)  # blue over green and over red; leaves have about 0.5 and 1
# Sunlight falls to 0.13 from green to SWIR1, and to a third from there to SWIR2. Ground makes up
# for that by a factor of at most 4 and 1.3. Snow and water hardly fall in the second step.
_SUNLIT = (0.55, 0.45)
_LAND = 0.8  # near infrared over green; only water, ice and unscaled light are lower everywhere


@dataclass(frozen=True)
class Bands:
    """Reads one spectrum or many by wavelength."""

    wavelengths: Array
    values: Array  # (..., bands)

    def at(self, centre: float, reach: float = _HALF_WIDTH_NM) -> Array:
        """Returns the mean of the bands near `centre`, or else the nearest in `reach`, or NaN."""
        distances = np.abs(self.wavelengths - centre)
        values = self.values[..., distances <= reach]
        distances = np.where(np.isfinite(values), distances[distances <= reach], np.inf)
        nearest = distances.min(axis=-1, keepdims=True, initial=reach)
        is_used = distances <= np.maximum(nearest, _HALF_WIDTH_NM)
        counts = is_used.sum(axis=-1)
        total = np.where(is_used, values, 0).sum(axis=-1)
        return np.where(counts > 0, total / np.maximum(counts, 1), np.nan)

    def depth(self, left: float, centre: float, right: float, reach: float) -> float:
        """Returns one spectrum's depth at `centre` under the line between two shoulders, or NaN."""
        ends = [float(self.at(nm, reach)) for nm in (left, right)]
        line = float(np.interp(centre, (left, right), ends))
        return 1 - float(self.at(centre, reach)) / line if line > 0 else np.nan

    def mean(self, rows: Array | slice = slice(None)) -> Bands:
        values = self.values[rows]
        counts = np.isfinite(values).sum(axis=0)
        return Bands(self.wavelengths, np.nansum(values, axis=0) / np.where(counts, counts, np.nan))


def trace_of_radiance(spectra: Bands) -> str:
    """Names a sign of radiance that needs neither a scale nor plants, if there is one."""
    mean = spectra.mean()
    if shows_air(mean):
        return "the air's absorptions show"
    return "the spectra fall off as sunlight does" if _falls_as_sunlight(mean) else ""


def shows_air(mean: Bands) -> bool:
    depths = [mean.depth(*band, reach=(band[1] - band[0]) / 2.5) for band in _AIR_NM]
    if np.isnan(depths).all():
        return mean.depth(*_CARBON_DIOXIDE_NM, reach=10.0) > _CARBON_DIOXIDE_DEPTH
    return bool(np.nanmean(np.divide(depths, _AIR_DEPTHS)) > 1)


def _falls_as_sunlight(mean: Bands) -> bool:
    first, second = mean.at(*SWIR1), mean.at(*SWIR2)
    return bool(first < _SUNLIT[0] * mean.at(*GREEN) and 0 < second < _SUNLIT[1] * first)


def plants_in(spectra: Bands) -> Bands | None:
    """Returns the mean of the tenth that rises most from red to near infrared, as plants do."""
    red, nir = spectra.at(*RED), spectra.at(*NIR)
    rising = np.flatnonzero((nir > _RISING * np.abs(red)) & ~(spectra.at(*SWIR1) > nir))
    if not len(rising):
        return None
    return spectra.mean(rising[np.argsort((red - nir)[rising])[: 1 + len(rising) // 10]])


def is_hazy(plants: Bands) -> bool:
    """Tells whether plants are too bright in the blue. Without that band, they are not."""
    blue, green, red = (plants.at(*band) for band in (BLUE, GREEN, RED))
    return bool(blue > green > red or (blue > _HAZY[0] * green and blue > _HAZY[1] * red))


def is_all_water(spectra: Bands) -> bool:
    """Tells whether nearly every spectrum is darker in the near infrared than in the green."""
    return bool(np.mean(spectra.at(*NIR) <= _LAND * spectra.at(*GREEN)) >= 0.99)
