"""Finds the dimension of parts of a scene: of random subsets, and of square tiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.limits import RELIABLE_PIXELS_PER_BAND, require_at_most
from ..base.messages import HsidError, Text, TooLittleData, joined
from ..base.registry import SEED, Parameter, Settings
from ..cube.bands import BandLabel
from ..cube.cube import Block, Cube
from ..dimension.estimate import estimate_dimension
from ..dimension.methods import DIMENSION_METHODS
from ..engine.job import Job
from ..engine.windows import Window, cut
from ..noise.correlated import NoiseModel, noise_model, rank_of_part
from ..results.counts import Stability
from ..scene.dependence import noise_free_rank
from ..scene.moments import Moments
from ..scene.scene import Scene, read_scene, reliability_doubts
from ..steps.image import Image
from ..steps.outputs import Outputs, RasterOutput, write_rasters
from .counting import METHOD

COMPARE: Parameter[tuple[str, ...]] = Parameter(
    "COMPARE",
    "Methods",
    "Each is run on every subset.",
    ("Auto", "RMT", "HySime"),
    choices=DIMENSION_METHODS.names,
)
REPEATS = Parameter("REPEATS", "Subsets of each size", "More show the scatter better.", 5, 1, 1000)
TILE = Parameter(
    "TILE", "Tile side (pixels)", "A tile should hold ten pixels for each band.", 64, 2, 100_000
)
OF_STABILITY = (COMPARE, REPEATS, SEED)
OF_MAP = (METHOD, TILE)

_SIZES = 6
_MOST_TILES = 2**22
_MOST_VALUES = 2**22  # of a tile that is held whole
_MATRICES = 14  # of bands x bands, at the peak of a noise fit


@dataclass(frozen=True)
class _PartCount:
    pixels: int
    dimensions: tuple[int, ...]
    is_capped: tuple[bool, ...]
    is_widened: bool = False


def _megabytes_to_count(cube: Cube) -> float:
    return _MATRICES * 8 * len(cube.bands) ** 2 / 2**20


def _count_part(
    cube: Cube, methods: Sequence[str], memory_mb: float, window: Window
) -> _PartCount | None:
    """Counts in one window. Returns None if that has too few pixels."""
    job = Job(memory_mb, threads=1)
    try:
        scene = read_scene(cube.within(window), job)
    except TooLittleData:
        return None
    counts = [estimate_dimension(scene, name, job, check=False).count for name in methods]
    return _PartCount(
        scene.moments.count, tuple(c.dimension for c in counts), tuple(c.is_capped for c in counts)
    )


def stability(image: Image, settings: Settings, job: Job) -> Stability:
    """Runs 'Stability of the dimension'.

    It counts in random rectangles of the scene's shape, from three pixels a band up to the whole.
    """
    methods = COMPARE.of(settings)
    job.plan(11.5)
    scene = read_scene(image.cube, job)
    windows = _random_windows(scene, REPEATS.of(settings), SEED.of(settings))
    of_whole = []
    for name in methods:
        whole = estimate_dimension(scene, name, job).count
        of_whole.append((scene.moments.count, name, whole.dimension, joined(whole.doubts)))
        job.tell(*reliability_doubts(scene), *whole.doubts)
    cube = scene.cube
    del scene  # each part needs room for matrices of its own
    count = partial(_count_part, cube, methods, job.memory_per_task)
    rows = []
    for part in filter(
        None, job.map(count, windows, len(windows), 10.0, _megabytes_to_count(cube))
    ):
        notes = ["hit its cap" if capped else "" for capped in part.is_capped]
        rows += [(part.pixels, *cells) for cells in zip(methods, part.dimensions, notes)]
    return Stability([*rows, *of_whole])


def _random_windows(scene: Scene, repeats: int, seed: int) -> list[Window]:
    generator = np.random.default_rng(seed)
    bounds = scene.bounds
    windows = []
    smallest = min(1.0, 3 * scene.moments.bands / scene.moments.count)
    for share in np.unique(np.geomspace(smallest, 1, _SIZES))[:-1]:
        height = max(1, round(bounds.height * np.sqrt(share)))
        width = min(bounds.width, max(1, round(share * bounds.size / height)))
        for _ in range(repeats):
            row, column = (
                int(generator.integers(room + 1))
                for room in (bounds.height - height, bounds.width - width)
            )
            windows.append(Window(bounds.row + row, bounds.column + column, height, width))
    return windows


class _TileCounter:
    """Counts in tiles. A method that fits the noise starts from the whole scene's fit.

    Fewer pixels give a lower count. So where a whole tile would have enough, one that an edge or
    a mask cuts short is widened until it has.
    """

    def __init__(self, scene: Scene, method: str, tile: int, memory_mb: float) -> None:
        self._cube = scene.cube
        self._bounds = scene.bounds
        self._tile = tile
        self._enough = RELIABLE_PIXELS_PER_BAND * scene.moments.bands
        self._method = method
        self._memory_mb = memory_mb
        self._model = None
        is_small = tile**2 * scene.moments.bands <= _MOST_VALUES
        if DIMENSION_METHODS[method].fits_noise and scene.exact_rank is None and is_small:
            self._model = noise_model(scene)
            self._spikes = scene.spike_detector()

    def __call__(self, window: Window) -> _PartCount | None:
        part = self._count(window)
        for margin in (self._tile // 4, self._tile // 2, self._tile):
            if part is None or not part.pixels < self._enough <= self._tile**2:
                break
            wider = self._count(window.grown(margin).intersection(self._bounds))
            part = wider and replace(wider, is_widened=True)
        return part

    def _count(self, window: Window) -> _PartCount | None:
        if self._model is not None:
            block = self._cube.load(window)
            if not len(block):
                return None
            if part := self._quickly(self._model, self._cube.physical(block.raw)):
                return part
        return _count_part(self._cube, [self._method], self._memory_mb, window)

    def _quickly(self, model: NoiseModel, pixels: Array) -> _PartCount | None:
        cube = self._cube
        bands = len(cube.bands)
        if len(pixels) < 2 * bands or not np.ptp(pixels, axis=0).all():
            return None
        # A spike that the whole scene hid is an extreme of its band here.
        extremes = np.union1d(pixels.argmin(axis=0), pixels.argmax(axis=0))
        if self._spikes.strengths(pixels[extremes]).any():
            return None
        moments = Moments.of([pixels], bands)
        if noise_free_rank(moments) is not None:
            return None
        rank = rank_of_part(model, moments, cube.info.neighbour_order(cube.bands))
        return rank and _PartCount(moments.count, rank[:1], rank[1:])


def map_dimension(image: Image, settings: Settings, outputs: Outputs, job: Job) -> float:
    """Runs 'Map the dimension', and returns the highest dimension."""
    method = METHOD.of(settings)
    tile = TILE.of(settings)
    job.plan(12)
    scene = read_scene(image.cube, job)
    cube = scene.cube
    bands = len(cube.bands)
    if tile**2 < bands + 2:
        raise HsidError(
            Text(
                "A {TILE} of {tile} holds {pixels} pixels, too few for {bands} bands. Use at "
                "least {least}.",
                tile=tile,
                pixels=tile**2,
                bands=bands,
                least=int(np.ceil(np.sqrt(RELIABLE_PIXELS_PER_BAND * bands))),
            )
        )
    values = np.full((-(-cube.extent.height // tile), -(-cube.extent.width // tile)), np.nan)
    require_at_most(values.size, _MOST_TILES, "tiles", Text("Raise {TILE}."))
    tiles = [
        window
        for window in cut(cube.extent, (tile, tile))
        if window.intersection(scene.bounds).size
    ]
    counter = _TileCounter(scene, method, tile, job.memory_per_task)
    del scene  # each tile needs room for matrices of its own
    parts = list(job.map(counter, tiles, len(tiles), 10.0, _megabytes_to_count(cube)))
    for window, part in zip(tiles, parts):
        if part and not part.is_capped[0]:
            values[window.row // tile, window.column // tile] = part.dimensions[0]
    _describe_tiles(parts, bands, method, job)
    raster = RasterOutput(
        "OUTPUT", [BandLabel(f"Dimension ({method})")], partial(_draw, values, tile)
    )
    write_rasters(cube.for_outputs(), [raster], outputs, job)
    return float(np.nan_to_num(values).max())


def _describe_tiles(parts: list[_PartCount | None], bands: int, method: str, job: Job) -> None:
    counted = [part for part in parts if part]
    if not counted:
        raise HsidError(
            Text(
                "No tile holds the {pixels} valid pixels that {bands} bands need. Raise {TILE}, or "
                "use fewer {BANDS}.",
                pixels=bands + 2,
                bands=bands,
            )
        )
    least = RELIABLE_PIXELS_PER_BAND * bands
    of_all = f"of {len(parts)} tiles"
    larger = Text("Raise {TILE}, or use fewer {BANDS}.")
    if widened := sum(part.is_widened for part in counted):
        found = f"{widened} {of_all} have few valid pixels, and are counted with the ground around."
        job.note("tiles-widened", found)
    if empty := len(parts) - len(counted):
        found = f"{empty} {of_all} have too few valid pixels and are no-data."
        job.note("empty-tiles", found, larger)
    if capped := sum(part.is_capped[0] for part in counted):
        found = f"{capped} {of_all} are no-data because {method} hit its cap there."
        job.note("capped-tiles", found)
    if few := sum(part.pixels < least for part in counted):
        found = f"{few} {of_all} have under {least:,} valid pixels, so their count is unreliable."
        job.doubt("small-tiles", found, larger)


def _draw(values: Array, tile: int, block: Block, dtype: Any) -> Array:
    rows, columns = np.divmod(block.positions, block.cube.source.width)
    return block.as_image(values[rows // tile, columns // tile][:, None], dtype=dtype)
