"""The two counts of a scene, by any method."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.dimension.estimate import DimensionOptions
from ...hsid_qgis.dimension.methods import DIMENSION_METHODS
from ...hsid_qgis.report import findings
from ...hsid_qgis.scene.pruning import prune
from ...hsid_qgis.scene.scene import read_scene
from ...hsid_qgis.workflows.counting import CountOptions, count_scene
from ...hsid_qgis.workflows.endmembers import chosen_spectra
from ...hsid_qgis.workflows.noise import noise_from_table
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm


class EstimateDimension(HsidAlgorithm):
    algorithm_id = "dimension"
    group_id = "count"
    search_tags = (
        "intrinsic dimension,virtual dimensionality,number of endmembers,rmt,hysime,hfc,rank"
    )

    def displayName(self) -> str:
        return tr("Estimate dimension")

    def summary(self) -> str:
        return tr(
            "Tells how many materials an image holds. DIMENSION is the statistical rank, which "
            "on real scenes is high. MATERIALS is the number of clearly distinct "
            "endmembers.\n\nCompare several methods to see how much they disagree; most cost no "
            "further read of the file."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            shared.dimension_method(),
            p.several(
                "COMPARE",
                tr("Compare with"),
                tr("More methods for the same table."),
                DIMENSION_METHODS.names,
            ),
            *p.advanced(
                shared.noise_method(
                    tr("With Auto, a published method uses the estimate of its own paper.")
                ),
                p.layer(
                    "NOISE",
                    tr("Or a noise table"),
                    tr(
                        "Either table of 'Estimate noise', perhaps from a calmer part of the "
                        "image. Only the covariance table holds shared noise."
                    ),
                    optional=True,
                ),
                *shared.noise_frames(),
                p.flag(
                    "WHITEN",
                    tr("Whiten the noise first"),
                    tr("Lets methods made for equal, white noise work on any noise."),
                ),
                p.number(
                    "FALSE_ALARM",
                    tr("False-alarm probability"),
                    tr("Unset, each method uses its usual value: 0.005 for RMT, 0.001 for HFC."),
                    None,
                    0.0,
                    0.5,
                ),
                shared.prune(),
                shared.distinctness(),
            ),
            *p.options_of(DIMENSION_METHODS),
            p.table_output(
                "OUTPUT",
                tr("Dimension by method"),
                tr("With a note wherever a method does not suit the scene."),
                usual=True,
            ),
            p.table_output(
                "EIGENVALUES",
                tr("Eigenvalues"),
                tr("Those of METHOD, each with its threshold if the method has one."),
            ),
            p.table_output(
                "EVIDENCE",
                tr("Evidence for the materials"),
                tr("What speaks for each number of materials."),
            ),
            p.table_output(
                "CURVE",
                tr("Criterion by dimension"),
                tr(
                    "What each dimension was judged by: the largest residual for MGS, MOCA and "
                    "MOSP, the error for NCLM and SSE, and the criterion for AIC, MDL and EIF."
                ),
            ),
            p.table_output(
                "PIXELS",
                tr("Chosen pixels"),
                tr("The spectra of the pixels that MGS, MOCA or MOSP chose, in order, as points."),
                kind=compat.POINT_LAYER,
            ),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [
            QgsProcessingOutputNumber("DIMENSION", tr("Statistical dimension")),
            QgsProcessingOutputNumber("MATERIALS", tr("Clearly distinct materials")),
            QgsProcessingOutputNumber("DIMENSION_LOW", tr("Lowest plausible dimension")),
            QgsProcessingOutputNumber("DIMENSION_HIGH", tr("Highest plausible dimension")),
            QgsProcessingOutputNumber("MATERIALS_LOW", tr("Lowest plausible materials")),
            QgsProcessingOutputNumber("MATERIALS_HIGH", tr("Highest plausible materials")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        job = run.job
        job.plan(2)
        scene = read_scene(run.cube(), job)
        pruned = prune(scene, job).scene if run.flag("PRUNE") else None
        table = run.features("NOISE")
        if table is not None and run.is_given("DARK"):
            raise HsidError("Both NOISE and DARK are set. Clear one of them.")
        noise = (
            run.dark_noise(pruned or scene) or run.choice("NOISE_METHOD")
            if table is None
            else noise_from_table(layers.records(table), pruned or scene, job)
        )
        options = CountOptions(
            method=run.choice("METHOD"),
            compare=run.choices("COMPARE"),
            dimension=DimensionOptions(
                noise=noise,
                whiten=run.flag("WHITEN"),
                false_alarm=run.optional_number("FALSE_ALARM"),
                settings=run.settings(DIMENSION_METHODS),
            ),
            distinctness=run.optional_number("DISTINCTNESS"),
            with_evidence=outputs.is_wanted("EVIDENCE"),
        )
        counts = count_scene(scene, job, options, pruned)
        outputs.table("OUTPUT", counts.table)
        outputs.table("EIGENVALUES", counts.eigenvalue_table)
        outputs.table("EVIDENCE", counts.evidence_table)
        outputs.table("CURVE", counts.curve_table)
        if outputs.is_wanted("PIXELS"):
            outputs.image_spectra("PIXELS", chosen_spectra(scene, counts, job), run.source.grid)
        outputs.report(lambda: findings.of_dimension(scene, counts, job))
        return {
            "DIMENSION": counts.chosen.dimension,
            "MATERIALS": counts.materials.count,
            **dict(zip(("DIMENSION_LOW", "DIMENSION_HIGH"), counts.dimension_range)),
            **dict(zip(("MATERIALS_LOW", "MATERIALS_HIGH"), counts.materials.plausible)),
        }
