"""Estimates how wrong class fractions may be, from what the library leaves unexplained."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..abundances.small_systems import groups_of_equal_size, inverse_forms
from ..base.arrays import EPSILON, TINY, Array, squared_lengths, unit_rows
from ..base.blas import gram, product
from ..base.matrices import eigen_descending
from .library import ClassLibrary

_MEAN_ERROR = np.sqrt(2 / np.pi)  # of a normal variable, in sigmas; 89 % lie within twice that
_EVEN = 1 / 12  # the variance of a number that may lie anywhere from 0 to 1
# A class that is mapped with less may still be missed by as much as one with this fraction.
_RARE = 0.1
_RAREST = 0.01
# Classes that a pixel lacks are tried together, since several may imitate what one cannot. The time
# grows with the cube of their number, so beyond this many the rest are tried one by one.
_MOST_ABSENT = 24
_VALUES_AT_ONCE = 2**19


@dataclass(frozen=True)
class ModelError:
    """Describes the model error that the library can imitate, and which so leaves no residual.

    It is taken to be as large as the residual is along its strongest direction. For white noise
    that is exact, and `freedom` is the number of bands.
    """

    freedom: float  # a squared residual, over its part along that direction
    variance: float  # along that direction, in a usual pixel


def model_error_of(residuals: Array) -> ModelError:
    """Estimates the model error from the residuals of a sample, as (pixels, bands). Ours."""
    normalised = unit_rows(residuals)
    share = 1.0
    if len(normalised) > 1:
        # Each half is measured along the other's direction, or chance would make one look strong.
        halves = normalised[::2], normalised[1::2]
        strongest = [eigen_descending(gram(half))[1][:, 0] for half in halves]
        along = np.concatenate([halves[0] @ strongest[1], halves[1] @ strongest[0]])
        share = max(float(np.mean(along**2)), 1 / residuals.shape[1])
    return ModelError(1 / share, share * float(np.median(squared_lengths(residuals))))


def rare_fractions(library: ClassLibrary, fractions: Array) -> Array:
    """Returns the `rare` of `expected_errors` for each class, from a sample's fractions.

    A dark class that seldom shares a pixel lies in patches, so it is seldom missed.
    """
    mixed = np.nan_to_num(4 * fractions * (1 - fractions)).mean(axis=0)
    return np.where(library.is_dark, np.clip(mixed, _RAREST, _RARE), _RARE)


def expected_errors(
    library: ClassLibrary,
    matrix: Array,
    coefficients: Array,
    products: Array,
    variances: Array,
    energy: Array,
    rare: Array | float = _RARE,
) -> Array:
    """Returns mean absolute errors as (pixels, classes), from the covariance of least squares.

    The delta method carries that over to the fractions. `matrix` is the Gram matrix, and
    `coefficients` and the inner `products` are (pixels, spectra). The model error's `variances`
    and the pixels' squared lengths, `energy`, are (pixels,).

    Least squares alone would let similar spectra cancel each other without end. But none can be
    brighter than the pixel, and a fraction near 0 or 1 has little room to err.
    """
    sums = library.sums(coefficients)
    totals = np.maximum(sums.sum(axis=1), np.sqrt(TINY))
    fractions = sums / totals[:, None]
    bounds = variances / np.maximum(_EVEN * energy, TINY)
    unit_variances = np.zeros(sums.shape)
    chosen, nearest = _with_runners_up(library, matrix, coefficients, products)
    is_untried = library.sums(chosen.astype(int)) == 0
    for pixels, which in groups_of_equal_size(chosen):
        classes = library.classes[which]
        # Where the classes are many, only those that a pixel holds are worked out.
        wanted = classes if len(which) < sums.shape[1] else np.arange(sums.shape[1])[:, None]
        slopes = (classes == wanted[:, None]) - fractions[pixels, wanted][:, None]
        unit_variances[pixels, wanted] = inverse_forms(matrix, which, slopes, bounds[pixels])
        if is_untried[pixels].any():
            alone = _variances_if_added(matrix, which, nearest[pixels].T).T
            unit_variances[pixels] = np.where(is_untried[pixels], alone, unit_variances[pixels])
    by_fit = unit_variances * (variances / totals**2)[:, None]
    near = np.clip(fractions, rare, 1 - _RARE)
    blind = 4 * _EVEN * near * (1 - near)
    errors = _MEAN_ERROR * np.sqrt(blind / (1 + blind / np.maximum(by_fit, TINY)))
    return np.where(sums.any(axis=1, keepdims=True), errors, np.nan)


def _variances_if_added(matrix: Array, which: Array, added: Array) -> Array:
    """Returns the variance of each `added` spectrum's coefficient, if it alone joined `which`.

    That is one over the squared length of the part of it that they cannot imitate. Both arrays
    have a column for each pixel.
    """
    pieces = min(added.shape[1], added.size * len(which) // _VALUES_AT_ONCE + 1)
    imitated = [
        inverse_forms(matrix, own, matrix[others[:, None], own])
        for own, others in zip(*(np.array_split(part, pieces, axis=1) for part in (which, added)))
    ]
    lengths = np.diag(matrix)[added]
    return 1 / np.maximum(lengths - np.hstack(imitated), EPSILON * lengths)


def _with_runners_up(
    library: ClassLibrary, matrix: Array, coefficients: Array, products: Array
) -> tuple[Array, Array]:
    """Flags the spectra in use and a few absent classes' runners-up. Also returns all runners-up.

    A class's runner-up is the spectrum that came nearest to being used.
    """
    chosen = coefficients > 0
    slopes = (products - product(coefficients, matrix)) / np.sqrt(np.diag(matrix))
    nearest = library.highest_in_each_class(slopes)
    is_absent = library.sums(coefficients) == 0
    closeness = np.where(is_absent, np.take_along_axis(slopes, nearest, axis=1), -np.inf)
    tried = np.argsort(-closeness, axis=1)[:, :_MOST_ABSENT]
    np.put_along_axis(chosen, np.take_along_axis(nearest, tried, axis=1), True, axis=1)
    return chosen, nearest
