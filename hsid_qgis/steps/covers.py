"""Brings the built-in covers to an image, whose own values must show its units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import HsidError, Text, joined
from ..classes.built_in import built_in_covers, haze_in
from ..cube.cube import Cube
from ..engine.job import Job
from ..matching.scaling import sure_units
from ..matching.to_image import MatchedLibrary, narrow_to_library
from ..matching.traces import NIR, RED, Bands
from ..matching.units import HAZY, Units
from ..scene.scan import scan

_THICK_HAZE = 0.04  # surface reflectance keeps less, and the top of the air has more


def covers_in(cube: Cube, scale: float, job: Job) -> MatchedLibrary:
    """Returns the covers in the image's bands and units. Its haze is a part of its black."""
    _require_bands(cube)
    covers = built_in_covers()
    narrowed, matrix = narrow_to_library(cube, covers, job)
    scanned = scan(narrowed, job, with_moments=False)
    cube, pixels = scanned.cube, scanned.sample.even_spectra
    _require_bands(cube)
    units = Units(scale, is_declared=True) if scale else sure_units(cube, pixels)
    haze = haze_in(Bands(np.asarray(cube.wavelengths), units.reflectance(pixels)))
    if haze.any():
        units = replace(units, black=units.stored(haze))
        found = f"Plants are too bright in the blue, so a haze of {haze.max():.1%} is taken off."
        job.note("haze-removed", found)
    if units.kind == HAZY or haze.max() > _THICK_HAZE:
        job.doubt("image-is-hazy", "The image is hazy, so the fractions are rough.", units.remedy)
    names = [cover.name for cover in covers]
    return MatchedLibrary(cube, names, units.stored(matrix[:, cube.bands]), pixels, units)


def _require_bands(cube: Cube) -> None:
    instead = Text("Or give a {LIBRARY} with spectra from the image.")
    if cube.wavelengths is None:
        found = Text("The built-in covers need the image's wavelengths. {ATTACH_WAVELENGTHS}.")
        raise HsidError(joined([found, instead]))
    bands = Bands(cube.wavelengths, cube.wavelengths)
    if np.isnan([bands.at(*RED), bands.at(*NIR)]).any():
        needs = "The built-in covers need a red and a near-infrared band. Use an image with both."
        raise HsidError(joined([needs, instead]))
