"""Counts the materials, extracts their spectra and names them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.messages import HsidError, Text
from ..base.registry import PREFER_AUTO, SEED, Declared, Parameter, Settings
from ..cube.bands import BandLabel
from ..cube.cube import Block
from ..dimension.methods import DIMENSION_METHODS
from ..endmembers.auto.materials import LOOK_AHEAD
from ..endmembers.extraction import Endmembers, ExtractionOptions
from ..endmembers.methods import EXTRACTORS, extract, most_endmembers, require_possible_count
from ..endmembers.pure_pixel.extremes import purity_counts
from ..endmembers.rare import MOST_RARE, find_rare
from ..engine.job import Job
from ..files.libraries.profiles import RANGE_FIELD
from ..files.libraries.spectra import Spectrum
from ..noise.methods import estimate_noise
from ..noise.tracy_widom import noise_edge
from ..results.endmembers import Extraction
from ..results.names import NamedEndmembers
from ..scene.scene import Scene, reliability_doubts
from ..steps import focus
from ..steps.image import Image, image_spectrum, write_flags
from ..steps.kinds import Kinds
from ..steps.outputs import Outputs, RasterOutput, write_rasters
from ..steps.rock_names import with_mineral_names
from ..subspace import SUBSPACES, whitened_signal
from .counting import (
    DIMENSION,
    DISTINCTNESS,
    MATERIALS,
    METHOD,
    PRUNE,
    Counts,
    count_scene,
    search_passes,
)
from .libraries import METRIC, name_spectra, require_comparable

COUNT = Parameter(
    "COUNT",
    "Number of endmembers (0 = automatic)",
    "Set it if you know how many materials to expect.",
    0,
    most=limits.MAX_ENDMEMBERS,
)
EXTRACTOR = Parameter(
    "EXTRACTOR", "Endmember extractor", PREFER_AUTO, ExtractionOptions.extractor, choices=EXTRACTORS
)
REFINE = Parameter(
    "REFINE",
    "Refine endmembers",
    "Averages the nearly pure pixels, which is less noisy. Off, single pixels are returned, except "
    "by Minimum volume.",
    ExtractionOptions.refine,
)
COUNT_RULE = Parameter(
    "COUNT_RULE",
    "Automatic count follows",
    "Materials are what a person would map. Dimension is the papers' rule, and is far higher on "
    "real scenes.",
    MATERIALS,
    choices=(MATERIALS, DIMENSION),
    is_advanced=True,
)
SUBSPACE = Parameter(
    "SUBSPACE",
    "Subspace for extraction",
    "The reduction in which N-FINDR, VCA, SGA and PPI look. ATGP uses every component of PCA or "
    "MNF.",
    ExtractionOptions.subspace,
    choices=SUBSPACES,
    is_advanced=True,
)
PARAMETERS: tuple[Declared, ...] = (
    COUNT,
    *focus.OF_FOCUS,
    EXTRACTOR,
    REFINE,
    COUNT_RULE,
    replace(METHOD, is_advanced=True),
    PRUNE,
    DISTINCTNESS,
    SUBSPACE,
    SEED,
    DIMENSION_METHODS,
    EXTRACTORS,
)

_FEWEST_COUNTS = 10  # in LADDER
_FOR_NAMES = 1000  # pixels, which show shifted wavelengths and poor bands
_PASSES = {"RARE": 2, "PURITY": 2, "LADDER": 3, "FLAGS": 1}  # for the progress bar


def extract_endmembers(
    image: Image,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    outputs: Outputs,
    job: Job,
    passes_after: float = 0.0,
) -> Extraction:
    """Runs 'Extract endmembers', which is also the first half of 'Unmix scene'."""
    options = ExtractionOptions(
        EXTRACTOR.of(settings),
        SUBSPACE.of(settings),
        REFINE.of(settings),
        SEED.of(settings),
        settings,
    )
    passes = image.passes + 0.7 + EXTRACTORS[options.extractor].seeks_extremes + passes_after
    if not COUNT.of(settings) or outputs.wants("MATERIALS"):
        passes += search_passes(image.cube)
    if library:  # fail before the long work
        require_comparable(library, image.cube.info, settings)
    is_focused = focus.focus_of(image.cube, settings) is not None  # that too may fail
    job.plan(passes + is_focused + sum(n for name, n in _PASSES.items() if outputs.wants(name)))
    scene = image.scene(job)
    why_focused = focus.why_absorptions(scene, job) if _may_choose_focus(settings) else ""
    if why_focused:
        settings = {**settings, focus.FOCUS.name: focus.ABSORPTIONS}
    stretch = focus.focus_of(scene.cube, settings)
    searched = scene if stretch is None else focus.depth_scene(scene, stretch, settings, job)
    count, counts = _count(searched, settings, outputs, job)
    marks = {} if stretch is None else {RANGE_FIELD: focus.range_of(settings)}

    def in_scene(found: Endmembers) -> Endmembers:
        return found if stretch is None else focus.as_reflectance(found, searched, scene, job)

    extracted = extract(searched, count, job, options)
    endmembers = in_scene(extracted)
    _describe(endmembers, job)
    job.advance(0.3)
    kinds = Kinds.in_image(scene.cube, scene.sample.even_spectra)
    spectra = kinds.given_to(_as_spectra(scene, endmembers, **marks))
    job.tell(*kinds.notes(spectra))
    naming = None
    if library:
        named = name_spectra(spectra, library, settings, job, image.cube.info)
        naming, spectra = NamedEndmembers(named, METRIC.of(settings)), named.spectra
    elif focus.rock_share(scene) >= focus.ROCK_SHARE:
        sample = scene.cube.in_file_bands(scene.sample.spectra[scene.sample.even(_FOR_NAMES)])
        spectra = with_mineral_names(spectra, job, scene.cube.info, sample)
    rare = _rare_spectra(scene, searched, extracted, job) if outputs.wants("RARE") else []
    ladder = []
    for each in (
        _for_every_count(searched, extracted, options, job) if outputs.wants("LADDER") else ()
    ):
        ladder += _as_spectra(scene, in_scene(each), count=len(each.spectra), **marks)
    if outputs.wants("FLAGS"):
        write_flags(scene.cube, outputs, job)
    purity = (
        _write_purity(searched, count, options, outputs, job) if outputs.wants("PURITY") else 0.0
    )
    rare, ladder = kinds.given_to(rare), kinds.given_to(ladder)
    return Extraction(
        scene,
        searched,
        why_focused,
        counts,
        endmembers,
        spectra,
        naming,
        options,
        rare,
        ladder,
        purity,
    )


def _may_choose_focus(settings: Settings) -> bool:
    """Tells whether the focus is left to Auto. The papers' methods work on whole spectra."""
    return all(p.of(settings) == p.default for p in (focus.FOCUS, EXTRACTOR, COUNT_RULE))


def _count(
    scene: Scene, settings: Settings, outputs: Outputs, job: Job
) -> tuple[int, Counts | None]:
    count = COUNT.of(settings)
    require_possible_count(scene, count)
    if count:
        is_wanted = outputs.wants("MATERIALS")
        counts = count_scene(scene, settings, job, relied_on=()) if is_wanted else None
        job.tell(
            *(said.as_note() for said in reliability_doubts(scene) if said.code == "few-bands")
        )
        _doubt_high_count(scene, count, job)
        return count, counts
    rule = COUNT_RULE.of(settings)
    counts = count_scene(scene, settings, job, relied_on=[rule])
    count = counts.materials.count if rule == MATERIALS else counts.chosen.dimension
    if not count:
        raise HsidError(
            Text(
                "No signal stands above the noise in this scene, so it has no endmembers. Check "
                "the image, or set {COUNT}."
            )
        )
    return count, counts


def _doubt_high_count(scene: Scene, count: int, job: Job) -> None:
    if scene.exact_rank is not None or scene.moments.bands < limits.HYPERSPECTRAL_BANDS:
        return
    # With many bands regression hardly overstates the noise, so this errs towards staying silent.
    values = whitened_signal(scene.moments, estimate_noise(scene, "Regression", job)).eigenvalues
    rank = int((values > noise_edge(scene.moments.count, scene.moments.bands)).sum())
    if count > rank:
        found = Text(
            "{COUNT} is {count}, but only {rank} dimensions stand above the noise, so some "
            "endmembers are noise or repeats.",
            count=count,
            rank=rank,
        )
        job.doubt("count-above-rank", found, Text("Lower {COUNT}."))


def _describe(endmembers: Endmembers, job: Job) -> None:
    beyond = np.flatnonzero(endmembers.pixels == 0)
    if len(beyond):
        job.note(
            "endmembers-beyond-pixels",
            f"Endmembers {', '.join(map(str, beyond + 1))} are not means of pure pixels, but "
            "corners of the smallest simplex that holds the pixels (Minimum volume).",
        )
    job.tell(*endmembers.doubts)


def _as_spectra(scene: Scene, endmembers: Endmembers, **fields: Any) -> list[Spectrum]:
    parts = zip(endmembers.spectra, endmembers.positions.tolist(), endmembers.pixels.tolist())
    return [
        image_spectrum(scene.cube, f"Endmember {number}", values, position, pixels, **fields)
        for number, (values, position, pixels) in enumerate(parts, 1)
    ]


def _for_every_count(
    scene: Scene, mapped: Endmembers, options: ExtractionOptions, job: Job
) -> Iterator[Endmembers]:
    """Yields what each COUNT would give, from 1 to a few more than were mapped."""
    most = min(max(_FEWEST_COUNTS, len(mapped.spectra) + LOOK_AHEAD), most_endmembers(scene))
    for count in range(1, most + 1):
        yield mapped if count == len(mapped.spectra) else extract(scene, count, job, options)
        job.advance(_PASSES["LADDER"] * count / sum(range(most + 1)))


def _rare_spectra(
    scene: Scene, searched: Scene, endmembers: Endmembers, job: Job
) -> list[Spectrum]:
    rare = find_rare(searched, endmembers.spectra, job)
    job.note(
        "rare-spectra",
        Text(
            "{RARE} holds {n} spectra that the endmembers leave unexplained.", n=len(rare.spectra)
        ),
    )
    if not rare.is_complete:
        remedy = Text("Mask them, or raise {COUNT}, to see others.")
        job.note("more-rare-spectra", f"There are more than these {MOST_RARE}.", remedy)
    spectra = rare.spectra if searched is scene else scene.spectra_at(rare.positions, job)
    parts = zip(spectra, rare.positions.tolist(), rare.excess.tolist())
    return [
        image_spectrum(scene.cube, f"Rare {number}", values, position, 1, excess=excess)
        for number, (values, position, excess) in enumerate(parts, 1)
    ]


def _write_purity(
    scene: Scene, count: int, options: ExtractionOptions, outputs: Outputs, job: Job
) -> float:
    """Writes the pixel purity index as a raster, and returns its highest value."""
    positions, counts = purity_counts(scene, count, job, options)
    draw = partial(_draw_purity, positions, counts)
    raster = RasterOutput("PURITY", [BandLabel("Pixel purity index")], draw)
    write_rasters(scene.output_cube, [raster], outputs, job)
    return float(counts.max())


def _draw_purity(positions: Array, counts: Array, block: Block, dtype: Any) -> Array:
    nearest = np.minimum(np.searchsorted(positions, block.positions), len(positions) - 1)
    index = np.where(positions[nearest] == block.positions, counts[nearest], 0)
    return block.as_image(index[:, None], dtype=dtype)
