"""Names for endmembers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.matching.identify import DEFAULT_RUNNERS_UP, identify
from ...hsid_qgis.report.naming import of_identification
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm
from .steps import naming


class Identify(HsidAlgorithm):
    algorithm_id = "identify"
    group_id = "endmembers"
    search_tags = "spectral angle,sam,match,name,mineral,library,absorption,continuum"

    def displayName(self) -> str:
        return tr("Identify endmembers")

    def summary(self) -> str:
        return tr(
            "Names each endmember after the library spectrum whose absorptions or shape match "
            "best. Use it before unmixing, so that the maps carry the names. A name that is not "
            "probably right is marked as uncertain; the report shows it beside its rivals."
        )

    def inputs(self) -> list[Parameter]:
        return [
            p.layer("ENDMEMBERS", tr("Endmembers"), tr("A spectra layer.")),
            *shared.library(tr("The known spectra.")),
            *naming.inputs(),
            *p.advanced(
                p.integer(
                    "RUNNERS_UP",
                    tr("Runners-up"),
                    tr("How many matches to list after the best."),
                    DEFAULT_RUNNERS_UP,
                    0,
                    1000,
                ),
            ),
            p.table_output(
                "OUTPUT",
                tr("Named endmembers"),
                tr("The same spectra, with names, quality, rivals and the library's fields."),
                usual=True,
            ),
            p.table_output(
                "MATCHES",
                tr("Matches"),
                tr("The best matches of each endmember, with their angles."),
                usual=True,
            ),
            shared.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        options = replace(naming.naming_options(run), runners_up=run.integer("RUNNERS_UP"))
        result = identify(run.spectra_layer("ENDMEMBERS"), run.spectra("LIBRARY"), run.job, options)
        source = run.features("ENDMEMBERS")
        places = [
            layers.points(shape).tolist()
            for _, shape in layers.geometries(source, source.sourceCrs(), run.context)
        ]
        points = [place[0] if place else None for place in places] if any(places) else None
        run.outputs.table(
            "OUTPUT", lambda: spectra_table(result.spectra, points), source.sourceCrs()
        )
        run.outputs.table("MATCHES", lambda: result.matches)
        run.outputs.report(lambda: of_identification(result, options.metric))
        return {}
