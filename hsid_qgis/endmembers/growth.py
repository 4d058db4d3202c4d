"""What happens as the number of endmembers grows: the evidence for the number of materials."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..abundances.least_squares import NonNegative, checked_nnls
from ..arrays import TINY, Array, eigen_descending, squared_lengths, unit_rows
from ..moments.moments import Moments
from ..products import product
from .cloud import Cloud
from .refine import WIDEST_WINDOW, is_clustered, seek_clusters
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
    distinct_with_rare: int  # how many are distinct if rare ones may count
    is_clustered: bool  # pure pixels are more common than even mixing would make them
    members: Array  # the pixels that are nearly pure in a common endmember


def angles_to_mixtures(spectra: Array) -> Array:
    """Each spectrum's angle from the cone of the others, in radians."""
    if len(spectra) < 2:
        return np.array([np.pi / 2])
    units = unit_rows(spectra)
    gaps = []
    for index, unit in enumerate(units):
        others = np.delete(units, index, axis=0).T
        gaps.append(np.linalg.norm(others @ checked_nnls(others, unit) - unit))
    return np.arcsin(np.minimum(gaps, 1.0))


def _distinct_count(spectra: Array, distinctness: float) -> int:
    angles = angles_to_mixtures(spectra)
    if angles.min() >= distinctness:
        return len(spectra)
    return _distinct_count(np.delete(spectra, angles.argmin(), axis=0), distinctness)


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
            float(angles_to_mixtures(spectra[is_common]).min()),
            float(np.sqrt(squared_lengths(directions - fitted).mean())),
            _distinct_count(spectra[is_real], distinctness),
            is_clustered(found.abundances, weights),
            np.flatnonzero(found.members[:, is_common].any(axis=1)),
        )
