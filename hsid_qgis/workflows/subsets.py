"""The dimension of parts of a scene, and of random subsets by their size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.messages import TooLittleData
from ..base.tables import Column, Table
from ..cube.cube import Cube
from ..dimension.estimate import estimate_dimension
from ..engine.job import Job
from ..engine.windows import Window
from ..scene.scene import Scene, read_scene, reliability_doubts

_SIZES = 6
_MATRICES = 14  # of bands x bands, at the peak of a noise fit


@dataclass(frozen=True)
class PartCount:
    pixels: int
    dimensions: tuple[int, ...]
    is_capped: tuple[bool, ...]


def megabytes_to_count(cube: Cube) -> float:
    return _MATRICES * 8 * len(cube.bands) ** 2 / 2**20


def count_part(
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


def stability(cube: Cube, methods: Sequence[str], repeats: int, seed: int, job: Job) -> Table:
    """Random rectangles of the scene's shape, from three pixels a band up to the whole."""
    scene = read_scene(cube, job)
    windows = _random_windows(scene, repeats, seed)
    of_whole = []
    for name in methods:
        whole = estimate_dimension(scene, name, job)
        of_whole.append(
            (scene.moments.count, name, whole.dimension, " ".join(map(str, whole.count.doubts)))
        )
        for warning in (*reliability_doubts(scene), *whole.count.doubts):
            job.warn(warning)
    cube = scene.cube
    del scene  # each part needs room for matrices of its own
    count = partial(count_part, cube, methods, job.memory_per_task)
    rows = []
    for part in filter(None, job.map(count, windows, len(windows), 10.0, megabytes_to_count(cube))):
        notes = ["hit its cap" if capped else "" for capped in part.is_capped]
        rows += [(part.pixels, *cells) for cells in zip(methods, part.dimensions, notes)]
    columns = (
        Column("pixels", int, "Valid pixels"),
        Column("method", str, "Method"),
        Column("dimension", int, "Dimension"),
        Column("note", str, "Note"),
    )
    return Table(columns, rows + of_whole)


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
