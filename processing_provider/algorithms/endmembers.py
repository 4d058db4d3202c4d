"""The spectra of the materials."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.report import findings
from ...hsid_qgis.workflows.chain import find_endmembers
from ...hsid_qgis.workflows.purity import write_purity
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import count_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .steps import extraction


class ExtractEndmembers(HsidAlgorithm):
    algorithm_id = "endmembers"
    group_id = "endmembers"
    search_tags = "n-findr,vca,sga,atgp,ppi,minimum volume,rare,anomaly,pure pixels,pixel purity"
    endmember_output = "OUTPUT"

    def displayName(self) -> str:
        return tr("Extract endmembers")

    def summary(self) -> str:
        return tr(
            "Finds the spectra of the purest materials in an image. Use it when you want to "
            "check, name or edit them before 'Unmix with endmembers'."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            *extraction.inputs(),
            p.table_output(
                "OUTPUT",
                tr("Endmembers"),
                tr("Their spectra, as points on typical pixels."),
                True,
                compat.POINT_LAYER,
            ),
            p.raster_output(
                "PURITY",
                tr("Pixel purity index"),
                tr(
                    "How often each pixel is extreme along random skewers, whichever the extractor."
                ),
            ),
            *extraction.outputs(),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [QgsProcessingOutputNumber("COUNT", tr("Endmembers found"))]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        options = replace(extraction.chain_options(run), always_count=False)
        run.job.plan(
            options.passes + extraction.extra_passes(run) + 2 * outputs.is_wanted("PURITY")
        )
        chain = find_endmembers(run.cube(), run.job, options)
        outputs.image_spectra("OUTPUT", chain.spectra, run.source.grid)
        extraction.write_extras(run, chain, options)
        if outputs.is_wanted("PURITY"):
            highest = write_purity(
                chain.scene,
                len(chain.spectra),
                outputs.path("PURITY"),
                run.canvas,
                run.job,
                options.extraction,
            )
            outputs.presentation.looks["PURITY"] = count_look(highest)
        outputs.report(lambda: findings.of_endmembers(chain, options, run.job))
        return {"COUNT": len(chain.spectra)}
