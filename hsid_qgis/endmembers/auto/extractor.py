"""The extractors Auto and Minimum volume take the steps that a scene and a count call for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Array, squared_lengths
from ...base.blas import product
from ...base.messages import Text, doubt
from ...dimension.pursuit import grow
from ...engine.job import Job
from ...scene.scene import Scene
from ..cone import fit_cone, off_span
from ..extraction import Endmembers, ExtractionOptions, most_alike
from .enclosure import enclose, few_pure_doubt
from .linear_mixture import linear_mixture
from .mean_shift import FINAL_BANDWIDTH, pure_weights
from .model_order import order_search
from .separability import LEAST_SCORE
from .speckle import SPECKLE_NOTE

# Both are empirical.
FEW_PURE = 0.05  # of the pixels; in simulated scenes with fewer, vertices are nearer the truth
_OFF_THE_SPAN = 4.0  # an outlier lies this many times the median distance from the span

_TOO_WIDE_DOUBT = doubt(
    "simplex-too-wide",
    "The pixels vary in more ways than these endmembers can mix, so the smallest simplex that "
    "holds them may reach far beyond the true spectra.",
    Text("Compare with {EXTRACTOR}=Auto."),
)


def auto(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Endmembers:
    """Returns the means of the pure pixels that the search over the count finds. Ours.

    In a linear mixture, or where few pixels are pure, they are the simplex's vertices instead.
    """
    linear = linear_mixture(scene)
    if linear and 1 < linear.count <= count:
        endmembers = scene.remember("vertices", lambda: enclose(scene, linear.count, linear.rows))
    else:
        is_one_material = linear is not None and linear.count <= 1
        reached = order_search(scene).highest(1 if is_one_material else count)
        endmembers = _pure_means(scene, reached)
        if _lacks_pure_pixels(scene, endmembers):
            endmembers = enclose(scene, reached, _near_the_span(scene, endmembers.spectra))
            varied = few_pure_doubt(
                "Few pixels are nearly pure, and the materials vary, so the endmembers are "
                "uncertain and may be mixtures themselves."
            )
            endmembers = replace(endmembers, doubts=(varied,))
    if len(endmembers.spectra) < count:
        endmembers = _extended(scene, endmembers, count)
    if options.refine:
        return endmembers
    positions = endmembers.positions
    return Endmembers(scene.spectra_at(positions, job), positions, np.ones(count, int))


def smallest_simplex(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Endmembers:
    """Runs `minimum_volume` on the pixels that Auto does not take for outliers."""
    if count == 1:
        return _pure_means(scene, 1)
    linear = linear_mixture(scene)
    if linear and count >= linear.count:
        rows = linear.rows if count == linear.count else np.arange(len(scene.sample.positions))
        return enclose(scene, count, rows, always_beyond=True)
    rows = _near_the_span(scene, _pure_means(scene, order_search(scene).highest(count)).spectra)
    vertices = enclose(scene, count, rows, always_beyond=True)
    return replace(vertices, doubts=(*vertices.doubts, _TOO_WIDE_DOUBT))


def _pure_means(scene: Scene, count: int) -> Endmembers:
    """Returns the search's endmembers in the image's bands and units, the most abundant first."""
    search = order_search(scene)
    sample = scene.sample
    endmembers = search.endmembers(count)
    pixels = search.pixels(count)
    fit = fit_cone(endmembers, pixels.directions)
    weights = pure_weights(fit, pixels, FINAL_BANDWIDTH)
    for index in np.flatnonzero(~weights.any(axis=0)):
        weights[np.argmax(pixels.directions @ endmembers[index]), index] = 1
    order = np.argsort(-fit.fractions.mean(axis=0))
    weights = (weights / weights.sum(axis=0))[:, order]
    # Each is the mean normalised spectrum of its pure pixels, at their mean brightness.
    spectra = product(weights.T / pixels.brightness, sample.even_spectra)
    spectra *= (pixels.brightness @ weights)[:, None]
    positions = [
        most_alike(spectrum, sample.spectra[members], sample.positions[members])
        for spectrum, members in zip(spectra, map(np.flatnonzero, weights.T))
    ]
    told = (SPECKLE_NOTE,) if search.is_cleaned(count) else ()
    return Endmembers(spectra, np.array(positions), (weights > 0).sum(axis=0), told)


def _lacks_pure_pixels(scene: Scene, endmembers: Endmembers) -> bool:
    """Tells whether distinct endmembers have few pure pixels. Surplus ones always have few."""
    count = len(endmembers.spectra)
    search = order_search(scene)
    is_few = endmembers.pixels.sum() < FEW_PURE * len(search.pixels(count))
    return count > 1 and is_few and bool(search.best(count).scores.min() >= LEAST_SCORE)


def _near_the_span(scene: Scene, spectra: Array) -> Array:
    squares = squared_lengths(off_span(scene.sample.spectra, spectra))
    return np.flatnonzero(squares <= _OFF_THE_SPAN**2 * np.median(squares))


def _extended(scene: Scene, endmembers: Endmembers, count: int) -> Endmembers:
    """Adds the farthest pixels, as ATGP does, past the endmembers that the scene supports."""
    sample = scene.sample
    rest = off_span(sample.spectra, endmembers.spectra)
    missing = count - len(endmembers.spectra)
    rows = grow(rest, lambda rank: 0.0, missing, allows_for_noise=False).rows
    return replace(
        endmembers,
        spectra=np.vstack([endmembers.spectra, sample.spectra[rows]]),
        positions=np.append(endmembers.positions, sample.positions[rows]),
        pixels=np.append(endmembers.pixels, np.ones(len(rows), dtype=int)),
    )
