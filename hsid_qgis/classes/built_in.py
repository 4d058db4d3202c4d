"""Maps green vegetation, dry vegetation, bare ground and water without a library. Ours.

covers.csv holds sketches of each cover's usual forms, in percent of reflectance. None is a measured
spectrum. Plants and built surfaces follow the shapes and levels of their groups in Kokaly et al.
(2017), "USGS Spectral Library Version 7". Soils follow the kinds of curve in Stoner and Baumgardner
(1981), "Characteristic Variations in Reflectance of Surface Soils".
"""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path

import numpy as np

from ..abundances.active_sets import ActiveSets
from ..abundances.solver import Solution
from ..base.arrays import Array
from ..base.blas import gram, product
from ..base.messages import Text
from ..files.libraries.spectra import Spectrum
from ..matching.kinds import can_show_cellulose, looks_icy
from ..matching.traces import BLUE, GREEN, NIR, RED, SWIR1, SWIR2, Bands, plants_in
from .auto import RidgeClasses
from .library import ClassTask

FILE = Path(__file__).with_name("covers.csv")
_NM = np.arange(420.0, 2421, 5)  # sensors are noisy beyond
_VAPOUR_NM = ((1335, 1460), (1790, 1970))  # where no light gets through the air
_ROUNDED_NM = 10.0  # the sigma that rounds a sketch's corners

# Real ground differs from the sketches band by band, and as much again in broad bends.
_UNLIKE = 0.06  # of a band's usual value
_DIMMEST = 0.2  # of the usual value of all bands; a darker band errs as much as one of this level
_BEND = 0.3  # their length, as a share of the wavelength

# Water is at most so bright, against the brighter of green and red. Silt raises the near infrared.
_WET_NIR, _WET_INFRARED = 1.1, 0.8
_BLACK_WATER = 0.005  # reflectance by which a correction for the air may err

_LEAF_BLUE = 0.85  # of the red, in dense plants
_HAZE_POWER = 3.5  # of the wavelength, by which haze falls; pure air has 4
_LEAST_HAZE = 0.005  # in the blue; plants themselves differ by so much


@cache
def built_in_covers() -> tuple[Spectrum, ...]:
    header, *rows = csv.reader(FILE.read_text(encoding="utf-8").splitlines())
    weights = np.exp(-0.5 * ((_NM[:, None] - _NM) / _ROUNDED_NM) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    for low, high in _VAPOUR_NM:
        weights[(low < _NM) & (high > _NM)] = np.nan
    anchors = np.array(header[2:], float)
    lines = np.array([np.interp(_NM, anchors, np.array(row[2:], float)) for row in rows]) / 100
    return tuple(
        Spectrum(name, weights @ line, _NM, {"class": cover})
        for (name, cover, *_), line in zip(rows, lines)
    )


def haze_in(ground: Bands) -> Array:
    """Returns the haze in each band, from how much bluer than red the greenest plants are.

    It is 0 without plants or a blue band.
    """
    shape = (BLUE[0] / ground.wavelengths) ** _HAZE_POWER
    both = plants_in(ground), Bands(ground.wavelengths, shape)
    found, by_haze = (b.at(*BLUE) - _LEAF_BLUE * b.at(*RED) if b else np.nan for b in both)
    return np.asarray(shape * (found / by_haze if found / by_haze > _LEAST_HAZE else 0))


def limit_of_bands(wavelengths: Array) -> str:
    """Says how far these bands fall short of telling dry plants from bare ground, if they do."""
    if can_show_cellulose(wavelengths, wavelengths):
        return ""
    bands = Bands(wavelengths, wavelengths)
    if np.isnan([bands.at(*SWIR1), bands.at(*SWIR2)]).any():
        return (
            "These bands cannot tell dry vegetation from bare ground, as they lack the short-wave "
            "infrared. Use only the sum of the two."
        )
    return (
        "These bands tell dry vegetation from bare ground only roughly, as they cannot show "
        "cellulose at 2100 nm. The sum of the two is surer."
    )


class CoverFractions(RidgeClasses):
    """Fits as Auto does, but allows for how real ground differs from the sketches.

    A fit by sketches is never close, so it cannot show water. The pixel's own bands must.
    """

    least_variance = 1.0
    poor_fit_remedy = Text("The ground is unlike the built-in covers. Give a {LIBRARY} of its own.")
    why_unfitted = "are snow, ice or no ground at all, and are no-data."
    unfitted_remedy = Text("To map snow too, give a {LIBRARY} that holds it.")

    def __init__(self, task: ClassTask, wavelengths: Array) -> None:
        each = Bands(wavelengths, np.eye(len(wavelengths)))
        # It gives the reflectance in broad bands, with NaN for one that the sensor lacks.
        self._broad = np.array([each.at(*band) for band in (GREEN, RED, NIR, SWIR1)]) / task.white
        self._whitening = _whitening(task, wavelengths)
        super().__init__(task.library, task.sample, task.with_uncertainty)
        self.explanation = "These are the built-in covers, with shade kept apart."

    def weighted(self, spectra: Array) -> Array:
        return product(spectra, self._whitening)

    def solve(self, pixels: Array) -> Solution:
        solution = super().solve(pixels)
        green, _, nir, swir1 = product(self._broad, pixels.T)
        snow = np.flatnonzero(looks_icy(green, nir, swir1))
        for values in solution.fractions, solution.squares, *solution.extras.values():
            values[snow] = np.nan
        return solution

    def add_dark(self, pixels: Array, products: Array, energy: Array, fit: Array) -> None:
        green, red, nir, swir1 = product(self._broad, pixels.T)
        visible = np.maximum(np.fmax(green, red), 0) + _BLACK_WATER
        is_wet = (nir < _WET_NIR * visible) & (np.fmin(nir, swir1) < _WET_INFRARED * visible)
        fit[is_wet] = self.with_dark.solve(products[is_wet])


def _whitening(task: ClassTask, wavelengths: Array) -> Array:
    """Returns the matrix that makes the expected misfit white, with a variance of 1.

    A band that the sketches miss by more than expected, such as a noisy one, counts for less.
    """
    spectra, sample = task.library.spectra, task.sample
    usual = np.abs(np.median(sample, axis=0))
    level = max(np.sqrt(np.mean(usual**2)), _DIMMEST * spectra.mean())
    sigmas = _UNLIKE * np.hypot(usual, _DIMMEST * level)
    ridge = np.mean(sigmas**2) * np.eye(len(spectra))
    fit = ActiveSets(gram(spectra.T) + ridge).solve(product(sample, spectra.T))
    misfit = np.median((sample - product(fit, spectra)) ** 2, axis=0)
    apart = np.abs(np.log(wavelengths[:, None] / wavelengths))
    covariance = np.outer(sigmas, sigmas) * np.exp(-apart / _BEND) + np.diag(sigmas**2 + misfit)
    return np.linalg.inv(np.linalg.cholesky(covariance)).T
