"""The whole chain up to unmixing: count, extract, name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..base import limits
from ..base.messages import HsidError
from ..cube.cube import Cube
from ..endmembers.extraction import ExtractionOptions
from ..endmembers.methods import EXTRACTORS, require_possible_count
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum
from ..matching.identify import Identification, NamingOptions, bands_to_match, identify
from ..matching.resample import resample
from ..matching.to_image import MatchedLibrary
from ..scene.pruning import prune
from ..scene.scene import Scene, read_scene
from .counting import CountOptions, Counts, count_scene
from .endmembers import Extraction, take_endmembers, warn_of_high_count

COUNT_RULES = ("Materials", "Dimension")


@dataclass(frozen=True)
class ChainOptions:
    count: int = 0
    rule: str = "Materials"
    counting: CountOptions = field(default_factory=CountOptions)
    prune: bool = False
    extraction: ExtractionOptions = field(default_factory=ExtractionOptions)
    library: Sequence[Spectrum] | None = None
    naming: NamingOptions = field(default_factory=NamingOptions)
    always_count: bool = True  # also when `count` is given

    @property
    def passes(self) -> float:
        """For the progress bar."""
        return 2.0 + EXTRACTORS[self.extraction.extractor].seeks_extremes


@dataclass(frozen=True)
class Chain:
    counts: Counts | None
    extraction: Extraction
    spectra: list[Spectrum]
    naming: Identification | None

    @property
    def scene(self) -> Scene:
        return self.extraction.scene

    def for_unmixing(self) -> MatchedLibrary:
        names = [spectrum.name for spectrum in self.spectra]
        sample = self.scene.sample
        pixels = sample.spectra[: sample.is_even.sum()]
        return MatchedLibrary(self.scene.output_cube, names, self.extraction.found.spectra, pixels)


def find_endmembers(
    cube: Cube, job: Job, options: ChainOptions, read: Callable[[Cube, Job], Scene] = read_scene
) -> Chain:
    """`read` may return a scene that it has read before."""
    limits.require_endmember_count(options.count)
    if options.rule not in COUNT_RULES:
        raise HsidError(
            f"There is no count rule '{options.rule}'. Use one of: {', '.join(COUNT_RULES)}."
        )
    if options.library:  # fail before the long work if it cannot be matched
        resample(options.library[:1], cube.info.count, cube.info.wavelengths)
        if cube.info.wavelengths is not None:
            bands_to_match(cube.info, options.naming)
    scene = read(cube, job)
    counts = None
    require_possible_count(scene, options.count)
    if options.always_count or not options.count:
        counts = count_scene(
            scene, job, options.counting, prune(scene, job).scene if options.prune else None
        )
    if options.count or counts is None:
        count = options.count
        warn_of_high_count(scene, count, job)
    else:
        count = counts.materials.count if options.rule == "Materials" else counts.chosen.dimension
    if not count:
        raise HsidError(
            "No signal stands above the noise in this scene, so it has no endmembers. Check the "
            "image, or set COUNT."
        )
    extraction = take_endmembers(scene, count, job, options.extraction)
    job.advance(0.3)
    if not options.library:
        return Chain(counts, extraction, extraction.spectra(), None)
    named = identify(extraction.spectra(), options.library, job, options.naming, cube.info)
    return Chain(counts, extraction, named.spectra, named)
