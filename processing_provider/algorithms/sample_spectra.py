"""Spectra from points and polygons."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.workflows.sampling import Site, sample_sites
from .. import compat
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..resources import tr
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm


class SampleSpectra(HsidAlgorithm):
    algorithm_id = "samplespectra"
    group_id = "endmembers"
    search_tags = "roi,training,region of interest,points,polygons,signature"

    def displayName(self) -> str:
        return tr("Sample spectra")

    def summary(self) -> str:
        return tr(
            "Takes the spectrum under each point, or the mean under each polygon. Use it when "
            "you know from the field where a material is pure."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.layer(
                "FEATURES",
                tr("Points or polygons"),
                tr("In any CRS."),
                kinds=[compat.POINT_LAYER, compat.POLYGON_LAYER],
            ),
            p.field(
                "NAME_FIELD",
                tr("Name field"),
                tr("Names the spectra. Without it they are numbered."),
                "FEATURES",
            ),
            p.table_output(
                "OUTPUT", tr("Sampled spectra"), tr("A spectra layer."), True, compat.POINT_LAYER
            ),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        cube = run.cube()
        features = run.features("FEATURES")
        field = run.text("NAME_FIELD")
        index = layers.field_index(features, "FEATURES", field, "NAME_FIELD") if field else None
        sites = []
        for number, (feature, shape) in enumerate(
            layers.geometries(features, run.image.crs, run.context), 1
        ):
            name = None if index is None else compat.plain_value(feature[index])
            sites.append(
                Site(
                    f"Sample {number}" if name in (None, "") else str(name),
                    layers.polygons(shape),
                    layers.points(shape),
                )
            )
        run.job.plan(1.5)
        run.outputs.image_spectra(
            "OUTPUT", sample_sites(cube, run.source.grid, sites, run.job), run.source.grid
        )
        return {}
