"""Abundances summed up by polygon."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.comparison.coverage import Outline
from ...hsid_qgis.workflows.zonal import zonal_table
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running import layers
from ..running.run import Run
from ..running.tables import Carried
from .base import HsidAlgorithm


class ZonalAbundances(HsidAlgorithm):
    algorithm_id = "zonalabundances"
    group_id = "unmix"
    search_tags = "zonal statistics,plots,parcels,area,cover,mean,polygons"

    def displayName(self) -> str:
        return tr("Abundances by polygon")

    def summary(self) -> str:
        return tr(
            "Gives every material's mean abundance and area in each polygon. A pixel on a border "
            "counts by the share of it that is inside, so small plots are right too."
        )

    def inputs(self) -> list[Parameter]:
        return [
            shared.abundances(),
            p.layer("FEATURES", tr("Polygons"), tr("In any CRS."), kinds=[compat.POLYGON_LAYER]),
            p.table_output(
                "OUTPUT",
                tr("Abundances by polygon"),
                tr(
                    "The polygons with their fields. Each band adds its mean, under its name, and "
                    "its area in square metres, under its name with _m2."
                ),
                True,
                compat.POLYGON_LAYER,
            ),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        bands = run.bands("INPUT")
        source = run.features("FEATURES")
        features = []
        zones = []
        for feature, shape in layers.geometries(source, run.image.crs, run.context):
            features.append(feature)
            zones.append(Outline(layers.polygons(layers.repaired(shape)), bands.grid))
        run.job.plan(1.0)
        table = zonal_table(bands, zones, run.job)
        carried = Carried(source.fields(), source.wkbType(), features)
        run.outputs.table("OUTPUT", lambda: table, source.sourceCrs(), carried)
        return {}
