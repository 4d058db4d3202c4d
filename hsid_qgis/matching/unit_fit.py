"""Measures how the units of spectra and of an image differ, by fitting the one to the other.

Spectra are (spectra, bands), and pixels a sample as (pixels, bands). The methods are ours.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..abundances.least_squares import NonNegative
from ..base.arrays import TINY, Array, squared_lengths
from ..base.blas import gram, product
from ..base.matrices import inverse_root
from ..base.optional import optimize

EXPLAINS = 0.5  # a cause is believed if correcting it leaves less than this share of the residual
AS_GIVEN = 3.0  # times the best fit's error, within which what the user gave is kept
AS_GOOD = 1.5  # the same, for what the numbers merely suggest
POOR = 0.08  # of the signal; radiance against reflectance leaves more, even in the visible alone
_NEGLIGIBLE = 0.02  # of the signal; a smaller offset or gain moves abundances by about as little
_AS_GOOD_AS_SHADE = 1.2  # times the error with a free brightness in each pixel
_NEAR_FLOOR = (2 / 3, 1.4)  # times the floor, which noise lowers and dark ground raises
_SUPPORTS = 0.8  # of the residual; without an offset, real scenes leave over 0.85
_SUNLIGHT_SPREAD = 2  # sunlight at the ground varies by more, even between 400 and 1000 nm
_LIKE_THE_SUN = 0.6  # a correlation; the atmosphere's absorptions keep it from 1
_SUN_NM = 14_388_000 / 5778  # Planck's second constant over the sun's temperature
_ROUNDS = 5  # of fitting the mixtures, and then a gain for each band
_MOST_SPECTRA = 100  # more can imitate any fault
_SURE = 6.0  # sigmas, by which a pixel must hold a target
_OUTLYING = 0.98  # the quantile of the pixels' distances, past which they may be targets
_PRECISE = 0.05  # the relative error within which a target's gain counts as measured


def misfit(spectra: Array, pixels: Array, sum_to_one: bool = True) -> float:
    """Returns the pixels' mean residual under FCLS, or else under NNLS."""
    fitted = product(NonNegative(spectra, sum_to_one)(pixels), spectra)
    return length(pixels - fitted) + 1e-6 * length(pixels)


def length(rows: Array) -> float:
    return float(np.sqrt(squared_lengths(rows)).mean())


def minimum(error: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Returns where a smooth function is least, and its value there."""
    options = {"xatol": 1e-3 * (high - low)}
    best = optimize.minimize_scalar(error, bounds=(low, high), method="bounded", options=options)
    return float(best.x), float(best.fun)


def can_testify(spectra: Array) -> bool:
    """Tells whether a good fit means anything. Many spectra in few bands fit any image."""
    return len(spectra) <= min(spectra.shape[1] - 2, _MOST_SPECTRA)


def fits_closely(spectra: Array, pixels: Array) -> bool:
    """Tells whether few spectra explain the pixels' shapes, which then have the same units."""
    is_few = len(spectra) <= min(spectra.shape[1] / 3, _MOST_SPECTRA)
    return is_few and misfit(spectra, pixels, sum_to_one=False) < _NEGLIGIBLE * length(pixels)


def power_of_ten(spectra: Array, pixels: Array) -> float:
    """Returns the best-fitting factor among the three powers of ten that brightness suggests."""
    lengths = np.linalg.norm(spectra, axis=1)
    pixels = pixels[pixels.any(axis=1)]  # the zeros of a map of depths have no scale
    if not len(pixels):
        return 1.0
    brightness = np.median(np.linalg.norm(pixels, axis=1))
    ratio = np.log10(brightness / np.median(lengths[lengths > 0]) + TINY)
    powers = sorted(range(round(ratio) - 1, round(ratio) + 2), key=lambda power: abs(power - ratio))
    errors = {power: misfit(spectra * 10.0**power, pixels) for power in powers}
    least = min(errors.values())
    if errors.get(0, np.inf) <= AS_GIVEN * least:
        return 1.0
    return 10.0 ** next(power for power in powers if errors[power] <= AS_GOOD * least)


def offset_between(spectra: Array, pixels: Array, floor: float, usual: float) -> float:
    """Returns what the pixels have added in every band, or 0 if the fit does not show any.

    No reflectance is negative, so an offset cannot lie far above the `floor` of the image's values.
    One that accounts for that floor needs less support from the fit. `usual` is the offset of
    most products, which is preferred where it fits as well.
    """
    level, free = float(np.sqrt(np.mean(pixels**2))), misfit(spectra, pixels, sum_to_one=False)
    # No offset can fit better than a free one in each pixel, with free signs.
    span = np.linalg.qr(np.vstack([spectra, np.ones(spectra.shape[1])]).T)[0]
    if length(pixels - product(pixels, span, span.T)) >= _SUPPORTS * free:
        return 0.0

    def error(offset: float) -> float:
        return misfit(spectra, pixels - offset, sum_to_one=False)

    offset, left = minimum(error, *sorted((0.0, _NEAR_FLOOR[1] * floor)))
    is_floor = _NEAR_FLOOR[0] * abs(floor) < abs(offset) < 0.99 * _NEAR_FLOOR[1] * abs(floor)
    is_shown = left < (_SUPPORTS if is_floor else EXPLAINS) * free and left < POOR * length(pixels)
    if not is_shown or offset < 0:
        # One below the floor has only the fit to go by, which must then be close.
        below, least = minimum(error, -level, 0)
        if least < min(EXPLAINS * free, left, _NEGLIGIBLE * length(pixels)):
            offset, left, is_shown = below, least, True
    if not is_shown or abs(offset) < _NEGLIGIBLE * level:
        return 0.0
    usual = float(np.copysign(usual, offset))
    is_usual = usual < _NEAR_FLOOR[1] * max(floor, 0) and error(usual) < _AS_GOOD_AS_SHADE * left
    return usual if is_usual else offset


def brightness(spectra: Array, pixels: Array) -> float:
    """Returns how many times as bright the median pixel is as its mixture."""
    return float(np.median(NonNegative(spectra, sum_to_one=False)(pixels).sum(axis=1)))


def own_brightness(spectra: Array, pixels: Array) -> Array:
    """Returns how bright the pixels that each spectrum leads are, against the rest, or NaN."""
    amounts = NonNegative(spectra, sum_to_one=False)(pixels)
    leaders = (amounts * np.sqrt(squared_lengths(spectra))).argmax(axis=1)
    sums, ratios = amounts.sum(axis=1) + TINY, np.full(len(spectra), np.nan)
    for number in np.unique(leaders):
        if (is_other := leaders != number).any():
            ratios[number] = np.median(sums[~is_other]) / np.median(sums[is_other])
    return ratios


def gain_between(spectra: Array, pixels: Array) -> float:
    """Returns the one gain that makes all fractions sum to one, or 1 if there is no such.

    Shade varies from pixel to pixel, so it does not pass for a gain.
    """
    gain, free = brightness(spectra, pixels), misfit(spectra, pixels, sum_to_one=False)
    if gain <= 0 or abs(gain - 1) < _NEGLIGIBLE or free > _NEGLIGIBLE * length(pixels):
        return 1.0
    limit = min(EXPLAINS * misfit(spectra, pixels), _AS_GOOD_AS_SHADE * free)
    return gain if misfit(spectra * gain, pixels) < limit else 1.0


def differ_by_band(spectra: Array, pixels: Array, wavelengths: Array | None) -> bool:
    """Tells whether the two differ by a gain in each band, as radiance and reflectance do."""
    free = misfit(spectra, pixels, sum_to_one=False)
    if free < POOR * length(pixels):
        return False
    gains = np.ones(spectra.shape[1])
    for _ in range(_ROUNDS):
        fitted = product(NonNegative(spectra * gains, False)(pixels), spectra * gains)
        measured, modelled = (np.abs(part).sum(axis=0) + TINY for part in (pixels, fitted))
        gains *= np.clip(measured / modelled, 1e-3, 1e3)
    left = misfit(spectra * gains, pixels, sum_to_one=False) / free
    low, high = np.quantile(gains, (0.1, 0.9))
    if left > EXPLAINS or high < _SUNLIGHT_SPREAD * low:
        return False
    if wavelengths is None:
        return left < EXPLAINS**2
    centres = np.clip(wavelengths, 100, 1e5)
    sun = centres**-5 / np.expm1(_SUN_NM / centres)
    return bool(abs(np.corrcoef(np.log(gains), np.log(sun))[0, 1]) > _LIKE_THE_SUN)


def gain_of_targets(targets: Array, pixels: Array) -> float:
    """Returns the factor that the targets need, or NaN if the pixels do not show it.

    A target hides as much of the ground as it covers. So where it is the only thing that sets a
    pixel apart, the ground that is missing gives its fraction, and that gives its brightness.
    """
    ground = pixels
    for _ in range(2):
        mean = ground.mean(axis=0)
        whitener = inverse_root(gram(ground - mean) / len(ground))
        whitened = product(pixels - mean, whitener)
        squares = squared_lengths(whitened)
        ground = pixels[squares <= np.quantile(squares, _OUTLYING)]
    added = hidden = variance = 0.0
    for target in targets:
        pair = product(np.array([target, -mean]), whitener)
        errors = np.linalg.pinv(pair @ pair.T)
        amounts = product(whitened, pair.T @ errors)
        is_held = amounts[:, 0] > _SURE * np.sqrt(errors[0, 0])
        is_held &= squared_lengths(whitened - product(amounts, pair)) < 2 * np.median(squares)
        added, hidden = amounts[is_held].sum(axis=0) + np.array([added, hidden])
        variance += is_held.sum() * errors[1, 1]
    return added / hidden if np.sqrt(variance) < _PRECISE * hidden else np.nan
