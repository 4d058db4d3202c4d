"""What each algorithm's report shows, after its verdict."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ..abundances.methods import SOLVERS
from ..base import citations as cite
from ..base.registry import Settings
from ..base.tables import Table
from ..cube.bands import format_band_list
from ..dimension.estimate import estimate_dimension
from ..dimension.methods import DIMENSION_METHODS
from ..endmembers.methods import EXTRACTORS
from ..engine.job import Job
from ..matching.metrics import METRICS
from ..matching.to_image import MatchedLibrary
from ..noise.methods import NOISE_METHODS, estimate_noise
from ..scene.pruning import Pruning
from ..scene.scene import Scene
from ..workflows.counting import USUAL_METHODS, Counts
from ..workflows.editing import colours_of
from ..workflows.endmembers import EXTRACTOR, REFINE, Extraction
from ..workflows.image import band_table
from ..workflows.libraries import METRIC
from ..workflows.noise import NoiseResult
from ..workflows.unmixing import SCENE_SOLVER, Unmixing
from . import naming, plots, sections
from .document import Findings, Section
from .plots import picture

Citations = list[tuple[str, str]]


def _dimension_citations(names: Iterable[str]) -> Citations:
    return [(name, DIMENSION_METHODS[name].citation) for name in names]


def _noise_and_counts(scene: Scene, counts: Counts, job: Job) -> tuple[list[Section], Citations]:
    noise = NoiseResult(scene, estimate_noise(scene, "Auto", job))
    parts = [
        sections.noise(noise),
        *sections.correlation(scene),
        *sections.counts(counts),
    ]
    used = [estimate.noise.partition(" (")[0] for estimate in counts.estimates]
    citations = _dimension_citations(estimate.method for estimate in counts.estimates)
    citations += [
        (f"{name} noise", NOISE_METHODS[name].citation)
        for name in used
        if name in NOISE_METHODS.names
    ]
    return parts, [*citations, ("Materials", cite.OURS)]


def of_noise(result: NoiseResult) -> Findings:
    method = result.estimate.method
    return Findings(
        [sections.noise(result), *sections.correlation(result.scene)],
        [(method, NOISE_METHODS[method].citation)] if method in NOISE_METHODS.names else [],
    )


def of_dimension(scene: Scene, counts: Counts, job: Job) -> Findings:
    return Findings(*_noise_and_counts(scene, counts, job))


def of_pruning(pruning: Pruning) -> Findings:
    cube = pruning.scene.cube
    bands = band_table(cube)
    dropped = Table(
        tuple(c for c in bands.columns if c.name != "kept"),
        [(*row[:2], row[3]) for row in bands.rows if not row[2]],
    )
    parts = sections.correlation(pruning.scene, pruning.compared_bands, pruning.partial_correlation)
    parts.append(
        Section(
            "Dropped bands",
            f"Kept: {format_band_list(cube.bands).replace(',', ', ')}.",
            table=dropped,
        )
    )
    return Findings(
        parts,
        [("Pruning", cite.cawse_nicholson("8.1 to 8.3"))],
    )


def of_endmembers(chain: Extraction, settings: Settings, job: Job) -> Findings:
    extractor = EXTRACTORS[EXTRACTOR.of(settings)]
    parts: list[Section] = []
    citations = [(extractor.name, extractor.citation)]
    if REFINE.of(settings) and extractor.seeks_extremes:
        citations.append(("Refinement", cite.OURS))
    if chain.counts is not None:
        others = [n for n in USUAL_METHODS if n != chain.counts.chosen.method]
        estimates = (
            chain.counts.chosen,
            *(estimate_dimension(chain.searched, name, job) for name in others),
        )
        parts, more = _noise_and_counts(
            chain.searched, replace(chain.counts, estimates=estimates), job
        )
        citations = more + citations
    parts.insert(0, sections.places(chain.spectra))
    if chain.naming is not None:
        parts[:0] = naming.sections(chain.naming)
        metric = METRICS[METRIC.of(settings)]
        citations.append((f"Names by {metric.name}", metric.citation))
    names = [spectrum.legend for spectrum in chain.spectra]
    values = [spectrum.values for spectrum in chain.spectra]
    spectra = sections.spectra(chain.scene.cube.info, names, values, colours_of(chain.spectra))
    return Findings([spectra, *parts], citations)


def of_unmixing(endmembers: MatchedLibrary, unmixing: Unmixing, solver: str) -> Findings:
    cube = endmembers.cube
    values = list(cube.in_file_bands(endmembers.spectra))
    spectra = sections.spectra(cube.info, unmixing.legends, values, unmixing.colours)
    citations = [(solver, SOLVERS[solver].citation), *unmixing.sources]
    return Findings(sections.of_maps(unmixing, spectra), citations)


def of_scene(chain: Extraction, settings: Settings, unmixing: Unmixing, job: Job) -> Findings:
    found = of_endmembers(chain, settings, job)
    solver = SCENE_SOLVER.of(settings)
    spectra, *rest = found.sections
    citations = [*found.citations, (solver, SOLVERS[solver].citation), *unmixing.sources]
    return Findings([*sections.of_maps(unmixing, spectra), *rest], citations)


def of_stability(table: Table) -> Findings:
    methods = list(dict.fromkeys(row[1] for row in table.rows))
    text = "A count that still rises at the right needs a larger scene, or follows rare materials."
    parts = [
        Section(
            "The count against the size of the subset",
            text,
            picture(plots.stability, table.rows, height=3.8),
        )
    ]
    citations = [*_dimension_citations(methods), ("Stability", cite.cawse_nicholson("8.5"))]
    return Findings(parts, citations)
