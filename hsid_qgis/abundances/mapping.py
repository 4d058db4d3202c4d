"""Unmixes a cube block by block, with running totals."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, largest_columns
from ..base.messages import Message, Text, doubt
from ..cube.cube import Block, Cube
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from .shores import REACH, add_shores
from .solver import Solution, Solver

NO_DATA_CLASS = 65535
_ROWS_WITH_RIM, _ROWS_OF_TILES = 32, 16


@dataclass(frozen=True)
class Totals:
    """Holds sums over pixels, so that blocks merge by adding. Arrays have a value per endmember."""

    pixels: int
    unfitted: int  # valid pixels that got no abundances
    measured: int  # those that have an RMSE
    rmse: float
    level: float  # of the pixels' own root-mean-square values
    abundances: Array
    areas: Array  # square metres; NaN without a georeference
    dominant: Array  # pixel counts

    @staticmethod
    def empty(size: int) -> Totals:
        return Totals(0, 0, 0, 0.0, 0.0, np.zeros(size), np.zeros(size), np.zeros(size, dtype=int))

    def merge(self, other: Totals) -> Totals:
        return Totals(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values()))
        )


@dataclass(frozen=True)
class BlockMaps:
    window: Window
    totals: Totals
    abundances: Array  # (endmembers, rows, columns)
    rmse: Array
    dominant: Array
    extras: dict[str, Array]
    picture: Array  # the image itself, in red, green and blue


def fit_doubts(totals: Totals, solver: Solver) -> list[Message]:
    doubts = []
    if totals.rmse > solver.poor_fit * totals.level:
        share = totals.rmse / totals.level
        finding = f"The fit is poor: the residual is {share:.0%} of the signal."
        doubts.append(doubt("poor-fit", finding, solver.poor_fit_remedy))
    if totals.unfitted and solver.why_unfitted:
        unfitted = Text("{count:,} pixels {why}", count=totals.unfitted, why=solver.why_unfitted)
        doubts.append(doubt("unfitted-pixels", unfitted, solver.unfitted_remedy))
    return doubts


@dataclass(frozen=True)
class BlockUnmixer:
    cube: Cube
    solver: Solver
    least_abundance: float = 0.0  # for a material to be called dominant
    pixel_areas: Callable[[Array], Array | float | None] | None = None
    dtype: type = np.float32
    skipped: Collection[str] = ()  # the solver's extras that are not wanted

    def windows(self, job: Job, size: int) -> list[Window]:
        """Cuts the cube for `size` fractions. Thin windows waste a rim, or a map's tile."""
        rows, columns = self.cube.window_shape(job, 56 * size, self.solver.most_pixels)
        least = _ROWS_WITH_RIM if self.solver.dark else _ROWS_OF_TILES
        times = min(-(-least // rows), columns)
        return cut_aligned(self.cube.extent, (rows * times, -(-columns // times)))

    def solved(self, window: Window) -> tuple[Block, Solution]:
        cube, solver = self.cube, self.solver
        block = cube.load(window.grown(REACH if solver.dark else 0).intersection(cube.extent))
        solution = solver.solve_chunks(block.chunks())
        if solver.dark is None:
            return block, solution
        add_shores(solution, block, solver, solver.dark)
        inside, places = window.locate(block.positions, cube.source.width)
        return Block(cube, window, block.raw[inside], places), solution.part(inside)

    def __call__(self, window: Window) -> BlockMaps:
        block, solution = self.solved(window)
        rmse = np.sqrt(solution.squares / block.raw.shape[1])
        is_measured = ~np.isnan(rmse)
        fractions = solution.fractions
        is_fitted = ~np.isnan(fractions[:, 0])
        known = fractions if is_fitted.all() else np.nan_to_num(fractions)
        is_clear = is_fitted & (known.max(axis=1) >= self.least_abundance)
        classes = (largest_columns(known) + 1) * is_clear  # 0 is Unclassified
        abundances = known.sum(axis=0)
        areas = self.pixel_areas(block.positions) if self.pixel_areas else None
        totals = Totals(
            pixels=len(block),
            unfitted=len(block) - np.count_nonzero(is_fitted),
            measured=np.count_nonzero(is_measured),
            rmse=float(rmse.sum(where=is_measured)),
            level=float(
                np.sqrt(solution.energy).sum(where=is_measured) / np.sqrt(block.raw.shape[1])
            ),
            abundances=abundances,
            areas=np.einsum("i,ij->j", areas, known)
            if isinstance(areas, np.ndarray)
            else abundances * (np.nan if areas is None else areas),
            dominant=np.bincount(classes, minlength=known.shape[1] + 1)[1:],
        )
        return BlockMaps(
            window=block.window,
            totals=totals,
            abundances=block.as_image(fractions, dtype=self.dtype),
            rmse=block.as_image(rmse[:, None], dtype=self.dtype),
            dominant=block.as_image(classes[:, None], NO_DATA_CLASS, np.uint16),
            extras={
                name: block.as_image(np.column_stack([values]), dtype=self.dtype)
                for name, values in solution.extras.items()
                if name not in self.skipped
            },
            picture=block.picture(),
        )
