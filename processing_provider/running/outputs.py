"""Where a run's outputs go. Files are staged; other sinks are filled just before they appear."""

from __future__ import annotations

import gc
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
)

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.base.tables import Table
from ...hsid_qgis.engine.job import Job
from ...hsid_qgis.files.libraries.spectra import Spectrum
from ...hsid_qgis.files.raster.grid import Grid
from ...hsid_qgis.files.raster.writer import raster_driver
from ...hsid_qgis.files.staging import WRITE_REMEDY, Staging, writing
from ...hsid_qgis.report.document import Findings, render
from ...hsid_qgis.report.pictures import why_no_pictures
from ...hsid_qgis.workflows.spectra_layers import image_spectra_table
from .. import compat
from ..presentation.loading import Presentation
from ..presentation.vectors import table_look
from . import tables
from .provenance import provenance, settings_of
from .values import Values

_PROVIDER_URI = re.compile(r"\w{3,}:.*", re.DOTALL)


class Outputs:
    def __init__(self, values: Values, staging: Staging, job: Job) -> None:
        self._values = values
        self._staging = staging
        self._job = job
        self._paths: dict[str, str] = {}
        self._sinks: dict[str, tables.Content] = {}
        self.presentation = Presentation(values.algorithm.displayName())
        for definition in values.algorithm.destinationParameterDefinitions():
            if self.is_wanted(definition.name()):
                self._reserve(definition)

    def is_wanted(self, name: str) -> bool:
        return bool(self._values.destination(name))

    def path(self, name: str) -> str:
        """Empty if the output was not asked for."""
        return self._paths.get(name, "")

    def skip(self, name: str) -> None:
        """For a raster that was asked for, but cannot be made."""
        self._staging.release(self._paths.pop(name))

    def table(
        self,
        name: str,
        make: Callable[[], Table],
        crs: QgsCoordinateReferenceSystem | None = None,
        carried: tables.Carried | None = None,
    ) -> None:
        if not self.is_wanted(name):
            return
        content = tables.Content.of(make(), crs or QgsCoordinateReferenceSystem(), carried)
        self.presentation.looks[name] = table_look(content.table)
        if name in self._paths:
            path = self._paths[name]
            tables.write_file(self._staging.path_for(path), path, content, self._values.context)
        else:
            self._sinks[name] = content

    def image_spectra(
        self, name: str, spectra: Sequence[Spectrum], grid: Grid, more_fields: Sequence[str] = ()
    ) -> None:
        crs = QgsCoordinateReferenceSystem.fromWkt(grid.crs) if grid.crs else None
        self.table(name, lambda: image_spectra_table(spectra, grid, more_fields), crs)

    def report(self, make: Callable[[], Findings]) -> None:
        path = self.path("REPORT")
        if not path:
            return
        if problem := why_no_pictures():
            self._job.warn(f"The report has no pictures. {problem}")
        page = render(make(), self._job.messages, provenance(self._values, self._paths))
        gc.collect()  # Matplotlib leaves cycles that hold this run's frames, and so its layers
        with writing(path):
            self._staging.path_for(path).write_text(page, encoding="utf-8", errors="replace")

    def commit(self) -> dict[str, Any]:
        values = self._values
        results = dict(self._paths)
        for name, content in self._sinks.items():
            sink, results[name] = values.algorithm.parameterAsSink(
                values.parameters,
                name,
                values.context,
                content.fields,
                content.geometry_type,
                content.crs,
            )
            if sink is None:
                raise HsidError(f"Cannot create {name}. Choose another destination.")
            tables.fill(sink, content, name)
            if not sink.flushBuffer():
                raise HsidError(f"Cannot write {name}: {sink.lastError()}. {WRITE_REMEDY}")
            del sink
        self._staging.commit()
        if values.algorithm.endmember_output:
            self.presentation.remember(
                settings_of(values, results), values.algorithm.endmember_output
            )
        for name, destination in results.items():
            self.presentation.add(
                name, values.algorithm.parameterDefinition(name).description(), destination
            )
        return results

    def _reserve(self, definition: Any) -> None:
        name = definition.name()
        values = self._values
        if definition.type() == "folderDestination":
            self._paths[name] = values.text(name)
            return
        if definition.type() == "sink" and not self._is_plain_file(name):
            return
        resolve = (
            values.algorithm.parameterAsFileOutput
            if definition.type() == "fileDestination"
            else values.algorithm.parameterAsOutputLayer
        )
        path = self._paths[name] = resolve(values.parameters, name, values.context)
        if definition.type() == "rasterDestination" and not (
            values.algorithm.writes_vrt and Path(path).suffix.lower() == ".vrt"
        ):
            raster_driver(path)
        if definition.type() == "sink":
            tables.driver_for(Path(path), definition.dataType() == compat.POINT_LAYER)
        self._staging.reserve(path)

    def _is_plain_file(self, name: str) -> bool:
        destination = self._values.destination(name)
        value = self._values.raw(name)
        is_appended = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        return not (
            is_appended
            or destination == QgsProcessing.TEMPORARY_OUTPUT
            or _PROVIDER_URI.fullmatch(destination)
        )
