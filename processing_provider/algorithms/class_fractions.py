"""Fractions by class, from a library with many spectra for each."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.classes.library import UNCERTAINTY
from ...hsid_qgis.classes.methods import CLASS_METHODS, EXTRAS
from ...hsid_qgis.report.classes import of_class_fractions
from ...hsid_qgis.workflows.class_fractions import COST, ClassOptions, class_unmixer
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .steps import unmixing


class ClassFractions(HsidAlgorithm):
    algorithm_id = "classfractions"
    group_id = "unmix"
    search_tags = "mesma,fractional cover,vegetation,soil,impervious,land cover,class,variability"

    def displayName(self) -> str:
        return tr("Class fractions")

    def summary(self) -> str:
        return tr(
            "Maps the share of each class, such as vegetation or soil, from a library with many "
            "spectra for each. Shade is kept apart, so the shares are those of the ground. Check "
            "the result with 'Assess accuracy'."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            *shared.library(tr("Spectra of all the materials that the scene may hold.")),
            p.text(
                "CLASS_FIELD",
                tr("Class field"),
                tr(
                    "The library's field or column that names each spectrum's class. Without it, "
                    "spectra with the same name are one class."
                ),
            ),
            p.method(
                "METHOD",
                tr("Method"),
                tr("Use Auto, unless you must cite or repeat a published method."),
                CLASS_METHODS,
            ),
            *unmixing.map_inputs(),
            *p.advanced(shared.scale()),
            *p.options_of(CLASS_METHODS),
            *unmixing.map_outputs(
                tr("Class fractions"), tr("One band for each class, named after it.")
            ),
            *unmixing.extra_outputs(EXTRAS, usual=UNCERTAINTY),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [QgsProcessingOutputNumber("MEAN_RMSE", tr("Mean RMSE"))]

    def compute(self, run: Run) -> dict[str, Any]:
        library = run.spectra("LIBRARY")
        method = CLASS_METHODS[run.choice("METHOD")]
        for extra in EXTRAS:
            if extra not in method.extras and run.outputs.is_wanted(extra.name):
                run.outputs.skip(extra.name)
                run.job.warn(f"{method.name} gives no {extra.name}, so that output is not made.")
        options = ClassOptions(
            class_field=run.text("CLASS_FIELD"),
            method=method.name,
            scale=run.number("SCALE"),
            settings=run.settings(CLASS_METHODS),
            with_uncertainty=run.outputs.is_wanted(UNCERTAINTY.name),
        )
        run.job.plan(0.5 + COST)
        unmixer, classes = class_unmixer(run.cube(), library, run.job, options)
        result = unmixing.write_maps(run, unmixer, method.extras)
        run.outputs.report(lambda: of_class_fractions(result, classes, unmixer.cube, method.name))
        return {"MEAN_RMSE": result.mean_rmse}
