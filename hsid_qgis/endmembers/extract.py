"""From a scene to its endmembers: extract, pass over hot pixels, refine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array, squared_lengths
from ..engine.job import Job
from ..errors import HsidError
from ..moments.scene import Scene
from ..noise.methods import estimate_noise
from ..noise.tracy_widom import noise_edge
from ..subspace.transforms import whitened_signal
from .methods import EXTRACTORS
from .ppi import purity
from .refine import refine
from .simplex import atgp
from .space import Space

DEFAULT_SEED = 1
_NEIGHBOURS = 32  # so that a material too rare for the sample still has pixels to average
_HOT_ROUNDS = 20


@dataclass(frozen=True)
class ExtractionOptions:
    extractor: str = "N-FINDR"
    subspace: str = "PCA"
    refine: bool = True
    seed: int = DEFAULT_SEED


@dataclass(frozen=True)
class Shortlist:
    """Limits on the pixels that may be chosen."""

    only: Array | None = None  # rows of the scene's sample
    banned: Array | None = None  # raster positions


@dataclass(frozen=True)
class Endmembers:
    spectra: Array  # (endmembers, bands in use)
    positions: Array  # of the extracted pixel, or after refinement of the one most like it
    pixels: Array  # how many were averaged


def require_possible_count(scene: Scene, count: int) -> None:
    limits.require_endmember_count(count)
    most, reason = scene.moments.bands, f"{scene.moments.bands} usable bands"
    if scene.exact_rank is not None:
        most, reason = scene.exact_rank, f"no noise and a rank of {scene.exact_rank}"
    if count > most:
        raise HsidError(
            f"COUNT is {count}, but a scene with {reason} can hold at most {most} endmembers. "
            "Lower COUNT, or set it to 0 for automatic."
        )


def extract(
    scene: Scene,
    count: int,
    job: Job,
    options: ExtractionOptions,
    shortlist: Shortlist | None = None,
) -> Endmembers:
    require_possible_count(scene, count)
    shortlist = shortlist or Shortlist()
    with Space(scene, job, options.subspace, count, shortlist.only) as space:
        if shortlist.banned is not None:
            space.ban(shortlist.banned)
        found = _extreme_pixels(space, job, options)
        if not options.refine:
            return found
        neighbours = found.positions[:0]
        if not scene.is_whole_in_sample:
            neighbours = space.neighbours(found.positions, found.spectra, _NEIGHBOURS)
    return _refined(scene, job, found, neighbours, shortlist.banned)


def purity_counts(
    scene: Scene, count: int, job: Job, options: ExtractionOptions
) -> tuple[Array, Array]:
    """The positions with a pixel purity index above zero, and that index."""
    with Space(scene, job, options.subspace, count) as space:
        pure, counts = purity(space, options.seed)
    return pure.positions, counts


def _extreme_pixels(space: Space, job: Job, options: ExtractionOptions) -> Endmembers:
    scene, extractor = space.scene, EXTRACTORS[options.extractor].function
    for _ in range(_HOT_ROUNDS):
        positions = (extractor if space.count > 1 else atgp)(space, options.seed)
        spectra = scene.spectra_at(positions, job)
        is_hot = scene.spike_detector().strengths(spectra) > 0
        if not is_hot.any():
            break
        job.info("Hot pixels with a spike in one band were passed over as endmembers.")
        space.ban(positions[is_hot])
    else:
        job.warn(
            "Some endmembers are hot pixels, as the scene has many. Leave their bands out with "
            "BANDS."
        )
    if len(np.unique(spectra, axis=0)) < space.count:
        raise HsidError(
            f"{options.extractor} found only {len(np.unique(spectra, axis=0))} different spectra "
            f"for a COUNT of {space.count}. Lower COUNT, or use another EXTRACTOR."
        )
    return Endmembers(spectra, positions, np.ones(space.count, dtype=int))


def _refined(
    scene: Scene, job: Job, found: Endmembers, neighbours: Array, banned: Array | None
) -> Endmembers:
    sample = scene.sample
    rows = np.flatnonzero(
        sample.is_even & ~np.isin(sample.positions, [] if banned is None else banned)
    )
    extra = np.setdiff1d(np.union1d(neighbours, found.positions), sample.positions[rows])
    positions = np.append(sample.positions[rows], extra)
    pixels = np.vstack([sample.spectra[rows], scene.spectra_at(extra, job)])
    weights = np.append(np.full(len(rows), scene.moments.count / len(rows)), np.ones(len(extra)))
    variances = estimate_noise(scene, "Regression", job).variances
    refined = refine(pixels, weights, found.spectra, scene.moments, variances)
    typical = found.positions.copy()
    for index, spectrum in enumerate(refined.spectra):
        members = np.flatnonzero(refined.members[:, index])
        if len(members):
            distances = squared_lengths(pixels[members] - spectrum)
            # Two pixels are equally far from their mean, so rounding must not choose.
            typical[index] = positions[members[distances <= distances.min() * (1 + 1e-6)]].min()
    counts = np.maximum(refined.members.sum(axis=0), 1)
    return Endmembers(_without_plain_noise(scene, job, refined.spectra), typical, counts)


def _without_plain_noise(scene: Scene, job: Job, spectra: Array) -> Array:
    """Where the endmembers span all the signal there is, what lies outside their span is noise."""
    moments, count = scene.moments, len(spectra)
    if scene.exact_rank is not None or count >= moments.bands:
        return spectra
    signal = whitened_signal(moments, estimate_noise(scene, "Regression", job))
    edge = noise_edge(moments.count, moments.bands)
    if signal.eigenvalues[count] > 1.1 * edge or signal.eigenvalues[count - 1] < 2 * edge:
        return spectra
    return signal.first(count).denoise(spectra)
