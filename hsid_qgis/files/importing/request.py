"""What a reader is asked to open, and what it returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property

from ...base.messages import HsidError
from ...engine.job import Job
from ..gdal_calls import files_beside
from ..raster.containers.container import Container
from ..raster.containers.variables import Variable
from ..raster.source import RasterSource
from ..raster.stored import StoredCube
from .clouds import Mask
from .lookup import Lookup


@dataclass(frozen=True)
class Request:
    file: str
    variable: str = ""  # empty if there is only one cube
    band_axis: int = 0  # from 1; 0 is automatic
    job: Job = field(default_factory=Job)
    resources: ExitStack = field(default_factory=ExitStack)  # closed when the cube has been read

    @property
    def name(self) -> str:
        return os.path.basename(self.file)

    @cached_property
    def container(self) -> Container:
        return Container(self.file, self.variable)

    def holds(self, pattern: str, axes: int | None = None) -> bool:
        """Whether the file is a container with such a variable."""
        return self.container.is_readable and self.container.find(pattern, axes) is not None

    def needs(self, pattern: str, axes: int | None = None) -> Variable:
        found = self.container.find(pattern, axes)
        if found is None:
            raise self.malformed(f"it lacks the variable {pattern}")
        return found

    def cube_or(self, pattern: str) -> Variable:
        """The one that the user named, or else the product's spectra."""
        return self.container.cube if self.variable else self.needs(pattern, 3)

    def beside(self, pattern: str) -> list[str]:
        return files_beside(self.file, pattern)

    def raster(self, path: str) -> RasterSource:
        return self.resources.enter_context(closing(RasterSource(path)))

    def malformed(self, fault: str) -> HsidError:
        return malformed(self.file, fault)


def malformed(path: str, fault: str) -> HsidError:
    return HsidError(f"Cannot use {path}: {fault}. Download or unpack the product again.")


@dataclass(frozen=True)
class Product:
    cube: StoredCube
    title: str = ""  # such as 'EnMAP L2A reflectance'
    masks: Callable[[], list[Mask]] = list  # of clouds, on the grid of `cube`
    lookup: Lookup | None = None  # for a cube that is not on the map yet
