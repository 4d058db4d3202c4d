"""The search over the count: the endmembers that best explain a scene, for one count after another.

The cost is the mean distance of the pixels from the cone. It is not squared, so a few wild pixels
cannot outweigh a common material.

Several resamples of the pixels climb the ladder on their own. Their best solution is the rung, and
their agreement is the evidence for the count.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...base.arrays import Array
from ...base.blas import product
from ...engine.cancel import checkpoint
from ...scene.scene import Scene
from .cone import fit_cone
from .mean_shift import FINAL_REACH, REACH, settle
from .normalised import Cells, Shapes, cells_of, shapes_of
from .separability import LEAST_SCORE, Standing, assess

_CHECKED = 2  # of the most promising cells get an exact fit
THOROUGH_RUNGS = 12  # beyond it a thorough search costs minutes, so cells are only added
_SMALL = 1e-12
_GAIN = 1 - 1e-6  # a swap must beat rounding

MOST_RUNGS = 24
RESAMPLES = 7
RESAMPLE_PIXELS = 3000  # a material that is just common has 60 of them
_RESAMPLE_SHARE = 0.8  # of a smaller scene
_JUDGING_PIXELS = 6000
_MOST_SET_ASIDE = 4  # rare endmembers, at each rung


@dataclass(frozen=True)
class Search:
    cells: Cells
    weights: Array
    is_allowed: Array

    def grown(self, chosen: list[int]) -> list[int]:
        """One cell more; then each is swapped for a better one, until none can be."""
        chosen, cost = self._with_best(chosen)
        settled = 1
        while settled < len(chosen) <= THOROUGH_RUNGS:
            checkpoint()
            swapped, new_cost = self._with_best(chosen[1:])
            if new_cost < _GAIN * cost:
                chosen = swapped
                cost = new_cost
                settled = 1
            else:
                chosen = chosen[1:] + chosen[:1]
                settled = settled + 1
        return chosen

    def _with_best(self, chosen: list[int]) -> tuple[list[int], float]:
        bounds = np.where(self.is_allowed, self._cost(self._bounds(chosen)), 1e3)
        bounds[chosen] = np.inf
        trials = [[*chosen, int(cell)] for cell in np.argsort(bounds, kind="stable")[:_CHECKED]]
        centres = self.cells.centres
        costs = [self._cost(fit_cone(centres[cells], centres).residuals ** 2) for cells in trials]
        best = int(np.argmin(costs))
        return trials[best], float(costs[best])

    def _cost(self, squares: Array) -> Array:
        """From the squared distances of the centres, which run along the last axis."""
        return np.sqrt(np.maximum(squares, 0) + self.cells.radii**2) @ self.weights

    def _bounds(self, chosen: list[int]) -> Array:
        """(candidates, cells): squared distances after one active-set step with the candidate."""
        centres = self.cells.centres
        endmembers = centres[chosen]
        fit = fit_cone(centres[chosen], centres)
        is_used = fit.coefficients > 0
        pairs = is_used[:, :, None] & is_used[:, None, :]
        idle = np.eye(len(chosen)) * (~is_used[:, None, :] + _SMALL)
        inverses = np.linalg.inv(product(endmembers, endmembers.T) * pairs + idle) * pairs
        overlaps = product(endmembers, centres.T)
        # What a unit of each candidate takes from the endmembers that each cell uses.
        taken = product(inverses.reshape(-1, len(chosen)), overlaps).reshape(*is_used.shape, -1)
        novelty = np.maximum(1 - np.einsum("ikc,kc->ic", taken, overlaps), _SMALL)
        pull = np.maximum(product(centres - fit.fitted, centres.T), 0)
        drain = (taken / np.maximum(fit.coefficients, _SMALL)[:, :, None]).max(axis=1)
        amount = np.minimum(pull / novelty, 1 / np.maximum(drain, _SMALL))
        return (fit.residuals[:, None] ** 2 - amount * (2 * pull - amount * novelty)).T


class _Climb:
    def __init__(self, rungs: Iterator[Array]) -> None:
        self._rungs = rungs
        self._reached = list(islice(rungs, 1))

    def reach(self, count: int) -> Array | None:
        self._reached += islice(self._rungs, max(count - len(self._reached), 0))
        return self._reached[count - 1] if count <= len(self._reached) else None


class Ladder:
    """Rungs are built when they are first asked for, and do not depend on which are."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self.contrast = shapes.contrast
        size = min(RESAMPLE_PIXELS, int(_RESAMPLE_SHARE * len(shapes)) + 1)
        # The sample is in random order, so slices that start evenly apart are even resamples.
        starts = np.arange(RESAMPLES) * len(shapes) // RESAMPLES
        parts = [shapes.subset((start + np.arange(size)) % len(shapes)) for start in starts]
        self._climbs = [_Climb(_climb(part, self.contrast)) for part in parts]
        self._trials: dict[int, list[Standing]] = {}
        self._rungs: dict[int, Array] = {}

    def trials(self, count: int) -> list[Standing]:
        """Each resample's solution, judged on the same pixels. Empty above the top rung."""
        if count not in self._trials:
            judges = self.shapes.subset(slice(_JUDGING_PIXELS))
            climbs = self._climbs if count <= THOROUGH_RUNGS else self._climbs[:1]
            self._trials[count] = [
                assess(settle(endmembers, judges, REACH), judges, self.contrast)
                for endmembers in (climb.reach(count) for climb in climbs)
                if endmembers is not None
            ]
        return self._trials[count]

    def top(self, count: int) -> int:
        """`count`, or the highest rung below it."""
        return next(k for k in range(min(count, MOST_RUNGS), 0, -1) if self.trials(k))

    def best(self, count: int) -> Standing:
        return min(self.trials(count), key=lambda s: (np.sum(~s.is_common), s.residual))

    def rung(self, count: int) -> Array:
        if count not in self._rungs:
            self._rungs[count] = settle(self.best(count).endmembers, self.shapes, FINAL_REACH)
        return self._rungs[count]


def ladder_of(scene: Scene) -> Ladder:
    return scene.remember("ladder", lambda: Ladder(shapes_of(scene)))


def _climb(shapes: Shapes, contrast: float) -> Iterator[Array]:
    """A distinct but rare endmember, such as a cloud, would take the place of a common one. Its
    pixels are set aside, and the rung is sought again."""
    yield shapes.centre[None]
    cells = cells_of(shapes)
    search = Search(cells, cells.weights(shapes), np.ones(len(cells.centres), dtype=bool))
    chosen = [int(np.argmax(cells.centres @ shapes.centre))]
    for count in range(2, min(MOST_RUNGS, *cells.centres.shape) + 1):
        if count > THOROUGH_RUNGS:
            chosen = search.grown(chosen)
            yield cells.centres[chosen]
            continue
        for attempt in range(_MOST_SET_ASIDE + 1):
            chosen = search.grown(chosen)
            found = assess(settle(cells.centres[chosen], shapes, REACH), shapes, contrast)
            is_rare = ~found.is_common & (found.scores >= LEAST_SCORE)
            if not is_rare.any() or attempt == _MOST_SET_ASIDE:
                break
            rarest = int(np.argmin(np.where(is_rare, found.covers, np.inf)))
            is_its = (found.leaders == rarest) | (cells.labels == chosen.pop(rarest))
            shapes = replace(shapes, weights=np.where(is_its, 0, shapes.weights))
            weights = cells.weights(shapes)
            search = Search(cells, weights, search.is_allowed & (weights > search.weights / 2))
        yield found.endmembers
