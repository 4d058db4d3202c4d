"""Where a run's outputs go. Files are staged; other sinks are filled just before they appear."""

from __future__ import annotations

import gc
import re
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
)

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.base.tables import Table
from ...hsid_qgis.base.verdict import Answer, Verdict
from ...hsid_qgis.engine.job import Job
from ...hsid_qgis.files.libraries.spectra import Spectrum
from ...hsid_qgis.files.raster.grid import Grid
from ...hsid_qgis.files.raster.writer import raster_driver
from ...hsid_qgis.files.staging import WRITE_REMEDY, Staging, writing
from ...hsid_qgis.report.document import Findings, render
from ...hsid_qgis.report.plots import picture_doubts
from ...hsid_qgis.workflows.editing import image_spectra_table
from ...hsid_qgis.workflows.outputs import FileOutputs
from .. import compat
from ..presentation.loading import Presentation
from ..presentation.look import Look, Record
from ..presentation.vectors import table_look
from . import layers, tables
from .image import fingerprint
from .provenance import by_labels, provenance, settings_of
from .values import Values

_PROVIDER_URI = re.compile(r"\w{3,}:.*", re.DOTALL)
_STEMS = {"OUTPUT": "abundances", "RMSE": "residual", "FLAGS": "screened"}
_SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "fileDestination": ".html"}


class Destinations(FileOutputs):
    def __init__(self, values: Values, staging: Staging, job: Job) -> None:
        super().__init__(staging, {})
        self._values = values
        self._job = job
        self._sinks: dict[str, tables.Content] = {}
        self._copies: dict[str, str] = {}  # of input layers
        self.presentation = Presentation(values.algorithm.displayName())
        self.answer: Answer | None = None
        self.looks = self.presentation.looks
        self.wanted.update(values.algorithm.values())
        for definition in values.algorithm.destinationParameterDefinitions():
            if values.destination(definition.name()):
                self.wanted.add(definition.name())
                self._reserve(definition)

    def table(
        self,
        name: str,
        make: Callable[[], Table],
        crs: QgsCoordinateReferenceSystem | None = None,
        carried: tables.Carried | None = None,
    ) -> None:
        if not self.wants(name):
            return
        content = tables.Content.of(make(), crs or QgsCoordinateReferenceSystem(), carried)
        self.looks[name] = table_look(content.table)
        if name in self.paths:
            path = self.paths[name]
            self._job.tell(*tables.cut_names(path, content))
            tables.write_file(self.staging.path_for(path), path, content, self._values.context)
        else:
            self._sinks[name] = content

    def image_spectra(
        self, name: str, spectra: Sequence[Spectrum], more_fields: Sequence[str] = ()
    ) -> None:
        self.points(name, lambda: image_spectra_table(spectra, cast(Grid, self.grid), more_fields))

    def points(self, name: str, make: Callable[[], Table]) -> None:
        """A table whose rows lie on the image."""
        wkt = cast(Grid, self.grid).crs
        self.table(name, make, QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else None)

    def further_map(self, label: str, path: str, look: Look, beside: str = "") -> None:
        """A raster that is no parameter. It is added to the project if the output `beside` is."""
        self.looks[path] = look
        self.presentation.add(path, label, path)
        context = self._values.context
        if context.willLoadLayerOnCompletion(self.paths.get(beside, "")):
            details = context.layerToLoadOnCompletionDetails(self.paths[beside])
            self.load(label, path, details.project)

    def load(self, label: str, path: str, project: QgsProject | None = None) -> None:
        """Asks for a layer of `path`. A dialog then adds it; a script's run does not."""
        context = self._values.context
        details = context.LayerDetails(label, project or context.project(), label)
        context.addLayerToLoadOnCompletion(path, details)

    def report(self, answer: Answer, make: Callable[[], Findings]) -> None:
        """The answer also leads the log, with or without a report."""
        self.answer = answer
        if self.wants("REPORT") or self._values.algorithm.endmember_output:
            self._copy_fleeting_layers()
        if not self.wants("REPORT"):
            return
        path = self.paths["REPORT"]
        self._job.tell(*picture_doubts())
        wording = by_labels(self._values.algorithm)
        findings = make()
        verdict = Verdict.of(answer, self._job.messages)
        page = render(
            findings, verdict, provenance(self._values, {**self._copies, **self.paths}), wording
        )
        gc.collect()  # Matplotlib leaves cycles that hold this run's frames, and so its layers
        with writing(path):
            self.staging.path_for(path).write_text(page, encoding="utf-8", errors="replace")

    def commit(self, verdict: Verdict | None) -> dict[str, Any]:
        values = self._values
        results = dict(self.paths)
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
        self.staging.commit()
        if values.algorithm.endmember_output and verdict is not None:
            self._remember(results, verdict)
        for name, destination in results.items():
            self.presentation.add(
                name, values.algorithm.parameterDefinition(name).description(), destination
            )
        return results

    def _remember(self, results: dict[str, str], verdict: Verdict) -> None:
        values, output = self._values, self._values.algorithm.endmember_output
        record = Record(
            run=uuid.uuid4().hex,
            role="",
            settings=settings_of(values, {**self._copies, **results}),
            verdict=verdict.lines(by_labels(values.algorithm)),
            algorithm=values.algorithm.name(),
            image=fingerprint(values.input.uri),
            folder=str(Path(self.paths[output]).parent) if output in self.paths else "",
        )
        self.presentation.remember(record, output)

    def _copy_fleeting_layers(self) -> None:
        """A selection or a temporary layer has no lasting path, so it is saved with the report."""
        values = self._values
        files = filter(None, map(self.paths.get, ("REPORT", values.algorithm.endmember_output)))
        spare = QgsProcessingUtils.generateTempFilename("run.html")
        report = min([*files, spare], key=layers.is_temporary)
        for definition in values.algorithm.parameterDefinitions():
            name = definition.name()
            if definition.type() == "source" and values.is_fleeting(name, report):
                path = str(Path(report).with_name(f"{Path(report).stem}_{name.lower()}.gpkg"))
                content = tables.Content.copy_of(values.features(name))
                tables.write_file(self.staging.path_for(path), path, content, values.context)
                self._copies[name] = path

    def _reserve(self, definition: Any) -> None:
        name = definition.name()
        values = self._values
        if definition.type() == "folderDestination":
            self.paths[name] = values.text(name)
            return
        if definition.type() == "sink" and not self._is_plain_file(name):
            return
        resolve = (
            values.algorithm.parameterAsFileOutput
            if definition.type() == "fileDestination"
            else values.algorithm.parameterAsOutputLayer
        )
        path = self.paths[name] = resolve(values.parameters, name, values.context)
        if definition.type() == "rasterDestination" and not (
            values.algorithm.writes_vrt and Path(path).suffix.lower() == ".vrt"
        ):
            raster_driver(path)
        if definition.type() == "sink":
            tables.driver_for(Path(path), definition.dataType() == compat.POINT_LAYER)
        self.staging.reserve(path)

    def _is_plain_file(self, name: str) -> bool:
        destination = self._values.destination(name)
        value = self._values.raw(name)
        is_appended = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        return not (
            is_appended
            or destination == QgsProcessing.TEMPORARY_OUTPUT
            or _PROVIDER_URI.fullmatch(destination)
        )


def file_stem(output: str) -> str:
    return _STEMS.get(output, output.lower())


def files_in(folder: str | Path, algorithm: Any) -> dict[str, str]:
    """Where FOLDER puts each output."""
    return {
        output.name(): str(Path(folder) / (file_stem(output.name()) + _SUFFIXES[output.type()]))
        for output in algorithm.destinationParameterDefinitions()
        if output.name() != "FOLDER"
    }


def with_folder(values: Values) -> dict[str, Any]:
    """The parameters, with a file in FOLDER for each output that is skipped or temporary."""
    algorithm = values.algorithm
    if algorithm.parameterDefinition("FOLDER") is None or not values.is_given("FOLDER"):
        return values.parameters
    folder = algorithm.parameterAsFileOutput(values.parameters, "FOLDER", values.context)
    parameters = {**values.parameters, "FOLDER": folder}
    for name, path in files_in(folder, algorithm).items():
        destination = values.destination(name)
        is_kept = destination not in ("", QgsProcessing.TEMPORARY_OUTPUT)
        is_spared = not destination and name in algorithm.only_if_asked
        if is_spared or (is_kept and not destination.startswith("memory:")):
            continue
        parameters[name] = path
        if isinstance(values.raw(name), QgsProcessingOutputLayerDefinition):  # it is to be loaded
            parameters[name] = QgsProcessingOutputLayerDefinition(values.raw(name))
            parameters[name].sink = QgsProperty.fromValue(path)
    return parameters
