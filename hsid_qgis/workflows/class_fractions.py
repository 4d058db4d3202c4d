"""A library with classes, made ready to unmix an image."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..abundances.solver import Solution, Solver
from ..base.arrays import Array
from ..base.messages import HsidError
from ..base.registry import Settings
from ..classes.library import ClassLibrary, ClassTask, sort_into_classes
from ..classes.methods import CLASS_METHODS
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum
from .unmixing import Unmixer, match_library

COST = 15.0  # of the pass, for the progress bar


@dataclass(frozen=True)
class ClassOptions:
    class_field: str = ""
    method: str = "Auto"
    scale: float = 0.0
    settings: Settings = field(default_factory=dict)
    with_uncertainty: bool = True


class _AboveBlack(Solver):
    """For an image in which a reflectance of 0, and so shade, is not the value 0."""

    def __init__(self, solver: Solver, black: Array) -> None:
        self._solver = solver
        self._black = black
        self.explanation = solver.explanation
        self.poor_fit_remedy = solver.poor_fit_remedy
        self.why_unfitted = solver.why_unfitted

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        return self._solver.solve_chunks(chunk - self._black for chunk in chunks)


def class_unmixer(
    cube: Cube, library: Sequence[Spectrum], job: Job, options: ClassOptions
) -> tuple[Unmixer, ClassLibrary]:
    """The second result holds all spectra that have a class, before any thinning."""
    method = CLASS_METHODS[options.method]
    ordered, classes = sort_into_classes(library, options.class_field, job)
    matched = match_library(cube, ordered, options.scale, job)
    classes = replace(classes, spectra=matched.spectra - matched.black)
    if not (is_seen := classes.spectra.any(axis=1)).all():
        raise HsidError(
            f"'{matched.names[int(is_seen.argmin())]}' is zero in all the bands that are used. "
            "Remove it from the library, or widen BANDS."
        )
    job.info(
        f"{len(ordered):,} spectra in {len(classes.names)} classes: "
        f"{', '.join(f'{name} ({count})' for name, count in zip(classes.names, classes.counts))}."
    )
    pixels = matched.pixels - matched.black
    task = ClassTask(
        classes, pixels, job, options.settings, matched.white, options.with_uncertainty
    )
    solver = method.function(task)
    if np.any(matched.black):
        solver = _AboveBlack(solver, np.asarray(matched.black))
    return Unmixer(matched.cube, classes.names, solver, COST), classes
