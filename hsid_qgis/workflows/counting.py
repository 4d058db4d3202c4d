"""The two numbers of a scene, its dimension and its materials, with the evidence for them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.tables import Column, Table
from ..dimension.estimate import DimensionEstimate, DimensionOptions, estimate_dimension
from ..dimension.methods import DIMENSION_METHODS
from ..endmembers.auto.materials import Materials, count_materials
from ..engine.job import Job
from ..scene.scene import Scene, reliability_doubts

USUAL_METHODS = ("Auto", "RMT", "HySime", "NSP", "NWHFC", "HFC")  # to compare


@dataclass(frozen=True)
class CountOptions:
    method: str = "Auto"
    compare: tuple[str, ...] = ()
    dimension: DimensionOptions = field(default_factory=DimensionOptions)
    distinctness: float | None = None
    with_evidence: bool = False


@dataclass(frozen=True)
class Counts:
    estimates: tuple[DimensionEstimate, ...]  # the chosen method first
    materials: Materials

    @property
    def chosen(self) -> DimensionEstimate:
        return self.estimates[0]

    @property
    def dimension_range(self) -> tuple[int, int]:
        return self.chosen.count.plausible or (self.chosen.dimension,) * 2

    def sentence(self) -> str:
        count = self.chosen.count
        method = self.chosen.method
        dimension = (
            f"its statistical dimension is {count.dimension}{_span(count.plausible)} by {method}"
        )
        if count.is_capped:
            dimension = (
                f"{method} could not find its statistical dimension, as it hit its cap of "
                f"{count.dimension}"
            )
        noun = "material" if self.materials.count == 1 else "materials"
        materials = f"{self.materials.count} clearly distinct {noun}"
        return f"The scene holds {materials}{_span(self.materials.plausible)}; {dimension}."

    def table(self) -> Table:
        columns = (
            Column("method", str, "Method"),
            Column("noise", str, "Noise estimate"),
            Column("dimension", int, "Dimension"),
            Column("note", str, "Note"),
        )
        return Table(columns, [(e.method, e.noise, e.dimension, e.note) for e in self.estimates])

    def eigenvalue_table(self) -> Table:
        columns = (
            Column("index", int, "Rank"),
            Column("eigenvalue", float, "Eigenvalue"),
            Column("threshold", float, "Threshold"),
            Column("method", str, "Method"),
        )
        count = self.chosen.count
        thresholds = (
            [None] * len(count.eigenvalues)
            if count.thresholds is None
            else count.thresholds.tolist()
        )
        pairs = enumerate(zip(count.eigenvalues.tolist(), thresholds), 1)
        return Table(
            columns, [(index, value, limit, self.chosen.method) for index, (value, limit) in pairs]
        )

    def curve_table(self) -> Table:
        columns = (
            Column("method", str, "Method"),
            Column("dimension", int, "Dimension"),
            Column("value", float, "Value"),
            Column("threshold", float, "Threshold"),
        )
        rows = []
        for estimate in self.estimates:
            curve = estimate.count.curve
            if curve is None:
                continue
            for index in np.flatnonzero(np.isfinite(curve.values)).tolist():
                limit = None if curve.thresholds is None else float(curve.thresholds[index])
                rows.append(
                    (estimate.method, curve.first + index, float(curve.values[index]), limit)
                )
        return Table(columns, rows)

    def evidence_table(self) -> Table:
        columns = (
            Column("endmembers", int, "Endmembers tried"),
            Column("common", int, "Of those, common"),
            Column("distinctness", float, "Distinctness (rad)"),
            Column("residual", float, "Mean angle of pixels to their fit (rad)"),
            Column("score", float, "Score (1 is enough)"),
            Column("support", float, "Share of resamples that agree"),
        )
        return Table(
            columns,
            [
                (s.endmembers, s.common, s.distinctness, s.residual, s.score, s.support)
                for s in self.materials.evidence
            ],
        )


def _span(plausible: tuple[int, int] | None) -> str:
    return (
        ""
        if not plausible or plausible[0] == plausible[1]
        else f" (plausibly {plausible[0]} to {plausible[1]})"
    )


def count_scene(
    scene: Scene, job: Job, options: CountOptions, pruned: Scene | None = None
) -> Counts:
    """Dimensions come from `pruned` if it is given. Materials always use every band."""
    counted = pruned or scene
    general = tuple(reliability_doubts(counted))
    estimates = []
    for name in dict.fromkeys(
        DIMENSION_METHODS[n].name for n in (options.method, *options.compare)
    ):
        estimate = estimate_dimension(counted, name, job, options.dimension)
        estimates.append(
            replace(estimate, count=replace(estimate.count, doubts=estimate.count.doubts + general))
        )
    job.advance(0.3)
    wanted = options.distinctness, options.with_evidence
    materials = scene.remember(f"materials {wanted}", lambda: count_materials(scene, *wanted))
    counts = Counts(tuple(estimates), materials.at_most(estimates[0].dimension))
    job.advance(0.3)
    for text in filter(
        None, (counts.chosen.count.explanation, counts.materials.explanation, counts.sentence())
    ):
        job.info(text)
    for warning in counts.chosen.count.doubts + materials.doubts:
        job.warn(warning)
    doubted = [e.method for e in estimates[1:] if len(e.count.doubts) > len(general)]
    if doubted:
        job.warn(
            f"These compared methods do not suit this scene; see their notes: {', '.join(doubted)}."
        )
    return counts
