"""A MATLAB, HDF5 or netCDF file, and the cube in it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ....base import limits
from ....base.arrays import Array
from ....base.messages import HsidError
from ....engine.job import Job
from ....engine.windows import Window
from ..plain_copy import Packed, Packing
from ..stored import StoredCube, storable_type
from .description import describe_bands
from .layout import axis_order, choose_cube
from .matlab import matlab_variables
from .missing import Missing
from .multidimensional import multidimensional_variables, reversed_axes
from .place import describe_grid
from .variables import Variable

_HDF5 = b"\x89HDF"
_MARKS = (_HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05", b"MATLAB")
_SUFFIXES = (".h5", ".hdf5", ".he5", ".nc", ".nc4", ".mat")
_MARK_BYTES = 128


def split_subdataset(name: str) -> tuple[str, str]:
    """GDAL's NETCDF:"file":variable as the file and the variable, which may be empty."""
    match = re.fullmatch(r'(?:NETCDF|HDF5):(?:"(.+)"|(.+?))(?::/*([^:\\]*))?', name, re.IGNORECASE)
    return (match[1] or match[2], match[3] or "") if match else (name, "")


class Container:
    def __init__(self, file: str, variable: str = "") -> None:
        self.file = file
        self.variable = variable  # empty if there is only one cube

    @cached_property
    def _start(self) -> bytes:
        try:
            with open(self.file, "rb") as opened:
                return opened.read(_MARK_BYTES)
        except OSError as error:
            raise HsidError(
                f"Cannot read {self.file}: {error.strerror}. Check the path."
            ) from error

    @property
    def is_readable(self) -> bool:
        """Whether the file is a container at all."""
        if self.file.lower().endswith(_SUFFIXES):
            return True
        return os.path.isfile(self.file) and self._start.startswith(_MARKS)

    @property
    def _is_matlab(self) -> bool:
        if not os.path.isfile(self.file) and self.file.startswith("/vsi"):
            return False
        return self._start.startswith(b"MATLAB") or self.file.lower().endswith(".mat")

    @cached_property
    def variables(self) -> list[Variable]:
        if not self._is_matlab:
            return multidimensional_variables(self.file)
        if self._start.startswith((b"MATLAB 7.3", _HDF5)):
            return [reversed_axes(found) for found in multidimensional_variables(self.file)]
        return matlab_variables(self.file)

    @cached_property
    def cube(self) -> Variable:
        return choose_cube(self.variables, self.variable, self.file)

    def find(self, pattern: str, axes: int | None = None) -> Variable | None:
        """The first variable whose path ends so. With `axes`, it is numbers with that many."""
        for variable in self.variables:
            is_shaped = len(variable.shape) == axes and variable.dtype is not None and variable.size
            is_named = re.fullmatch(f"(.*/)?({pattern})", variable.path, re.IGNORECASE)
            if is_named and (axes is None or is_shaped):
                return variable
        return None

    def order_of(self, cube: Variable, band_axis: int, job: Job) -> tuple[int, int, int]:
        return axis_order(cube, self.variables, band_axis, self._is_matlab, job)

    def open(self, cube: Variable, order: tuple[int, int, int]) -> StoredCube:
        """`order` names the axes of bands, rows and columns."""
        count = cube.shape[order[0]]
        limits.require_at_most(count, limits.MAX_BANDS, "bands", "Check BAND_AXIS.")
        missing = Missing(cube)
        grid, is_south_first = describe_grid(cube, self.variables, *order[1:])
        limits.require_at_most(
            grid.height * grid.width, limits.MAX_PIXELS, "pixels", "Cut the image into tiles."
        )

        def decode(window: Window, bands: Array) -> Iterator[Array]:
            window = window.mirrored(grid.height) if is_south_first else window
            parts = dict(zip(order, (slice(int(bands[0]), int(bands[-1]) + 1), *window.slices)))
            image = missing.unified(cube.read(tuple(parts[axis] for axis in range(3))))
            yield image.transpose(order)[:, :: -1 if is_south_first else 1]

        block = [cube.chunks[axis] for axis in order] if cube.chunks else [count, 1, grid.width]
        packing = Packing(block[0], block[1], block[2], starts_at_bottom=is_south_first)
        packed = Packed(packing, Window(0, 0, grid.height, grid.width), missing.dtype, decode)
        every = np.arange(count)

        def read(window: Window) -> Array:
            image = packed.read(window, every)
            return next(decode(window, every)) if image is None else image

        return StoredCube(
            grid=grid,
            info=describe_bands(cube, self.variables, count, order[0]),
            dtype=storable_type(missing.dtype),
            nodata=missing.nodata,
            read=read,
            storage_block=(cube.chunks[order[1]] if cube.chunks else 1, grid.width),
            is_compressed=bool(cube.chunks),
            unpack=lambda area, job: packed.unpack(area, every, job),
            files=(self.file,),
        )
