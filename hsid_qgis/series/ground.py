"""Finds the ground that images share, in any grids and CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..base.arrays import Array
from ..base.messages import Cancelled, HsidError
from ..engine.cancel import checkpoint
from ..engine.windows import Window
from ..files.raster.crs import reprojected
from ..files.raster.grid import Grid

_PROBES = 10_000  # pixels of an image that are looked for in the others


def moved(points: Array, source: str, target: str) -> Array:
    """Reprojects points, or gives NaN where there is no way, as from a site's own grid to a map."""
    try:
        return reprojected(points, source, target)
    except Cancelled:
        raise
    except HsidError:
        return np.full(points.shape, np.nan)


@dataclass(frozen=True, eq=False)
class Footprint:
    """Marks where an image has valid pixels. In a large one, every `step`th stands for the rest."""

    grid: Grid
    area: Window
    step: int
    is_valid: Array  # (rows, columns)

    @property
    def is_on_map(self) -> bool:
        return bool(self.grid.crs and (self.grid.geotransform or self.grid.control_points))

    def is_same(self, other: Footprint) -> bool:
        is_placed_alike = (self.grid, self.area) == (other.grid, other.area)
        return is_placed_alike and np.array_equal(self.is_valid, other.is_valid)

    def holds(self, points: Array, crs: str) -> Array:
        return self.cells_at(points, crs)[0]

    def cells_at(self, points: Array, crs: str) -> tuple[Array, Array]:
        """Flags the points on valid ground, and returns the rows and columns of their cells."""
        pixels = self.grid.to_pixel(moved(points, crs, self.grid.crs))
        places = pixels[:, ::-1] - self.area[:2]
        is_held: Array = ((places >= 0) & (places < self.area[2:])).all(axis=1)
        cells = places[is_held].astype(int).T // self.step
        is_held[is_held] = is_valid = self.is_valid[tuple(cells)]
        return is_held, cells[:, is_valid]

    def pixels_at(self, cells: Array) -> Array:
        """Turns rows and columns of cells into columns and rows of the grid."""
        return np.asarray(cells[:, ::-1] * self.step + (self.area.column, self.area.row), float)

    def probes(self, most: int = _PROBES) -> Array:
        """Returns the centres of some valid pixels, evenly spread."""
        places = np.argwhere(self.is_valid)
        chosen = np.random.default_rng(0).permutation(len(places))[:most]
        return self.grid.to_map(self.pixels_at(places[chosen]) + 0.5)


@dataclass(frozen=True)
class SharedGround:
    """Selects the pixels of a grid whose centres lie on all the other footprints."""

    bounds: Window
    grid: Grid
    others: Sequence[Footprint]

    def covers(self, window: Window) -> Array:
        points = self.grid.centres(window.positions(self.grid.width))
        is_shared = np.ones(len(points), dtype=bool)
        for other in self.others:
            checkpoint()
            is_shared[is_shared] = other.holds(points[is_shared], self.grid.crs)
        return is_shared


def overlapping_groups(footprints: Sequence[Footprint]) -> list[list[int]]:
    """Groups images with ground in common, so that every two that overlap share a group.

    The dates of one site make one group. A row of flight lines makes one for each two neighbours.
    """
    placed = [n for n, footprint in enumerate(footprints) if footprint.is_on_map]
    is_on: dict[int, dict[int, Array]] = {}  # each image's probes, on each other image
    for own in placed:
        checkpoint()
        probes, crs = footprints[own].probes(), footprints[own].grid.crs
        is_on[own] = {other: footprints[other].holds(probes, crs) for other in placed}
    groups: list[list[int]] = []
    for pair in combinations(placed, 2):
        if any({*pair} <= {*group} for group in groups):
            continue
        # A small image on a large one may lie between the large one's probes.
        own, other = max(pair, pair[::-1], key=lambda ends: is_on[ends[0]][ends[1]].sum())
        shared, group = is_on[own][other], [*pair]
        if not shared.any():
            continue
        for further in sorted({*placed} - {*pair}, key=lambda n: -(shared & is_on[own][n]).sum()):
            if (shared & is_on[own][further]).any():
                shared = shared & is_on[own][further]
                group.append(further)
        groups.append(sorted(group))
    return groups
