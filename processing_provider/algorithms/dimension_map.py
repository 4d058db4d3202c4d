"""The count in each tile."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.workflows.tiles import write_dimension_map
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import count_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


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

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            shared.dimension_method(),
            p.integer(
                "TILE",
                tr("Tile side (pixels)"),
                tr("A tile should hold ten pixels for each band."),
                64,
                2,
                100_000,
            ),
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
        run.job.plan(12)
        highest = write_dimension_map(
            run.cube(),
            run.choice("METHOD"),
            run.integer("TILE"),
            run.outputs.path("OUTPUT"),
            run.canvas,
            run.job,
        )
        run.outputs.presentation.looks["OUTPUT"] = count_look(highest)
        return {}
