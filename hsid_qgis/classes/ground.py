"""Class fractions from all the library's spectra at once, with shade kept apart.

A pixel is fitted by NNLS. Its coefficients are added up by class and divided by their sum.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..abundances.active_sets import ActiveSets
from ..abundances.least_squares import SHADE
from ..abundances.shade import DARK, SIGNIFICANT
from ..abundances.solver import Solution, Solver
from ..base.arrays import TINY, Array, squared_lengths
from ..base.blas import gram, product
from .library import MODELS, UNCERTAINTY, ClassLibrary, ClassTask, thinned
from .uncertainty import NO_KNOWLEDGE, expected_errors, misfit_of

MOST_SPECTRA = 400  # the time grows with them, and a pixel uses only a dozen
MOST_SHADE = 0.8  # the usual limit in MESMA
_LEAST_RIDGE = 1e-10  # of a spectrum's squared length; it keeps equal spectra solvable
_VALUES_AT_ONCE = 2**20
_SAMPLE = 2000


class GroundClasses(Solver):
    poor_fit_remedy = "The library may lack a material, or be on another scale (see SCALE)."
    why_unfitted = "resemble no spectrum at all and are no-data."

    def __init__(self, library: ClassLibrary, sample: Array, with_uncertainty: bool) -> None:
        self.library = library
        self._with_uncertainty = with_uncertainty
        plain = gram(library.spectra.T)
        identity = np.eye(len(plain))
        least = _LEAST_RIDGE * float(np.median(np.diag(plain)))
        fit = ActiveSets(plain + least * identity).solve(product(sample, library.spectra.T))
        self.misfit = misfit_of(sample - product(fit, library.spectra))
        # The Bayesian weight of knowing that no coefficient is far above 1. Similar spectra then
        # share a pixel, as far as the scene's misfit hides their difference.
        self._ridge = max(self.misfit.variance, least)
        self._gram = plain + self._ridge * identity
        self.is_dark = dark_classes(library)
        self._is_lit = ~self.is_dark[library.classes]
        self._all = ActiveSets(self._gram)
        self._lit = ActiveSets(self._gram[np.ix_(self._is_lit, self._is_lit)])

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        """In larger pieces, because threads wait for each other between NumPy's calls."""
        most = _VALUES_AT_ONCE // len(self._gram)
        parts = []
        products: list[Array] = []
        energy: list[Array] = []
        for chunk in chunks:
            if energy and sum(map(len, energy)) + len(chunk) > most:
                parts.append(self._fit(np.concatenate(products), np.concatenate(energy)))
                products, energy = [], []
            products.append(product(chunk, self.library.spectra.T))
            energy.append(squared_lengths(chunk))
        parts.append(self._fit(np.concatenate(products), np.concatenate(energy)))
        return Solution.joined(parts)

    def solve(self, pixels: Array) -> Solution:
        return self.solve_chunks([pixels])

    def _fit(self, products: Array, energy: Array) -> Solution:
        """From the pixels' products with the spectra, and their squared lengths."""
        coefficients = np.zeros(products.shape)
        coefficients[:, self._is_lit] = self._lit.solve(products[:, self._is_lit])
        with_dark = self._with_dark(coefficients, products)
        cost, least = (_cost(fit, products, energy) for fit in (coefficients, with_dark))
        is_clear = self.misfit.freedom * (cost - least) > SIGNIFICANT * least
        is_clear |= coefficients.sum(axis=1) < 1 - MOST_SHADE
        coefficients[is_clear] = with_dark[is_clear]
        cost[is_clear] = least[is_clear]
        fractions = self._fractions(coefficients)
        leading = self.library.highest_in_each_class(coefficients)
        extras = {
            SHADE.name: 1 - coefficients.sum(axis=1),
            MODELS.name: self.library.numbers[leading] * np.sign(fractions),
        }
        if self._with_uncertainty:
            variances = cost / self.misfit.freedom
            errors = expected_errors(self.library, self._gram, coefficients, products, variances)
            # Where a dark class was refused, the other answer is still about as likely.
            errors = np.hypot(errors, (fractions - self._fractions(with_dark)) / 2)
            extras[UNCERTAINTY.name] = np.minimum(errors, NO_KNOWLEDGE)
        return Solution(
            fractions=fractions,
            squares=np.maximum(cost - self._ridge * squared_lengths(coefficients), 0),
            energy=energy,
            extras=extras,
        )

    def _with_dark(self, without: Array, products: Array) -> Array:
        is_dark = ~self._is_lit
        slopes = products[:, is_dark] - product(without, self._gram[:, is_dark])
        rows = np.flatnonzero((slopes > 0).any(axis=1))
        coefficients = without.copy()
        coefficients[rows] = self._all.solve(products[rows])
        return coefficients

    def _fractions(self, coefficients: Array) -> Array:
        sums = self.library.sums(coefficients)
        totals = sums.sum(axis=1, keepdims=True)
        return sums / np.where(totals > 0, totals, np.nan)


def _cost(coefficients: Array, products: Array, energy: Array) -> Array:
    """The squared residual with the ridge's penalty, at an optimum."""
    return np.maximum(energy - np.einsum("ij,ij->i", coefficients, products), TINY)


def dark_classes(library: ClassLibrary) -> Array:
    """Classes that shade can imitate. Medians, because a swimming pool is bright in blue alone."""
    levels = np.median(np.abs(library.spectra), axis=1)
    by_class = np.array([np.median(levels[own]) for own in library.members])
    return by_class < DARK * np.median(by_class)


def ground_classes_for(task: ClassTask) -> GroundClasses:
    library = thinned(
        task.library,
        lambda counts: bool(counts.sum() <= MOST_SPECTRA),
        f"Auto takes at most {MOST_SPECTRA}",
        task.job,
    )
    solver = GroundClasses(library, task.pixels[:_SAMPLE], task.with_uncertainty)
    solver.explanation = "Auto gives fractions of the ground, with shade kept apart."
    if solver.is_dark.any():
        dark = ", ".join(name for name, flag in zip(library.names, solver.is_dark) if flag)
        solver.explanation += (
            f" Shade can imitate a dark class ({dark}). So that is mapped only where it clearly "
            f"improves the fit, or where the pixel would else be over {MOST_SHADE:.0%} shade."
        )
    return solver
