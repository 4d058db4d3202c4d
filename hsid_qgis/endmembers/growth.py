"""What happens as the number of endmembers grows: the evidence for the number of materials."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..abundances.least_squares import NonNegative
from ..arrays import TINY, Array, eigen_descending, squared_lengths, unit_rows
from ..moments.moments import Moments
from ..optional import optimize
from ..products import product
from .cloud import Cloud
from .refine import WIDEST_WINDOW, seek_clusters
from .simplex import largest_simplex

COMMON_SHARE = 0.02  # of the pixels must be over half made of an endmember, for it to be mapped
_LEAST_PIXELS = 3
_ROUNDS = 10


@dataclass(frozen=True)
class Step:
    endmembers: int
    common: int  # those that fill enough of the scene
    distinctness: float  # the smallest angle of a common one from any mixture of the others
    residual: float  # the root-mean-square sine of the angle between pixels and their fit
    distinct_with_rare: int  # the count had rare ones been allowed; 0 if they are not distinct
    members: Array  # the pixels that are nearly pure in a common endmember


def least_angle_to_mixture(spectra: Array) -> float:
    """Radians from the cone of the others, for the spectrum that is nearest to it."""
    if len(spectra) < 2:
        return np.pi / 2
    units = unit_rows(spectra)
    gaps = [
        optimize.nnls(np.delete(units, k, axis=0).T, units[k], maxiter=100 * len(units))[1]
        for k in range(len(units))
    ]
    return float(np.arcsin(min(*gaps, 1.0)))


def grow(pixels: Array, most: int, distinctness: float, refined: bool = True) -> Iterator[Step]:
    """Steps for 2 to `most` endmembers. `pixels` may be in any orthonormal basis."""
    moments = Moments.of([pixels.copy()], pixels.shape[1])
    values, axes = eigen_descending(moments.covariance)
    components = product(pixels - moments.mean, axes) / np.sqrt(max(values[0], TINY))
    directions, weights = unit_rows(pixels), np.ones(len(pixels))
    for count in range(2, most + 1):
        start = pixels[largest_simplex(Cloud.of(components[:, : count - 1]))]
        found = seek_clusters(
            pixels, weights, start, WIDEST_WINDOW, _ROUNDS if refined else 1, robust=False
        )
        spectra, support = found.spectra if refined else start, (found.abundances > 0.5).sum(axis=0)
        is_real = support >= (_LEAST_PIXELS if refined else 0)
        is_common = is_real & (support >= COMMON_SHARE * len(pixels) * refined)
        fitted = product(NonNegative(spectra, sum_to_one=False)(directions), spectra)
        yield Step(
            count,
            int(is_common.sum()),
            least_angle_to_mixture(spectra[is_common]),
            float(np.sqrt(squared_lengths(directions - fitted).mean())),
            int(is_real.sum()) * (least_angle_to_mixture(spectra[is_real]) >= distinctness),
            np.flatnonzero(found.members[:, is_common].any(axis=1)),
        )
