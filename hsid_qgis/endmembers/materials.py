"""The number of materials: clearly distinct endmembers. docs/automatic-count.md explains."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import TINY, Array, eigen_descending, eigenvalues_descending
from ..errors import HsidError
from ..moments.scene import Scene
from ..noise.bulk import bulk_edge, signal_rank
from ..noise.correlated import noise_model
from ..products import product
from .extract import Shortlist
from .growth import COMMON_SHARE, Step, grow

DEFAULT_DISTINCTNESS = 0.07
_MOST_TRIED = 24
_PIXELS = 10_000
# Rare outliers take up endmembers first, so growth goes on well past the last gain.
_LEAST_TRIED, _SPARE = 12, 6
_FAINT = 5.0
_WIDE_GAP, _NARROW_GAP = 30.0, 1.3  # the last signal eigenvalue over the noise's edge


@dataclass(frozen=True)
class Materials:
    count: int
    plausible: tuple[int, int]
    explanation: str
    shortlist: Shortlist  # keeps an extractor to the pixels that were counted
    evidence: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()

    def at_most(self, dimension: int) -> Materials:
        if dimension >= self.count:
            return self
        explanation = f"The {self.count} distinct materials are cut to the dimension, {dimension}."
        plausible = min(self.plausible[0], dimension), self.plausible[1]
        return replace(self, count=dimension, plausible=plausible, explanation=explanation)


def count_materials(
    scene: Scene, distinctness: float = DEFAULT_DISTINCTNESS, with_evidence: bool = False
) -> Materials:
    """With `with_evidence`, the growth is traced even where the eigenvalues settle the count."""
    if not 0 < distinctness < 1.5:
        raise HsidError(f"DISTINCTNESS is {distinctness}. Give an angle between 0 and 1.5 radians.")
    whitener, rank = _whitener_and_rank(scene)
    lone = _lone_pixels(scene, whitener, rank)
    rows = np.setdiff1d(scene.sample.even(_PIXELS), lone)
    shortlist = Shortlist(banned=scene.sample.positions[lone])
    count = _rank_at_clean_gap(scene, whitener, rank, lone)
    if count is None:
        return _by_distinctness(scene, rows, min(rank, _MOST_TRIED), distinctness, shortlist)
    explanation = "The eigenvalues show a clean gap, as in a linear mixture, so each is a material."
    if count < rank:
        explanation += " One that is faint, or that rests on one or two pixels, is not counted."
    most = min(count + 2, _MOST_TRIED, scene.exact_rank or scene.moments.bands) * with_evidence
    evidence = tuple(grow(_reduced(scene, rows), most, distinctness, refined=False)) if most else ()
    return Materials(count, (count, rank), explanation, shortlist, evidence)


def _whitener_and_rank(scene: Scene) -> tuple[Array, int]:
    if scene.exact_rank is not None:
        return np.eye(scene.moments.bands), scene.exact_rank
    return noise_model(scene).whitener, noise_model(scene).rank


def _lone_pixels(scene: Scene, whitener: Array, rank: int) -> Array:
    """Rows of the sample that hold a signal direction alone, or lie far beyond all others."""
    values, vectors = eigen_descending(scene.moments.transformed(whitener).second_moment)
    axes = product(whitener, vectors[:, :rank]) / np.sqrt(values[:rank] * scene.moments.count)
    leverage = (product(scene.sample.spectra, axes) ** 2).sum(axis=1)
    holds_direction = leverage > max(0.4, 10 * rank / scene.moments.count)
    return np.flatnonzero(holds_direction | (leverage > 8 * np.sort(leverage)[-3]))


def _rank_at_clean_gap(scene: Scene, whitener: Array, rank: int, lone: Array) -> int | None:
    moments = scene.moments.without(scene.sample.spectra[lone]).transformed(whitener)
    values = np.maximum(eigenvalues_descending(moments.second_moment), TINY)
    if scene.exact_rank is not None:
        before = eigenvalues_descending(scene.moments.second_moment)
        return int((values[:rank] > 1e-3 * before[rank - 1]).sum()) if len(lone) else rank
    if noise_model(scene).is_capped or noise_model(scene).is_oversampled:
        return None
    if len(lone):
        rank = signal_rank(values, moments.count, rank)
    if rank < 2:
        return rank
    edge = bulk_edge(values, rank, moments.count)
    firm = int((values > _FAINT * edge).sum())
    is_shared = noise_model(scene).structure.reach > 0
    if (
        is_shared
        and rank - 3 <= firm < rank
        and firm > 1
        and values[firm - 1] > _WIDE_GAP * values[firm]
    ):
        return firm  # the faint ones are what the noise model missed
    # Abundances that sum to one take a dimension from the centred data. Real scenes keep it.
    sums_to_one = eigenvalues_descending(moments.covariance)[rank - 1] < edge
    if values[rank - 1] > edge * (max(_NARROW_GAP, edge**0.75) if sums_to_one else _WIDE_GAP):
        return rank
    is_faint = values[rank - 1] < 2 * edge
    return rank - 1 if is_faint and values[rank - 2] > _WIDE_GAP * edge else None


def _reduced(scene: Scene, rows: Array) -> Array:
    axes = eigen_descending(scene.moments.second_moment)[1][:, : _MOST_TRIED + 4]
    return product(scene.sample.spectra, axes)[rows]


def _by_distinctness(
    scene: Scene, rows: Array, most: int, distinctness: float, shortlist: Shortlist
) -> Materials:
    steps: list[Step] = []
    best: Step | None = None
    for step in grow(_reduced(scene, rows), most, distinctness):
        steps.append(step)
        if step.distinctness >= distinctness and step.common > (best.common if best else 1):
            best = step
        if step.endmembers >= max(_LEAST_TRIED, (best.common if best else 1) + _SPARE):
            break
    count = best.common if best else min(most, 1)
    if best and (best.endmembers > count or scene.moments.count > _PIXELS):
        shortlist = replace(shortlist, only=rows[best.members])
    fewest = max(
        [min(count, 1)] + [s.common for s in steps if s.distinctness >= 1.5 * distinctness]
    )
    loosely = [s.common for s in steps if s.distinctness >= distinctness / 1.5]
    with_rare = max([count, *(s.distinct_with_rare for s in steps)])
    greatest = max([with_rare, *loosely])
    explanation = (
        f"A material must be at least {distinctness:g} rad from any mixture of the others and "
        f"dominate {COMMON_SHARE:.0%} of the pixels; {count} did. "
        + f"With rarer ones there are {with_rare}; set COUNT to map them. " * (with_rare > count)
        + "For subtler ones, lower DISTINCTNESS."
    )
    warning = (
        f"The search for materials hit its cap of {_MOST_TRIED} endmembers, so {count} is a lower "
        "limit and not an estimate. Raise DISTINCTNESS, or set COUNT."
    )
    mixed = (
        "Few pixels are nearly pure, and mixtures of many materials can look like a few. The "
        "number of materials may be too low, and the endmembers may be mixtures themselves."
    )
    is_mixed = most > count and (best is None or not best.is_clustered)
    is_capped = best is not None and best.common + _SPARE > _MOST_TRIED
    return Materials(
        count,
        (fewest, greatest),
        explanation,
        shortlist,
        tuple(steps),
        (warning,) * is_capped + (mixed,) * is_mixed,
    )
