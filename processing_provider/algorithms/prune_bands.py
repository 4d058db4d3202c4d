"""Dropping bad and correlated bands."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)

from ...hsid_qgis.cube.bands import format_band_list
from ...hsid_qgis.report import findings
from ...hsid_qgis.scene.pruning import DEFAULT_THRESHOLD, prune
from ...hsid_qgis.scene.scene import read_scene
from ...hsid_qgis.workflows.band_table import band_table
from ...hsid_qgis.workflows.pruning import correlation_table, write_kept_bands
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import cube_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class PruneBands(HsidAlgorithm):
    algorithm_id = "prunebands"
    group_id = "prepare"
    search_tags = "bad bands,bbl,correlation,band selection,water absorption"
    writes_vrt = True

    def displayName(self) -> str:
        return tr("Prune bands")

    def summary(self) -> str:
        return tr(
            "Drops empty, constant and repeated bands, and one of each pair that shares noise. "
            "Use it before a published dimension method on resampled data; Auto does not need it."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.number(
                "THRESHOLD",
                tr("Largest partial correlation"),
                tr("Lower drops more bands; 1 drops only bad ones."),
                DEFAULT_THRESHOLD,
                0.001,
                1.0,
            ),
            p.raster_output(
                "OUTPUT",
                tr("Pruned image"),
                tr("The kept bands. A .vrt refers to the image and takes no room."),
                usual=True,
            ),
            p.table_output(
                "TABLE",
                tr("Bands"),
                tr("Every band, with the reason if it was dropped."),
                usual=True,
            ),
            p.table_output(
                "CORRELATION", tr("Partial correlation"), tr("One row for each pair of bands.")
            ),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [
            QgsProcessingOutputNumber("KEPT", tr("Number of bands kept")),
            QgsProcessingOutputString("KEPT_BANDS", tr("Kept bands, as a band list")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        run.job.plan(1.2 + 1.5 * outputs.is_wanted("OUTPUT"))
        pruning = prune(read_scene(run.cube(), run.job), run.job, run.number("THRESHOLD"))
        if outputs.is_wanted("OUTPUT"):
            write_kept_bands(pruning.scene, run.source, outputs.path("OUTPUT"), run.canvas, run.job)
            outputs.presentation.looks["OUTPUT"] = cube_look()
        outputs.table("TABLE", lambda: band_table(pruning.scene))
        outputs.table("CORRELATION", lambda: correlation_table(pruning))
        outputs.report(lambda: findings.of_pruning(pruning, band_table(pruning.scene)))
        kept = pruning.scene.cube.bands
        return {"KEPT": len(kept), "KEPT_BANDS": format_band_list(kept)}
