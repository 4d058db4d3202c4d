"""Writes the map of change for each image of a series that has an earlier one on its ground."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..comparison.fractions import FractionBands, windows_of
from ..comparison.regrid import Regridded, footprint, size_on
from ..cube.bands import BandLabel
from ..cube.source import ArraySource, Source
from ..engine.job import Job
from ..engine.windows import Window
from ..files.raster.grid import Grid
from ..files.raster.source import RasterSource
from ..files.staging import Staging
from ..results.change import Change
from ..results.series import Mapped
from ..series.change import Noise, Pair, noise_from
from ..series.ground import moved
from ..series.levelling import COARSER
from ..series.members import Member, naming
from ..series.pool import Pool
from ..steps.outputs import SMALL_MAP_SIDE, ArrayOutputs, FileOutputs, Thumbnail

_COVERED = 0.75  # of a pixel, by the other image
_POINTS = 2  # along a pixel's side, at least, where the grids do not line up
_JUDGED_WINDOWS = 16
_BYTES = 120  # for each pixel and material


def change_path(member: Member, folder: Path | None) -> dict[str, str]:
    return (
        {} if folder is None else {"OUTPUT": str(folder.absolute() / f"{member.name}_change.tif")}
    )


def map_changes(pool: Pool, maps: Sequence[Mapped], folder: Path | None, job: Job) -> list[Change]:
    """Compares each image with the last before it that shares its ground and not its date."""
    changes = []
    for later, image in enumerate(pool.images):
        date, own = maps[later].date[:10], image.glance
        others = (n for n in pool.neighbours[later] if n < later)
        others = (n for n in others if not date or maps[n].date[:10] != date)
        shared = (
            n for n in others if pool.images[n].glance.holds(own.probes(), own.grid.crs).any()
        )
        if (earlier := next(shared, None)) is not None:
            with job.part(0.2 / len(maps)) as part, naming(image.member.name):
                changes.append(_change(pool, maps, earlier, later, folder, part))
    return changes


def _change(
    pool: Pool, maps: Sequence[Mapped], earlier: int, later: int, folder: Path | None, job: Job
) -> Change:
    names = maps[later].unmixing.names
    with ExitStack() as files:
        before, after = (
            FractionBands(
                files.enter_context(closing(_opened(maps[n]))), pool.images[n].member.grid
            )
            for n in (earlier, later)
        )
        pair, area = _on_one_grid(before, after)
        grid = pair.after.grid
        coarser = after if grid is after.grid else before
        windows = windows_of(coarser, area, job, _BYTES * len(names))
        judged = windows[:: -(-len(windows) // _JUDGED_WINDOWS)]
        job.plan(1.2)
        unchanged = _unchanged(pool, earlier, later, grid)
        evidence = list(job.map(partial(pair.evidence, unchanged), judged, len(judged), 0.2))
        differences, sums = zip(*evidence)
        noise = noise_from(np.concatenate(differences), np.sum(sums, axis=0, dtype=float))
        paths = change_path(pool.images[later].member, folder)
        staging = files.enter_context(Staging())
        arrays = ArrayOutputs((grid.height, grid.width), ["OUTPUT"])
        outputs = FileOutputs(staging, paths, grid) if paths else arrays
        small, totals = Thumbnail(area, 2, SMALL_MAP_SIDE), np.zeros((2, 2 * len(names) + 2))
        with outputs.writer("OUTPUT", list(map(BandLabel, names))) as writer:
            if not paths:
                arrays.arrays["OUTPUT"].fill(np.nan)
            parts = job.map(partial(_mapped, pair, noise), windows, len(windows))
            for window, (image, picture, sums_of_part) in zip(windows, parts):
                writer.write(window, image)
                small.paste(window, picture)
                totals += sums_of_part
        staging.commit()
    return Change(
        earlier=maps[earlier].name,
        later=maps[later].name,
        pixels=totals[0],
        areas=totals[1],
        noise=noise,
        small=small.image.astype(np.float16),
        result=paths.get("OUTPUT") or arrays.arrays["OUTPUT"],
    )


def _opened(one: Mapped) -> Source:
    return RasterSource(one.paths["OUTPUT"]) if one.paths else ArraySource(one.arrays["OUTPUT"])


def _on_one_grid(before: FractionBands, after: FractionBands) -> tuple[Pair, Window]:
    """Returns the two on the later one's grid, unless the earlier is coarser, and their overlap."""
    grids = before.grid, after.grid
    if grids[0] == grids[1] or not (grids[0].crs and grids[1].crs):
        return Pair(FractionBands(before.source, grids[1]), after), _whole(grids[1])
    area = footprint(*grids)
    if size_on(grids[1], area, grids[0]) * COARSER > 1:
        return Pair(Regridded(before, grids[1], area, _COVERED, _POINTS), after), area
    area = footprint(grids[1], grids[0])
    return Pair(before, Regridded(after, grids[0], area, _COVERED, _POINTS)), area


def _whole(grid: Grid) -> Window:
    return Window(0, 0, grid.height, grid.width)


def _unchanged(pool: Pool, earlier: int, later: int, grid: Grid) -> Array:
    """Returns the positions on `grid` of ground that is the same in both images."""
    first, second = (pool.corrections[n] for n in (earlier, later))
    points, crs = np.empty((0, 2)), pool.images[later].member.grid.crs
    if second.against == pool.images[earlier].member.name:
        points = second.unchanged
    elif first.against == pool.images[later].member.name:
        points, crs = first.unchanged, pool.images[earlier].member.grid.crs
    elif first.against == second.against:
        points = second.unchanged[np.isin(second.numbers, first.numbers)]
    pixels = grid.to_pixel(moved(points, crs, grid.crs))
    columns, rows = pixels[((pixels >= 0) & (pixels < (grid.width, grid.height))).all(axis=1)].T
    return np.asarray(rows.astype(int) * grid.width + columns.astype(int))


def _mapped(pair: Pair, noise: Noise, window: Window) -> tuple[Array, Array, Array]:
    """Returns a window's change, its picture, and the sums of `Change` in pixels and in metres."""
    image, grid = pair.change(noise, window), pair.after.grid
    known = np.nan_to_num(image).reshape(len(image), -1)
    is_shared = np.isfinite(image[0]).ravel()
    terms = np.vstack([known.clip(0), -known.clip(None, 0), known.any(axis=0), is_shared])
    areas = grid.pixel_areas(window.positions(grid.width))
    weights = np.stack(
        [np.ones(window.size), np.full(window.size, np.nan if areas is None else areas)]
    )
    picture = np.stack([known.argmax(axis=0), known.clip(0).sum(axis=0)])
    picture = np.where(is_shared, picture, np.nan).reshape(2, *image.shape[1:])
    return image, picture, weights @ terms.T
