"""Defines what every solver is given, what it must do, and what it returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, squared_lengths, stacked
from ..base.blas import product
from ..base.limits import MAX_PIXELS
from ..base.messages import Message, Text, Words
from ..base.registry import Settings

POOR_FIT = 0.15  # the RMSE as a share of the signal; fitting real scenes leave under 0.05


@dataclass(frozen=True)
class Task:
    spectra: Array  # (K, bands)
    pixels: Array  # (N, bands): an even sample of those to be solved
    settings: Settings = field(default_factory=dict)
    seed: int = 1


@dataclass(frozen=True)
class Extra:
    """Describes a raster that a solver gives beside the abundances."""

    name: str  # of the output
    label: str
    help: str
    greys: tuple[float, float] | None = None  # the values drawn white and black, if they are fixed
    per_material: bool = False  # else it has one band


UNCERTAINTY = Extra(
    "UNCERTAINTY",
    "Uncertainty",
    "For each class, the error to expect in its fraction. Most true fractions lie "
    "within twice that, if the library holds the scene's materials. Auto only.",
    per_material=True,
)


@dataclass(frozen=True)
class DarkClasses:
    """Describes the fractions that shade can imitate, and which so need a pixel's neighbours."""

    flags: Array  # for each fraction
    slack: float  # two fits are as good if their squares differ by less than this share


@dataclass(frozen=True)
class Solution:
    """Holds a solver's result, with one row for each pixel."""

    fractions: Array  # (N, K); NaN where there are none
    squares: Array  # of the residual, summed over the bands; NaN where no model was accepted
    energy: Array  # the same of the pixel itself
    extras: dict[str, Array]  # by the name of each `Extra`

    @staticmethod
    def of(pixels: Array, fitted: Array, fractions: Array, **extras: Array) -> Solution:
        return Solution(
            fractions=fractions,
            squares=squared_lengths(pixels - fitted),
            energy=squared_lengths(pixels),
            extras=extras,
        )

    def part(self, rows: Array) -> Solution:
        extras = {name: values[rows] for name, values in self.extras.items()}
        return Solution(self.fractions[rows], self.squares[rows], self.energy[rows], extras)

    @staticmethod
    def joined(parts: Sequence[Solution]) -> Solution:
        return Solution(
            fractions=stacked([part.fractions for part in parts]),
            squares=stacked([part.squares for part in parts]),
            energy=stacked([part.energy for part in parts]),
            extras={
                name: stacked([part.extras[name] for part in parts]) for name in parts[0].extras
            },
        )


class Solver:
    """A solver is built once for a task, and sent to threads or workers. It must give `solve`."""

    explanation: Words = ""  # why it was chosen, if it was
    whole = "The ground"  # what the fractions are shares of
    sources: tuple[tuple[str, str], ...] = ()  # to cite, beside that of its method
    poor_fit = POOR_FIT
    most_pixels = MAX_PIXELS  # in a block; a slow solver takes fewer, so that threads can share
    poor_fit_remedy: Words = Text("Add a spectrum for what is missing; {RMSE} shows where it lies.")
    why_unfitted: Words = "resemble no endmember at all and are no-data."  # after a count
    unfitted_remedy: Words = "If they are ground and not fill, add a spectrum for them."
    dark: DarkClasses | None = None

    def stand_in_for(self, other: Solver) -> None:
        """Takes over what a solver that works inside this one says of itself."""
        self.explanation = other.explanation
        self.whole, self.sources, self.most_pixels = other.whole, other.sources, other.most_pixels
        self.poor_fit, self.poor_fit_remedy = other.poor_fit, other.poor_fit_remedy
        self.why_unfitted, self.unfitted_remedy = other.why_unfitted, other.unfitted_remedy
        self.dark = other.dark

    def solve(self, pixels: Array) -> Solution:
        raise NotImplementedError

    def solve_chunks(self, chunks: Iterable[Array]) -> Solution:
        return Solution.joined([self.solve(chunk) for chunk in chunks])

    def model(self, pixels: Array, solution: Solution, endmembers: Array) -> Array:
        """Returns the pixels as `solution` explains them."""
        fractions = np.nan_to_num(solution.fractions)
        if "SHADE" in solution.extras:
            # A solver either reports its coefficients, or divides them by their sum.
            is_divided = np.isclose(fractions.sum(axis=1), 1)
            fractions *= np.where(is_divided, 1 - solution.extras["SHADE"], 1)[:, None]
        return product(fractions, endmembers)

    def doubts(self, names: list[str], pixels: Array) -> list[Message]:
        """Returns the reasons not to trust these endmembers, judged on a few of the pixels."""
        return []
