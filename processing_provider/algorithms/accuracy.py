"""Abundances against reference data."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from qgis.core import QgsGeometry, QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.classes.library import class_name
from ...hsid_qgis.comparison.coverage import Outline
from ...hsid_qgis.comparison.scores import DEFAULT_LEAST_COVER
from ...hsid_qgis.files.raster.grid import Polygon
from ...hsid_qgis.report.classes import of_accuracy
from ...hsid_qgis.workflows.accuracy import against_polygons, against_raster
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm


class AssessAccuracy(HsidAlgorithm):
    algorithm_id = "accuracy"
    group_id = "unmix"
    search_tags = "validation,ground truth,reference,error,mae,rmse,scatter plot"

    def displayName(self) -> str:
        return tr("Assess accuracy")

    def summary(self) -> str:
        return tr(
            "Compares abundances or class fractions with reference data, and gives each class's "
            "error. The reference is a raster or polygons, in any CRS. Bands and classes are "
            "paired by name, or else by best fit."
        )

    def inputs(self) -> list[Parameter]:
        return [
            shared.abundances(),
            p.raster(
                "REFERENCE",
                tr("Reference raster"),
                tr("A band of fractions for each class, or one band of class numbers."),
                optional=True,
            ),
            p.layer(
                "REFERENCE_FEATURES",
                tr("Or reference polygons"),
                tr("Each pixel's reference is the share of it that a class's polygons cover."),
                True,
                [compat.POLYGON_LAYER],
            ),
            p.field(
                "CLASS_FIELD",
                tr("Class field"),
                tr("Names the class of each polygon."),
                "REFERENCE_FEATURES",
            ),
            *p.advanced(
                p.number(
                    "MIN_COVER",
                    tr("Least share of a pixel with reference data"),
                    tr(
                        "Other pixels are left out. Fractions are shares of the part that is known."
                    ),
                    DEFAULT_LEAST_COVER,
                    0.0,
                    1.0,
                )
            ),
            p.table_output("OUTPUT", tr("Accuracy"), tr("The errors of each class."), usual=True),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [QgsProcessingOutputNumber("MAE", tr("Mean absolute error, over the classes"))]

    def compute(self, run: Run) -> dict[str, Any]:
        if run.is_given("REFERENCE") == run.is_given("REFERENCE_FEATURES"):
            raise HsidError("Set either REFERENCE or REFERENCE_FEATURES, and clear the other.")
        mapped = run.bands("INPUT")
        cover = run.number("MIN_COVER")
        run.job.plan(2.3)
        if run.is_given("REFERENCE"):
            result = against_raster(mapped, run.bands("REFERENCE"), cover, run.job)
        else:
            result = against_polygons(mapped, _polygons_by_class(run), cover, run.job)
        run.outputs.table("OUTPUT", lambda: result.table)
        run.outputs.report(lambda: of_accuracy(result))
        return {"MAE": result.mae}


def _polygons_by_class(run: Run) -> dict[str, list[Polygon]]:
    features = run.features("REFERENCE_FEATURES")
    field = layers.field_index(
        features, "REFERENCE_FEATURES", run.text("CLASS_FIELD"), "CLASS_FIELD"
    )
    spellings: dict[str, str] = {}
    shapes = defaultdict(list)
    for feature, shape in layers.geometries(features, run.image.crs, run.context):
        if Outline(layers.polygons(shape), run.source.grid).bounds.size:
            name = class_name(compat.plain_value(feature[field]))
            shapes[spellings.setdefault(name.casefold(), name)].append(layers.repaired(shape))
    if nameless := shapes.pop("", None):
        if not shapes:
            raise HsidError("CLASS_FIELD is empty in all polygons on the image. Choose another.")
        run.job.warn(f"{len(nameless):,} polygon(s) have no class and are left out.")
    return {name: layers.polygons(QgsGeometry.unaryUnion(parts)) for name, parts in shapes.items()}
