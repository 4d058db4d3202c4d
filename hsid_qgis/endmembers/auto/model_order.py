"""Searches for the endmembers that best explain a scene, for one count after another.

Several resamples of the pixels are searched on their own, as in a bootstrap but without
replacement. The best gives the endmembers, and their agreement is the evidence for the count. Ours.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ...base.arrays import Array
from ...base.blas import product
from ...engine.cancel import checkpoint
from ...scene.scene import Scene
from ..cone import ConeFitter, fit_cone
from .mean_shift import BANDWIDTH, FINAL_BANDWIDTH, mean_shift
from .normalised import Clusters, NormalisedSpectra, k_means, normalised_spectra
from .separability import LEAST_SCORE, Separability, assess
from .speckle import neighbours_among, without_speckle

_SMALL = 1e-12  # keeps a divisor from zero
_GAIN = 1 - 1e-6  # an exchange must beat rounding
_NO_NEIGHBOURS = np.empty((2, 0), dtype=int)
# These limit the work.
MOST_MATERIALS = 24
_MOST_EXCHANGED = 12  # endmembers; exchanging more costs minutes, so further ones are only added
_EXACT_FITS = 2  # only so many of the most promising candidates are fitted exactly
_JUDGING_PIXELS = 6000  # on which the resamples' solutions are compared
_MOST_SET_ASIDE = 4  # rare endmembers, at each count
_MOST_ARTEFACTS = 3  # each costs another search
# These are empirical.
RESAMPLES = 7
# If the first few clearly agree on a count, the others are searched only if it is chosen.
FIRST_RESAMPLES = 3
MARGIN = 1.3  # within this factor of the needed score, a vote is wrong about as often as right
_STRIDE = 2  # between the starts of resamples; it must share no factor with RESAMPLES
RESAMPLE_PIXELS = 3000  # a material that is just common has 60 of them
_RESAMPLE_SHARE = 0.8  # of a smaller scene


@dataclass(frozen=True)
class ExchangeSearch:
    """Chooses cluster centres as endmembers, by forward selection and exchange, as in k-medoids.

    The cost is the pixels' mean distance from the cone: the weighted sum, over the clusters, of
    sqrt(centre's distance ** 2 + radius ** 2). It is not squared, so that a few wild pixels
    cannot outweigh a common material.
    """

    clusters: Clusters
    weights: Array  # each cluster's share of the pixels
    is_allowed: Array  # which clusters may become endmembers
    _costs: dict[frozenset[int], float] = field(default_factory=dict)

    def grown(self, chosen: list[int]) -> list[int]:
        """Adds one cluster, then exchanges each in turn for a better one until none can be."""
        chosen, cost = self._with_best(chosen)
        settled = 1
        while settled < len(chosen) <= _MOST_EXCHANGED:
            checkpoint()
            exchanged, new_cost = self._with_best(chosen[1:])
            if new_cost < _GAIN * cost:
                chosen = exchanged
                cost = new_cost
                settled = 1
            else:
                chosen = chosen[1:] + chosen[:1]
                settled += 1
        return chosen

    def _with_best(self, chosen: list[int]) -> tuple[list[int], float]:
        bounds = np.where(self.is_allowed, self._cost(self._upper_bounds(chosen)), 1e3)
        bounds[chosen] = np.inf
        trials = [[*chosen, int(new)] for new in np.argsort(bounds, kind="stable")[:_EXACT_FITS]]
        best = min(trials, key=self._exact_cost)
        return best, self._exact_cost(best)

    def _exact_cost(self, rows: list[int]) -> float:
        """Remembers each cost, as the best exchange is mostly the endmember just taken out."""
        key = frozenset(rows)
        if key not in self._costs:
            centres = self.clusters.centres
            self._costs[key] = float(self._cost(fit_cone(centres[rows], centres).residuals ** 2))
        return self._costs[key]

    def _cost(self, squares: Array) -> Array:
        """Sums the cost from the centres' squared distances, which run along the last axis."""
        return np.sqrt(np.maximum(squares, 0) + self.clusters.radii**2) @ self.weights

    def _upper_bounds(self, chosen: list[int]) -> Array:
        """Returns squared distances, (candidates, clusters), after one active-set step of NNLS.

        An amount t of the candidate lowers a squared distance by t (2 slope - t curvature). It
        stops at the least, or where the coefficient of an endmember in use falls to zero.
        """
        centres = self.clusters.centres
        endmembers = centres[chosen]
        fit = fit_cone(endmembers, centres)
        is_used = fit.coefficients > 0
        pairs = is_used[:, :, None] & is_used[:, None, :]
        idle = np.eye(len(chosen)) * (~is_used[:, None, :] + _SMALL)
        inverses = np.linalg.inv(product(endmembers, endmembers.T) * pairs + idle) * pairs
        overlaps = product(endmembers, centres.T)
        size, count = is_used.shape
        outer = (overlaps[:, None] * overlaps).reshape(-1, size)
        curvature = np.maximum(1 - product(inverses.reshape(size, -1), outer), _SMALL)
        slope = np.maximum(product(centres - fit.fitted, centres.T), 0)
        # A unit of each candidate displaces this share of each endmember that a cluster uses.
        by_share = inverses.swapaxes(0, 1) / np.maximum(fit.coefficients.T, _SMALL)[:, :, None]
        shares = product(by_share.reshape(-1, count), overlaps).reshape(count, size, size)
        share_taken = shares.max(axis=0)
        amount = np.minimum(slope / curvature, 1 / np.maximum(share_taken, _SMALL))
        return (fit.residuals[:, None] ** 2 - amount * (2 * slope - amount * curvature)).T


def _judged(endmembers: Array, pixels: NormalisedSpectra, contrast: float) -> Separability:
    fitter = ConeFitter(pixels.directions)
    return assess(mean_shift(endmembers, pixels, BANDWIDTH, fitter), pixels, contrast, fitter)


def _are_agreed(solutions: list[Separability]) -> bool:
    """Tells whether all pass as materials, or none is distinct, and none of them narrowly."""
    scores = np.array([s.scores.min() / LEAST_SCORE for s in solutions])
    is_common = np.array([s.is_common.all() for s in solutions])
    return bool((is_common & (scores >= MARGIN)).all() or (scores < 1 / MARGIN).all())


def _search_resample(pixels: NormalisedSpectra, contrast: float) -> Iterator[Array]:
    """Yields (count, dimensions) for a count of 1, 2 and so on, each grown from the one before.

    A distinct but rare endmember, such as a cloud, would take the place of a common one. Its
    pixels are set aside, and that count is searched again.
    """
    yield pixels.centre[None]
    clusters = k_means(pixels)
    centres = clusters.centres
    search = ExchangeSearch(clusters, clusters.weights(pixels), np.ones(len(centres), dtype=bool))
    chosen = [int(np.argmax(centres @ pixels.centre))]
    for count in range(2, min(MOST_MATERIALS, *centres.shape) + 1):
        if count > _MOST_EXCHANGED:
            chosen = search.grown(chosen)
            yield centres[chosen]
            continue
        for attempt in range(_MOST_SET_ASIDE + 1):
            chosen = search.grown(chosen)
            solution = _judged(centres[chosen], pixels, contrast)
            is_rare = ~solution.is_common & (solution.scores >= LEAST_SCORE)
            if not is_rare.any() or attempt == _MOST_SET_ASIDE:
                break
            rarest = int(np.argmin(np.where(is_rare, solution.covers, np.inf)))
            is_set_aside = (solution.dominant == rarest) | (clusters.labels == chosen.pop(rarest))
            pixels = replace(pixels, weights=np.where(is_set_aside, 0, pixels.weights))
            weights = clusters.weights(pixels)
            is_allowed = search.is_allowed & (weights > search.weights / 2)
            search = ExchangeSearch(clusters, weights, is_allowed)
        yield solution.endmembers


class OrderSearch:
    """Searches each count when it is first asked for. The order of asking changes no result."""

    def __init__(self, pixels: NormalisedSpectra, neighbours: Array = _NO_NEIGHBOURS) -> None:
        self.pixels = pixels
        self._neighbours = neighbours
        self.contrast = pixels.contrast
        size = min(RESAMPLE_PIXELS, int(_RESAMPLE_SHARE * len(pixels)) + 1)
        # The sample is in random order, so slices that start evenly apart are even resamples.
        # They take long strides, so that the first few share no more pixels than they must.
        starts = np.arange(RESAMPLES) * _STRIDE % RESAMPLES * len(pixels) // RESAMPLES
        self._resamples = [pixels.subset((n + np.arange(size)) % len(pixels)) for n in starts]
        self._start_searches()
        self._solutions: dict[tuple[int, int], list[Separability]] = {}  # by count and resample
        self._endmembers: dict[int, Array] = {}
        self._cleaned: dict[int, OrderSearch | None] = {}

    def _start_searches(self) -> None:
        self._searches = [_search_resample(part, self.contrast) for part in self._resamples]
        self._yielded: list[list[Array]] = [[] for _ in self._resamples]

    def solutions(
        self, count: int, on_resample: Callable[[], None] = checkpoint, is_hasty: bool = False
    ) -> list[Separability]:
        """Returns each resample's solution, judged on the same pixels; none if `count` is too high.

        If `is_hasty`, the first few will do where they clearly agree. `on_resample` is called after
        each resample's work.
        """
        found: list[Separability] = []
        for index in range(RESAMPLES if count <= _MOST_EXCHANGED else 1):
            if (count, index) not in self._solutions:
                by_count, judges = self._search_up_to(index, count), slice(_JUDGING_PIXELS)
                self._solutions[count, index] = [
                    _judged(endmembers, self.pixels.subset(judges), self.contrast)
                    for endmembers in by_count[count - 1 : count]
                ]
                on_resample()
            found += self._solutions[count, index]
            if is_hasty and len(found) == FIRST_RESAMPLES and _are_agreed(found):
                break
        return found

    def search_until(
        self, is_enough: Callable[[], bool], on_resample: Callable[[], None] = checkpoint
    ) -> None:
        """Gives the search a head start, in small steps. That changes no result."""
        for count in range(2, _MOST_EXCHANGED + 1):
            for index in range(FIRST_RESAMPLES):
                if is_enough():
                    return
                self._search_up_to(index, count)
                on_resample()

    def _search_up_to(self, resample: int, count: int) -> list[Array]:
        """Returns a resample's endmembers for each count, up to `count` if it reaches that."""
        by_count = self._yielded[resample]
        try:
            by_count.extend(islice(self._searches[resample], max(count - len(by_count), 0)))
        except BaseException:
            self._start_searches()  # an interrupted generator would seem to have ended
            raise
        return by_count

    def highest(self, count: int) -> int:
        """Returns `count`, or the highest count below it that has a solution."""
        return next(
            k for k in range(min(count, MOST_MATERIALS), 0, -1) if self.solutions(k, is_hasty=True)
        )

    def best(self, count: int, is_hasty: bool = False) -> Separability:
        return min(
            self.solutions(count, is_hasty=is_hasty),
            key=lambda s: (np.sum(~s.is_common), s.residual),
        )

    def endmembers(self, count: int) -> Array:
        """Returns the best solution, (count, dimensions), after a mean shift on all pixels."""
        if count not in self._endmembers:
            start = self.best(count).endmembers
            self._endmembers[count] = mean_shift(start, self.pixels, FINAL_BANDWIDTH)
        return self._endmembers[count]

    def without_artefacts(self, count: int, most: int = _MOST_ARTEFACTS) -> OrderSearch:
        """Returns this search, or one on cleaned pixels if an endmember of `count` is an artefact.

        All counts share the cleaning of the lowest that needs one.
        """
        if not most or self._cleaned_at(count) is None:
            return self
        cleaned = next(filter(None, map(self._cleaned_at, range(2, count + 1))))
        return (
            cleaned.without_artefacts(count, most - 1)
            if cleaned.solutions(count, is_hasty=True)
            else self
        )

    def _cleaned_at(self, count: int) -> OrderSearch | None:
        if count not in self._cleaned:
            pixels = without_speckle(
                self.best(count, is_hasty=True).endmembers, self.pixels, self._neighbours
            )
            self._cleaned[count] = None if pixels is None else OrderSearch(pixels, self._neighbours)
        return self._cleaned[count]


def order_search(scene: Scene) -> OrderSearch:
    def start() -> OrderSearch:
        positions = scene.sample.positions[scene.sample.is_even]
        neighbours = neighbours_among(positions, scene.cube.source.width)
        return OrderSearch(normalised_spectra(scene), neighbours)

    return scene.remember("order search", start)
