"""A map of the dimension of square tiles."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.limits import RELIABLE_PIXELS_PER_BAND, require_at_most
from ..base.messages import HsidError
from ..cube.bands import BandLabel
from ..cube.cube import Block, Cube
from ..dimension.methods import DIMENSION_METHODS
from ..engine.job import Job
from ..engine.windows import Window, cut
from ..noise.correlated import noise_model, rank_of_part
from ..scene.dependence import noise_free_rank
from ..scene.moments import Moments
from ..scene.scene import Scene, read_scene
from .outputs import Canvas, RasterOutput, write_rasters
from .subsets import PartCount, count_part, megabytes_to_count

_MOST_TILES = 2**22
_MOST_VALUES = 2**22  # of a tile that is held whole


class _TileCounter:
    """A method that fits the noise starts from the whole scene's fit, where a tile allows that."""

    def __init__(self, scene: Scene, method: str, tile: int, memory_mb: float) -> None:
        self._cube = scene.cube
        self._method = method
        self._memory_mb = memory_mb
        self._model = None
        is_small = tile**2 * scene.moments.bands <= _MOST_VALUES
        if DIMENSION_METHODS[method].fits_noise and scene.exact_rank is None and is_small:
            self._model = noise_model(scene)
            self._spikes = scene.spike_detector()

    def __call__(self, window: Window) -> PartCount | None:
        return self._quickly(window) or count_part(
            self._cube, [self._method], self._memory_mb, window
        )

    def _quickly(self, window: Window) -> PartCount | None:
        cube = self._cube
        bands = len(cube.bands)
        if self._model is None:
            return None
        pixels = cube.physical(cube.load(window).raw)
        if len(pixels) < 2 * bands or not np.ptp(pixels, axis=0).all():
            return None
        # A spike that the whole scene hid is an extreme of its band here.
        extremes = np.union1d(pixels.argmin(axis=0), pixels.argmax(axis=0))
        if self._spikes.strengths(pixels[extremes]).any():
            return None
        moments = Moments.of([pixels], bands)
        if noise_free_rank(moments) is not None:
            return None
        found = rank_of_part(self._model, moments, cube.info.neighbour_order(cube.bands))
        return found and PartCount(moments.count, found[:1], found[1:])


def write_dimension_map(
    cube: Cube, method: str, tile: int, path: str, canvas: Canvas, job: Job
) -> float:
    """Returns the highest dimension."""
    found = read_scene(cube, job)
    cube = found.cube
    bands = len(cube.bands)
    if tile**2 < bands + 2:
        raise HsidError(
            f"A TILE of {tile} holds {tile**2} pixels, too few for {bands} bands. Use at least "
            f"{int(np.ceil(np.sqrt(RELIABLE_PIXELS_PER_BAND * bands)))}."
        )
    values = np.full((-(-cube.extent.height // tile), -(-cube.extent.width // tile)), np.nan)
    require_at_most(values.size, _MOST_TILES, "tiles", "Raise TILE.")
    tiles = [
        window
        for window in cut(cube.extent, (tile, tile))
        if window.intersection(found.bounds).size
    ]
    counter = _TileCounter(found, method, tile, job.memory_per_task)
    del found  # each tile needs room for matrices of its own
    parts = list(job.map(counter, tiles, len(tiles), 10.0, megabytes_to_count(cube)))
    for window, part in zip(tiles, parts):
        if part and not part.is_capped[0]:
            values[window.row // tile, window.column // tile] = part.dimensions[0]
    _describe_tiles(parts, bands, method, job)
    write_rasters(
        cube.for_outputs(),
        [RasterOutput(path, [BandLabel(f"Dimension ({method})")], partial(_draw, values, tile))],
        canvas,
        job,
    )
    return float(np.nan_to_num(values).max())


def _describe_tiles(parts: list[PartCount | None], bands: int, method: str, job: Job) -> None:
    counted = [part for part in parts if part]
    if not counted:
        raise HsidError(
            f"No tile holds the {bands + 2} valid pixels that {bands} bands need. Raise TILE, or "
            "use fewer BANDS."
        )
    least = RELIABLE_PIXELS_PER_BAND * bands
    for number, what in (
        (len(parts) - len(counted), "have too few valid pixels and are no-data."),
        (
            sum(part.is_capped[0] for part in counted),
            f"are no-data because {method} hit its cap there.",
        ),
        (
            sum(part.pixels < least for part in counted),
            f"have under {least:,} valid pixels, so their count is unreliable. Raise TILE.",
        ),
    ):
        if number:
            job.warn(f"{number} of {len(parts)} tiles {what}")


def _draw(values: Array, tile: int, block: Block) -> Array:
    rows, columns = np.divmod(block.positions, block.cube.source.width)
    return block.as_image(values[rows // tile, columns // tile][:, None])
