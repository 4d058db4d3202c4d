"""Builds a solver for what mixes linearly: reflectance, the albedo of grains, or absorptions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..absorptions.depths import OnAbsorptions, depth_spectra
from ..abundances.intimate import (
    CLEARLY_BETTER,
    OnAlbedo,
    albedo_of,
    intimate_fit,
    residual_by_albedo,
)
from ..abundances.methods import SOLVERS, SolverMethod
from ..abundances.solver import Solver, Task
from ..base.arrays import Array
from ..base.messages import HsidError, Text, Words, joined, some_of
from ..base.registry import SEED, Parameter, Settings
from ..files.libraries.spectra import Spectrum, attribute_names
from ..matching import unit_fit as fit
from ..matching.to_image import MatchedLibrary
from ..matching.units import CEILING, RADIANCE, WHITES
from .focus import FOCUS, WHOLE, focus_of, misses_absorptions

AUTO, LINEAR, INTIMATE = "Auto", "Linear", "Intimate"
MIXING = Parameter(
    "MIXING",
    "Mixing",
    "Linear is for patches side by side. Intimate is for mixed grains, as in a powder or a soil, "
    "by Hapke's model, and needs reflectance. Auto takes Intimate where that fits clearly better.",
    AUTO,
    choices=(AUTO, LINEAR, INTIMATE),
)
WEIGHTS = Parameter(
    "WEIGHTS",
    "Weights, for shares of mass",
    "For intimate mixing: each endmember's density times its grain size, in any one unit. Give "
    "them in order, such as 1, 2.5, 0.8, or name the field that holds them.",
    "",
    is_advanced=True,
    takes_numbers=True,
)
_MOST_COMPARED = 40  # endmembers; more can imitate either kind of mixing
_TESTED_PIXELS = 200
_PIXELS_FOR_SCALE = 2000  # they are to show only the brightest hundredth
_MODEL_ERROR = 0.15  # of the scale; on real powders, the model misses it by up to 0.06
_DARKEST_POWDER = 0.08  # the bright values of its reflectance
_NOT_BY_COLOUR = Text(
    "This is rock, and a mixture of these spectra follows its colour but not its absorptions, so "
    "the fractions would be wrong. Use {MAP_MINERALS}, or take the endmembers from the image. To "
    "go on anyway, set {FOCUS} to Absorptions or Whole spectrum."
)
_NO_SCALE = Text(
    "The fractions of an intimate mixture depend on the scale of reflectance, and the values do "
    "not show that. With endmembers from 0 to 1, set {SCALE} to the image's value for a "
    "reflectance of 1."
)


def with_mixing(settings: Settings) -> Settings:
    """Returns the settings with whole spectra in place of Auto, if the mixing needs those."""
    if MIXING.of(settings) == INTIMATE and FOCUS.of(settings) == FOCUS.default:
        return {**settings, FOCUS.name: WHOLE}
    return settings


def with_weights(settings: Settings, library: Sequence[Spectrum]) -> Settings:
    """Returns the settings with WEIGHTS as checked numbers, also if it named a field.

    Weights ask for intimate mixing.
    """
    cells: Any = WEIGHTS.of(settings)
    text = cells.strip() if isinstance(cells, str) else some_of(cells)
    if not text:
        return with_mixing({**settings, WEIGHTS.name: ()})
    if MIXING.of(settings) == LINEAR:
        raise HsidError(
            Text("{WEIGHTS} is for intimate mixtures. Set {MIXING} to Intimate, or clear it.")
        )
    if field := next(
        (key for key in attribute_names(library) if key.lower() == text.lower()), None
    ):
        cells = [spectrum.attributes.get(field) for spectrum in library]
    elif isinstance(cells, str):
        cells = re.split(r"[\s,;]+", text)
    try:
        weights = np.array(cells, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if len(weights) != len(library) or not (np.isfinite(weights) & (weights > 0)).all():
        raise HsidError(
            Text(
                "{WEIGHTS} is '{text}', which does not give a positive number for each of the "
                "{count} endmembers. List them in order with decimal points, or name a field "
                "that holds them.",
                text=text[:60],
                count=len(library),
            )
        )
    return with_mixing({**settings, WEIGHTS.name: weights, MIXING.name: INTIMATE})


def solver_for(endmembers: MatchedLibrary, method: SolverMethod, settings: Settings) -> Solver:
    """Builds `method` for what MIXING and FOCUS say. Its explanation tells what Auto chose.

    `settings` come from `with_weights` and `with_focus`.
    """
    mixing, stretch = MIXING.of(settings), focus_of(endmembers.cube, settings)
    spectra, pixels = endmembers.spectra, endmembers.pixels

    def built(spectra: Array, pixels: Array, is_sum_free: bool = False) -> Solver:
        own = SOLVERS["Scaled NNLS"] if is_sum_free and method.name == AUTO else method
        return own.function(Task(spectra, pixels, settings, SEED.of(settings)))

    if stretch is not None:
        if mixing == INTIMATE:
            raise HsidError(Text("Intimate mixing needs whole spectra. Clear {MIXING} or {FOCUS}."))
        columns = stretch.columns_in(endmembers.cube)
        spectra, pixels = (depth_spectra(stretch, v[:, columns])[0] for v in (spectra, pixels))
        # Absorptions weaken in a mixture.
        return OnAbsorptions(built(spectra, pixels, is_sum_free=True), stretch, columns)
    is_open = endmembers.is_foreign and mixing == FOCUS.of(settings) == method.name == AUTO
    is_wrong = is_open and misses_absorptions(endmembers.cube, spectra, pixels)
    most = 1.0 if is_wrong else CLEARLY_BETTER  # a wrong model has no benefit of the doubt
    grains, why = _grains_if_better(endmembers, most) if mixing == AUTO else (None, "")
    if mixing == INTIMATE:
        grains = _as_grains(endmembers)
    if grains is None:
        if is_wrong:
            raise HsidError(_NOT_BY_COLOUR)
        solver = built(spectra, pixels)
        linear = "Auto chose linear mixing, so the fractions are shares of the ground."
        solver.explanation = joined([linear if mixing == AUTO else "", solver.explanation])
        return solver
    units, weights = grains.units, np.array(WEIGHTS.of(settings) or (), dtype=float)
    spectra = units.reflectance(grains.spectra)
    # The packing of the grains changes their albedo.
    inner = built(albedo_of(spectra), albedo_of(units.reflectance(pixels)), is_sum_free=True)
    solver = OnAlbedo(inner, spectra, units.white, units.black, weights if len(weights) else None)
    scale = (
        "" if units.is_sure else f"A value of {units.white:.4g} is taken for a reflectance of 1."
    )
    solver.explanation = joined([why, solver.explanation, scale])
    return solver


def _grains_if_better(
    endmembers: MatchedLibrary, most: float
) -> tuple[MatchedLibrary | None, Words]:
    """Returns the endmembers as grains, with the reason, if under `most` of the misfit is left."""
    count, bands = endmembers.spectra.shape
    if not _may_be_grains(endmembers) or not 1 < count <= min(_MOST_COMPARED, bands / 2):
        return None, ""
    grains, is_decided = _on_best_scale(endmembers)
    parts = grains.spectra, grains.pixels[:_TESTED_PIXELS]
    ratio = residual_by_albedo(*map(grains.units.reflectance, parts))
    if ratio >= most:
        return None, ""
    if not is_decided:
        raise HsidError(_NO_SCALE)
    return grains, (
        "Auto chose intimate mixing, as in a powder or a soil, because it leaves only "
        f"{ratio:.0%} of the linear residual."
    )


def _may_be_grains(endmembers: MatchedLibrary) -> bool:
    units = endmembers.units
    return units.kind != RADIANCE and bool(np.mean(endmembers.pixels > units.black) > 0.5)


def _as_grains(endmembers: MatchedLibrary) -> MatchedLibrary:
    """Returns the endmembers with the image's scale of reflectance, or refuses without one."""
    if not _may_be_grains(endmembers):
        units = endmembers.units
        cause = units.finding if units.why else "Most of the image's values are not above 0."
        raise HsidError(f"Intimate mixing needs reflectance. {cause} {units.remedy}")
    grains, is_decided = _on_best_scale(endmembers)
    if not is_decided:
        raise HsidError(_NO_SCALE)
    return grains


def _on_best_scale(endmembers: MatchedLibrary) -> tuple[MatchedLibrary, bool]:
    """Finds the value of a reflectance of 1 by Hapke's model, and tells whether that decides it.

    The model is not linear, so the wrong scale leaves a residual.
    """
    units = endmembers.units
    if units.is_sure:
        return endmembers, True
    spectra, pixels = (
        v - units.black for v in (endmembers.spectra, endmembers.pixels[:_PIXELS_FOR_SCALE])
    )
    pixels, high = pixels[:_TESTED_PIXELS], np.quantile(pixels, 0.99)

    def reflectance(white: float) -> Array:
        # A library in other units has a scale of its own. Else it shares the image's.
        return np.asarray(spectra / (units.white if endmembers.is_converted else white))

    def error(white: float) -> float:
        return fit.length(pixels - white * intimate_fit(reflectance(white), pixels / white, True))

    power, least = fit.minimum(lambda p: error(high * 10**p), 0, -np.log10(_DARKEST_POWDER))
    usual = min((w for w in WHITES if high <= CEILING * w), key=error, default=0.0)
    worse = error(usual) / least if usual else np.inf
    if abs(high * 10**power - usual) < _MODEL_ERROR * usual:
        worse = 1.0
    white = high * 10**power if worse * fit.EXPLAINS > 1 else usual
    chosen = replace(units, white=white)
    grains = replace(endmembers, spectra=chosen.stored(reflectance(white)), units=chosen)
    return grains, not fit.AS_GOOD < worse <= 1 / fit.EXPLAINS
