"""The fitted noise model of a scene, and the Correlated estimate that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import lapack
from ..base.arrays import Array, unit_diagonal
from ..base.blas import product
from ..engine.job import Job
from ..scene.dependence import spans_the_spectrum
from ..scene.moments import Moments
from ..scene.scene import Scene
from .banded import Structure, symmetric_from
from .estimate import NoiseEstimate
from .structure_search import POOR_FIT, RIDGE, Candidate, Search, most_rank_for
from .tracy_widom import dispersion


@dataclass(frozen=True)
class NoiseModel:
    structure: Structure
    covariance: Array  # in the order of the scene's bands
    whitener: Array
    diagonals: list[Array]  # as they were fitted: in the order of neighbours, and scaled
    scale: Array
    eigenvalues: Array  # of the whitened second moment
    rank: int
    most_rank: int  # the fit cannot go past this
    pixels: int
    is_converged: bool
    is_oversampled: bool

    @property
    def dispersion(self) -> float:
        return dispersion(self.eigenvalues, self.rank, self.pixels)

    @property
    def is_capped(self) -> bool:
        return self.rank >= self.most_rank

    def doubts(self) -> tuple[str, ...]:
        poor = (
            f"The noise model does not fit well: the noise's eigenvalues spread "
            f"{self.dispersion:.1f} times as much as it predicts. The image may have been "
            "resampled or filtered. Sigmas and the dimension are approximate."
        )
        capped = (
            f"The signal fills all {self.most_rank} dimensions that the noise model can set aside "
            "at this number of bands, so some signal may be counted as noise."
        )
        unsettled = (
            "The noise fit did not converge: the noise is more intricate than the model. Sigmas "
            "are approximate, and the dimension may be too high."
        )
        oversampled = (
            "The image seems to have been resampled to more bands than it had, so the dimension "
            "counts its original bands and not its materials. Use the original, or fewer BANDS."
        )
        if self.is_oversampled:
            return (oversampled,)
        doubts = []
        if self.dispersion > POOR_FIT:
            doubts.append(poor)
        elif not self.is_converged:
            doubts.append(unsettled)
        if self.is_capped:
            doubts.append(capped)
        return tuple(doubts)


def _is_oversampled(candidate: Candidate) -> bool:
    """Many strong components that each live in a few bands are those bands' noise, spread out."""
    rank = candidate.rank
    values = candidate.fit.eigenvalues
    vectors = candidate.fit.eigenvectors
    if rank < 10 or values[rank - 1] < 3 * values[rank]:
        return False
    return not spans_the_spectrum(product(vectors * values, vectors.T), 1.5 * values[rank])


def fit_noise_model(moment: Array, pixels: int, order: Array) -> NoiseModel:
    """`order` lists the bands so that neighbours are side by side."""
    scaled, scale = unit_diagonal(moment)
    search = Search(scaled[np.ix_(order, order)], pixels)
    del scaled
    best = search.run()
    fit = best.fit
    ridge = np.diag(RIDGE * search.innovations)
    covariance = fit.covariance
    if lapack.eigvalsh(unit_diagonal(covariance)[0] - 2 * ridge / np.diag(covariance))[0] > 0:
        covariance = covariance - ridge
    whitener = fit.lower if fit.structure.inverse else lapack.inverse(fit.lower).T
    back = np.argsort(order)
    return NoiseModel(
        fit.structure,
        covariance[np.ix_(back, back)] * scale * scale[:, None],
        whitener[back] / scale[:, None],
        fit.diagonals,
        scale,
        fit.eigenvalues,
        best.rank,
        max(1, most_rank_for(fit.structure, len(moment))),
        pixels,
        not search.is_cut_short,
        _is_oversampled(best),
    )


def rank_of_part(whole: NoiseModel, moments: Moments, order: Array) -> tuple[int, bool] | None:
    """The rank of a part of a scene, and whether it is capped. None if the fit fails.

    The noise's structure belongs to the sensor, so the scene's is kept. Its levels are fitted anew.
    """
    scaled = moments.second_moment / whole.scale / whole.scale[:, None]
    search = Search(scaled[np.ix_(order, order)], moments.count)
    found = search.refit(whole.structure, symmetric_from(whole.diagonals), max(whole.rank, 1))
    return None if found is None else (found.rank, found.rank >= whole.most_rank)


def noise_model(scene: Scene) -> NoiseModel:
    order = scene.cube.info.neighbour_order(scene.cube.bands)
    moments = scene.moments
    return scene.remember(
        "model", lambda: fit_noise_model(moments.second_moment, moments.count, order)
    )


def correlated(scene: Scene, job: Job) -> NoiseEstimate:
    model = noise_model(scene)
    explanation = f"The noise appears to be {model.structure.describe()}."
    return NoiseEstimate(model.covariance, explanation=explanation, doubts=model.doubts())
