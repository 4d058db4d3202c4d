"""The whole chain in one dialog."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.abundances.methods import SOLVERS
from ...hsid_qgis.report import findings
from ...hsid_qgis.workflows.chain import find_endmembers
from ...hsid_qgis.workflows.counting import Counts
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .steps import extraction, naming, unmixing


class UnmixScene(HsidAlgorithm):
    algorithm_id = "unmixscene"
    group_id = "start"
    icon_name = "hsid"
    search_tags = "unmixing,abundance,endmember,material,mineral,map,automatic"
    endmember_output = "ENDMEMBERS"

    def displayName(self) -> str:
        return tr("Unmix scene")

    def summary(self) -> str:
        return tr(
            "Counts the materials in an image, finds their spectra and maps how much of each is "
            "in every pixel. Pick an image and run it: the defaults suit most scenes.\n\nThe "
            "report tells how far to trust the result. With a spectral library, each material is "
            "named after its best match."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            *extraction.inputs(),
            *unmixing.inputs("Auto"),
            *shared.library(tr("Names each endmember after its best match.")),
            *naming.inputs(),
            shared.folder(),
            *unmixing.outputs(),
            p.table_output(
                "ENDMEMBERS",
                tr("Endmembers"),
                tr("Their spectra, as points on typical pixels."),
                True,
                compat.POINT_LAYER,
            ),
            *extraction.outputs(),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [
            QgsProcessingOutputNumber("DIMENSION", tr("Statistical dimension")),
            QgsProcessingOutputNumber("MATERIALS", tr("Clearly distinct materials")),
            QgsProcessingOutputNumber("COUNT", tr("Endmembers mapped")),
            QgsProcessingOutputNumber("MEAN_RMSE", tr("Mean RMSE")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        options = replace(
            extraction.chain_options(run),
            library=run.optional_spectra("LIBRARY"),
            naming=naming.naming_options(run),
        )
        solving = unmixing.unmix_options(run)
        run.job.plan(
            options.passes
            + SOLVERS[solving.solver].cost
            + extraction.extra_passes(run)
            + run.outputs.is_wanted("REPORT")
        )
        chain = find_endmembers(run.cube(), run.job, options)
        counts = cast(Counts, chain.counts)  # `always_count` is on
        run.outputs.image_spectra("ENDMEMBERS", chain.spectra, run.source.grid)
        extraction.write_extras(run, chain, options)
        result = unmixing.unmix(run, chain.for_unmixing(), solving)
        run.outputs.report(
            lambda: findings.of_scene(chain, options, result, solving.solver, run.job)
        )
        return {
            "DIMENSION": counts.chosen.dimension,
            "MATERIALS": counts.materials.count,
            "COUNT": len(chain.spectra),
            "MEAN_RMSE": result.mean_rmse,
        }
