"""Picking from a library the spectra that a scene holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..abundances.least_squares import NonNegative
from ..abundances.mapping import POOR_FIT
from ..base import limits
from ..base.arrays import TINY, Array
from ..base.blas import product
from ..base.messages import HsidError
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum
from ..matching.ncm import DEFAULT_ITERATIONS, Chains
from ..matching.to_image import MatchedLibrary
from .unmixing import match_library

_MOST_CANDIDATES = 2000
_BATCH = 100  # fixed, because batches seed the random numbers
_SURE = 0.9  # the posterior probability at which a pixel counts as holding a spectrum


@dataclass(frozen=True)
class SelectionOptions:
    samples: int = 200
    support: float = 0.05  # the share of pixels that must hold a spectrum
    iterations: int = DEFAULT_ITERATIONS
    scale: float = 0.0
    seed: int = 1


def select_spectra(
    cube: Cube, library: Sequence[Spectrum], job: Job, options: SelectionOptions
) -> list[Spectrum]:
    """The chosen spectra as the library has them, the best supported first."""
    limits.require_at_most(
        len(library), _MOST_CANDIDATES, "candidate spectra", "Select the likely ones first."
    )
    matched = match_library(cube, library, options.scale, job)
    # Twins would share the probability, and neither would be sure.
    distinct = np.sort(np.unique(matched.spectra, axis=0, return_index=True)[1])
    if len(distinct) < len(library):
        job.info(
            f"{len(library) - len(distinct)} library spectra repeat others and are passed over."
        )
    if len(distinct) < 2:
        raise HsidError(
            "NCM chooses between spectra, so the library needs at least two different ones."
        )
    generator = np.random.default_rng(options.seed)
    pixels = matched.pixels[generator.permutation(len(matched.pixels))[: options.samples]]
    batches = list(enumerate(np.array_split(pixels, -(-len(pixels) // _BATCH))))
    chains = Chains(matched.spectra[distinct], options.iterations, options.seed)
    support = (np.vstack(list(job.map(chains, batches, len(batches), 4.0))) > _SURE).mean(axis=0)
    order = [
        i for i in np.argsort(-support, kind="stable") if support[i] >= max(options.support, 1e-9)
    ]
    if not order:
        raise HsidError(
            f"No library spectrum is clearly present in {options.support:.0%} of the sampled "
            "pixels. "
            "Use a library that suits the scene, or lower SUPPORT."
        )
    _check_fit(matched, distinct[order], pixels, job)
    chosen = [library[distinct[i]] for i in order]
    return [
        replace(s, attributes={**s.attributes, "support": float(support[i])})
        for s, i in zip(chosen, order)
    ]


def _check_fit(matched: MatchedLibrary, chosen: Array, pixels: Array, job: Job) -> None:
    spectra = matched.spectra[chosen]
    residuals = pixels - product(NonNegative(spectra, sum_to_one=True)(pixels), spectra)
    share = np.linalg.norm(residuals) / np.linalg.norm(pixels)
    # The model takes the residual for white noise. What is smooth across bands is not.
    roughness = np.mean(np.diff(residuals, axis=1) ** 2) / max(2 * np.mean(residuals**2), TINY)
    if share > POOR_FIT or (roughness < 0.5 and share > 1e-4):
        job.warn(
            f"The chosen spectra leave a residual of {share:.1%} of the signal that does not look "
            "like white noise. The library may lack a material, and other spectra then stand in "
            "for it."
        )
