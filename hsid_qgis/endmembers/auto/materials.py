"""Counts the materials, which are the clearly distinct endmembers. docs/auto.md describes how."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.messages import Message, Text, Words, doubt, joined
from ...scene.scene import Scene
from .artefacts import find_seam
from .linear_mixture import LinearMixture, is_evenly_lit, linear_mixture, signal_dimensions
from .merged import merged_materials
from .model_order import LEADERS, MARGIN, MOST_MATERIALS, OrderSearch, order_search
from .separability import COMMON_SHARE, LEAST_SCORE, Separability
from .speckle import SPECKLE_NOTE

_USUALLY_LAST = 7  # the count at which the search ends on real scenes, for the progress bar
# These are empirical.
LOOK_AHEAD = 3  # counts tried past the last that passed: one that merges two materials may fail
WEAK_SCORE = 0.5  # past a simulated scene's true count, the score is mostly under this
_MOST_UNEXPLAINED = 0.45  # of the scene's contrast; the materials should explain most of it


@dataclass(frozen=True)
class Evidence:
    """Holds the evidence for one count. Each figure is the median of the resamples."""

    endmembers: int
    common: int  # how many of them fill enough of the scene
    distinctness: float  # the smallest angle of one from any mixture of the others
    residual: float  # the mean angle between the pixels and their fit
    score: float  # the lowest score, divided by that which a material needs
    votes: tuple[bool, ...]  # for each resample, whether all its endmembers are materials

    @property
    def support(self) -> float:
        return float(np.mean(self.votes))

    @property
    def is_certain(self) -> bool:
        return all(self.votes) and self.score >= MARGIN

    @property
    def is_possible(self) -> bool:
        return any(self.votes) or (self.common == self.endmembers and self.score >= 1 / MARGIN)

    @property
    def is_conceivable(self) -> bool:
        return self.common == self.endmembers and self.score >= WEAK_SCORE


@dataclass(frozen=True)
class Materials:
    count: int
    plausible: tuple[int, int]
    explanation: Words
    evidence: tuple[Evidence, ...] = ()
    doubts: tuple[Message, ...] = ()

    def at_most(self, dimension: int) -> Materials:
        if dimension >= self.count:
            return self
        explanation = f"The {self.count} distinct materials are cut to the dimension, {dimension}."
        plausible = min(self.plausible[0], dimension), self.plausible[1]
        return replace(self, count=dimension, plausible=plausible, explanation=explanation)


def count_materials(
    scene: Scene,
    distinctness: float | None = None,
    with_evidence: bool = False,
    step: Callable[[float], None] = lambda _: None,
) -> Materials:
    """Counts by the gap in the eigenvalues if there is one, else by a vote of resamples. Ours.

    `distinctness` is a fixed angle that takes the place of the score. With `with_evidence`, the
    resamples vote even where the gap gives the count. `step` is told, again and again, what
    share of the remaining search has just been done.
    """
    linear = linear_mixture(scene)
    if linear is None:
        materials = _by_votes(order_search(scene), signal_dimensions(scene), distinctness, step)
        materials = _with_wider_range(scene, materials)
    else:
        materials = _by_gap(linear, is_evenly_lit(scene, linear), distinctness)
        if with_evidence:
            search = order_search(scene)
            top = search.highest(min(linear.count + 2, scene.exact_rank or MOST_MATERIALS))
            evidence = tuple(_evidence(search, count, distinctness) for count in range(2, top + 1))
            materials = replace(materials, evidence=evidence)
    seam = find_seam(scene, materials.count)
    if seam is None:
        return materials
    plausible = min(materials.plausible[0], (materials.count + 1) // 2), materials.plausible[1]
    return replace(materials, plausible=plausible, doubts=(*materials.doubts, seam.as_doubt()))


def _by_gap(linear: LinearMixture, has_even_light: bool, distinctness: float | None) -> Materials:
    sentences = [
        Text("The eigenvalues show a clean gap, as in a linear mixture, so each is a material.")
    ]
    if linear.count < linear.rank:
        sentences += [
            Text("One that is faint, or that rests on few pixels, is not counted; see {RARE}.")
        ]
    if distinctness is not None:
        sentences += [Text("{DISTINCTNESS} does not apply to such a scene.")]
    plausible = linear.count, linear.rank
    if not has_even_light:
        # Shade has a colour, so a material can make two eigenvalues; a darker twin makes none.
        plausible = (linear.count + 1) // 2, max(linear.rank, linear.count + 1)
    return Materials(linear.count, plausible, joined(sentences))


def _score(solution: Separability, distinctness: float | None) -> float:
    if distinctness is None:
        return float(solution.scores.min() / LEAST_SCORE)
    return float(solution.angles.min() / distinctness)


def _evidence(
    search: OrderSearch, count: int, distinctness: float | None, of_all: bool = False
) -> Evidence:
    solutions = search.solutions(count, of_all or distinctness is not None)
    return Evidence(
        endmembers=count,
        common=int(np.median([s.is_common.sum() for s in solutions])),
        distinctness=float(np.median([s.angles.min() for s in solutions])),
        residual=float(np.median([s.residual for s in solutions])),
        score=float(np.median([_score(s, distinctness) for s in solutions])),
        votes=tuple(bool(s.is_common.all()) and _score(s, distinctness) >= 1 for s in solutions),
    )


def _by_votes(
    search: OrderSearch,
    dimensions: int,
    distinctness: float | None,
    step: Callable[[float], None],
) -> Materials:
    """Takes the highest count with a majority. The range spans the certain to the possible.

    Where few pixels are pure, a material may seldom fill one. So while most of the contrast is
    unexplained, endmembers need only be distinct.
    """
    evidence: list[Evidence] = []
    needed = [1]
    count, residual = 1, search.contrast
    tolerable = _MOST_UNEXPLAINED * search.contrast
    most = min(dimensions, MOST_MATERIALS)
    for tried in range(2, most + 1):
        if tried > count + LOOK_AHEAD and not evidence[-1].is_possible:
            break
        # For the progress bar: the work grows with the count, and a few more counts will follow.
        last = min(max(count + LOOK_AHEAD, tried, _USUALLY_LAST) + 1, most)
        search.prepare(tried, partial(step, tried / sum(range(tried, last + 1)) / LEADERS))
        if not search.solutions(tried):
            break
        row = _evidence(search, tried, distinctness)
        evidence.append(row)
        is_needed = row.score >= 1 and residual > max(row.residual, tolerable)
        if row.support > 0.5 or is_needed:
            count, residual = tried, row.residual
        if is_needed:
            needed.append(tried)
    # The lowest of the range rests on the votes of all resamples.
    for tried in range(count, 1, -1):
        if evidence[tried - 2].is_certain:
            row = evidence[tried - 2] = _evidence(search, tried, distinctness, of_all=True)
            if row.is_certain:
                break
    count = max([*needed, *(row.endmembers for row in evidence if row.support > 0.5)])
    fewest = max((row.endmembers for row in evidence if row.is_certain), default=1)
    greatest = max((row.endmembers for row in evidence if row.is_possible), default=1)
    is_voted = count == 1 or evidence[count - 2].support > 0.5
    rule = "stand apart from any mixture of the others, by more than it varies in itself"
    if distinctness is not None:
        rule = f"be at least {distinctness:g} rad from any mixture of the others"
    found = f"Most resamples of the pixels find {count} such."
    if not is_voted:
        found = f"Those leave most of this scene unexplained, so rarer ones count: {count} in all."
    explanation = Text(
        "A material must {rule}, and make up over half of {share:.0%} of the pixels. {found} "
        "{LADDER} has the endmembers for other counts, and {RARE} the spectra that cover less.",
        rule=rule,
        share=COMMON_SHARE,
        found=found,
    )
    told = _doubts(search, count, fewest, dimensions)
    if search.has_voted_cleaned(len(evidence) + 1):
        told += (SPECKLE_NOTE,)
    plausible = fewest if is_voted else max(fewest, 2), max(greatest, count)
    return Materials(count, plausible, explanation, tuple(evidence), told)


def _with_wider_range(scene: Scene, materials: Materials) -> Materials:
    """Widens the range, as votes see only clear differences in shape, and need enough bands."""
    count = materials.count
    search = order_search(scene)
    bands = scene.moments.bands
    positions = scene.sample.positions[scene.sample.is_even]
    place_of = scene.cube.source.place_of
    merged = merged_materials(search.endmembers(count), search.pixels(count), positions, place_of)
    conceivable = [row.endmembers for row in materials.evidence if row.is_conceivable]
    top = count + LOOK_AHEAD
    if top <= bands:
        top = min(top, max([count + merged.hidden, *conceivable]))
    fewest, greatest = materials.plausible
    # As many endmembers as bands fit any pixel, which makes their score meaningless.
    plausible = min(fewest, max(bands - 1, 1)), max(greatest, top)
    return replace(materials, plausible=plausible, doubts=(*materials.doubts, *merged.doubts))


def _doubts(search: OrderSearch, count: int, certain: int, dimensions: int) -> tuple[Message, ...]:
    if count + LOOK_AHEAD > MOST_MATERIALS:
        finding = (
            f"The search for materials hit its cap of {MOST_MATERIALS} endmembers, so {count} is a "
            "lower limit and not an estimate."
        )
        return (doubt("materials-capped", finding, Text("Raise {DISTINCTNESS}, or set {COUNT}.")),)
    # Uncertain counts are added until enough is explained, so the last one's fit proves nothing.
    judged = min(count, certain + 1)
    unexplained = search.best(judged).residual / search.contrast
    if count < dimensions and unexplained > _MOST_UNEXPLAINED:
        finding = (
            f"The clearest materials leave {unexplained:.0%} of the differences between pixels "
            "unexplained. Where few pixels are nearly pure, many materials can look like a few, "
            "so the number of materials may be too low."
        )
        return (doubt("unexplained-contrast", finding, Text("Compare {LADDER}, or set {COUNT}.")),)
    return ()
