"""Abundances for given endmembers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.abundances.methods import SOLVERS
from ...hsid_qgis.report.findings import of_unmixing
from ...hsid_qgis.workflows.editing import colours_of
from ...hsid_qgis.workflows.unmixing import match_library, require_unmixable
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .steps import unmixing


class Unmix(HsidAlgorithm):
    algorithm_id = "unmix"
    group_id = "unmix"
    search_tags = "fcls,nnls,pso,abundance,fraction,linear spectral mixture analysis,sub-pixel"

    def displayName(self) -> str:
        return tr("Unmix with endmembers")

    def summary(self) -> str:
        return tr(
            "Maps how much of each given endmember is in every pixel. The endmembers may come "
            "from the image or from a library, which is resampled and scaled to the image."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.layer("ENDMEMBERS", tr("Endmember layer"), tr("A spectra layer."), optional=True),
            shared.library_file("ENDMEMBERS_FILE", tr("Or an endmember file")),
            *unmixing.inputs("FCLS"),
            *p.advanced(shared.scale(), shared.seed()),
            shared.folder(),
            *unmixing.outputs(),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [QgsProcessingOutputNumber("MEAN_RMSE", tr("Mean RMSE"))]

    def compute(self, run: Run) -> dict[str, Any]:
        library = run.spectra("ENDMEMBERS")
        options = unmixing.unmix_options(run)
        require_unmixable(library)
        run.job.plan(0.5 + SOLVERS[options.solver].cost)
        endmembers = match_library(run.cube(), library, run.number("SCALE"), run.job)
        result = unmixing.unmix(run, endmembers, options, colours_of(library))
        run.outputs.report(lambda: of_unmixing(endmembers, result, options.solver))
        return {"MEAN_RMSE": result.mean_rmse}
