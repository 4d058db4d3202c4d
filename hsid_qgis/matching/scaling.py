"""Brings spectra to an image's units, or refuses where no factor can do that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError, Text, Words, joined, some_of
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum, is_radiance_or_counts
from ..scene.sample import Sample
from . import unit_fit as fit
from .traces import Bands, shows_air
from .units import (
    CEILING,
    HAZY,
    RADIANCE,
    REFLECTANCE,
    UNSCALED,
    Units,
    units_of,
    units_of_image,
)

_FITTED_PIXELS = 100
_FITTED_SPECTRA = 256  # fitting more is slow, and tells no more of the scale
_DARKEST = 0.015  # the highest reflectance of the darkest material
_MOST_CONTRAST = 10  # spectra that differ less in brightness are on one scale, whichever it is
_MOST_BANDS = 0.9  # of a spectrum, that must lie within an image's values for it to be the image's
_USUAL_OFFSET = 0.1  # of reflectance, as in Sentinel-2
_MOST_LIGHT = 2.5  # light makes no whole scene so many times as bright or dark as its materials
_NO_WORSE = 1.02  # times the error
_CLEARLY_OTHER = 1.2  # a target's own brightness varies by about so much
_OVERRIDE = Text("{SCALE} overrides this.")
_BY_BAND = (
    "The image and the spectra differ by a factor that changes from band to band, as radiance and "
    "reflectance do. Give both as surface reflectance, or take the spectra from the image."
)
_OFFSET_UNKNOWN = Text(
    "These are Sentinel-2's counts, which may or may not hold an offset of 1000, and no ground is "
    "dark enough to tell. Use the product as it was downloaded, or run {IMPORT_CUBE} on this file "
    "with {OFFSET} set."
)
_TO_GO_ON = Text("To go on anyway, set {SCALE} to the factor from the spectra to the image.")


@dataclass(frozen=True)
class Scaling:
    """Takes (spectra, bands) to an image's units."""

    units: Units  # of the image, as far as the spectra have cleared them up
    factor: Array | float = 1.0  # one, or one for each band
    shift: Array | float = 0.0
    by_spectrum: Array | float = 1.0  # a column, which first brings all to one scale

    @property
    def is_conversion(self) -> bool:
        return bool(np.any(self.factor != 1))

    def applied_to(self, spectra: Array) -> Array:
        return np.asarray(spectra * self.by_spectrum * self.factor + self.shift)


def scaling_for(
    names: Sequence[str], spectra: Array, pixels: Array, cube: Cube, job: Job
) -> Scaling:
    """Finds the scaling for spectra that are to explain the image, as endmembers or a library do.

    `pixels` are an even sample of the cube, in the bands in use.
    """
    image = units_of_image(cube, pixels)
    few = pixels[np.argsort(~pixels.any(axis=1), kind="stable")[:_FITTED_PIXELS]]  # zeros last
    by_spectrum = _to_one_scale(names, spectra, few, job)
    spectra = _thinned(spectra * by_spectrum)
    own = units_of(cube.wavelengths, spectra)
    if image.kind in (RADIANCE, HAZY) and own.kind != RADIANCE and fit.fits_closely(spectra, few):
        image = replace(image, kind=REFLECTANCE)  # its materials only look like that
    if image.kind == RADIANCE and not _is_radiance_too(spectra, own, pixels, cube):
        raise _refusal(image)
    scaling = _by_numbers(spectra, own, few, image)
    scaled = scaling.applied_to(spectra)
    if fit.can_testify(spectra):
        if fit.differ_by_band(scaled, few, cube.wavelengths):
            raise HsidError(joined([_BY_BAND, _TO_GO_ON]))
        scaling = _by_fit(spectra, few, float(np.quantile(pixels.min(axis=1), 0.01)), scaling)
    elif image.may_be_raised and scaling.is_conversion:
        raise HsidError(_OFFSET_UNKNOWN)
    if scaling.units.kind == UNSCALED and not _lie_within(spectra, pixels).all():
        raise _refusal(image)
    if scaling.units.kind == HAZY and own.kind != HAZY and not _lie_within(spectra, pixels).all():
        found = f"{image.finding} The spectra lack that, so the fractions are biased."
        job.doubt("image-is-hazy", found, image.remedy)
    units = scaling.units
    if scaling.is_conversion and own.is_reflectance and not units.is_sure:
        units = replace(units, white=own.white * scaling.factor)
    _tell(scaling, job)
    return replace(scaling, units=units, by_spectrum=by_spectrum)


def _thinned(spectra: Array) -> Array:
    return spectra[:: -(-len(spectra) // _FITTED_SPECTRA)]


def _to_one_scale(names: Sequence[str], spectra: Array, pixels: Array, job: Job) -> Array:
    """Returns a column of factors for spectra in percent among others from 0 to 1, and the like."""
    peaks = np.quantile(np.abs(spectra), 0.9, axis=1)  # not the maximum, which may be a spike
    scales = np.searchsorted(CEILING * np.array([1.0, 100.0]), peaks)  # each 100 times the last
    usual = np.bincount(scales[peaks > 0], minlength=1).argmax()
    is_odd = (scales != usual) & (np.ptp(spectra, axis=1) > 0)  # a flat one is shade
    wanted = np.where(is_odd, 100.0 ** (usual - scales), 1)[:, None]
    if peaks.max() < _MOST_CONTRAST * peaks[peaks > 0].min(initial=np.inf):
        return np.ones_like(wanted)

    def error(factors: Array) -> float:
        part = np.vstack([_thinned((spectra * factors)[kind]) for kind in (is_odd, ~is_odd)])
        return fit.misfit(part * fit.power_of_ten(part, pixels), pixels)

    factors = np.ones((len(spectra), 1))
    # Water and shade can be very dark, so a spectrum is raised only if the fit is then no worse.
    for is_changed, slack in (wanted < 1, fit.AS_GIVEN), (wanted > 1, _NO_WORSE):
        tried = np.where(is_changed, wanted, factors)
        if is_changed.any() and error(tried) <= slack * error(factors):
            factors = tried
    # A dim one also serves as shade, and so betters the fit. But its own pixels show its scale.
    is_dim = (wanted > factors)[:, 0]
    if is_dim.any() and fit.can_testify(spectra):
        tried = np.where(is_dim[:, None], wanted, factors)
        is_dim &= np.abs(np.log(fit.own_brightness(spectra * tried, pixels))) < np.log(_MOST_LIGHT)
        factors[is_dim] = wanted[is_dim]
    _tell_odd(names, factors[:, 0], job)
    return factors


def _tell_odd(names: Sequence[str], factors: Array, job: Job) -> None:
    if odd := [f"'{name}' by {factor:g}" for name, factor in zip(names, factors) if factor != 1]:
        found = f"These were on another scale than the rest, and are multiplied: {some_of(odd)}."
        job.note("mixed-library-scales", found)


def _lie_within(spectra: Array, pixels: Array) -> Array:
    """Tells of each spectrum whether it could be one of the image's own, as it is."""
    low, high = pixels.min(axis=0), pixels.max(axis=0)
    margin = (CEILING - 1) * np.array([np.abs(low), np.abs(high)])
    is_inside = (spectra >= low - margin[0]) & (spectra <= high + margin[1])
    darkest = np.quantile(np.abs(pixels).max(axis=1), 0.01) / CEILING**2
    is_like = (is_inside.mean(axis=1) >= _MOST_BANDS) & (np.abs(spectra).max(axis=1) >= darkest)
    return np.asarray(is_like | ~spectra.any(axis=1))


def _is_radiance_too(spectra: Array, own: Units, pixels: Array, cube: Cube) -> bool:
    if own.kind == RADIANCE:
        return True
    return not _shows_air(pixels, cube) and bool(_lie_within(spectra, pixels).all())


def _shows_air(pixels: Array, cube: Cube) -> bool:
    """The air shows in every spectrum that has passed through it. The other traces need not."""
    return cube.wavelengths is not None and shows_air(Bands(cube.wavelengths, pixels).mean())


def _refusal(image: Units, to_go_on: Words = _TO_GO_ON) -> HsidError:
    cause = f"{image.finding} The spectra are in other units, so the result would be wrong."
    return HsidError(joined([cause, image.remedy, to_go_on]))


def sure_units(cube: Cube, pixels: Array) -> Units:
    """Returns the units of an image that is to be compared with reflectance, or refuses."""
    units = units_of_image(cube, pixels)
    if units.may_be_raised:
        raise HsidError(_OFFSET_UNKNOWN)
    if not units.is_reflectance:
        raise _refusal(units, _TO_GO_ON if units.kind == UNSCALED else "")
    return units


def require_same_kind(spectra: Array, pixels: Array, cube: Cube) -> None:
    """Refuses radiance against spectra of reflectance, where only their shapes are compared."""
    image, own = units_of_image(cube, pixels), units_of(cube.wavelengths, spectra)
    if image.kind == RADIANCE and own.kind != RADIANCE:
        raise _refusal(image, "")


def refuse_radiance(library: Sequence[Spectrum], pixels: Array, cube: Cube) -> None:
    """Refuses spectra that their file calls radiance or counts, for an image of reflectance."""
    names = [spectrum.name for spectrum in library if is_radiance_or_counts(spectrum)]
    if names and cube.wavelengths is not None and units_of_image(cube, pixels).kind == REFLECTANCE:
        cause = (
            f"These are radiance or raw counts, but the image is reflectance: {some_of(names)}. "
            "Divide them by the spectrum of a white panel."
        )
        raise HsidError(joined([cause, _TO_GO_ON]))


def _by_numbers(spectra: Array, own: Units, pixels: Array, image: Units) -> Scaling:
    """Takes the image's declared or recognised units if they fit, and else a power of ten."""
    power = fit.power_of_ten(spectra, pixels)
    if image.is_declared or np.any(image.black):
        factor = image.white * fit.power_of_ten(spectra, image.reflectance(pixels))
        known = Scaling(image, factor, image.black)
        # Spectra on the image's own scale may have been taken from it.
        slack = 1.0 if power == 1 else fit.AS_GIVEN
        if not image.is_declared:
            slack = 0.0 if np.any(own.black) else fit.AS_GOOD
        errors = [fit.misfit(s, pixels) for s in (known.applied_to(spectra), spectra * power)]
        if errors[0] <= slack * errors[1]:
            return known
        if power == 1 and (image.is_declared or np.any(own.black)):
            return Scaling(image)
        image = replace(image, black=0.0, is_declared=False)
    return Scaling(image, power)


def _by_fit(spectra: Array, pixels: Array, floor: float, scaling: Scaling) -> Scaling:
    """Adds the offset and the gain that the fit shows, unless the header has given them."""
    units = scaling.units
    if units.is_declared:
        return scaling
    usual = _USUAL_OFFSET * float(np.median(units.white))
    if not np.any(units.black) and (black := fit.offset_between(spectra, pixels, floor, usual)):
        units = replace(units, black=black, kind=REFLECTANCE if units.kind == HAZY else units.kind)
        scaling = Scaling(units, fit.power_of_ten(spectra, pixels - black), black)
    if units.is_sure or units.kind == RADIANCE:
        return scaling
    spectra, pixels = spectra * scaling.factor, pixels - scaling.shift
    if fit.misfit(spectra, pixels, sum_to_one=False) > fit.POOR * fit.length(pixels):
        return scaling
    gain, rough = fit.gain_between(spectra, pixels), fit.brightness(spectra, pixels)
    if (units.kind == UNSCALED and scaling.is_conversion) or abs(np.log(rough)) > np.log(
        _MOST_LIGHT
    ):
        # The image is reflectance times some number, which shade blurs but does not hide.
        gain = rough
    units = replace(units, kind=REFLECTANCE) if units.kind == UNSCALED else units
    return Scaling(units, scaling.factor * gain, scaling.shift)


def _tell(scaling: Scaling, job: Job) -> None:
    factor, shift = np.median(scaling.factor), np.median(scaling.shift)
    changes = [f"multiplied by {factor:.5g}"] if not np.isclose(factor, 1) else []
    changes += [f"raised by the image's offset of {shift:.4g}"] if shift else []
    if changes:
        why = "as its file says" if scaling.units.is_declared else "as the values show"
        found = f"To match the image, the spectra were {' and '.join(changes)}, {why}."
        job.note("library-rescaled", found, _OVERRIDE)


def scale_targets(
    names: Sequence[str], targets: Array, sample: Sample, cube: Cube, job: Job
) -> Array:
    """Returns the targets in the image's units.

    A target explains almost none of the image, and may be far brighter or darker than the rest.
    So each one's scale is read from its own numbers.
    """
    pixels = sample.even_spectra
    image, is_foreign = units_of_image(cube, pixels), ~_lie_within(targets, sample.spectra)
    if (is_negative := is_foreign & (targets.max(axis=1) <= 0)).any():
        raise HsidError(
            f"'{names[int(is_negative.argmax())]}' has no value above 0, as an absorption per unit "
            "of a gas has. A target must be the spectrum of a surface that covers a part of a "
            "pixel, so gases cannot be found here."
        )
    if image.kind == RADIANCE:
        if _is_radiance_too(targets, units_of(cube.wavelengths, targets), sample.spectra, cube):
            return targets * (fit.power_of_ten(targets, pixels) if is_foreign.all() else 1.0)
        # A target that is found with its own shape proves the lesser traces wrong.
        if _shows_air(pixels, cube) or np.isnan(fit.gain_of_targets(targets, sample.spectra)):
            raise _refusal(image)
        image = replace(image, kind=REFLECTANCE)
    # A target brighter than every pixel can still be on the image's scale.
    peaks = np.quantile(targets, 0.9, axis=1) / np.median(image.white)
    is_foreign &= (peaks <= _DARKEST) | (peaks > CEILING) | np.any(image.black)
    if not is_foreign.any():
        return targets
    if image.may_be_raised:
        raise HsidError(_OFFSET_UNKNOWN)
    whites = np.array([np.median(units_of(None, row[None]).white) for row in targets[is_foreign]])
    reflectance = targets[is_foreign] / whites[:, None]
    if not image.is_sure:
        gain = fit.gain_of_targets(reflectance * image.white, sample.spectra - image.black)
        if image.kind == UNSCALED and not gain > 0:
            raise _refusal(image)
        if image.kind == UNSCALED or abs(np.log(gain)) > np.log(_CLEARLY_OTHER):
            image = replace(image, white=image.white * gain)
    scaled = targets.copy()
    scaled[is_foreign] = image.stored(reflectance)
    usual = whites.min()
    _tell_odd(np.array(names)[is_foreign].tolist(), usual / whites, job)
    _tell(Scaling(image, image.white / usual, image.black), job)
    return scaled
