"""Tests whether a scene is a plain linear mixture, with nothing but noise beyond its materials.

Its eigenvalues then end in a clean gap, which counts materials more sharply than any fit can, even
where no pixel is pure. A cloud or a glint adds eigenvalues too, but they rest on few pixels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base import matrices
from ...base.arrays import TINY, Array, squared_lengths
from ...base.blas import gram, product
from ...base.matrices import eigen_descending, eigenvalues_descending
from ...noise.correlated import noise_model
from ...noise.structure_search import POOR_FIT
from ...noise.tracy_widom import bulk_edge, signal_rank
from ...scene.moments import Moments
from ...scene.scene import Scene
from .separability import COMMON_SHARE

_ANY_FITS = 3  # bands; one spectrum and a noise for each have as many unknowns as there are moments
# These are empirical, with the reason where there is one. The edge is the noise's top eigenvalue.
_WIDE_GAP, _NARROW_GAP = 30.0, 1.3  # the last signal eigenvalue over the edge
_WIDENING = 0.75  # a power of the edge: with few pixels it is higher, and the gap must be wider
_FAINT = 5.0  # errors in a model of shared noise can give eigenvalues of this many times the edge
_FEW, _MANY = 0.05, 0.2  # the shares of the pixels trimmed to notice outliers, and to remove them
_COLLAPSE = 0.6  # trimming so few leaves a normal distribution 0.76 of its variance, or more
_TRIM_ROUNDS = 5
_OFF_THE_SPAN = 2.0  # times the median residual, which noise in many bands hardly moves
_ROUNDING = 1e-6  # this share of the values stands in for the noise of a scene that has none


@dataclass(frozen=True)
class LinearMixture:
    count: int  # of materials
    rank: int  # which also counts faint and rare directions
    rows: Array  # the rows of the sample that are such mixtures


def whitener_of(scene: Scene) -> Array:
    if scene.exact_rank is None:
        return noise_model(scene).whitener
    return np.diag(1 / (_ROUNDING * np.sqrt(np.diag(scene.moments.second_moment))))


def signal_dimensions(scene: Scene) -> int:
    """Returns the most dimensions that the signal may have: all, if the noise model sees no end."""
    if scene.exact_rank is not None:
        return scene.exact_rank
    model = noise_model(scene)
    return model.rank if model.bounds_the_signal else scene.moments.bands


def linear_mixture(scene: Scene) -> LinearMixture | None:
    """Counts at the gap in the whitened eigenvalues. Returns None without a clean gap. Ours.

    Where some direction rests on few pixels, the gap is sought again without those.
    """
    return scene.remember("linear mixture", lambda: _linear_mixture(scene))


def _linear_mixture(scene: Scene) -> LinearMixture | None:
    rank = scene.exact_rank
    if rank is None:
        model = noise_model(scene)
        rank = model.rank
        # In four or five bands a rank of one is the cap, but whether it fits can still be tested.
        is_one = rank < 2 and model.dispersion <= POOR_FIT and scene.moments.bands > _ANY_FITS
        is_unbounded = model.is_capped or (rank < 2 and not model.bounds_the_signal)
        if model.is_oversampled or (is_unbounded and not is_one):
            return None
    all_rows = np.arange(len(scene.sample.positions))
    whitener = whitener_of(scene)
    moments = scene.moments.transformed(whitener)
    count_of_all = _count_at_gap(scene, moments, rank)
    if rank < 2:
        return LinearMixture(rank, rank, all_rows)
    values, axes = eigen_descending(moments.second_moment)
    scaled = product(whitener, axes[:, :rank]) / np.sqrt(values[:rank])
    bulk = _bulk(product(scene.sample.even_spectra, scaled))
    if bulk is not None:
        pixels = product(scene.sample.spectra, whitener)
        count, rows = _without_outliers(scene, pixels, bulk, rank)
        if count and count != count_of_all:
            return LinearMixture(count, rank, rows)
    return None if count_of_all is None else LinearMixture(count_of_all, rank, all_rows)


def is_evenly_lit(scene: Scene, linear: LinearMixture) -> bool:
    """Tells whether the mixture's abundances sum to one, to within the noise."""
    if linear.count < 1:
        return True
    moments = scene.moments
    if len(linear.rows) < len(scene.sample.positions):
        moments = Moments.of([scene.sample.spectra[linear.rows]], moments.bands)
    moments = moments.transformed(whitener_of(scene))
    edge = 1.0
    if scene.exact_rank is None:
        values = np.maximum(eigenvalues_descending(moments.second_moment), TINY)
        edge = bulk_edge(values, linear.count, moments.count)
    return _sums_to_one(moments, linear.count, edge)


def _sums_to_one(moments: Moments, rank: int, edge: float) -> bool:
    """Tells whether centring takes a dimension away, as a sum of one does. Real scenes keep it."""
    return bool(eigenvalues_descending(moments.covariance)[rank - 1] < edge)


def _bulk(scores: Array) -> Array | None:
    """Returns the rows left without the few that hold a direction alone, or None if none do.

    `scores` (pixels, rank) have a second moment of one, which collapses there on trimming.
    """
    rows = np.arange(len(scores))
    for _ in range(_TRIM_ROUNDS):
        rows = _concentrate(scores, rows, _FEW)
    values, axes = matrices.eigh(gram(scores[rows]) / len(rows))
    if values[0] > _COLLAPSE:
        return None
    scores = product(scores, axes[:, values <= _COLLAPSE])
    for _ in range(_TRIM_ROUNDS):
        rows = _concentrate(scores, rows, _MANY)
    return rows


def _concentrate(scores: Array, rows: Array, trimmed: float) -> Array:
    """Takes a step of Rousseeuw's minimum covariance determinant, about the origin."""
    values, axes = matrices.eigh(gram(scores[rows]))
    distances = squared_lengths(product(scores, axes / np.sqrt(np.maximum(values, 1e-14))))
    return np.flatnonzero(distances <= np.quantile(distances, 1 - trimmed))


def _without_outliers(
    scene: Scene, pixels: Array, bulk: Array, rank: int
) -> tuple[int | None, Array]:
    """Counts the bulk's materials and any trimmed one that is common. Also returns their rows."""
    moments = Moments.of([pixels[bulk]], pixels.shape[1])
    count = _count_of_part(scene, moments, rank)
    if not count:
        return None, bulk
    span = eigen_descending(moments.second_moment)[1][:, :count]
    outside = pixels - product(pixels, span, span.T)
    noise = np.median(squared_lengths(outside[bulk]))
    if scene.exact_rank is not None:
        noise += 1  # rounding, which is whitened to 1
    limit = _OFF_THE_SPAN**2 * float(noise)
    common = _common_directions(outside[scene.sample.is_even], rank - count, limit)
    rows = np.flatnonzero(
        squared_lengths(outside) - squared_lengths(product(outside, common.T)) <= limit
    )
    if len(common):
        moments = Moments.of([pixels[rows]], pixels.shape[1])
        if _count_of_part(scene, moments, rank) != count + len(common):
            return None, rows
    return count + len(common), rows


def _common_directions(outside: Array, most: int, limit: float) -> Array:
    """Returns orthonormal directions in which a common share of the pixels stands out by half."""
    least = COMMON_SHARE * len(outside)
    common = []
    rest = outside[squared_lengths(outside) > limit]
    for _ in range(most):
        if len(rest) < max(least, 1):
            break
        heights = rest @ rest[squared_lengths(rest).argmax()]
        # Half is measured from just under the top, so that one glint cannot hide the rest.
        members = rest[heights > np.sort(heights)[-1 - int(least * _FEW)] / 2]
        direction = members.sum(axis=0) / np.linalg.norm(members.sum(axis=0))
        if len(members) >= least:
            common.append(direction)
        rest = rest - np.outer(rest @ direction, direction)
        rest = rest[squared_lengths(rest) > limit]
    return np.reshape(common, (-1, outside.shape[1]))


def _count_of_part(scene: Scene, moments: Moments, most: int) -> int | None:
    values = np.maximum(eigenvalues_descending(moments.second_moment), TINY)
    if scene.exact_rank is not None:
        return int((values[:most] > 1).sum())
    return _count_at_gap(scene, moments, signal_rank(values, moments.count, most))


def _count_at_gap(scene: Scene, moments: Moments, rank: int) -> int | None:
    """Returns `rank`, or a little less, if the whitened `moments` have a clean gap there."""
    if scene.exact_rank is not None or rank < 2:
        return rank
    values = np.maximum(eigenvalues_descending(moments.second_moment), TINY)
    edge = bulk_edge(values, rank, moments.count)
    firm = int((values > _FAINT * edge).sum())
    is_shared = noise_model(scene).structure.lags > 0
    has_faint_tail = is_shared and max(rank - 3, 2) <= firm < rank
    if has_faint_tail and values[firm - 1] > _WIDE_GAP * values[firm]:
        return firm  # the faint ones are what the noise model missed
    gap = max(_NARROW_GAP, edge**_WIDENING) if _sums_to_one(moments, rank, edge) else _WIDE_GAP
    if values[rank - 1] > edge * gap:
        return rank
    is_faint = values[rank - 1] < 2 * edge
    return rank - 1 if is_faint and values[rank - 2] > _WIDE_GAP * edge else None
