"""Maps the abundances of a whole cube, from endmembers that are given or found in it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..absorptions.depths import OnAbsorptions
from ..abundances.least_squares import NonNegative
from ..abundances.mapping import NO_DATA_CLASS, BlockUnmixer, Totals, fit_doubts
from ..abundances.methods import SOLVERS, SolverMethod, all_extras
from ..abundances.noise_floor import noise_area_doubts
from ..abundances.solver import Extra, Solver
from ..base import limits
from ..base.arrays import Array
from ..base.covers import KIND_FIELD
from ..base.messages import HsidError, Reference, Text
from ..base.palette import UNCLASSIFIED_COLOUR, to_rgb
from ..base.registry import SEED, Declared, Parameter, Settings
from ..cube.bands import BandLabel
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.authorship import DOMINANT_BAND
from ..files.libraries.spectra import Spectrum
from ..matching.to_image import MatchedLibrary
from ..results.abundances import Thumbnails, UnmixedScene, UnmixedWithEndmembers, Unmixing
from ..steps.editing import colours_of, with_colour
from ..steps.focus import FOCUS, FOCUS_RANGE, with_focus
from ..steps.image import Image
from ..steps.kinds import Kinds, with_kind
from ..steps.mixing import MIXING, WEIGHTS, solver_for, with_mixing, with_weights
from ..steps.outputs import SMALL_MAP_SIDE, Outputs, Place, Thumbnail
from ..steps.ranges import radiance_doubts
from .endmembers import extract_endmembers
from .libraries import SCALE, match_library

SOLVER = Parameter(
    "SOLVER", "Abundance solver", "Which constraints the abundances obey.", "Auto", choices=SOLVERS
)
MIN_ABUNDANCE = Parameter(
    "MIN_ABUNDANCE",
    "Least abundance of a dominant material",
    "Pixels where no material reaches it are Unclassified.",
    0.0,
    most=1.0,
    is_advanced=True,
)
WITH_ENDMEMBERS: tuple[Declared, ...] = (
    SOLVER,
    MIXING,
    WEIGHTS,
    replace(
        FOCUS,
        help="With Absorptions, fractions are shares of the absorption. Auto takes that for "
        "endmembers that were extracted by their absorptions.",
        is_advanced=True,
    ),
    FOCUS_RANGE,
    MIN_ABUNDANCE,
    SOLVERS,
    SCALE,
    SEED,
)
# These come after the extraction's.
OF_SCENE: tuple[Declared, ...] = (SOLVER, replace(MIXING, is_advanced=True), MIN_ABUNDANCE, SOLVERS)

UNCLASSIFIED_NAME = "Unclassified"
_CHECKED_PIXELS = 100


@dataclass(frozen=True)
class Unmixer:
    """Holds a solver, with the cube that it was built for."""

    cube: Cube
    names: list[str]  # of its fractions
    solver: Solver
    cost: float  # of the pass, for the progress bar
    extras: Sequence[Extra]
    colours: list[str]


def unmix_scene(
    image: Image, library: Sequence[Spectrum] | None, settings: Settings, outputs: Outputs, job: Job
) -> UnmixedScene:
    """Runs 'Unmix scene'. `library` names the endmembers."""
    method = _solver_giving(outputs, SOLVER.of(settings))
    settings = with_mixing(settings)
    passes = method.cost + outputs.wants("REPORT")
    chain = extract_endmembers(image, library, settings, outputs, job, passes)
    names = [spectrum.name for spectrum in chain.spectra]
    pixels = chain.scene.sample.even_spectra
    endmembers = MatchedLibrary.from_image(
        chain.scene.output_cube, names, chain.endmembers.spectra, pixels
    )
    unmixer = unmixer_for(endmembers, chain.spectra, method, settings, job)
    kinds = [spectrum.kind for spectrum in chain.spectra]
    maps = write_maps(unmixer, settings, outputs, job, kinds)
    return UnmixedScene(**vars(maps), extraction=chain, solver=method.name)


def unmix_with_endmembers(
    image: Image, library: Sequence[Spectrum], settings: Settings, outputs: Outputs, job: Job
) -> UnmixedWithEndmembers:
    """Runs 'Unmix with endmembers'."""
    method = _solver_giving(outputs, SOLVER.of(settings))
    remedy = Text("Select fewer, or pick those present with {SELECT_SPECTRA}.")
    limits.require_at_most(len(library), limits.MAX_ENDMEMBERS, "endmembers", remedy)
    settings = with_weights(settings, library)
    job.plan(0.5 + method.cost)
    endmembers = match_library(image.cube, library, SCALE.of(settings), job)
    colours = colours_in_image(library, endmembers, endmembers.spectra)
    unmixer = unmixer_for(
        endmembers, list(map(with_colour, library, colours)), method, settings, job
    )
    if isinstance(unmixer.solver, OnAbsorptions):
        job.tell(*radiance_doubts(endmembers.cube, endmembers.pixels))
    kinds = [spectrum.kind for spectrum in library]
    maps = write_maps(unmixer, settings, outputs, job, kinds)
    return UnmixedWithEndmembers(**vars(maps), endmembers=endmembers, solver=method.name)


def colours_in_image(
    materials: Sequence[Spectrum], matched: MatchedLibrary, values: Array
) -> list[str]:
    """Returns the colours. One without a field for its kind is judged by its row of `values`.

    Legends do not show that kind: who names a spectrum knows it better.
    """
    kinds = Kinds(matched.cube.wavelengths, matched.units, matched.cube.bands)
    rows = matched.cube.in_file_bands(values)
    return colours_of(
        [
            material if KIND_FIELD in material.attributes else with_kind(material, kinds.of(row))
            for material, row in zip(materials, rows)
        ]
    )


def _solver_giving(outputs: Outputs, name: str) -> SolverMethod:
    method = SOLVERS[name]
    for extra in all_extras():
        if outputs.wants(extra.name) and extra not in method.extras:
            raise HsidError(
                Text(
                    "{name} gives no {extra}. Skip that output, or set {SOLVER} to one of: {able}.",
                    name=name,
                    extra=Reference(extra.name),
                    able=", ".join(row.name for row in SOLVERS if extra in row.extras),
                )
            )
    return method


def unmixer_for(
    endmembers: MatchedLibrary,
    materials: Sequence[Spectrum],
    method: SolverMethod,
    settings: Settings,
    job: Job,
) -> Unmixer:
    """Builds the solver. `materials` are the endmembers with their fields."""
    solver = solver_for(endmembers, method, with_focus(settings, materials, endmembers.cube))
    colours = colours_of(materials)
    job.tell(*solver.doubts(endmembers.names, endmembers.pixels[:_CHECKED_PIXELS]))
    if method.name != SOLVER.default and isinstance(solver, NonNegative):
        job.tell(*noise_area_doubts(endmembers.names, solver, endmembers.pixels))
    return Unmixer(endmembers.cube, endmembers.names, solver, method.cost, method.extras, colours)


def write_maps(
    unmixer: Unmixer, settings: Settings, outputs: Outputs, job: Job, kinds: Sequence[str] = ()
) -> Unmixing:
    """Writes the abundances, RMSE, the dominant material and the solver's rasters in one pass."""
    cube = unmixer.cube
    solver = unmixer.solver
    size = len(unmixer.names)
    if solver.explanation:
        job.note("solver-choice", solver.explanation)
    totals = Totals.empty(size)
    small = {
        name: Thumbnail(cube.area, n)
        for name, n in {"rmse": 1, "dominant": 1, "picture": 3}.items()
    }
    small["abundances"] = Thumbnail(cube.area, size, SMALL_MAP_SIDE)
    areas = None if outputs.grid is None else outputs.grid.pixel_areas
    skipped = [extra.name for extra in unmixer.extras if not outputs.wants(extra.name)]
    work = BlockUnmixer(
        cube, solver, MIN_ABUNDANCE.of(settings), areas, outputs.float_type, skipped
    )
    windows = work.windows(job, size)
    with ExitStack() as files:
        writers = _writers(unmixer, outputs, files)
        for maps in job.map(work, windows, len(windows), unmixer.cost):
            images = {"OUTPUT": maps.abundances, "RMSE": maps.rmse, "DOMINANT": maps.dominant}
            for name, writer in writers.items():
                writer.write(maps.window, images[name] if name in images else maps.extras[name])
            totals = totals.merge(maps.totals)
            for name, thumbnail in small.items():
                thumbnail.paste(maps.window, getattr(maps, name))
    job.tell(*fit_doubts(totals, solver))
    return Unmixing(
        names=unmixer.names,
        totals=totals,
        colours=unmixer.colours,
        thumbnails=Thumbnails(**{name: thumbnail.image for name, thumbnail in small.items()}),
        explanation=solver.explanation,
        kinds=list(kinds) or [""] * size,
        whole=solver.whole,
        sources=solver.sources,
        place=Place(cube.area, outputs.grid),
    )


def _writers(unmixer: Unmixer, outputs: Outputs, files: ExitStack) -> dict[str, Any]:
    bands = {"OUTPUT": unmixer.names, "RMSE": ["RMSE"]}
    bands.update({e.name: unmixer.names if e.per_material else [e.label] for e in unmixer.extras})
    writers = {
        name: files.enter_context(outputs.writer(name, [BandLabel(title) for title in titles]))
        for name, titles in bands.items()
        if outputs.wants(name)
    }
    if outputs.wants("DOMINANT"):
        labels = [BandLabel(DOMINANT_BAND)]
        writer = outputs.writer("DOMINANT", labels, np.uint16, NO_DATA_CLASS)
        writers["DOMINANT"] = files.enter_context(writer)
        writers["DOMINANT"].set_categories(
            [UNCLASSIFIED_NAME, *unmixer.names],
            [to_rgb(c) for c in (UNCLASSIFIED_COLOUR, *unmixer.colours)],
        )
    return writers
