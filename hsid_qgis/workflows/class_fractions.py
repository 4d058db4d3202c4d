"""Maps fractions by class, from a library with many spectra for each or the built-in covers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..abundances.solver import UNCERTAINTY, Solution, Solver
from ..base.arrays import Array
from ..base.messages import HsidError, Reference, Text
from ..base.registry import PREFER_AUTO, Declared, Parameter, Settings
from ..classes.built_in import CoverFractions, built_in_covers, limit_of_bands
from ..classes.library import ClassLibrary, ClassTask, sort_into_classes
from ..classes.methods import CLASS_METHODS, EXTRAS
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.profiles import COLOUR_FIELD
from ..files.libraries.spectra import Spectrum
from ..matching.to_image import MatchedLibrary
from ..results.abundances import ClassFractions
from ..steps.covers import covers_in
from ..steps.editing import with_colour
from ..steps.image import Image
from ..steps.outputs import Outputs
from .libraries import SCALE, match_library
from .unmixing import MIN_ABUNDANCE, Unmixer, colours_in_image, write_maps

CLASS_FIELD = Parameter(
    "CLASS_FIELD",
    "Class field",
    "The library's field or column that names each spectrum's class. Without it, HSID takes a "
    "field named like class or level_1; or else spectra with the same name are one class.",
    "",
)
METHOD = Parameter("METHOD", "Method", PREFER_AUTO, "Auto", choices=CLASS_METHODS)
PARAMETERS: tuple[Declared, ...] = (CLASS_FIELD, METHOD, MIN_ABUNDANCE, SCALE, CLASS_METHODS)

COST = 15.0  # of the pass, for the progress bar


class _AboveBlack(Solver):
    """Unmixes an image in which a reflectance of 0, and so shade, is not the value 0."""

    def __init__(self, solver: Solver, black: Array) -> None:
        self._solver = solver
        self._black = black
        self.stand_in_for(solver)

    def solve(self, pixels: Array) -> Solution:
        return self.solve_chunks([pixels])

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        return self._solver.solve_chunks(chunk - self._black for chunk in chunks)

    def model(self, pixels: Array, solution: Solution, endmembers: Array) -> Array:
        return self._solver.model(pixels - self._black, solution, endmembers) + self._black


def map_classes(
    image: Image, library: Sequence[Spectrum] | None, settings: Settings, outputs: Outputs, job: Job
) -> ClassFractions:
    """Runs 'Class fractions'. Without a `library` it maps the built-in covers."""
    method = CLASS_METHODS[METHOD.of(settings)]
    for extra in EXTRAS:
        if outputs.wants(extra.name) and extra not in method.extras:
            outputs.skip(extra.name)
            found = Text(
                "{method} gives no {extra}, so that output is not made.",
                method=method.name,
                extra=Reference(extra.name),
            )
            job.doubt("output-not-offered", found, Text("Choose another {METHOD} to get it."))
    job.plan(0.5 + COST)
    with_uncertainty = outputs.wants(UNCERTAINTY.name)
    classes, matched = matched_classes(image.cube, library, settings, job)
    cube, is_built_in = matched.cube, library is None
    unmixer = class_unmixer(classes, matched, settings, job, is_built_in, with_uncertainty)
    return ClassFractions(
        **vars(write_maps(unmixer, settings, outputs, job)),
        cube=cube,
        library=classes,
        black=matched.units.black,
        method=method.name,
        limit=limit_of_bands(np.asarray(cube.wavelengths)) if is_built_in else "",
    )


def matched_classes(
    cube: Cube, library: Sequence[Spectrum] | None, settings: Settings, job: Job
) -> tuple[ClassLibrary, MatchedLibrary]:
    """Returns all the spectra that have a class, in the image's bands and units.

    Those of the class library have the image's black level taken off.
    """
    if library is not None:
        ordered, classes = sort_into_classes(library, CLASS_FIELD.of(settings), job)
        matched = match_library(cube, ordered, SCALE.of(settings), job)
    elif CLASS_FIELD.of(settings):
        raise HsidError(Text("{CLASS_FIELD} is set, but no {LIBRARY}. Give one, or clear it."))
    else:
        ordered, classes = sort_into_classes(built_in_covers(), "class", job)
        matched = covers_in(cube, SCALE.of(settings), job)
    classes = replace(classes, spectra=matched.spectra - matched.units.black)
    if not (is_seen := classes.spectra.any(axis=1)).all():
        raise HsidError(
            Text(
                "'{name}' is zero in all the bands that are used. Remove it from the library, or "
                "widen {BANDS}.",
                name=matched.names[int(is_seen.argmin())],
            )
        )
    sizes = ", ".join(f"{name} ({count})" for name, count in zip(classes.names, classes.counts))
    job.note("classes", f"{len(ordered):,} spectra in {len(classes.names)} classes: {sizes}.")
    # A colour of the library's counts if all of a class share it.
    wishes = ({s.attributes.get(COLOUR_FIELD) for s in ordered[own]} for own in classes.members)
    return replace(classes, colours=[w.pop() if len(w) == 1 else None for w in wishes]), matched


def class_unmixer(
    classes: ClassLibrary,
    matched: MatchedLibrary,
    settings: Settings,
    job: Job,
    is_built_in: bool = False,
    with_uncertainty: bool = True,
) -> Unmixer:
    method = CLASS_METHODS[METHOD.of(settings)]
    black, white = matched.units.black, float(np.median(matched.units.white))
    task = ClassTask(classes, matched.pixels - black, job, settings, white, with_uncertainty)
    solver: Solver
    if is_built_in and method.name == METHOD.default:
        solver = CoverFractions(task, np.asarray(matched.cube.wavelengths))
    else:
        solver = method.function(task)
    if np.any(black):
        solver = _AboveBlack(solver, np.asarray(black))
    means = np.array([matched.spectra[own].mean(axis=0) for own in classes.members])
    named = list(map(Spectrum, classes.names, means))
    named = [*map(with_colour, named, classes.colours)] or named
    colours = colours_in_image(named, matched, means)
    return Unmixer(matched.cube, classes.names, solver, COST, method.extras, colours)
