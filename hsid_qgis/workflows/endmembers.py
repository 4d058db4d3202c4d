"""Choosing how many endmembers to take, and taking them."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from ..cube.cube import Cube
from ..endmembers.extract import Endmembers, ExtractionOptions, extract, require_possible_count
from ..engine.job import Job
from ..errors import HsidError
from ..libraries.spectra import Spectrum
from ..moments.scene import Scene
from ..noise.methods import estimate_noise
from ..noise.tracy_widom import noise_edge
from ..subspace.transforms import whitened_signal
from .counting import Counts

COUNT_RULES = ("Materials", "Dimension")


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


def extract_given(scene: Scene, count: int, job: Job, options: ExtractionOptions) -> Extraction:
    require_possible_count(scene, count)
    if scene.exact_rank is None:
        # Regression never overstates the noise by much, so this errs towards staying silent.
        values = whitened_signal(
            scene.moments, estimate_noise(scene, "Regression", job)
        ).eigenvalues
        rank = int((values > noise_edge(scene.moments.count, scene.moments.bands)).sum())
        if count > rank:
            job.warn(
                f"COUNT is {count}, but only {rank} dimensions stand above the noise, so some "
                "endmembers are noise or repeats. Lower COUNT."
            )
    return Extraction(scene, extract(scene, count, job, options))


def extract_counted(
    scene: Scene, counts: Counts, rule: str, job: Job, options: ExtractionOptions
) -> Extraction:
    count = counts.materials.count if rule == "Materials" else counts.chosen.dimension
    if not count:
        raise HsidError(
            "No signal stands above the noise in this scene, so it has no endmembers. Check the "
            "image, or set COUNT."
        )
    shortlist = counts.materials.shortlist if rule == "Materials" else None
    return Extraction(scene, extract(scene, count, job, options, shortlist))
