"""Solves least-squares abundances exactly, and tells whether the endmembers allow only one answer.

Endmembers are (K, bands), pixels (N, bands) and abundances (N, K).
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ..base.arrays import EPSILON, Array, first_equal, row_sums, squared_lengths, stacked
from ..base.blas import product
from ..base.messages import Message, Text, doubt, note, some_of
from ..base.optional import optimize
from ..engine.cancel import checkpoint
from .active_sets import SparseMixtures
from .pivoting import Pivoting
from .solver import Extra, Solution, Solver

_ROUNDING = 1e3 * EPSILON  # of the largest singular value; a smaller one is taken as zero
_UNSTABLE_CONDITION = 1e5  # Float32's rounding then reaches the second decimal of an abundance
_INVOLVED = 0.2  # of the largest part in a dependence, for a spectrum to be named
_MOST_NAMED = 8
_OPTIMAL = 1e-10  # the relative gradient that a true NNLS solution stays under

# Pivoting squares the condition number; past this it would lose the sixth decimal.
_MAX_CONDITION = 1e5
_MAX_CONDITION_OF_SETS = 1e7  # a pixel's own endmembers are far better conditioned than all are
_MOST_FOR_PIVOTING = 28  # endmembers; it is the faster up to about here
_VALUES_AT_ONCE = 2**19  # this and the next keep the work in the processor's cache
_PIXELS_AT_ONCE = 2**15

SHADE = Extra(
    "SHADE",
    "Shade",
    "How much darker a pixel is than its mixture of endmembers: 0 is as bright, 1 is black, and "
    "below 0 is brighter. A solver that sums to one gives 0.",
    greys=(-0.25, 1.0),
)


def zero_sum_basis(size: int) -> Array:
    """Returns orthonormal columns, (size, size - 1), along which abundances keep their sum."""
    basis: Array = np.linalg.qr(np.ones((size, 1)), mode="complete")[0][:, 1:]
    return basis


def condition_number(endmembers: Array, sum_to_one: bool) -> float:
    """Returns how far a pixel's errors can grow in its abundances; infinity if not unique."""
    rows = zero_sum_basis(len(endmembers)).T @ endmembers if sum_to_one else endmembers
    if not len(rows):
        return 1.0
    values = np.linalg.svd(rows, compute_uv=False)
    largest = float(np.linalg.norm(endmembers, 2))
    if len(rows) > rows.shape[1] or values[-1] <= _ROUNDING * largest:
        return float("inf")
    return largest / float(values[-1])


def _first_of_each(endmembers: Array, sum_to_one: bool) -> Array:
    """Returns the rows that are no repeats. Zeros are shade, which a free sum does not need."""
    rows = np.unique(first_equal(endmembers))
    return np.asarray(rows if sum_to_one else rows[endmembers[rows].any(axis=1)])


def uniqueness_doubts(spectra: Array, sum_to_one: bool, names: list[str]) -> list[Message]:
    """Names the spectra that take part in the weakest singular vectors, if those are near zero."""
    rows = _first_of_each(spectra, sum_to_one)
    if 0 < len(rows) < len(spectra):
        repeats = some_of(name for row, name in enumerate(names) if row not in rows)
        found = f"These repeat another spectrum or are zero, and so add nothing: {repeats}."
        others = uniqueness_doubts(spectra[rows], sum_to_one, [names[row] for row in rows])
        return [note("repeated-endmembers", found), *others]
    if len(spectra) > spectra.shape[1] + sum_to_one:
        finding = (
            f"There are more spectra ({len(spectra)}) than bands ({spectra.shape[1]}), so the "
            "abundances are not unique."
        )
        remedy = Text("Use fewer spectra, or pick them with {SELECT_SPECTRA}.")
        return [doubt("dependent-endmembers", finding, remedy)]
    if condition_number(spectra, sum_to_one) < _UNSTABLE_CONDITION:
        return []
    sum_weight = np.abs(spectra).max() if sum_to_one else 0.0
    left, values, _ = np.linalg.svd(np.column_stack([spectra, np.full(len(spectra), sum_weight)]))
    limit = max(values[-1], values[0] / _UNSTABLE_CONDITION)
    is_weak = np.pad(values, (0, len(left) - len(values))) <= limit
    part = np.linalg.norm(left[:, is_weak], axis=1)
    involved = [name for name, share in zip(names, part) if share > _INVOLVED * part.max()]
    finding = (
        "These spectra are nearly the same, or are mixtures of each other: "
        f"{some_of(involved, _MOST_NAMED)}. Their separate abundances are not unique."
    )
    return [doubt("dependent-endmembers", finding, "Remove one of them.")]


def proportions(coefficients: Array) -> Array:
    """Divides each row by its sum. A pixel in which nothing takes part has none, and gets NaN."""
    totals = row_sums(coefficients)[:, None]
    return coefficients / np.where(totals > 0, totals, np.nan)


def checked_nnls(matrix: Array, target: Array) -> Array:
    """Runs SciPy's NNLS and checks it: some versions fail on dependent columns or a wide matrix."""
    spare = max(0, matrix.shape[1] - len(matrix))
    if spare:
        matrix = np.pad(matrix, ((0, spare), (0, 0)))
        target = np.pad(target, (0, spare))
    with suppress(RuntimeError, ValueError):
        solution: Array = optimize.nnls(matrix, target, maxiter=100 * matrix.shape[1])[0]
        gradient = (matrix @ solution - target) @ matrix
        error = np.where(solution > 0, np.abs(gradient), -gradient).max()
        if error <= _OPTIMAL * np.linalg.norm(matrix) * np.linalg.norm(target):
            return solution
    return np.maximum(optimize.lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-14).x, 0)


class LeastSquares(Solver):
    """Solves least squares with free signs, summing to one or not, as an affine map of the pixel.

    Heinz and Chang, "Fully Constrained Least Squares Linear Spectral Mixture Analysis Method".
    `reduce` takes pixels to (N, K) coordinates in the endmembers' span, where the fit is the same,
    and `coefficients` solves there. So many bands are reduced in small pieces, and the abundances
    still solved in large ones. A subclass with other constraints gives its own `coefficients`.
    """

    def __init__(self, endmembers: Array, sum_to_one: bool) -> None:
        self.endmembers = endmembers
        self.sum_to_one = sum_to_one
        size = len(endmembers)
        self._basis, triangle = np.linalg.qr(endmembers.T)
        # Rounding must not set a repeated spectrum apart from the first.
        self.reduced_endmembers = triangle.T[first_equal(endmembers)]
        free = zero_sum_basis(size) if sum_to_one else np.eye(size)
        centre = np.full(size, 1.0 / size if sum_to_one else 0.0)
        self._operator = free @ _pseudo_inverse(triangle @ free, float(np.linalg.norm(triangle, 2)))
        self._offset = centre - self._operator @ (triangle @ centre)

    def __call__(self, pixels: Array) -> Array:
        return self.fractions(self.coefficients(self.reduce(pixels)))

    def solve(self, pixels: Array) -> Solution:
        return self.solve_chunks([pixels])

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        solutions, pieces = [], []
        for chunk in chunks:
            pieces.append((self.reduce(chunk), squared_lengths(chunk)))
            if sum(len(energy) for _, energy in pieces) >= _PIXELS_AT_ONCE // 2:
                solutions.append(self._solve_reduced(pieces))
                pieces = []
        return Solution.joined([*solutions, self._solve_reduced(pieces)] if pieces else solutions)

    def _solve_reduced(self, pieces: list[tuple[Array, Array]]) -> Solution:
        reduced, energy = map(stacked, zip(*pieces))
        coefficients = self.coefficients(reduced)
        inside = self.misfit(reduced, coefficients)
        return Solution(
            fractions=self.fractions(coefficients),
            squares=inside + np.maximum(energy - squared_lengths(reduced), 0),
            energy=energy,
            extras={SHADE.name: 1 - row_sums(coefficients)},
        )

    def doubts(self, names: list[str], pixels: Array) -> list[Message]:
        return uniqueness_doubts(self.endmembers, self.sum_to_one, names)

    def for_endmembers(self, endmembers: Array) -> LeastSquares:
        """Returns the same kind of fit for other endmembers, with no negative coefficient."""
        return NonNegative(endmembers, self.sum_to_one)

    def reduce(self, pixels: Array) -> Array:
        return product(self._basis.T, pixels.T).T  # by endmember, so that work runs along long rows

    def coefficients(self, reduced: Array) -> Array:
        return self._with_free_signs(reduced).T

    def misfit(self, reduced: Array, coefficients: Array) -> Array:
        """Returns the squared residuals in the reduced coordinates."""
        residuals = product(self.reduced_endmembers.T, coefficients.T)
        residuals -= reduced.T
        return squared_lengths(residuals.T)

    def fractions(self, coefficients: Array) -> Array:
        """Returns what is reported for the fitted coefficients."""
        return coefficients

    def _with_free_signs(self, reduced: Array) -> Array:
        free = product(self._operator, reduced.T)
        return free + self._offset[:, None] if self.sum_to_one else free


def _pseudo_inverse(matrix: Array, scale: float) -> Array:
    if not matrix.size:
        return matrix.T
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    kept = values > _ROUNDING * scale
    return (right[kept].T / values[kept]) @ left[:, kept].T


class NonNegative(LeastSquares):
    """Solves Heinz and Chang's problem exactly: NNLS, or FCLS if the abundances also sum to one.

    Few endmembers go to `Pivoting`, and many or ill-conditioned ones to `SparseMixtures`. SciPy
    takes the pixels that those leave unsolved, one by one, and all if the endmembers are dependent.
    """

    def __init__(self, endmembers: Array, sum_to_one: bool) -> None:
        super().__init__(endmembers, sum_to_one)
        self._pivoting = self._sets = self._without_repeats = None
        # A repeated spectrum, or shade without sum-to-one, would only bar the fast way.
        self._needed = _first_of_each(endmembers, sum_to_one)
        if 0 < len(self._needed) < len(endmembers):
            self._without_repeats = NonNegative(self.reduced_endmembers[self._needed], sum_to_one)
        elif len(endmembers) > 1 or not sum_to_one:
            condition = condition_number(endmembers, sum_to_one)
            if condition < _MAX_CONDITION and len(endmembers) <= _MOST_FOR_PIVOTING:
                self._pivoting = Pivoting(self._operator @ self._operator.T)
            elif condition < _MAX_CONDITION_OF_SETS:
                self._sets = SparseMixtures(self.reduced_endmembers, sum_to_one, condition)

    def coefficients(self, reduced: Array) -> Array:
        if self.sum_to_one and len(self.endmembers) == 1:
            return np.ones((len(reduced), 1))
        if self._without_repeats is not None:
            abundances = np.zeros((len(reduced), len(self.endmembers)), order="F")
            abundances[:, self._needed] = self._without_repeats(reduced)
            return abundances
        step = min(_PIXELS_AT_ONCE, _VALUES_AT_ONCE // len(self.endmembers))
        firsts = range(0, max(len(reduced), 1), step)
        return stacked([self._solve_many(reduced[first : first + step]).T for first in firsts])

    def _solve_many(self, reduced: Array) -> Array:
        if self._sets is not None:
            solution, unsolved = self._sets.solve(reduced)
        elif self._pivoting is not None:
            solution, unsolved = self._pivoting.solve(self._with_free_signs(reduced))
        else:
            solution, unsolved = self._with_free_signs(reduced), np.arange(len(reduced))
        for pixel in unsolved:
            checkpoint()
            solution[:, pixel] = self._solve_one(reduced[pixel])
        return solution / solution.sum(axis=0) if self.sum_to_one else solution

    def _solve_one(self, pixel: Array) -> Array:
        """Solves slowly but safely, for dependent endmembers; under sum-to-one, up to a factor."""
        scale = np.abs(self.reduced_endmembers).max() or 1.0
        matrix = self.reduced_endmembers.T / scale
        target = pixel / scale
        if self.sum_to_one:
            # The nearest point of a simplex is the shortest vector in the hull of (vertex - pixel).
            matrix = np.vstack([matrix - target[:, None], np.ones(matrix.shape[1])])
            target = np.append(np.zeros(len(target)), 1.0)
        return checked_nnls(matrix, target)


class ScaledNonNegative(NonNegative):
    """Divides NNLS by its sum: SCLSU (Drumetz et al., "Blind Hyperspectral Unmixing", 2016)."""

    def __init__(self, endmembers: Array) -> None:
        super().__init__(endmembers, sum_to_one=False)

    def fractions(self, coefficients: Array) -> Array:
        return proportions(coefficients)
