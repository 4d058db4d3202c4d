"""Knows which outputs of a workflow are wanted, and sends its rasters to files or to arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..base.arrays import Array
from ..cube.bands import BandLabel, spectral_labels
from ..cube.cube import Block, Cube
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from ..files.staging import Staging

if TYPE_CHECKING:
    from ..files.raster.grid import Grid

# Of a map in a report: half a page wide at 200 dpi, and one of many small ones.
MAP_SIDE, SMALL_MAP_SIDE = 720, 240


class Outputs:
    """Knows outputs by the toolbox's names. What is not wanted is not computed."""

    float_type: type = np.float32
    grid: Grid | None = None  # of the image, which every raster shares

    def __init__(self, wanted: Iterable[str] = ()) -> None:
        self.wanted = set(wanted)

    def wants(self, name: str) -> bool:
        return name in self.wanted

    def skip(self, name: str) -> None:
        """Drops a raster that was asked for, but cannot be made."""
        self.wanted.remove(name)

    def writer(
        self, name: str, labels: Sequence[BandLabel], dtype: Any = None, nodata: Any = np.nan
    ) -> AbstractContextManager[Any]:
        """Returns a context with the `write` and `set_categories` of a `RasterWriter`."""
        raise NotImplementedError


class FileOutputs(Outputs):
    def __init__(self, staging: Staging, paths: dict[str, str], grid: Grid | None = None) -> None:
        super().__init__(paths)
        self.staging = staging
        self.paths = paths
        self.grid = grid

    def skip(self, name: str) -> None:
        super().skip(name)
        self.staging.release(self.paths.pop(name))

    def writer(
        self, name: str, labels: Sequence[BandLabel], dtype: Any = None, nodata: Any = np.nan
    ) -> AbstractContextManager[Any]:
        from ..files.raster.writer import RasterWriter

        grid = cast("Grid", self.grid)
        dtype = self.float_type if dtype is None else dtype
        return RasterWriter(self.staging, self.paths[name], grid, labels, dtype, nodata)


class ArrayOutputs(Outputs):
    float_type = np.float64

    def __init__(self, shape: tuple[int, int], wanted: Iterable[str]) -> None:
        super().__init__(wanted)
        self.shape = shape
        self.arrays: dict[str, Array] = {}  # each (rows, columns, layers)
        self._writers: dict[str, _ArrayWriter] = {}

    def writer(
        self, name: str, labels: Sequence[BandLabel], dtype: Any = None, nodata: Any = np.nan
    ) -> AbstractContextManager[Any]:
        dtype = self.float_type if dtype is None else dtype
        self.arrays[name] = np.empty((*self.shape, len(labels)), dtype)
        self._writers[name] = _ArrayWriter(self.arrays[name], labels, nodata)
        return nullcontext(self._writers[name])

    def copy_to(self, files: FileOutputs) -> None:
        """Writes the arrays that `files` wants, as the toolbox would."""
        for name in files.paths:
            kept = self._writers[name]
            dtype = None if kept.array.dtype.kind == "f" else kept.array.dtype
            with files.writer(name, kept.labels, dtype, kept.nodata) as writer:
                if kept.categories:
                    writer.set_categories(*kept.categories)
                writer.write(Window(0, 0, *self.shape), np.moveaxis(kept.array, -1, 0))


@dataclass
class _ArrayWriter:
    array: Array
    labels: Sequence[BandLabel]
    nodata: Any
    categories: tuple[list[str], list[tuple[int, int, int]]] | None = None

    def write(self, window: Window, image: Array) -> None:
        self.array[window.slices] = np.moveaxis(image, 0, -1)

    def set_categories(self, names: list[str], colours: list[tuple[int, int, int]]) -> None:
        self.categories = names, colours


@dataclass(frozen=True)
class Place:
    """Says where the maps of a report lie."""

    area: Window
    grid: Grid | None

    def step_of(self, shape: tuple[int, int]) -> int:
        """Returns how many of the image's pixels lie along one of a thumbnail's."""
        return -(-max(self.area.height, self.area.width) // max(shape))

    @property
    def axes(self) -> list[tuple[str, float, float]]:
        """Returns a label, first edge and step, across and down. A rotated map has pixels."""
        grid, area = self.grid, self.area
        if not (grid and grid.crs and grid.geotransform) or any(grid.geotransform[2:5:2]):
            return [("Column", area.column, 1.0), ("Row", area.row, 1.0)]
        left, width, _, top, _, height = grid.geotransform
        across, down = grid.axis_names()
        return [
            (across, left + area.column * width, width),
            (down, top + area.row * height, height),
        ]

    @property
    def pixel_metres(self) -> float:
        """Returns a pixel's width in the middle of the area, or 0 if that is unknown."""
        row, column, height, width = self.area
        return self.grid.pixel_width(row + height // 2, column + width // 2) if self.grid else 0.0


class Thumbnail:
    """Holds every so many pixels of an area, as (layers, rows, columns), for a report."""

    def __init__(self, area: Window, layers: int = 1, side: int = MAP_SIDE) -> None:
        self.step = -(-max(area.height, area.width) // side)
        self._rows, self._columns = (np.arange(s.start, s.stop, self.step) for s in area.slices)
        self.image = np.full((layers, len(self._rows), len(self._columns)), np.nan, np.float32)

    def paste(self, window: Window, image: Array) -> None:
        here, there = [], []
        for places, part in zip((self._rows, self._columns), window.slices):
            first, last = np.searchsorted(places, (part.start, part.stop))
            if first == last:
                return
            here.append(slice(first, last))
            there.append(
                slice(places[first] - part.start, places[last - 1] - part.start + 1, self.step)
            )
        self.image[(..., *here)] = image[(..., *there)]


@dataclass(frozen=True)
class RasterOutput:
    """Describes an output that is a function of each valid pixel."""

    name: str
    labels: Sequence[BandLabel]
    draw: Callable[[Block, Any], Array]  # a block as (layers, rows, columns) of that type
    dtype: Any = None  # by default the outputs' own kind of float
    nodata: float | None = np.nan

    @staticmethod
    def of_spectra(name: str, cube: Cube, function: Callable[[Array], Array]) -> RasterOutput:
        """Describes an output with all the file's bands, and no-data in those left out."""
        labels = spectral_labels(cube.info, range(cube.info.count), cube.bands.tolist())
        return RasterOutput(name, labels, partial(_draw_spectra, function))


def write_rasters(cube: Cube, rasters: Sequence[RasterOutput], outputs: Outputs, job: Job) -> None:
    """Writes those that are wanted, in one pass."""
    rasters = [raster for raster in rasters if outputs.wants(raster.name)]
    if not rasters:
        return
    draws = [
        (raster.draw, np.dtype(outputs.float_type if raster.dtype is None else raster.dtype))
        for raster in rasters
    ]
    extra = sum(3 * len(r.labels) * dtype.itemsize for r, (_, dtype) in zip(rasters, draws))
    windows = cut_aligned(cube.extent, cube.window_shape(job, extra))
    with ExitStack() as files:
        writers = [
            files.enter_context(outputs.writer(r.name, r.labels, r.dtype, r.nodata))
            for r in rasters
        ]
        for window, images in cube.map(partial(_draw_all, draws), job, 1.5, windows):
            for writer, image in zip(writers, images):
                writer.write(window, image)


def _draw_all(draws: list[tuple[Any, Any]], block: Block) -> tuple[Window, list[Array]]:
    return block.window, [draw(block, dtype) for draw, dtype in draws]


def draw_pixels(function: Callable[[Array], Array], block: Block, dtype: Any) -> Array:
    return block.as_image(block.apply(function, dtype), dtype=dtype)


def _draw_spectra(function: Callable[[Array], Array], block: Block, dtype: Any) -> Array:
    used = draw_pixels(function, block, dtype)
    if len(used) == block.cube.info.count:
        return used
    image = np.full((block.cube.info.count, *used.shape[1:]), np.nan, dtype)
    image[block.cube.bands] = used
    return image
