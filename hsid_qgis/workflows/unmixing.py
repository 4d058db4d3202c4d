"""Abundances for a whole cube, handed block by block to whoever stores them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..abundances.mapping import BlockMaps, BlockUnmixer, Totals, fit_doubts
from ..abundances.methods import SOLVERS
from ..abundances.solver import Solver, Task
from ..base import limits
from ..base.arrays import Array
from ..base.palette import colours_for
from ..base.registry import Settings
from ..base.tables import Column, Table
from ..cube.cube import Cube
from ..engine.job import Job
from ..engine.windows import cut_aligned
from ..files.libraries.spectra import Spectrum
from ..matching.to_image import MatchedLibrary, narrow_to_library, scale_to_image
from ..scene.scan import scan

_THUMBNAIL_SIDE = 240
_CHECKED_PIXELS = 100


@dataclass(frozen=True)
class UnmixOptions:
    solver: str = "FCLS"
    settings: Settings = field(default_factory=dict)
    seed: int = 1


@dataclass(frozen=True)
class MapOptions:
    colours: Sequence[str] = ()  # the palette's, if there are none
    least_abundance: float = 0.0
    pixel_areas: Callable[[Array], Array | float | None] | None = None
    dtype: type = np.float32


@dataclass(frozen=True)
class Unmixer:
    """A solver, with the cube that it was built for."""

    cube: Cube
    names: list[str]  # of its fractions
    solver: Solver
    cost: float  # of the pass, for the progress bar


@dataclass(frozen=True)
class Thumbnails:
    """Each is (layers, rows, columns), as in `BlockMaps`."""

    abundances: Array
    rmse: Array
    dominant: Array
    picture: Array


@dataclass(frozen=True)
class Unmixing:
    names: list[str]
    totals: Totals
    colours: list[str]
    thumbnails: Thumbnails
    explanation: str  # of the solver's choice

    @property
    def mean_rmse(self) -> float:
        return self.totals.rmse / self.totals.measured if self.totals.measured else float("nan")

    @property
    def mean_abundances(self) -> Array:
        return self.totals.abundances / max(1, self.totals.pixels - self.totals.unfitted)

    def summary(self) -> Table:
        columns = (
            Column("name", str, "Material"),
            Column("mean_abundance", float, "Mean abundance"),
            Column("area_pixels", float, "Area (pixels)"),
            Column("area_m2", float, "Area (m\u00b2)"),
            Column("dominant_pixels", int, "Pixels where dominant"),
        )
        parts = (
            self.mean_abundances,
            self.totals.abundances,
            self.totals.areas,
            self.totals.dominant,
        )
        return Table(columns, list(zip(self.names, *(part.tolist() for part in parts))))


def match_library(
    cube: Cube, library: Sequence[Spectrum], scale: float, job: Job
) -> MatchedLibrary:
    narrowed, matrix = narrow_to_library(cube, library, job)
    return scale_to_image(scan(narrowed, job, with_moments=False), library, matrix, scale, job)


def require_unmixable(library: Sequence[Spectrum]) -> None:
    remedy = "Select fewer, or pick those present with 'Select spectra from a library (NCM)'."
    limits.require_at_most(len(library), limits.MAX_ENDMEMBERS, "endmembers", remedy)


def unmixer_for(endmembers: MatchedLibrary, job: Job, options: UnmixOptions) -> Unmixer:
    method = SOLVERS[options.solver]
    solver = method.function(
        Task(endmembers.spectra, endmembers.pixels, options.settings, options.seed)
    )
    for doubt in solver.doubts(endmembers.names, endmembers.pixels[:_CHECKED_PIXELS]):
        job.warn(doubt)
    return Unmixer(endmembers.cube, endmembers.names, solver, method.cost)


def unmix_cube(
    unmixer: Unmixer, job: Job, options: MapOptions, store: Callable[[BlockMaps], None]
) -> Unmixing:
    cube = unmixer.cube
    solver = unmixer.solver
    size = len(unmixer.names)
    if solver.explanation:
        job.info(solver.explanation)
    step = -(-max(cube.area.height, cube.area.width) // _THUMBNAIL_SIDE)
    rows, columns = (np.arange(part.start, part.stop, step) for part in cube.area.slices)
    totals = Totals.empty(size)
    thumbnails = Thumbnails(
        *(np.full((n, len(rows), len(columns)), np.nan, np.float32) for n in (size, 1, 1, 3))
    )
    windows = cut_aligned(cube.extent, cube.window_shape(job, 56 * size, solver.most_pixels))
    work = BlockUnmixer(solver, options.least_abundance, options.pixel_areas, options.dtype)
    for maps in cube.map(work, job, unmixer.cost, windows):
        store(maps)
        totals = totals.merge(maps.totals)
        _paste(thumbnails, rows - maps.window.row, columns - maps.window.column, maps)
    for doubt in fit_doubts(totals, solver):
        job.warn(doubt)
    colours = list(options.colours) or colours_for(unmixer.names)
    return Unmixing(unmixer.names, totals, colours, thumbnails, solver.explanation)


def _paste(thumbnails: Thumbnails, rows: Array, columns: Array, maps: BlockMaps) -> None:
    down = np.flatnonzero((rows >= 0) & (rows < maps.window.height))[:, None]
    across = np.flatnonzero((columns >= 0) & (columns < maps.window.width))
    for name, thumbnail in vars(thumbnails).items():
        thumbnail[:, down, across] = getattr(maps, name)[:, rows[down], columns[across]]
