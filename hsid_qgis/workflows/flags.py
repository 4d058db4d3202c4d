"""Why each pixel was left out, as a raster."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.palette import material_colour, to_rgb
from ..cube.bands import BandLabel
from ..cube.cube import Cube
from ..cube.validity import FLAG_NAMES, Flag, missing_values
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from .outputs import Canvas

_NO_DATA = 255
FLAG_COLOURS = {flag: material_colour(flag - 1) if flag else "#ffffff" for flag in Flag}


def write_flags(cube: Cube, path: str, canvas: Canvas, job: Job) -> None:
    windows = cut_aligned(cube.extent, cube.window_shape(job))
    with canvas.writer(path, [BandLabel("Why a pixel was left out")], np.uint8, _NO_DATA) as writer:
        writer.set_categories(list(FLAG_NAMES.values()), list(map(to_rgb, FLAG_COLOURS.values())))
        for window, image in zip(windows, job.map(partial(_draw, cube), windows, len(windows))):
            writer.write(window, image)


def _draw(cube: Cube, window: Window) -> Array:
    image = np.full(window.size, _NO_DATA, dtype=np.uint8)
    raw, places = cube.for_outputs().read_inside(window, cube.screened)
    if len(places):
        gaps = missing_values(raw, cube.screened, cube.info)[1].sum(axis=1)
        image[places] = np.where(
            gaps, Flag.INCOMPLETE, cube.flags(raw, cube.screened, window, places)
        )
        image[places[gaps == len(cube.screened)]] = _NO_DATA
    image[window.locate(cube.ignored, cube.source.width)[1]] = Flag.HOT
    return image.reshape(1, window.height, window.width)
