"""Brings a library to an image's bands and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.limits import MIN_BANDS
from ..base.messages import HsidError
from ..cube.cube import NOT_CHOSEN, Cube
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum, unique_names
from ..scene.scan import Scan, describe_left_out
from .resample import on_image_bands
from .scaling import refuse_radiance, scaling_for
from .units import Units, units_of, units_of_image


@dataclass(frozen=True)
class MatchedLibrary:
    cube: Cube  # without the bands that the library lacks
    names: list[str]  # unique
    spectra: Array  # (spectra, bands in use), in the image's units
    pixels: Array  # an even sample of the image in those bands
    units: Units
    is_converted: bool = False  # else the spectra came in the image's units
    is_foreign: bool = False  # they are not known to come from an image

    @staticmethod
    def from_image(cube: Cube, names: list[str], spectra: Array, pixels: Array) -> MatchedLibrary:
        """Holds spectra that are in the image's bands and units already."""
        return MatchedLibrary(cube, names, spectra, pixels, units_of_image(cube, pixels))


def narrow_to_library(cube: Cube, library: Sequence[Spectrum], job: Job) -> tuple[Cube, Array]:
    """Returns the cube less the bands that a spectrum lacks, and the spectra in all the file's."""
    info = cube.info
    chosen = [band for band in range(info.count) if cube.left_out.get(band) != NOT_CHOSEN]
    library = [_spread(spectrum, chosen, cube) for spectrum in library]
    matrix = on_image_bands(library, info, job)
    gaps = np.isnan(matrix[:, cube.bands])
    lacking = cube.bands[gaps.any(axis=0)]
    shared = len(cube.bands) - len(lacking)
    if shared < MIN_BANDS:
        worst = library[int(gaps.sum(axis=1).argmax())]
        raise HsidError(
            f"The library and the image overlap in only {shared} bands: "
            f"'{worst.name}' covers {_span(worst.wavelengths)} and the image "
            f"{_span(info.wavelengths)}. Use spectra that cover the image's range."
        )
    reasons = {int(band): "no value in the library" for band in lacking}
    describe_left_out(reasons, info, job)
    return cube.narrowed(reasons), matrix


def _spread(spectrum: Spectrum, chosen: list[int], cube: Cube) -> Spectrum:
    """Spreads a spectrum that cannot be resampled, and has one value for each band in BANDS."""
    can_resample = spectrum.wavelengths is not None and cube.info.wavelengths is not None
    if can_resample or len(spectrum.values) != len(chosen):
        return spectrum
    values = np.full(cube.info.count, np.nan)
    values[chosen] = spectrum.values
    return replace(spectrum, values=values)


def _span(wavelengths: Array | None) -> str:
    if wavelengths is None:
        return "unknown wavelengths"
    return f"{wavelengths.min():g} to {wavelengths.max():g} nm"


def scale_to_image(
    scanned: Scan, library: Sequence[Spectrum], matrix: Array, scale: float, job: Job
) -> MatchedLibrary:
    """Scales the `matrix` from `narrow_to_library` by `scale`, or if that is 0 as the data say."""
    cube, spectra = scanned.cube, matrix[:, scanned.cube.bands]
    pixels = scanned.sample.even_spectra
    if not spectra.any():
        raise HsidError("Every spectrum is zero in the image's bands. Choose another library.")
    names = unique_names(spectrum.name for spectrum in library)
    if scale:
        matched = MatchedLibrary.from_image(cube, names, spectra * scale, pixels)
        if matched.units.is_sure or not units_of(None, spectra).is_sure:
            return matched
        # The factor from spectra of 0 to 1 declares the image's scale.
        return replace(matched, units=Units(scale, is_declared=True))
    refuse_radiance(library, pixels, cube)
    scaling = scaling_for(names, spectra, pixels, cube, job)
    scaled = scaling.applied_to(spectra)
    is_foreign = not any(spectrum.attributes.get("pixels") for spectrum in library)
    return MatchedLibrary(
        cube, names, scaled, pixels, scaling.units, scaling.is_conversion, is_foreign
    )
