"""The noise estimate that suits the scene, and whether the noise grows with the signal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, eigen_descending
from ..base.blas import product
from ..engine.job import Job
from ..scene.scene import Scene
from .correlated import NoiseModel, correlated, noise_model
from .estimate import NoiseEstimate
from .regression import regression

_SAME_SIGMA = 0.02
_MOST_BANDS = 0.75  # must agree so well

_PIXELS = 4000
_NOTABLE_RATIO = 1.25
_LEAST_VALUES = 2000  # from which a variance is good to 3 %


def auto(scene: Scene, job: Job) -> NoiseEstimate:
    model = noise_model(scene)
    chosen = correlated(scene, job)
    name = "Correlated"
    reason = f"the noise appears to be {model.structure.describe()}"
    if not model.structure.reach:
        published = regression(scene, job)
        if np.quantile(np.abs(published.sigma / chosen.sigma - 1), _MOST_BANDS) < _SAME_SIGMA:
            name = "Regression"
            chosen = published
        else:
            reason += ", but regression would take some of this scene's signal for noise"
    return replace(
        chosen,
        method=name,
        explanation=f"Auto chose the {name} noise estimate, because {reason}.",
        doubts=model.doubts() + photon_doubts(scene, model),
    )


def bright_to_dark_variance(scene: Scene, model: NoiseModel) -> float:
    """The noise variance of the brightest fifth of the pixels over that of the darkest fifth."""
    spectra = scene.sample.spectra[scene.sample.even(_PIXELS)]
    vectors = eigen_descending(
        product(model.whitener.T, scene.moments.second_moment, model.whitener)
    )[1]
    noise = ((product(spectra, product(model.whitener, vectors[:, model.rank :]))) ** 2).sum(axis=1)
    dark, *_, bright = np.array_split(noise[np.argsort(spectra.mean(axis=1))], 5)
    # A ratio of medians of few values is not evidence.
    if len(dark) * (scene.moments.bands - model.rank) < _LEAST_VALUES:
        return 1.0
    return float(np.median(bright) / max(np.median(dark), TINY))


def photon_doubts(scene: Scene, model: NoiseModel) -> tuple[str, ...]:
    ratio = scene.remember("photon", lambda: bright_to_dark_variance(scene, model))
    warning = (
        f"The noise depends on the signal, as photon noise does: bright pixels have {ratio:.1f} "
        "times the noise variance of dark ones. Sigmas are scene averages; the automatic count "
        "allows for it."
    )
    return (warning,) if ratio > _NOTABLE_RATIO else ()
