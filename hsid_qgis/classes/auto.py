"""Auto fits all the library's spectra at once, by class and with shade kept apart. Ours.

A pixel is fitted by NNLS with a ridge. Its coefficients are added up by class and divided by their
sum; what that sum lacks of 1 is shade. A dark class, which shade can imitate, is let in only where
an F-test asks for it, or where the pixel is too dark without it.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress

import numpy as np

from ..abundances.active_sets import ActiveSets
from ..abundances.least_squares import SHADE, proportions
from ..abundances.shade import SIGNIFICANT
from ..abundances.solver import UNCERTAINTY, DarkClasses, Solution, Solver
from ..base.arrays import TINY, Array, first_equal, squared_lengths
from ..base.blas import gram, product
from ..base.messages import HsidError, Text, Words, joined
from .library import MODELS, ClassLibrary, ClassTask, thinned
from .uncertainty import expected_errors, model_error_of, rare_fractions

_MOST_SPECTRA = 400  # the time grows with them, and a pixel uses only a dozen
_MOST_SHADE = 0.8  # the usual limit in MESMA
_LEAST_RIDGE = 1e-10  # of a spectrum's squared length; it keeps equal spectra solvable
_USUAL_SPECTRA = 6  # of a class whose weight is 1; from 4 to 12, errors differ by under a point
_LIGHT = 0.3  # how much it varies around 1; from 0.1 to 0.3, errors differ by under a point
_VALUES_AT_ONCE = 2**21


class RidgeClasses(Solver):
    poor_fit_remedy: Words = Text(
        "The library may lack a material, or be on another scale (see {SCALE})."
    )
    why_unfitted = "resemble no spectrum at all and are no-data."
    least_variance = 0.0  # of the model error

    def __init__(self, library: ClassLibrary, sample: Array, with_uncertainty: bool) -> None:
        self.library = library
        self._with_uncertainty = with_uncertainty
        pixels, sample = sample, self.weighted(sample)
        self._spectra = self.weighted(library.spectra)
        self._plain = gram(self._spectra.T)
        least = _LEAST_RIDGE * float(np.median(np.diag(self._plain)))
        fit = ActiveSets(self._plain + least * np.eye(len(self._plain))).solve(
            product(sample, self._spectra.T)
        )
        error = model_error_of(sample - product(fit, self._spectra))
        self._freedom, variance = error.freedom, max(error.variance, self.least_variance)
        self._slack = SIGNIFICANT / error.freedom
        is_dark = library.is_dark
        if is_dark.any():
            # With no more bands than spectra, a close fit proves nothing.
            can_tell = sample.shape[1] > len(library.spectra) and not self.least_variance
            self.dark = DarkClasses(is_dark, self._slack if can_tell else np.inf)
        # The ridge is the Bayesian weight of knowing that no coefficient is far above 1, and the
        # pull that of knowing that their sum is near 1. So similar spectra share a pixel, and a
        # dark one is preferred to a bright one in deep shade, as far as the model error allows.
        self._pull = variance / _LIGHT**2
        ridges = np.maximum(variance * _ridge_weights(library), least)
        self._gram = self._plain + np.diag(ridges) + self._pull
        self._is_lit = ~is_dark[library.classes]
        self._lit = ActiveSets(self._gram[np.ix_(self._is_lit, self._is_lit)])
        self.with_dark = ActiveSets(self._gram)
        if with_uncertainty:
            self._rare = rare_fractions(library, proportions(library.sums(self._fit(pixels)[0])))

    def weighted(self, spectra: Array) -> Array:
        """Returns spectra as they are compared."""
        return spectra

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        """Solves in larger pieces, because threads wait for each other between NumPy's calls."""
        most = _VALUES_AT_ONCE // sum(self._spectra.shape)
        parts = []
        waiting: list[Array] = []
        for chunk in chunks:
            if waiting and sum(map(len, waiting)) + len(chunk) > most:
                parts.append(self.solve(np.concatenate(waiting)))
                waiting = []
            waiting.append(chunk)
        return Solution.joined([*parts, self.solve(np.concatenate(waiting))])

    def solve(self, pixels: Array) -> Solution:
        coefficients, products, energy = self._fit(pixels)
        fractions = proportions(self.library.sums(coefficients))
        leading = self.library.highest_in_each_class(coefficients)
        extras = {
            SHADE.name: 1 - coefficients.sum(axis=1),
            MODELS.name: self.library.numbers[leading] * np.sign(fractions),
        }
        if self._with_uncertainty:
            variances = self._squares(coefficients, products, energy) / self._freedom
            variances = np.maximum(variances, self.least_variance)
            extras[UNCERTAINTY.name] = expected_errors(
                self.library, self._gram, coefficients, products, variances, energy, self._rare
            )
        return Solution.of(pixels, product(coefficients, self.library.spectra), fractions, **extras)

    def model(self, pixels: Array, solution: Solution, endmembers: Array) -> Array:
        return product(self._fit(pixels)[0], self.library.spectra)

    def _fit(self, pixels: Array) -> tuple[Array, Array, Array]:
        """Returns the coefficients, the right sides of their equations, and the squared lengths."""
        weighted = self.weighted(pixels)
        products = product(weighted, self._spectra.T) + self._pull
        energy = squared_lengths(weighted)
        fit = np.zeros(products.shape)
        fit[:, self._is_lit] = self._lit.solve(products[:, self._is_lit])
        fit[~(products > self._pull).any(axis=1)] = 0  # the pull alone makes no fit
        self.add_dark(pixels, products, energy, fit)
        return fit, products, energy

    def add_dark(self, pixels: Array, products: Array, energy: Array, fit: Array) -> None:
        """Replaces the `fit` by one with the dark spectra, in the pixels that need them."""
        is_dark = ~self._is_lit
        slopes = products[:, is_dark] - product(fit, self._gram[:, is_dark])
        rows = np.flatnonzero((slopes > 0).any(axis=1))
        products, energy, without = products[rows], energy[rows], fit[rows]
        fuller = self.with_dark.solve(products)
        more, less = (self._squares(one, products, energy) for one in (without, fuller))
        # This is the light that the fit without them needs, when nothing pulls it.
        along = np.einsum("ij,ij->i", without, products - self._pull)
        lengths = np.einsum("ij,ij->i", without, product(without, self._plain))
        light = without.sum(axis=1) * along / np.maximum(lengths, TINY)
        is_clear = (more - less > self._slack * less) | (light < 1 - _MOST_SHADE)
        fit[rows[is_clear]] = fuller[is_clear]

    def _squares(self, fit: Array, products: Array, energy: Array) -> Array:
        terms = product(fit, self._plain) - 2 * (products - self._pull)
        return np.maximum(energy + np.einsum("ij,ij->i", fit, terms), TINY)


def _ridge_weights(library: ClassLibrary) -> Array:
    """Weighs each spectrum's penalty so that a class pays the same however many spectra it has.

    A fraction that is spread over n spectra would else cost an n-th. Exact copies count as one.
    """
    firsts = first_equal(np.column_stack([library.classes, library.spectra]))
    copies = np.bincount(firsts)[firsts]
    distinct = np.bincount(library.classes, 1 / copies)
    return np.asarray(copies * distinct[library.classes] / _USUAL_SPECTRA)


def auto_for(task: ClassTask) -> RidgeClasses:
    if len(task.library.names) == 1:
        remedy = Text("Add the scene's other classes, or change {CLASS_FIELD}.")
        found = f"All spectra are of the class '{task.library.names[0]}', which would cover all."
        raise HsidError(joined([found, remedy]))
    limit = f"Auto takes at most {_MOST_SPECTRA}"
    library = thinned(task.library, lambda counts: counts.sum() <= _MOST_SPECTRA, limit, task.job)
    solver = RidgeClasses(library, task.sample, task.with_uncertainty)
    solver.explanation = "Auto gives fractions of the ground, with shade kept apart."
    if dark := ", ".join(compress(library.names, library.is_dark)):
        solver.explanation = (
            f"{solver.explanation} Shade can imitate a dark class ({dark}). So that is mapped only "
            f"where it clearly improves the fit, where the pixel would else be over "
            f"{_MOST_SHADE:.0%} shade, and at the edge of such places."
        )
    return solver
