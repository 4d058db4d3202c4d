"""MESMA's settings, and the solver that they describe. The defaults are those of VIPER Tools."""

from __future__ import annotations

import numpy as np

from ..base.errors import HsidError
from ..base.registry import Option
from .library import ClassTask
from .mesma import Constraints, Mesma, count_models
from .thinning import thinned

_LEVEL = "The endmembers of a model, shade included."
MIN_LEVEL = Option("MIN_LEVEL", "Lowest level", _LEVEL, 2, 2, 7)
MAX_LEVEL = Option("MAX_LEVEL", "Highest level", _LEVEL, 3, 2, 7)
_FRACTION = "Of each spectrum, before shade is taken out."
MIN_FRACTION = Option("MIN_FRACTION", "Least fraction", _FRACTION, -0.05, -10.0, 1.0)
MAX_FRACTION = Option("MAX_FRACTION", "Largest fraction", _FRACTION, 1.05, 0.0, 10.0)
MIN_SHADE = Option("MIN_SHADE", "Least shade", "Below 0, a pixel may be brighter.", 0.0, -10.0, 1.0)
MAX_SHADE = Option("MAX_SHADE", "Most shade", "A darker pixel gets no model.", 0.8, 0.0, 0.999)
MAX_RMSE = Option("MAX_RMSE", "Largest RMSE", "In reflectance from 0 to 1.", 0.025, 0.0, 10.0)
LEVEL_GAIN = Option(
    "LEVEL_GAIN",
    "Least gain of a higher level",
    "By how much it must lower the RMSE, in reflectance.",
    0.007,
    0.0,
    10.0,
)
MAX_RESIDUAL = Option(
    "MAX_RESIDUAL", "Largest residual", "In reflectance; see RESIDUAL_BANDS.", 0.025, 0.0, 10.0
)
RESIDUAL_BANDS = Option(
    "RESIDUAL_BANDS",
    "Bands in a row with a large residual",
    "So many beyond MAX_RESIDUAL reject a model. The paper has 7; 0 skips this test.",
    0,
    0,
    4096,
)
MAX_MODELS = Option(
    "MAX_MODELS", "Most models", "A library that gives more is thinned.", 50_000, 1, 5_000_000
)
FULL_REFLECTANCE = Option(
    "FULL_REFLECTANCE",
    "Value of a reflectance of 1 (0 = automatic)",
    "In the image's units, such as 10000.",
    0.0,
    0.0,
    1e15,
)
OPTIONS = (
    MIN_LEVEL,
    MAX_LEVEL,
    MIN_FRACTION,
    MAX_FRACTION,
    MIN_SHADE,
    MAX_SHADE,
    MAX_RMSE,
    LEVEL_GAIN,
    MAX_RESIDUAL,
    RESIDUAL_BANDS,
    MAX_MODELS,
    FULL_REFLECTANCE,
)

_BRIGHTEST = 1.5  # a reflectance, with room for glint


def mesma_for(task: ClassTask) -> Mesma:
    settings = task.settings
    for low, high in ((MIN_LEVEL, MAX_LEVEL), (MIN_FRACTION, MAX_FRACTION), (MIN_SHADE, MAX_SHADE)):
        if low.of(settings) > high.of(settings):
            raise HsidError(f"{low.name} is above {high.name}. Lower it, or raise the other.")
    classes = len(task.library.names)
    levels = range(int(MIN_LEVEL.of(settings)), min(int(MAX_LEVEL.of(settings)), classes + 1) + 1)
    if not levels:
        raise HsidError(f"{classes} classes allow no level above {classes + 1}. Lower MIN_LEVEL.")
    most = int(MAX_MODELS.of(settings))
    if count_models(np.ones(classes), levels) > most:
        raise HsidError(
            f"{classes} classes give over {most:,} models, even with one spectrum each. Group them "
            "by CLASS_FIELD, lower MAX_LEVEL, or raise MAX_MODELS."
        )
    library = thinned(
        task.library,
        lambda counts: count_models(counts, levels) <= most,
        f"it gives more models than MAX_MODELS ({most:,})",
        task.job,
    )
    white = FULL_REFLECTANCE.of(settings) or task.white or _white_by_brightness(task)
    constraints = Constraints(
        fractions=(MIN_FRACTION.of(settings), MAX_FRACTION.of(settings)),
        shade=(MIN_SHADE.of(settings), MAX_SHADE.of(settings)),
        max_rmse=MAX_RMSE.of(settings) * white,
        least_gain=LEVEL_GAIN.of(settings) * white,
        max_residual=MAX_RESIDUAL.of(settings) * white,
        residual_bands=int(RESIDUAL_BANDS.of(settings)),
    )
    solver = Mesma(library, levels, constraints)
    solver.explanation = (
        f"MESMA tries {count_models(library.counts, levels):,.0f} models of levels {levels[0]} to "
        f"{levels[-1]}, and takes shade out of the fractions. Its limits take {white:g} in the "
        "image for a reflectance of 1; FULL_REFLECTANCE overrides this."
    )
    return solver


def _white_by_brightness(task: ClassTask) -> float:
    """The least power of ten that no spectrum much exceeds, spikes aside."""
    brightest = np.quantile(np.abs(task.library.spectra), 0.95, axis=1).max()
    return float(10.0 ** np.ceil(np.log10(brightest / _BRIGHTEST)))
