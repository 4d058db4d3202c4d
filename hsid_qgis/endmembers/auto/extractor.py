"""The Auto and Minimum volume extractors, and the doubts about what they find.

Two detectors that look at slightly different places give such spectra wherever the ground changes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import TINY, Array, squared_lengths
from ...base.blas import product
from ...engine.cancel import checkpoint
from ...engine.job import Job
from ...scene.scene import Scene
from ..extraction import Endmembers, ExtractionOptions, most_alike
from .cone import fit_cone, off_span
from .enclosure import enclose
from .linear_mixture import linear_mixture
from .mean_shift import FINAL_REACH, pure_weights
from .model_order import ladder_of
from .separability import LEAST_SCORE

FEW_PURE = 0.05  # of the pixels; in simulated scenes with fewer, corners are nearer the truth
_OFF_THE_SPAN = 4.0  # times the median distance from it, where an outlier begins
_MIXED = (
    "Few pixels are nearly pure, and the materials vary, so the endmembers are uncertain and may "
    "be mixtures themselves. Check them against a library, or give your own."
)
_VARIED = (
    "The pixels vary in more ways than these endmembers can mix, so the smallest simplex that "
    "holds them may reach far beyond the true spectra. Compare with EXTRACTOR=Auto."
)

_LEAST_PAIRS = 400  # a correlation from so many is good to 0.05
_PATCHY = 0.6  # the correlation of neighbours from which a map shows patches
_SPECKLED = 2 / 3  # of the usual material's; those of real materials are within a fifth of it


def auto(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Endmembers:
    found = _best_fit(scene, count)
    if options.refine:
        return found
    return Endmembers(scene.spectra_at(found.positions, job), found.positions, np.ones(count, int))


def smallest_simplex(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Endmembers:
    if count == 1:
        return _rung(scene, 1)
    linear = linear_mixture(scene)
    if linear and count >= linear.count:
        rows = linear.rows if count == linear.count else np.arange(len(scene.sample.positions))
        return enclose(scene, count, rows, always_beyond=True)
    rows = _near_the_span(scene, _rung(scene, ladder_of(scene).top(count)).spectra)
    found = enclose(scene, count, rows, always_beyond=True)
    return replace(found, doubts=(*found.doubts, _VARIED))


def _best_fit(scene: Scene, count: int) -> Endmembers:
    linear = linear_mixture(scene)
    if linear and 1 < linear.count <= count:
        found = scene.remember("corners", lambda: enclose(scene, linear.count, linear.rows))
    else:
        top = ladder_of(scene).top(count if not linear or linear.count > 1 else 1)
        found = _rung(scene, top)
        if _lacks_pure_pixels(scene, found):
            found = enclose(scene, top, _near_the_span(scene, found.spectra))
            found = replace(found, doubts=(*found.doubts, _MIXED))
    return _extended(scene, found, count)


def _rung(scene: Scene, count: int) -> Endmembers:
    ladder = ladder_of(scene)
    sample = scene.sample.subset(scene.sample.is_even)
    endmembers = ladder.rung(count)
    shapes = ladder.shapes
    fit = fit_cone(endmembers, shapes.directions)
    weights = pure_weights(endmembers, fit, shapes, FINAL_REACH)
    for index in np.flatnonzero(~weights.any(axis=0)):
        weights[np.argmax(shapes.directions @ endmembers[index]), index] = 1
    order = np.argsort(-fit.fractions.mean(axis=0))
    weights = (weights / weights.sum(axis=0))[:, order]
    # The mean shape, at the mean brightness.
    spectra = product(weights.T / shapes.brightness, sample.spectra)
    spectra *= (shapes.brightness @ weights)[:, None]
    positions = [
        most_alike(spectrum, sample.spectra[members], sample.positions[members])
        for spectrum, members in zip(spectra, weights.T > 0)
    ]
    doubts = speckle_doubts(fit.fractions[:, order], sample.positions, scene.cube.source.width)
    return Endmembers(spectra, np.array(positions), (weights > 0).sum(axis=0), doubts)


def _lacks_pure_pixels(scene: Scene, found: Endmembers) -> bool:
    """Past the scene's materials few pixels are pure in any case, which is no such evidence."""
    ladder = ladder_of(scene)
    count = len(found.spectra)
    is_few = found.pixels.sum() < FEW_PURE * len(ladder.shapes)
    return count > 1 and is_few and bool(ladder.best(count).scores.min() >= LEAST_SCORE)


def _near_the_span(scene: Scene, spectra: Array) -> Array:
    squares = squared_lengths(off_span(scene.sample.spectra, spectra))
    return np.flatnonzero(squares <= _OFF_THE_SPAN**2 * np.median(squares))


def _extended(scene: Scene, found: Endmembers, count: int) -> Endmembers:
    """Past what the scene as a whole supports, each further one is its worst-explained pixel."""
    if len(found.spectra) == count:
        return found
    sample = scene.sample
    rows = []
    rest = off_span(sample.spectra, found.spectra)
    for _ in range(count - len(found.spectra)):
        checkpoint()
        rows.append(int(squared_lengths(rest).argmax()))
        axis = rest[rows[-1]] / max(np.linalg.norm(rest[rows[-1]]), TINY)
        rest -= np.outer(rest @ axis, axis)
    return replace(
        found,
        spectra=np.vstack([found.spectra, sample.spectra[rows]]),
        positions=np.append(found.positions, sample.positions[rows]),
        pixels=np.append(found.pixels, np.ones(len(rows), dtype=int)),
    )


def neighbour_correlations(fractions: Array, positions: Array, width: int) -> Array | None:
    """For each endmember, between pixels that touch. None if too few of these pixels do."""
    across, down = (
        np.intersect1d(positions + step, positions, return_indices=True)[1:] for step in (1, width)
    )
    first, second = (fractions[np.append(*pair)] for pair in zip(across, down))
    if len(first) < _LEAST_PAIRS:
        return None
    return 1 - np.var(first - second, axis=0) / np.maximum(2 * fractions.var(axis=0), TINY)


def speckle_doubts(fractions: Array, positions: Array, width: int) -> tuple[str, ...]:
    correlations = neighbour_correlations(fractions, positions, width)
    if correlations is None or np.median(correlations) < _PATCHY:
        return ()
    speckled = np.flatnonzero(correlations < _SPECKLED * np.median(correlations))
    if not len(speckled):
        return ()
    return (
        f"The map of endmember {' and '.join(map(str, speckled + 1))} is speckle, while the others "
        "form patches. That points to an artefact, such as two detectors that do not line up, so "
        "the count may be too high. Compare LADDER, or keep to one detector with BANDS.",
    )
