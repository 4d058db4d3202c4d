"""Endmembers for one count, for every count, and those too rare to be counted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..cube.cube import Cube
from ..endmembers.auto.materials import LOOK_AHEAD
from ..endmembers.extraction import Endmembers, ExtractionOptions
from ..endmembers.methods import extract, most_endmembers
from ..endmembers.rare import MOST_RARE, find_rare
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum
from ..noise.methods import estimate_noise
from ..noise.tracy_widom import noise_edge
from ..scene.scene import Scene
from ..subspace import whitened_signal
from .counting import Counts

_LEAST_RUNGS = 10


@dataclass(frozen=True)
class Extraction:
    scene: Scene
    found: Endmembers

    def spectra(self) -> list[Spectrum]:
        parts = zip(self.found.spectra, self.found.positions.tolist(), self.found.pixels.tolist())
        return [
            image_spectrum(self.scene.cube, f"Endmember {number}", values, position, pixels)
            for number, (values, position, pixels) in enumerate(parts, 1)
        ]


def image_spectrum(cube: Cube, name: str, values: Array, position: int, pixels: int) -> Spectrum:
    row, column = divmod(position, cube.source.width)
    attributes = {"row": row, "column": column, "pixels": pixels}
    return Spectrum(name, cube.in_file_bands(values), cube.info.wavelengths, attributes)


def _with_field(spectrum: Spectrum, **fields: float) -> Spectrum:
    return replace(spectrum, attributes={**spectrum.attributes, **fields})


def warn_of_high_count(scene: Scene, count: int, job: Job) -> None:
    if scene.exact_rank is not None:
        return
    # Regression never overstates the noise by much, so this errs towards staying silent.
    values = whitened_signal(scene.moments, estimate_noise(scene, "Regression", job)).eigenvalues
    rank = int((values > noise_edge(scene.moments.count, scene.moments.bands)).sum())
    if count > rank:
        job.warn(
            f"COUNT is {count}, but only {rank} dimensions stand above the noise, so some "
            "endmembers are noise or repeats. Lower COUNT."
        )


def take_endmembers(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Extraction:
    found = extract(scene, count, job, options)
    beyond = np.flatnonzero(found.pixels == 0)
    if len(beyond):
        job.info(
            f"Endmembers {', '.join(map(str, beyond + 1))} are not means of pure pixels, but "
            "corners of the smallest simplex that holds the pixels (Minimum volume)."
        )
    for warning in found.doubts:
        job.warn(warning)
    return Extraction(scene, found)


def ladder_spectra(extraction: Extraction, job: Job, options: ExtractionOptions) -> list[Spectrum]:
    """What each COUNT would give, from 1 to a few more than were mapped."""
    scene = extraction.scene
    mapped = len(extraction.found.spectra)
    spectra = []
    for count in range(1, min(max(_LEAST_RUNGS, mapped + LOOK_AHEAD), most_endmembers(scene)) + 1):
        rung = extraction
        if count != mapped:
            rung = Extraction(scene, extract(scene, count, job, options))
        spectra += [_with_field(spectrum, count=count) for spectrum in rung.spectra()]
    return spectra


def chosen_spectra(scene: Scene, counts: Counts, job: Job) -> list[Spectrum]:
    """The pixels that the estimators chose, each named after its method and its turn."""
    spectra = []
    for estimate in counts.estimates:
        positions = estimate.count.positions
        rows = scene.spectra_at(np.array(positions, dtype=np.int64), job)
        for number, (values, position) in enumerate(zip(rows, positions), 1):
            name = f"{estimate.method} {number}"
            spectra.append(image_spectrum(scene.cube, name, values, position, 1))
    if not spectra:
        job.warn(
            "PIXELS is empty, as no method chose a pixel. MGS and MOSP do, and MOCA for rare ones."
        )
    return spectra


def rare_spectra(extraction: Extraction, job: Job) -> list[Spectrum]:
    cube = extraction.scene.cube
    rare = find_rare(extraction.scene, extraction.found.spectra, job)
    job.info(f"RARE holds {len(rare.spectra)} spectra that the endmembers leave unexplained.")
    if not rare.is_complete:
        job.info(
            f"There are more than these {MOST_RARE}. Mask them, or raise COUNT, to see others."
        )
    parts = zip(rare.spectra, rare.positions.tolist(), rare.excess.tolist())
    return [
        _with_field(image_spectrum(cube, f"Rare {number}", values, position, 1), excess=excess)
        for number, (values, position, excess) in enumerate(parts, 1)
    ]
