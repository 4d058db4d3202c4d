"""An algorithm's parameters as plain Python values."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.base.registry import Registry, Settings
from ...hsid_qgis.cube.cube import Cube, open_cube
from ...hsid_qgis.files.raster.grid import region_on_image
from ...hsid_qgis.files.raster.source import RasterSource
from .. import compat
from . import layers
from .image import Image, is_file


class Values:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self._rasters: dict[str, Image] = {}

    def raw(self, name: str) -> Any:
        """As it was given, with expressions evaluated."""
        return self.evaluated(self.parameters.get(name))

    def evaluated(self, value: Any) -> Any:
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return compat.plain_value(value)

    def is_given(self, name: str) -> bool:
        value = self.raw(name)
        return value is not None and not (isinstance(value, str) and not value.strip())

    def destination(self, name: str) -> str:
        value = self.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = self.evaluated(value.sink)
        return str(value or "")

    def integer(self, name: str) -> int:
        return int(self.algorithm.parameterAsInt(self.parameters, name, self.context))

    def number(self, name: str) -> float:
        return float(self.algorithm.parameterAsDouble(self.parameters, name, self.context))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.is_given(name) else None

    def settings(self, registry: Registry[Any]) -> Settings:
        given = [option.name for option in registry.options if self.is_given(option.name)]
        return {name: self.number(name) for name in given}

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        return str(
            self.algorithm.parameterAsString(self.parameters, name, self.context) or ""
        ).strip()

    def choice(self, name: str) -> str:
        return self.choices(name)[0]

    def choices(self, name: str) -> tuple[str, ...]:
        """QGIS's own reader turns a misspelt choice into the default without a word."""
        definition = self.algorithm.parameterDefinition(name)
        value = (
            self.raw(name)
            if self.is_given(name) and self.raw(name) != []
            else definition.defaultValue()
        )
        items = (
            value
            if isinstance(value, (list, tuple))
            else [value]
            if compat.plain_value(value) is not None
            else []
        )
        chosen = tuple(part.strip() for item in items for part in str(item).split(","))
        for item in chosen:
            if item not in definition.options():
                raise HsidError(
                    f"{name} cannot be '{item}'. Use one of: {', '.join(definition.options())}."
                )
        return chosen

    def features(self, name: str) -> Any:
        if not self.is_given(name):
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise HsidError(f"{name} is not a vector layer that QGIS can open. Check the path.")
        return source

    @property
    def image(self) -> Image:
        return self.raster("INPUT")

    def raster(self, name: str) -> Image:
        if name not in self._rasters:
            layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
            if layer is None and not is_file(self.raw(name)):
                raise HsidError(
                    f"Cannot open {name} ({self.raw(name)}) as a raster. Check the path, or run "
                    "'Import cube' first."
                )
            self._rasters[name] = Image(layer, "" if layer is not None else self.raw(name))
        return self._rasters[name]

    def cube_of(self, source: RasterSource) -> Cube:
        grid = source.grid
        crs = self.image.crs
        regions = []
        mask = self.features("MASK")
        if mask is not None:
            shapes = layers.geometries(mask, crs, self.context)
            regions.append(
                region_on_image(
                    [part for _, shape in shapes for part in layers.polygons(shape)], grid, "MASK"
                )
            )
        if self.is_given("EXTENT"):
            outline = self.algorithm.parameterAsExtentGeometry(
                self.parameters, "EXTENT", self.context, crs
            )
            regions.append(region_on_image(layers.polygons(outline), grid, "EXTENT"))
        return open_cube(source, self.text("BANDS"), tuple(regions), self.flag("SCREEN"))

    def file(self, name: str) -> str:
        """Empty if it was not given."""
        if not self.is_given(name):
            return ""
        return str(self.algorithm.parameterAsFile(self.parameters, name, self.context))

    def layer(self, name: str) -> Any:
        value = self.raw(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = self.evaluated(value.source)
        return self.algorithm.parameterAsVectorLayer({name: value}, name, self.context)

    def layer_file(self, name: str) -> str:
        return layers.file_of(self.layer(name))

    def input_files(self) -> list[str]:
        """Of the vector and file parameters. The raster's are known once it is opened."""
        given = [d for d in self.algorithm.parameterDefinitions() if self.is_given(d.name())]
        files = [self.layer_file(d.name()) for d in given if d.type() == "source"]
        return [
            name
            for name in files + [self.text(d.name()) for d in given if d.type() == "file"]
            if name
        ]
