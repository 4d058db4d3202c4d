"""The toolbox's group 'Count': the dimension of a scene, of its subsets and of its tiles."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.report import answers, findings
from ...hsid_qgis.workflows import (
    counting,
    subsets,
)
from .. import parameters as p
from ..presentation.rasters import (
    count_look,
)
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

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *counting.PARAMETERS,
            p.advanced(
                p.layer(
                    "NOISE",
                    tr("Or a noise table"),
                    tr(
                        "Either table of 'Estimate noise', perhaps from a calmer part of the "
                        "image. Only the covariance table holds shared noise."
                    ),
                    optional=True,
                )
            ),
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
            p.points_output(
                "PIXELS",
                tr("Chosen pixels"),
                tr("The spectra of the pixels that MGS, MOCA or MOSP chose, in order, as points."),
            ),
            p.report(),
        ]

    def values(self) -> dict[str, str]:
        return {
            "DIMENSION": tr("Statistical dimension"),
            "MATERIALS": tr("Clearly distinct materials"),
            "DIMENSION_LOW": tr("Lowest plausible dimension"),
            "DIMENSION_HIGH": tr("Highest plausible dimension"),
            "MATERIALS_LOW": tr("Lowest plausible materials"),
            "MATERIALS_HIGH": tr("Highest plausible materials"),
        }

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        image = run.image()
        table = layers.records(run.features("NOISE")) if run.is_given("NOISE") else None
        counts, pixels = counting.count_image(image, table, run.settings, outputs, run.job)
        outputs.table("OUTPUT", counts.table)
        outputs.table("EIGENVALUES", counts.eigenvalue_table)
        outputs.table("EVIDENCE", counts.evidence_table)
        outputs.table("CURVE", counts.curve_table)
        outputs.image_spectra("PIXELS", pixels)
        outputs.report(
            answers.of_dimension(counts),
            lambda: findings.of_dimension(image.scene(run.job), counts, run.job),
        )
        return {
            "DIMENSION": counts.chosen.dimension,
            "MATERIALS": counts.materials.count,
            **dict(zip(("DIMENSION_LOW", "DIMENSION_HIGH"), counts.dimension_range)),
            **dict(zip(("MATERIALS_LOW", "MATERIALS_HIGH"), counts.materials.plausible)),
        }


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

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *subsets.OF_STABILITY,
            p.table_output(
                "OUTPUT",
                tr("Dimension by size"),
                tr("One row for each subset and method."),
                usual=True,
            ),
            p.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        table = subsets.stability(run.image(), run.settings, run.job)
        run.outputs.table("OUTPUT", lambda: table)
        run.outputs.report(answers.of_stability(table), lambda: findings.of_stability(table))
        return {}


class DimensionMap(HsidAlgorithm):
    algorithm_id = "dimensionmap"
    group_id = "count"
    search_tags = "tile,local,spectral diversity,complexity,intrinsic dimension"

    def displayName(self) -> str:
        return tr("Map the dimension")

    def summary(self) -> str:
        return tr(
            "Maps the dimension of each square tile. Use it to see where a scene is spectrally "
            "rich. Auto takes the kind of noise from the whole scene, and its level from each tile."
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *subsets.OF_MAP,
            p.raster_output(
                "OUTPUT",
                tr("Dimension map"),
                tr(
                    "On the image's grid. No-data where a tile has too few pixels or the method "
                    "hit its cap."
                ),
                required=True,
            ),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        highest = subsets.map_dimension(run.image(), run.settings, run.outputs, run.job)
        run.outputs.looks["OUTPUT"] = count_look(highest)
        return {}
