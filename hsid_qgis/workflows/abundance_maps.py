"""Abundances, RMSE, the dominant material and a solver's own results as rasters."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np

from ..abundances.mapping import NO_DATA_CLASS, BlockMaps
from ..abundances.solver import Extra
from ..base.palette import UNCLASSIFIED_COLOUR, colours_for, to_rgb
from ..cube.bands import BandLabel
from ..engine.job import Job
from .outputs import Canvas
from .unmixing import MapOptions, Unmixer, Unmixing, unmix_cube

UNCLASSIFIED_NAME = "Unclassified"


@dataclass(frozen=True)
class MapPaths:
    """An empty path is an output that was not asked for."""

    abundances: str
    rmse: str = ""
    dominant: str = ""
    extras: dict[Extra, str] = field(default_factory=dict)


def write_abundance_maps(
    unmixer: Unmixer, paths: MapPaths, canvas: Canvas, job: Job, options: MapOptions
) -> Unmixing:
    names = unmixer.names
    with ExitStack() as files:
        writers = {}
        if paths.abundances:
            writers["abundances"] = files.enter_context(
                canvas.writer(paths.abundances, [BandLabel(name) for name in names])
            )
        if paths.rmse:
            writers["rmse"] = files.enter_context(canvas.writer(paths.rmse, [BandLabel("RMSE")]))
        if paths.dominant:
            labels = [BandLabel("Dominant material")]
            writers["dominant"] = files.enter_context(
                canvas.writer(paths.dominant, labels, np.uint16, NO_DATA_CLASS)
            )
            colours = [UNCLASSIFIED_COLOUR, *(options.colours or colours_for(names))]
            writers["dominant"].set_categories(
                [UNCLASSIFIED_NAME, *names], [to_rgb(c) for c in colours]
            )
        extras = {}
        for extra, path in paths.extras.items():
            labels = [BandLabel(name) for name in (names if extra.per_material else [extra.label])]
            extras[extra.name] = files.enter_context(canvas.writer(path, labels))

        def store(maps: BlockMaps) -> None:
            for key, writer in writers.items():
                writer.write(maps.window, getattr(maps, key))
            for name, writer in extras.items():
                writer.write(maps.window, maps.extras[name])

        return unmix_cube(
            unmixer, job, replace(options, pixel_areas=canvas.grid.pixel_areas), store
        )
