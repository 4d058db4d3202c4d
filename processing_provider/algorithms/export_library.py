"""A spectra layer as a library file."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...hsid_qgis.files.libraries.writing import write_library
from ..parameters import kinds as p
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class ExportLibrary(HsidAlgorithm):
    algorithm_id = "exportlibrary"
    group_id = "library"
    search_tags = "sli,envi,csv,save"

    def displayName(self) -> str:
        return tr("Export spectral library")

    def summary(self) -> str:
        return tr(
            "Writes a spectra layer as a CSV or an ENVI library. Use it to take endmembers to a "
            "spreadsheet, ENVI or Python."
        )

    def inputs(self) -> list[Parameter]:
        return [
            p.layer("INPUT", tr("Spectra layer"), tr("Endmembers, samples or a library.")),
            p.described(
                QgsProcessingParameterFileDestination(
                    "OUTPUT", tr("Library file"), f"CSV (*.csv);;{tr('ENVI library')} (*.sli)"
                ),
                tr("A .csv with one spectrum a row, or a .sli with its header."),
            ),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        write_library(run.staging, run.outputs.path("OUTPUT"), run.spectra_layer("INPUT"))
        return {}
