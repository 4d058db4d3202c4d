"""Searches for the endmembers that best explain a scene, for one count after another.

Several resamples of the pixels are searched, as in a bootstrap but without replacement. The best
gives the endmembers, and their agreement is the evidence for the count. Ours.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...engine.cancel import checkpoint
from ...scene.scene import Scene
from ..cone import ConeFitter, fit_cone
from .exchange import MOST_EXCHANGED, ExchangeSearch
from .mean_shift import BANDWIDTH, FINAL_BANDWIDTH, mean_shift
from .normalised import Clusters, NormalisedSpectra, k_means, normalised_spectra
from .separability import LEAST_SCORE, Separability, assess, rarest
from .speckle import neighbours_among, without_speckle

_NO_NEIGHBOURS = np.empty((2, 0), dtype=int)
# These limit the work.
MOST_MATERIALS = 24
_JUDGING_PIXELS = 6000  # on which the resamples' solutions are compared
_MOST_SET_ASIDE = 4  # rare endmembers, at each count
_MOST_ARTEFACTS = 3
# These are empirical.
RESAMPLES = 7
LEADERS = 3  # resamples that vote on every count; the others only where these leave it open
MARGIN = 1.3  # within this factor of the needed score, a vote is wrong about as often as right
_STRIDE = 2  # between the starts of resamples; it must share no factor with RESAMPLES
RESAMPLE_PIXELS = 3000  # a material that is just common has 60 of them
_RESAMPLE_SHARE = 0.8  # of a smaller scene
EARLY_PIXELS = 1000  # of a resample, on which the mean shift goes most of the way


@dataclass(frozen=True)
class _Trial:
    """Holds one resample's solution for a count, and what the next count starts from."""

    endmembers: Array
    centres: Array  # of the clusters that it chose
    set_aside: tuple[tuple[Array, int], ...] = ()  # endmembers, and which of them was rare


class _Resamples:
    """Searches resamples of some pixels, and judges all solutions on the same ones."""

    def __init__(self, pixels: NormalisedSpectra, artefacts: int = 0) -> None:
        self.pixels = pixels
        self.artefacts = artefacts  # how many were taken out of the pixels
        self._contrast = pixels.contrast
        self._judges = pixels.subset(slice(_JUDGING_PIXELS))
        self._clustered: dict[int, tuple[NormalisedSpectra, Clusters]] = {}

    def _resample(self, index: int) -> tuple[NormalisedSpectra, Clusters]:
        if index not in self._clustered:
            total = len(self.pixels)
            size = min(RESAMPLE_PIXELS, int(_RESAMPLE_SHARE * total) + 1)
            # The sample is in random order, so slices that start evenly apart are even resamples.
            # They take long strides, so that the first few share no more pixels than they must.
            start = index * _STRIDE % RESAMPLES * total // RESAMPLES
            part = self.pixels.subset((start + np.arange(size)) % total)
            self._clustered[index] = part, k_means(part)
        return self._clustered[index]

    def search(self, index: int, before: _Trial | None) -> _Trial | None:
        """Searches for one endmember more than `before` has. Returns None if there is no room.

        A distinct but rare endmember, such as a cloud, would take the place of a common one. Its
        clusters are set aside, and the count is searched again.
        """
        pixels, clusters = self._resample(index)
        centres = clusters.centres
        if before is None:
            return _Trial(pixels.centre[None], pixels.centre[None])
        count = len(before.centres) + 1
        if count > min(MOST_MATERIALS, *centres.shape):
            return None
        chosen = list(dict.fromkeys((before.centres @ centres.T).argmax(axis=1).tolist()))
        set_aside = before.set_aside
        is_kept = np.ones(len(centres), dtype=bool)
        for endmembers, dropped in set_aside:
            is_kept &= fit_cone(endmembers, centres).dominant() != dropped
        most = len(set_aside) + _MOST_SET_ASIDE * (count <= MOST_EXCHANGED)
        while True:
            search = ExchangeSearch(clusters, clusters.weights(pixels) * is_kept)
            while len(chosen) < count:
                chosen = search.grown(chosen)
            kept = replace(pixels, weights=pixels.weights * is_kept[clusters.labels])
            early = kept.subset(slice(EARLY_PIXELS))
            near = mean_shift(centres[chosen], early, BANDWIDTH)
            rare = rarest(near, kept, self._contrast) if len(set_aside) < most else None
            if rare is None:
                return _Trial(near, centres[chosen], set_aside)
            set_aside = (*set_aside, (near, rare))
            is_kept &= fit_cone(near, centres).dominant() != rare
            is_kept[chosen.pop(rare)] = False

    def judged(self, endmembers: Array) -> Separability:
        fitter = ConeFitter(self._judges.directions)
        modes = mean_shift(endmembers, self._judges, BANDWIDTH, fitter)
        return assess(modes, self._judges, self._contrast, fitter)


def _is_decided(solutions: list[Separability]) -> bool:
    """Tells whether one side has a majority of all resamples, or the leaders clearly agree."""
    scores = np.array([s.scores.min() / LEAST_SCORE for s in solutions])
    is_common = np.array([s.is_common.all() for s in solutions])
    in_favour = int((is_common & (scores >= 1)).sum())
    is_clear = (is_common & (scores >= MARGIN)).all() or (scores < 1 / MARGIN).all()
    has_majority = max(in_favour, len(solutions) - in_favour) > RESAMPLES / 2
    return has_majority or bool(len(solutions) >= LEADERS and is_clear)


def _best(solutions: list[Separability]) -> Separability:
    return min(solutions, key=lambda s: (np.sum(~s.is_common), s.residual))


class OrderSearch:
    """Searches each count when it is first asked for. The order of asking changes no result."""

    def __init__(self, pixels: NormalisedSpectra, neighbours: Array = _NO_NEIGHBOURS) -> None:
        self.contrast = pixels.contrast
        self._neighbours = neighbours
        self._resamples = [_Resamples(pixels)]  # by count, for those that are settled
        self._trials: dict[tuple[_Resamples, int, int], _Trial | None] = {}
        self._judged: dict[tuple[_Resamples, int, int], Separability | None] = {}
        self._endmembers: dict[int, Array] = {}
        self._without_artefacts: dict[int, _Resamples] = {}

    def solutions(self, count: int, of_all: bool = False) -> list[Separability]:
        """Returns the resamples' solutions, or none if `count` is too high.

        Unless `of_all` is set, resamples are searched only until their vote is decided.
        """
        return self._solutions(self._resamples_for(count), count, of_all)

    def _solutions(
        self, resamples: _Resamples, count: int, of_all: bool = False
    ) -> list[Separability]:
        found: list[Separability] = []
        for index in range(RESAMPLES if count <= MOST_EXCHANGED else 1):
            if solution := self._solution(resamples, count, index):
                found.append(solution)
                if not of_all and _is_decided(found):
                    break
        return found

    def _solution(self, resamples: _Resamples, count: int, index: int) -> Separability | None:
        key = resamples, count, index
        if key not in self._judged:
            trial = self._trial(*key)
            self._judged[key] = resamples.judged(trial.endmembers) if trial else None
        return self._judged[key]

    def _trial(self, resamples: _Resamples, count: int, index: int) -> _Trial | None:
        key = resamples, count, index
        if key not in self._trials:
            checkpoint()
            before = None
            if count > 1:
                before = self._trial(self._resamples[count - 1], count - 1, index)
            self._trials[key] = resamples.search(index, before) if before or count == 1 else None
        return self._trials[key]

    def _resamples_for(self, count: int) -> _Resamples:
        """Returns those that vote. An artefact that passes for a material then stays out."""
        while (tried := len(self._resamples)) <= count:
            resamples = self._resamples[-1]
            scores = [s.scores.min() for s in self._solutions(resamples, tried)]
            is_passed = bool(scores) and np.median(scores) >= LEAST_SCORE
            self._resamples.append(self._cleaned(resamples, tried) if is_passed else resamples)
        return self._resamples[count]

    def _cleaned(self, resamples: _Resamples, count: int) -> _Resamples:
        """Takes artefacts out of the pixels, until none is among the best endmembers."""
        if count not in self._without_artefacts:
            while count > 1 and resamples.artefacts < _MOST_ARTEFACTS:
                best = _best(self._solutions(resamples, count)).endmembers
                pixels = without_speckle(best, resamples.pixels, self._neighbours)
                cleaned = pixels and _Resamples(pixels, resamples.artefacts + 1)
                if not cleaned or not self._solutions(cleaned, count):
                    break
                resamples = cleaned
            self._without_artefacts[count] = resamples
        return self._without_artefacts[count]

    def _source(self, count: int) -> _Resamples:
        return self._cleaned(self._resamples_for(count), count)

    def pixels(self, count: int) -> NormalisedSpectra:
        """Returns the pixels in which the endmembers for this count are found."""
        return self._source(count).pixels

    def is_cleaned(self, count: int) -> bool:
        """Tells whether an artefact was kept from being one of so many endmembers."""
        return self._source(count).artefacts > 0

    def has_voted_cleaned(self, count: int) -> bool:
        """Tells whether an artefact was kept from counting as a material, up to this count."""
        return self._resamples_for(count).artefacts > 0

    def prepare(self, count: int, on_resample: Callable[[], None]) -> None:
        """Lets the leaders search this count, one after the other. That changes no result."""
        resamples = self._resamples_for(count - 1)
        for index in range(LEADERS if count <= MOST_EXCHANGED else 1):
            self._solution(resamples, count, index)
            on_resample()

    def search_until(self, is_enough: Callable[[], bool], on_resample: Callable[[], None]) -> None:
        """Gives the search a head start."""
        for count in range(2, MOST_EXCHANGED + 1):
            if not is_enough():
                self.prepare(count, on_resample)

    def highest(self, count: int) -> int:
        """Returns `count`, or the highest count below it that has a solution."""
        return next(k for k in range(min(count, MOST_MATERIALS), 0, -1) if self.solutions(k))

    def best(self, count: int) -> Separability:
        return _best(self._solutions(self._source(count), count))

    def endmembers(self, count: int) -> Array:
        """Returns the best solution, (count, dimensions), after a mean shift on all pixels."""
        if count not in self._endmembers:
            start = self.best(count).endmembers
            self._endmembers[count] = mean_shift(start, self.pixels(count), FINAL_BANDWIDTH)
        return self._endmembers[count]


def order_search(scene: Scene) -> OrderSearch:
    def start() -> OrderSearch:
        positions = scene.sample.positions[scene.sample.is_even]
        neighbours = neighbours_among(positions, scene.cube.source.width)
        return OrderSearch(normalised_spectra(scene), neighbours)

    return scene.remember("order search", start)
