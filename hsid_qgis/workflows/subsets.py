"""The dimension of parts of a scene: of random subsets by size, and of tiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError, TooLittleData
from ..base.limits import RELIABLE_PIXELS_PER_BAND, require_at_most
from ..base.tables import Column, Table
from ..cube.cube import Block, Cube
from ..dimension.estimate import estimate_dimension
from ..engine.job import Job
from ..engine.windows import Window, cut
from ..files.raster.writer import BandLabel
from ..scene.scan import scan
from ..scene.scene import Scene, read_scene, reliability_warnings
from .outputs import Canvas, RasterOutput, write_rasters

_SIZES = 6
_MOST_TILES = 2**22


@dataclass(frozen=True)
class PartCount:
    pixels: int
    dimensions: tuple[int, ...]
    is_capped: tuple[bool, ...]


def _count_part(
    cube: Cube, methods: Sequence[str], memory_mb: float, window: Window
) -> PartCount | None:
    """None where the part has too few pixels."""
    job = Job(memory_mb, threads=1)
    try:
        scene = read_scene(cube.within(window), job)
    except TooLittleData:
        return None
    counts = [estimate_dimension(scene, name, job, check=False).count for name in methods]
    return PartCount(
        scene.moments.count, tuple(c.dimension for c in counts), tuple(c.is_capped for c in counts)
    )


def _count_parts(
    cube: Cube, methods: Sequence[str], windows: list[Window], job: Job
) -> list[PartCount | None]:
    return list(
        job.map(
            partial(_count_part, cube, methods, job.memory_per_task), windows, len(windows), 10.0
        )
    )


def stability(scene: Scene, methods: Sequence[str], repeats: int, seed: int, job: Job) -> Table:
    """Random rectangles of the scene's shape, from three pixels a band up to the whole."""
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
    rows = []
    for part in filter(None, _count_parts(scene.cube, methods, windows, job)):
        notes = ["hit its cap" if capped else "" for capped in part.is_capped]
        rows += [(part.pixels, *cells) for cells in zip(methods, part.dimensions, notes)]
    for name in methods:
        whole = estimate_dimension(scene, name, job)
        rows.append((scene.moments.count, name, whole.dimension, " ".join(whole.count.warnings)))
        for warning in (*reliability_warnings(scene), *whole.count.warnings):
            job.warn(warning)
    columns = (
        Column("pixels", int, "Valid pixels"),
        Column("method", str, "Method"),
        Column("dimension", int, "Dimension"),
        Column("note", str, "Note"),
    )
    return Table(columns, rows)


def write_dimension_map(
    cube: Cube, method: str, tile: int, path: str, canvas: Canvas, job: Job
) -> float:
    """Returns the highest dimension."""
    found = scan(cube, job, with_moments=False)
    cube = found.cube
    bands = len(found.cube.bands)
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
    parts = _count_parts(cube, [method], tiles, job)
    for window, part in zip(tiles, parts):
        if part and not part.is_capped[0]:
            values[window.row // tile, window.column // tile] = part.dimensions[0]
    _describe_tiles(parts, bands, method, job)
    write_rasters(
        cube,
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
