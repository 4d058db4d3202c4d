"""The number of materials: clearly distinct endmembers. docs/automatic-count.md explains."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.messages import HsidError
from ...scene.scene import Scene
from .linear_mixture import Linear, linear_mixture, signal_dimensions
from .model_order import MOST_RUNGS, Ladder, ladder_of
from .seam import find_seam
from .separability import COMMON_SHARE, LEAST_SCORE, Standing

LOOK_AHEAD = 3  # rungs past the last that passed: one that merges two materials may fail
DOUBT = 1.3  # a score within this factor of enough is right about as often as it is wrong
UNEXPLAINED = 0.45  # of the scene's contrast


@dataclass(frozen=True)
class Step:
    """One rung of the ladder, as the median of the resamples."""

    endmembers: int
    common: int  # those that fill enough of the scene
    distinctness: float  # the smallest angle of one from any mixture of the others
    residual: float  # the mean angle between the pixels and their fit
    score: float  # the lowest, over that which a material needs
    votes: tuple[bool, ...]  # for each resample, whether all its endmembers are materials

    @property
    def support(self) -> float:
        return float(np.mean(self.votes))

    @property
    def is_certain(self) -> bool:
        return all(self.votes) and self.score >= DOUBT

    @property
    def is_possible(self) -> bool:
        return any(self.votes) or (self.common == self.endmembers and self.score >= 1 / DOUBT)


@dataclass(frozen=True)
class Materials:
    count: int
    plausible: tuple[int, int]
    explanation: str
    evidence: tuple[Step, ...] = ()
    doubts: tuple[str, ...] = ()

    def at_most(self, dimension: int) -> Materials:
        if dimension >= self.count:
            return self
        explanation = f"The {self.count} distinct materials are cut to the dimension, {dimension}."
        plausible = min(self.plausible[0], dimension), self.plausible[1]
        return replace(self, count=dimension, plausible=plausible, explanation=explanation)


def count_materials(
    scene: Scene, distinctness: float | None = None, with_evidence: bool = False
) -> Materials:
    """With `with_evidence`, the ladder is climbed even where the eigenvalues settle the count."""
    if distinctness is not None and not 0 < distinctness < 1.5:
        raise HsidError(f"DISTINCTNESS is {distinctness}. Give an angle between 0 and 1.5 radians.")
    linear = linear_mixture(scene)
    if linear is None:
        materials = _by_ladder(ladder_of(scene), signal_dimensions(scene), distinctness)
    else:
        materials = _by_gap(linear, distinctness)
        if with_evidence:
            ladder = ladder_of(scene)
            top = ladder.top(min(linear.count + 2, scene.exact_rank or MOST_RUNGS))
            steps = tuple(_step(ladder, count, distinctness) for count in range(2, top + 1))
            materials = replace(materials, evidence=steps)
    seam = find_seam(scene, materials.count)
    if seam is None:
        return materials
    warning = (
        f"There is a seam {seam.describe()}: across it the bands differ in gain by about "
        f"{seam.gain:.0%}, as in a mosaic. A material may be counted once on each side, so the "
        "count may be too high. Run each side alone, with MASK or EXTENT."
    )
    fewest = min(materials.plausible[0], (materials.count + 1) // 2)
    return replace(
        materials,
        plausible=(fewest, materials.plausible[1]),
        doubts=(*materials.doubts, warning),
    )


def _by_gap(linear: Linear, distinctness: float | None) -> Materials:
    explanation = "The eigenvalues show a clean gap, as in a linear mixture, so each is a material."
    if linear.count < linear.rank:
        explanation += " One that is faint, or that rests on few pixels, is not counted; see RARE."
    if distinctness is not None:
        explanation += " DISTINCTNESS does not apply to such a scene."
    return Materials(linear.count, (linear.count, linear.rank), explanation)


def _score(standing: Standing, distinctness: float | None) -> float:
    if distinctness is None:
        return float(standing.scores.min() / LEAST_SCORE)
    return float(standing.angles.min() / distinctness)


def _step(ladder: Ladder, count: int, distinctness: float | None) -> Step:
    trials = ladder.trials(count)
    return Step(
        endmembers=count,
        common=int(np.median([trial.is_common.sum() for trial in trials])),
        distinctness=float(np.median([trial.angles.min() for trial in trials])),
        residual=float(np.median([trial.residual for trial in trials])),
        score=float(np.median([_score(trial, distinctness) for trial in trials])),
        votes=tuple(bool(t.is_common.all()) and _score(t, distinctness) >= 1 for t in trials),
    )


def _by_ladder(ladder: Ladder, dimensions: int, distinctness: float | None) -> Materials:
    steps: list[Step] = []
    count = 1
    for tried in range(2, min(dimensions, MOST_RUNGS) + 1):
        if (tried > count + LOOK_AHEAD and not steps[-1].is_possible) or not ladder.trials(tried):
            break
        steps.append(_step(ladder, tried, distinctness))
        if steps[-1].support > 0.5:
            count = tried
    fewest = max((s.endmembers for s in steps if s.is_certain), default=1)
    greatest = max((s.endmembers for s in steps if s.is_possible), default=1)
    apart = (
        "stand apart from any mixture of the others, by more than it varies in itself"
        if distinctness is None
        else f"be at least {distinctness:g} rad from any mixture of the others"
    )
    explanation = (
        f"A material must {apart}, and make up over half of {COMMON_SHARE:.0%} of the pixels. "
        f"Most resamples of the pixels find {count} such. LADDER has the endmembers for other "
        "counts, and RARE the spectra that cover less."
    )
    doubts = _doubts(ladder, count, dimensions)
    return Materials(count, (fewest, greatest), explanation, tuple(steps), doubts)


def _doubts(ladder: Ladder, count: int, dimensions: int) -> tuple[str, ...]:
    if count + LOOK_AHEAD > MOST_RUNGS:
        return (
            f"The search for materials hit its cap of {MOST_RUNGS} endmembers, so {count} is a "
            "lower limit and not an estimate. Raise DISTINCTNESS, or set COUNT.",
        )
    unexplained = ladder.best(count).residual / ladder.contrast
    if count < dimensions and unexplained > UNEXPLAINED:
        return (
            f"The materials leave {unexplained:.0%} of the differences between pixels unexplained. "
            "Where few pixels are nearly pure, many materials can look like a few, so the number "
            "of materials may be too low. Compare LADDER, or set COUNT.",
        )
    return ()
