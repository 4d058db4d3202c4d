"""The whole chain up to unmixing: count, extract, name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .. import limits
from ..cube.cube import Cube
from ..endmembers.extract import ExtractionOptions, require_possible_count
from ..engine.job import Job
from ..errors import HsidError
from ..libraries.identify import DEFAULT_MAX_ANGLE, identify
from ..libraries.matching import MatchedLibrary
from ..libraries.resample import resample
from ..libraries.spectra import Spectrum
from ..moments.pruning import prune
from ..moments.scene import Scene, read_scene
from ..tables import Table
from .counting import CountOptions, Counts, count_scene
from .endmembers import COUNT_RULES, Extraction, extract_counted, extract_given

PASSES = 3.0  # for the progress bar


@dataclass(frozen=True)
class ChainOptions:
    count: int = 0
    rule: str = "Materials"
    counting: CountOptions = field(default_factory=CountOptions)
    prune: bool = False
    extraction: ExtractionOptions = field(default_factory=ExtractionOptions)
    library: Sequence[Spectrum] | None = None
    max_angle: float = DEFAULT_MAX_ANGLE
    always_count: bool = True  # also when `count` is given


@dataclass(frozen=True)
class Chain:
    counts: Counts | None
    extraction: Extraction
    spectra: list[Spectrum]
    matches: Table | None

    @property
    def scene(self) -> Scene:
        return self.extraction.scene

    def for_unmixing(self) -> MatchedLibrary:
        names, sample = [spectrum.name for spectrum in self.spectra], self.scene.sample
        return MatchedLibrary(
            self.scene.output_cube, names, self.extraction.found.spectra, sample.spectra
        )


def find_endmembers(cube: Cube, job: Job, options: ChainOptions) -> Chain:
    limits.require_endmember_count(options.count)
    if options.rule not in COUNT_RULES:
        raise HsidError(
            f"There is no count rule '{options.rule}'. Use one of: {', '.join(COUNT_RULES)}."
        )
    if options.library:  # fail before the long work if it cannot be matched
        resample(options.library[:1], cube.info.count, cube.info.wavelengths)
    scene, counts = read_scene(cube, job), None
    require_possible_count(scene, options.count)
    if options.always_count or not options.count:
        counts = count_scene(
            scene, job, options.counting, prune(scene, job).scene if options.prune else None
        )
    if options.count or counts is None:
        extraction = extract_given(scene, options.count, job, options.extraction)
    else:
        extraction = extract_counted(scene, counts, options.rule, job, options.extraction)
    job.advance(0.3)
    if not options.library:
        return Chain(counts, extraction, extraction.spectra(), None)
    named = identify(
        extraction.spectra(), options.library, job, options.max_angle, fwhm=cube.info.fwhm
    )
    return Chain(counts, extraction, named.spectra, named.matches)
