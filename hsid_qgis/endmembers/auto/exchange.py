"""Chooses, among the centres of clusters, those whose cone lies nearest to all the others."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Array
from ...base.blas import product
from ...engine.cancel import checkpoint
from ..cone import fit_cone
from .normalised import Clusters

_SMALL = 1e-12  # keeps a divisor from zero
_GAIN = 1 - 1e-6  # an exchange must beat rounding
_EXACT_FITS = 2  # only so many of the most promising candidates are fitted exactly
MOST_EXCHANGED = 12  # endmembers; exchanging more costs minutes, so further ones are only added


@dataclass(frozen=True)
class ExchangeSearch:
    """Chooses cluster centres as endmembers, by forward selection and exchange, as in k-medoids.

    The cost is the pixels' mean distance from the cone: the weighted sum, over the clusters, of
    sqrt(centre's distance ** 2 + radius ** 2). It is not squared, so that a few wild pixels
    cannot outweigh a common material.
    """

    clusters: Clusters
    weights: Array  # of each cluster; one without weight cannot become an endmember
    _costs: dict[frozenset[int], float] = field(default_factory=dict)

    def grown(self, chosen: list[int]) -> list[int]:
        """Adds one cluster, then exchanges each in turn for a better one until none can be."""
        chosen, cost = self._with_best(chosen)
        settled = 1
        while settled < len(chosen) <= MOST_EXCHANGED:
            checkpoint()
            exchanged, new_cost = self._with_best(chosen[1:])
            if new_cost < _GAIN * cost:
                chosen, cost, settled = exchanged, new_cost, 1
            else:
                chosen = chosen[1:] + chosen[:1]
                settled += 1
        return chosen

    def _with_best(self, chosen: list[int]) -> tuple[list[int], float]:
        bounds = np.where(self.weights > 0, self._cost(self._upper_bounds(chosen)), 1e3)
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
