"""A container's cube as an algorithm's input. GDAL's plain view of one loses much of CF."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ....base.arrays import Array
from ....base.messages import HsidError
from ....cube.source import take_bands
from ....engine.job import Job
from ....engine.windows import Window
from ..stored import StoredCube
from .container import Container
from .layout import declared_band_axis, with_rows_and_columns


class ContainerPixels:
    def __init__(self, container: Container) -> None:
        self._file = container.file
        try:
            cube = container.cube
        except HsidError as error:
            raise HsidError(f"{error} VARIABLE is a parameter of 'Import cube'.") from error
        axis = declared_band_axis(cube, container.variables)
        if axis is None:
            raise HsidError(
                f"{container.file} does not say which axis of {cube.describe()} holds the bands. "
                "Run 'Import cube' first, which finds that out."
            )
        self._variable = cube.path
        self._order = with_rows_and_columns(cube, axis)
        self._stored = stored = container.open(cube, self._order)
        self.grid = stored.grid
        self.info = stored.info
        self.dtype = stored.dtype
        self.storage_block = stored.storage_block
        self.is_compressed = stored.is_compressed
        self.is_upside_down = False

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_stored"}

    @cached_property
    def _stored(self) -> StoredCube:
        container = Container(self._file, self._variable)
        return container.open(container.cube, self._order)

    def close(self) -> None:
        self.__dict__.pop("_stored", None)

    def unpack(self, area: Window, job: Job) -> bool:
        return self._stored.unpack(
            area.mirrored(self.grid.height) if self.is_upside_down else area, job
        )

    def read(self, window: Window, bands: Array) -> Array:
        """As (pixels, bands)."""
        if self.is_upside_down:
            window = window.mirrored(self.grid.height)
        image = self._stored.read(window)[:, :: -1 if self.is_upside_down else 1]
        values = image.transpose(1, 2, 0).reshape(window.size, -1)
        return take_bands(values, bands).astype(self.dtype, copy=False)
