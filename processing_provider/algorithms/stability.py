"""The count against the size of the scene."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.dimension.methods import DIMENSION_METHODS
from ...hsid_qgis.report import findings
from ...hsid_qgis.workflows.subsets import stability
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class Stability(HsidAlgorithm):
    algorithm_id = "stability"
    group_id = "count"
    search_tags = "subset,sample size,robustness,intrinsic dimension"

    def displayName(self) -> str:
        return tr("Stability of the dimension")

    def summary(self) -> str:
        return tr(
            "Counts the dimension in random parts of the image, from small to large. Use it to "
            "see whether the scene is large enough for the count to settle."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.several(
                "COMPARE",
                tr("Methods"),
                tr("Each is run on every subset."),
                DIMENSION_METHODS.names,
                ["Auto", "RMT", "HySime"],
            ),
            p.integer(
                "REPEATS",
                tr("Subsets of each size"),
                tr("More show the scatter better."),
                5,
                1,
                1000,
            ),
            *p.advanced(shared.seed()),
            p.table_output(
                "OUTPUT",
                tr("Dimension by size"),
                tr("One row for each subset and method."),
                usual=True,
            ),
            shared.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        run.job.plan(11.5)
        table = stability(
            run.cube(), run.choices("COMPARE"), run.integer("REPEATS"), run.integer("SEED"), run.job
        )
        run.outputs.table("OUTPUT", lambda: table)
        run.outputs.report(lambda: findings.of_stability(table))
        return {}
