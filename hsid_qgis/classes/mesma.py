"""MESMA gives each pixel the best of all small models that meet the constraints.

A model is shade and one spectrum from each of a few classes, fitted by least squares. Its level
counts those endmembers. From Roberts et al. (1998), Mapping Chaparral in the Santa Monica Mountains
Using Multiple Endmember Spectral Mixture Models. The defaults are those of the `mesma` package.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..abundances.least_squares import SHADE
from ..abundances.solver import Solution, Solver
from ..base.arrays import Array, squared_lengths
from ..base.blas import gram, product
from ..base.messages import HsidError, Reference, Text, joined
from ..base.registry import Parameter, Settings
from ..engine.cancel import checkpoint
from .library import MODELS, ClassLibrary, ClassTask, thinned

# A model's spectra repeat each other if their normalised Gram matrix has a smaller determinant.
_LEAST_DETERMINANT = 1e-12
# Each step's arrays then fit the processor's cache.
_PIXELS_AT_ONCE = 256
_MODELS_AT_ONCE = 192

_LEVEL = "The endmembers of a model, shade included."
MIN_LEVEL = Parameter("MIN_LEVEL", "Lowest level", _LEVEL, 2, 2, 7)
MAX_LEVEL = Parameter("MAX_LEVEL", "Highest level", _LEVEL, 3, 2, 7)
_FRACTION = "Of each spectrum, before shade is taken out."
MIN_FRACTION = Parameter("MIN_FRACTION", "Least fraction", _FRACTION, -0.05, -10.0, 1.0)
MAX_FRACTION = Parameter("MAX_FRACTION", "Largest fraction", _FRACTION, 1.05, 0.0, 10.0)
MIN_SHADE = Parameter(
    "MIN_SHADE", "Least shade", "Below 0, a pixel may be brighter.", 0.0, -10.0, 1.0
)
MAX_SHADE = Parameter("MAX_SHADE", "Most shade", "A darker pixel gets no model.", 0.8, 0.0, 0.999)
MAX_RMSE = Parameter("MAX_RMSE", "Largest RMSE", "In reflectance from 0 to 1.", 0.025, 0.0, 10.0)
LEVEL_GAIN = Parameter(
    "LEVEL_GAIN",
    "Least gain of a higher level",
    "By how much it must lower the RMSE, in reflectance.",
    0.007,
    0.0,
    10.0,
)
MAX_RESIDUAL = Parameter(
    "MAX_RESIDUAL", "Largest residual", "In reflectance; see RESIDUAL_BANDS.", 0.025, 0.0, 10.0
)
RESIDUAL_BANDS = Parameter(
    "RESIDUAL_BANDS",
    "Bands in a row with a large residual",
    "So many beyond MAX_RESIDUAL reject a model. The paper has 7; 0 skips this test.",
    0,
    0,
    4096,
)
MAX_MODELS = Parameter(
    "MAX_MODELS", "Most models", "A library that gives more is thinned.", 50_000, 1, 5_000_000
)
FULL_REFLECTANCE = Parameter(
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


@dataclass(frozen=True)
class _Level:
    models: Array  # (models, spectra in each)
    inverses: Array  # of their Gram matrices


@dataclass(frozen=True)
class _Best:
    """Holds each pixel's best model at one level."""

    squares: Array  # infinite where no model is accepted
    spectra: Array  # (pixels, spectra in a model), as rows of the library
    coefficients: Array


def count_models(counts: Array, levels: range) -> float:
    """Counts the models as terms of a polynomial, whose k-th picks a spectrum from k classes."""
    terms = np.zeros(levels.stop - 1)
    terms[0] = 1
    for count in counts:
        terms[1:] += count * terms[:-1]
    return float(terms[levels.start - 1 :].sum())


class Mesma(Solver):
    poor_fit_remedy = Text("Lower {MAX_RMSE}, or add the materials that the library lacks.")
    why_unfitted = "are no-data, because no model meets the constraints there."
    unfitted_remedy = Text(
        "Raise {MAX_RMSE}, {MAX_SHADE} or {MAX_LEVEL}, add spectra, or set {METHOD} to Auto."
    )

    def __init__(
        self, library: ClassLibrary, levels: range, settings: Settings, white: float
    ) -> None:
        """Lists the models. The image holds a reflectance of 1 as the value `white`."""
        self.library = library
        self._fractions = MIN_FRACTION.of(settings), MAX_FRACTION.of(settings)
        self._light = 1 - MAX_SHADE.of(settings), 1 - MIN_SHADE.of(settings)
        self._max_rmse = MAX_RMSE.of(settings) * white
        self._level_gain = LEVEL_GAIN.of(settings) * white
        self._max_residual = MAX_RESIDUAL.of(settings) * white
        self._residual_bands = RESIDUAL_BANDS.of(settings)
        self._levels = [self._level(level - 1) for level in levels]

    def _level(self, size: int) -> _Level:
        groups = combinations(self.library.members, size)
        models = np.concatenate([np.mgrid[classes].reshape(size, -1).T for classes in groups])
        if size == 1:  # such a library may be too large for a Gram matrix
            return _Level(models, 1 / squared_lengths(self.library.spectra)[:, None, None])
        grams = gram(self.library.spectra.T)[models[:, :, None], models[:, None, :]]
        diagonals = np.diagonal(grams, axis1=1, axis2=2)
        is_sound = np.linalg.det(grams / diagonals[:, :, None]) > _LEAST_DETERMINANT
        return _Level(models[is_sound], np.linalg.inv(grams[is_sound]))

    def solve(self, pixels: Array) -> Solution:
        starts = range(0, max(len(pixels), 1), _PIXELS_AT_ONCE)
        return Solution.joined([self._solve_few(pixels[n : n + _PIXELS_AT_ONCE]) for n in starts])

    def model(self, pixels: Array, solution: Solution, endmembers: Array) -> Array:
        library = self.library
        is_used = solution.extras[MODELS.name][:, library.classes] == library.numbers
        ground = solution.fractions * (1 - solution.extras[SHADE.name][:, None])
        return product(ground[:, library.classes] * is_used, library.spectra)

    def _solve_few(self, pixels: Array) -> Solution:
        products = product(self.library.spectra, pixels.T)
        bests = [self._best(level, pixels, products) for level in self._levels]
        rmse = np.sqrt(np.array([best.squares for best in bests]) / pixels.shape[1])
        rmse[1:][rmse[1:] > rmse[:-1] - self._level_gain] = np.inf
        chosen = np.where(np.isfinite(rmse).any(axis=0), rmse.argmin(axis=0), -1)
        sums = np.zeros((len(pixels), len(self.library.names)))
        sums[chosen < 0] = np.nan
        numbers = sums.copy()
        squares = np.full(len(pixels), np.nan)
        for index, best in enumerate(bests):
            rows = np.flatnonzero(chosen == index)
            places = rows[:, None], self.library.classes[best.spectra[rows]]
            sums[places] = best.coefficients[rows]
            numbers[places] = self.library.numbers[best.spectra[rows]]
            squares[rows] = best.squares[rows]
        totals = sums.sum(axis=1)
        return Solution(
            fractions=sums / totals[:, None],
            squares=squares,
            energy=squared_lengths(pixels),
            extras={SHADE.name: 1 - totals, MODELS.name: numbers},
        )

    def _best(self, level: _Level, pixels: Array, products: Array) -> _Best:
        energy = squared_lengths(pixels)
        columns = np.arange(len(pixels))
        # Models are ranked by what they explain, which is the energy less the squared residual.
        needed = energy - pixels.shape[1] * self._max_rmse**2
        has_model = np.zeros(len(pixels), dtype=bool)
        spectra = np.zeros((len(pixels), level.models.shape[1]), dtype=int)
        coefficients = np.zeros(spectra.shape)
        for first in range(0, len(level.models), _MODELS_AT_ONCE):
            checkpoint()
            models = level.models[first : first + _MODELS_AT_ONCE]
            rights = products[models]
            fits = np.einsum("mij,mjn->min", level.inverses[first : first + len(models)], rights)
            explained = np.einsum("min,min->mn", fits, rights)
            is_allowed = (explained > needed) & _within(fits.sum(axis=1), *self._light)
            is_allowed &= _within(fits, *self._fractions).all(axis=1)
            todo = columns[is_allowed.any(axis=0)]
            while len(todo):
                top = np.where(is_allowed[:, todo], explained[:, todo], -np.inf).argmax(axis=0)
                is_clean = self._has_no_long_residual(pixels, todo, models[top], fits[top, :, todo])
                won = todo[is_clean]
                has_model[won] = True
                needed[won] = explained[top[is_clean], won]
                spectra[won] = models[top[is_clean]]
                coefficients[won] = fits[top[is_clean], :, won]
                is_allowed[top, todo] = False
                todo = todo[~is_clean]
                todo = todo[is_allowed[:, todo].any(axis=0)]
        squares = np.where(has_model, np.maximum(energy - needed, 0), np.inf)
        return _Best(squares, spectra, coefficients)

    def _has_no_long_residual(
        self, pixels: Array, rows: Array, models: Array, fits: Array
    ) -> Array:
        run = self._residual_bands
        if not run:
            return np.ones(len(rows), dtype=bool)
        residuals = pixels[rows] - np.einsum("ni,nib->nb", fits, self.library.spectra[models])
        is_large = np.abs(residuals) >= self._max_residual
        so_far = np.pad(np.cumsum(is_large, axis=1), ((0, 0), (1, 0)))
        return np.asarray((so_far[:, run:] - so_far[:, :-run] < run).all(axis=1))


def _within(values: Array, low: float, high: float) -> Array:
    return (values >= low) & (values <= high)


def mesma_for(task: ClassTask) -> Mesma:
    settings = task.settings
    for low, high in ((MIN_LEVEL, MAX_LEVEL), (MIN_FRACTION, MAX_FRACTION), (MIN_SHADE, MAX_SHADE)):
        if low.of(settings) > high.of(settings):
            names = {"low": Reference(low.name), "high": Reference(high.name)}
            raise HsidError(Text("{low} is above {high}. Lower it, or raise the other.", **names))
    classes = len(task.library.names)
    levels = range(MIN_LEVEL.of(settings), min(MAX_LEVEL.of(settings), classes + 1) + 1)
    if not levels:
        cause = f"{classes} classes allow no level above {classes + 1}."
        raise HsidError(joined([cause, Text("Lower {MIN_LEVEL}.")]))
    most = MAX_MODELS.of(settings)
    if count_models(np.ones(classes), levels) > most:
        cause = f"{classes} classes give over {most:,} models, even with one spectrum each."
        remedy = Text("Group them by {CLASS_FIELD}, lower {MAX_LEVEL}, or raise {MAX_MODELS}.")
        raise HsidError(joined([cause, remedy]))
    limit = Text("it gives more models than {MAX_MODELS} ({most:,})", most=most)
    library = thinned(task.library, lambda n: count_models(n, levels) <= most, limit, task.job)
    white = FULL_REFLECTANCE.of(settings) or task.white
    solver = Mesma(library, levels, settings, white)
    tried = (
        f"MESMA tries {count_models(library.counts, levels):,.0f} models of levels {levels[0]} to "
        f"{levels[-1]}, and takes shade out of the fractions. Its limits take {white:g} in the "
        "image for a reflectance of 1;"
    )
    solver.explanation = joined([tried, Text("{FULL_REFLECTANCE} overrides this.")])
    return solver
