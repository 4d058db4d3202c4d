"""Lists the methods of class fractions. Each function builds a solver for a library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..abundances.least_squares import SHADE
from ..abundances.solver import UNCERTAINTY, Extra, Solver
from ..base import citations as cite
from ..base.registry import Method, Registry
from . import auto, mesma
from .library import MODELS, ClassTask

EXTRAS = (SHADE, UNCERTAINTY, MODELS)


@dataclass(frozen=True)
class ClassMethod(Method[Callable[[ClassTask], Solver]]):
    extras: tuple[Extra, ...] = EXTRAS


CLASS_METHODS: Registry[ClassMethod] = Registry(
    "method of class fractions",
    ClassMethod(
        "Auto",
        auto.auto_for,
        "Fits all spectra at once, adds them up by class, and keeps shade apart.",
        cite.OURS,
    ),
    ClassMethod(
        "MESMA",
        mesma.mesma_for,
        "Tries every model of one or two spectra and shade, and keeps the best that meets the "
        "constraints.",
        cite.ROBERTS,
        options=mesma.OPTIONS,
        extras=(SHADE, MODELS),
    ),
)
