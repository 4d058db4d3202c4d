"""FOCUS decides whether the count, endmembers and fractions follow colour or absorptions."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..absorptions.continuum import deepest_absorption
from ..absorptions.depths import depth_cube, depth_spectra
from ..absorptions.library_fit import ROCK_DEPTH, SHORT_WAVE_NM, LibraryFit, log_spectra
from ..absorptions.stretch import Stretch
from ..abundances.least_squares import NonNegative
from ..base.arrays import TINY, Array, squared_lengths, unit_rows
from ..base.blas import gram, product
from ..base.matrices import eigen_descending
from ..base.messages import HsidError, Text
from ..base.registry import Parameter, Settings
from ..cube.cube import Cube
from ..endmembers.auto.linear_mixture import linear_mixture
from ..endmembers.auto.materials import count_materials
from ..endmembers.extraction import Endmembers, ExtractionOptions
from ..endmembers.methods import extract
from ..engine.job import Job
from ..files.libraries.profiles import RANGE_FIELD
from ..files.libraries.spectra import Spectrum
from ..matching.traces import NIR, RED, Bands
from ..scene.scene import Scene, read_scene
from .ranges import radiance_doubts, range_doubts, span_of, stretch_of

AUTO, WHOLE, ABSORPTIONS = "Auto", "Whole spectrum", "Absorptions"
SHORT_WAVE = "{:.0f}-{:.0f}nm".format(*SHORT_WAVE_NM)
FOCUS = Parameter(
    "FOCUS",
    "Tell materials apart by",
    "Auto takes Absorptions for rock whose colour says little about its minerals. Fractions are "
    "then shares of the absorption.",
    AUTO,
    choices=(AUTO, WHOLE, ABSORPTIONS),
)
FOCUS_RANGE = Parameter(
    "FOCUS_RANGE",
    "Range of the absorptions",
    "For a focus on absorptions: wavelengths, or one of iron, clay and mica, or carbonate.",
    SHORT_WAVE,
    is_advanced=True,
)
OF_FOCUS = (FOCUS, FOCUS_RANGE)

_LEAST_BANDS = 8  # the two ends have no depth, and three endmembers need some to spare
_MOST_AVERAGED = 100  # pixels; more would hardly lower the noise of their mean
_TESTED_PIXELS = 1000
# Rock is where most pixels have a clear absorption beyond that of cellulose, at 2100 nm.
ROCK_SHARE, _ROCK_NM = 0.5, (2150.0, 2400.0)
HIDDEN_SHARE = 0.18  # real rock leaves 0.23 or more, and patchworks of minerals mostly under 0.1
LOST_SHARE = 0.12  # the right endmembers lose up to 0.05, and laboratory spectra of rock over 0.2
_MOST_COMPARED = 100  # endmembers
_AXES = 3
_GREEN = 2.0  # near infrared over red: an NDVI of a third, which bare rock does not reach


def focus_of(cube: Cube, settings: Settings) -> Stretch | None:
    """Returns the bands whose absorptions count, or None for the whole spectrum."""
    if FOCUS.of(settings) != ABSORPTIONS:
        return None
    return stretch_of(cube, range_of(settings), FOCUS_RANGE.name, _LEAST_BANDS)


def with_focus(settings: Settings, endmembers: Sequence[Spectrum], cube: Cube) -> Settings:
    """Returns the settings with the focus by which the endmembers were found, in place of Auto."""
    found_in = [text for spectrum in endmembers if (text := spectrum.attributes.get(RANGE_FIELD))]
    if FOCUS.of(settings) != AUTO or not found_in:
        return settings
    focused = {**settings, FOCUS.name: ABSORPTIONS, FOCUS_RANGE.name: str(found_in[0])}
    with suppress(HsidError):  # another image may lack those bands
        focus_of(cube, focused)
        return focused
    return settings


def range_of(settings: Settings) -> str:
    return FOCUS_RANGE.of(settings).strip() or SHORT_WAVE


def depth_scene(scene: Scene, stretch: Stretch, settings: Settings, job: Job) -> Scene:
    """Returns the scene's pixels that have an absorption, as its depths."""
    pixels = scene.sample.even_spectra
    job.tell(*radiance_doubts(scene.cube, pixels), *range_doubts(stretch, range_of(settings)))
    is_clear = depth_spectra(stretch, pixels[:, stretch.columns_in(scene.cube)])[1]
    if is_clear.mean() * scene.moments.count < 2 * len(stretch.axis):
        raise HsidError(
            Text(
                "Too few pixels have an absorption above their noise from {span}. Set {FOCUS} to "
                "Whole spectrum, or change {FOCUS_RANGE}.",
                span=span_of(stretch),
            )
        )
    job.note(
        "focus-on-absorptions",
        f"The count and the endmembers follow the absorptions from {span_of(stretch)}, in the "
        f"{is_clear.mean():.0%} of the pixels where one stands above the noise.",
    )
    return read_scene(depth_cube(scene.cube, stretch), job)


def as_reflectance(endmembers: Endmembers, depths: Scene, scene: Scene, job: Job) -> Endmembers:
    """Replaces each endmember of `depths` by the mean, in `scene`, of the pixels most like it."""
    likeness = product(unit_rows(endmembers.spectra), unit_rows(depths.sample.spectra).T)
    counts = np.clip(endmembers.pixels, 1, _MOST_AVERAGED)
    groups = [
        depths.sample.positions[np.argsort(-row, kind="stable")[:count]] if count > 1 else [own]
        for row, count, own in zip(likeness, counts, endmembers.positions)
    ]
    spectra = np.split(scene.spectra_at(np.concatenate(groups), job), np.cumsum(counts)[:-1])
    return replace(
        endmembers, spectra=np.array([part.mean(axis=0) for part in spectra]), pixels=counts
    )


def rock_share(scene: Scene) -> float:
    """Returns the share of pixels with a mineral's absorption in the short-wave infrared."""
    pixels = scene.sample.spectra[scene.sample.even(_TESTED_PIXELS)]
    return scene.remember("rock share", lambda: _rock_share(scene.cube, pixels))


def _rock_share(cube: Cube, pixels: Array) -> float:
    try:
        stretch = stretch_of(cube, SHORT_WAVE, FOCUS_RANGE.name, _LEAST_BANDS)
    except HsidError:
        return 0.0
    if radiance_doubts(cube, pixels):
        return 0.0
    broad = Bands(np.asarray(cube.wavelengths), pixels)
    is_green = broad.at(*NIR) > _GREEN * broad.at(*RED)  # leaves absorb near 2310 nm too
    pixels = pixels[:, stretch.columns_in(cube)]
    deepest = deepest_absorption(stretch.axis, stretch.by_band(pixels), stretch.noise(pixels))
    positions = deepest[0, (deepest[1] >= ROCK_DEPTH) & ~is_green]
    return float(((positions > _ROCK_NM[0]) & (positions < _ROCK_NM[1])).sum() / len(pixels))


def misses_absorptions(cube: Cube, spectra: Array, pixels: Array) -> bool:
    """Tells whether these are rock, and a fit of whole spectra spends the endmembers on its colour.

    It then leaves much more of the absorptions than the same endmembers could explain.
    """
    pixels = pixels[:_TESTED_PIXELS]
    if len(spectra) > _MOST_COMPARED or _rock_share(cube, pixels) < ROCK_SHARE:
        return False
    stretch = stretch_of(cube, SHORT_WAVE, FOCUS_RANGE.name, _LEAST_BANDS)
    fitted = product(NonNegative(spectra, sum_to_one=False)(pixels), spectra)
    parts = [
        stretch.by_band(part[:, stretch.columns_in(cube)]).T for part in (spectra, pixels, fitted)
    ]
    basis = LibraryFit(stretch.axis, parts[0], np.arange(len(spectra))).basis.astype(float)
    own, wanted, whole = (product(log_spectra(part).astype(float), basis) for part in parts)
    best = product(NonNegative(own, sum_to_one=False)(wanted), own)
    lost = squared_lengths(wanted - whole) - squared_lengths(wanted - best)
    return bool(np.median(lost / np.maximum(squared_lengths(wanted), TINY)) > LOST_SHARE)


def hidden_share(scene: Scene, job: Job) -> float:
    """Returns how much of the variation in the absorptions the scene's usual endmembers miss.

    It is the lesser of two shares: for a typical pixel, and for the most unusual tenth. Where one
    mineral covers most of a patchwork, the first is high, and where outliers are many, the second.
    """
    stretch = stretch_of(scene.cube, SHORT_WAVE, FOCUS_RANGE.name, _LEAST_BANDS)
    spectra = extract(scene, count_materials(scene).count, job, ExtractionOptions()).spectra
    pixels = scene.sample.spectra[scene.sample.even(_TESTED_PIXELS)]
    fitted = product(NonNegative(spectra, sum_to_one=False)(pixels), spectra)
    columns = stretch.columns_in(scene.cube)
    depths, is_clear = depth_spectra(stretch, pixels[:, columns])
    missed = (depths - depth_spectra(stretch, fitted[:, columns])[0])[is_clear]
    varied = depths[is_clear] - np.median(depths[is_clear], axis=0)
    axes = eigen_descending(gram(varied))[1][:, :_AXES]  # the others are mostly noise
    left, whole = (
        np.quantile(squared_lengths(product(part, axes)), (0.5, 0.9)) for part in (missed, varied)
    )
    return float(np.min(left / np.maximum(whole, TINY)))


def why_absorptions(scene: Scene, job: Job) -> str:
    """Returns Auto's reason for a focus on absorptions, or nothing if whole spectra serve.

    A patchwork of minerals is rock too. But there colour does tell them apart, and the shares of
    the area are right.
    """
    share = rock_share(scene)
    if share < ROCK_SHARE or linear_mixture(scene) is not None:
        return ""
    if hidden_share(scene, job) < HIDDEN_SHARE:
        return ""
    return (
        f"Auto told the materials apart by their absorptions, because {share:.0%} of the pixels "
        "look like rock, and their colour says little about their minerals."
    )
