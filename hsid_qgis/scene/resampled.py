"""Counting each measurement once, where putting an image on the map has repeated pixels.

Copies share their noise. Counted as pixels, they make noise look like signal. An image without
a georeference is taken as it is, so that the benchmark scenes give their published figures.
"""

from __future__ import annotations

from dataclasses import replace

from ..engine.job import Job
from ..engine.windows import Window
from .dependence import noise_free_rank
from .scan import Scan, scan_again

_PROBES = 3
_PROBE_SIDE = 32
_LEAST_SHARE = 0.02  # fewer copies move the edge of the noise by less than its own scatter
_LEAST_BANDS = 10  # in fewer, neighbours are often equal by chance


def without_repeats(found: Scan, job: Job) -> Scan:
    cube = found.cube
    if not cube.source.is_on_map or len(cube.bands) < _LEAST_BANDS or not _has_repeats(found):
        return found
    if noise_free_rank(found.moments) is not None:
        return found  # without noise, a patch of one material is equal pixels
    once = scan_again(replace(cube, skips_repeats=True), job)
    job.info(
        f"{1 - once.pixels / found.pixels:.0%} of the pixels are copies of a neighbour, as after "
        f"nearest-neighbour resampling. Statistics count each once: {once.pixels:,} pixels."
    )
    return once


def _has_repeats(found: Scan) -> bool:
    cube = found.cube
    pixels = distinct = 0
    for position in found.sample.positions[found.sample.even(_PROBES)]:
        row, column = (int(n) - _PROBE_SIDE // 2 for n in divmod(position, cube.source.width))
        window = Window(row, column, _PROBE_SIDE, _PROBE_SIDE).intersection(cube.area)
        pixels += len(cube.load(window))
        distinct += len(replace(cube, skips_repeats=True).load(window))
    return distinct < (1 - _LEAST_SHARE) * pixels
