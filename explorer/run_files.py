"""Chooses where the explorer's runs are written, and copies one to a folder that lasts."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..hsid_qgis.base.credentials import public_form
from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.engine.cancel import checkpoint
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.files.raster.grid import Grid
from ..hsid_qgis.files.staging import WRITE_REMEDY, Staging, writing
from ..hsid_qgis.report.document import moved
from ..hsid_qgis.steps.editing import image_spectra_table
from ..processing_provider.presentation.look import ENDMEMBERS, Level, Look, Record, recorded
from ..processing_provider.presentation.style_files import copy_style, save_style
from ..processing_provider.presentation.vectors import table_look
from ..processing_provider.running import layers, tables
from ..processing_provider.running.outputs import file_stem
from ..processing_provider.running.provenance import command_for
from .background import algorithm_named

_EDIT = "hsid_edit"


def _unused(parent: Path, stem: str) -> Path:
    return next(path for n in count(1) if not (path := parent / f"{stem}_{n}").exists())


def temporary_folder() -> Path:
    folder = _unused(Path(QgsProcessingUtils.tempFolder()), "hsid_run")
    with writing(folder):
        folder.mkdir(parents=True)
    return folder


def folder_for_edit(endmembers: QgsVectorLayer | None) -> Path:
    """Returns a new folder beside a saved run, whose files stay for the saved project's sake."""
    file = "" if endmembers is None else layers.file_of(endmembers)
    if not file or layers.is_temporary(file):
        return temporary_folder()
    parent = Path(file).parent
    return _unused(parent.parent if re.fullmatch(rf"{_EDIT}_\d+", parent.name) else parent, _EDIT)


def endmembers_in(folder: Path) -> str:
    return str(folder / f"{file_stem(ENDMEMBERS)}.gpkg")


def write_endmembers(path: str, spectra: Sequence[Spectrum], grid: Grid, record: Record) -> None:
    table = image_spectra_table(spectra, grid)
    content = tables.Content(table, QgsCoordinateReferenceSystem.fromWkt(grid.crs))
    with Staging() as staging:
        tables.write_file(staging.path_for(path), path, content, QgsProcessingContext())
        staging.commit()
    save_style(path, recorded(table_look(table), record))


def write_area(layer: QgsVectorLayer) -> str:
    """Writes the layer's selected polygons, or else all, as they are now. Returns the file."""
    request = QgsFeatureRequest()
    if layer.selectedFeatureCount():
        request.setFilterFids(layer.selectedFeatureIds())
    chosen, context = layer.materialize(request), QgsProcessingContext()
    content = tables.Content.copy_of(QgsProcessingFeatureSource(chosen, context))
    path = temporary_folder() / "area.gpkg"
    tables.write_file(path, str(path), content, context)
    return str(path)


class Copy:
    """Copies a run to a folder. Only `copy_files` may be called off the main thread."""

    def __init__(self, run: dict[str, Any], record: Record, folder: Path) -> None:
        settings = record.settings
        report = Path(settings.get("REPORT", ""))
        self._sources = {"REPORT": report} if report.is_file() else {}
        self._tables = {}
        for role, layer in run.items():
            if isinstance(layer, QgsRasterLayer):
                self._sources[role] = Path(layers.file_of(layer))
            else:
                source = QgsProcessingFeatureSource(layer, QgsProcessingContext())
                self._tables[role] = tables.Content.copy_of(source)
        for name in (
            "MASK",
            "EXCLUDE",
            "MASK_RASTER",
            "LIBRARY",
        ):  # an input that would not outlive QGIS
            if layers.is_temporary(settings.get(name, "")) and Path(settings[name]).is_file():
                self._sources[name] = Path(settings[name])
        names = {role: file_stem(role) + path.suffix for role, path in self._sources.items()}
        names.update({role: f"{file_stem(role)}.gpkg" for role in self._tables})
        is_taken = any((folder / name).exists() for name in names.values())
        self.folder = _unused(folder, "hsid_run") if is_taken else folder
        self.files = {role: str(self.folder / name) for role, name in names.items()}
        inputs = {name: path for name, path in self.files.items() if name not in run}
        self.record = replace(record, settings={**settings, **inputs}, folder=str(self.folder))
        self._moves = {layers.file_of(layer): self.files[role] for role, layer in run.items()}
        self._moves.update({settings[name]: path for name, path in inputs.items()})
        self._moves[str(report.parent)] = str(self.folder)
        self._command = self._repeating() if record.algorithm else ""

    def _repeating(self) -> str:
        """Returns the command that makes the run again, from the saved files."""
        name, settings = self.record.algorithm, dict(self.record.settings)
        if name == "unmix":
            settings.update(ENDMEMBERS=self.files[ENDMEMBERS], SCALE="1")
        algorithm = algorithm_named(name)
        arguments = []
        for definition in algorithm.parameterDefinitions():
            key = definition.name()
            role = ENDMEMBERS if key == algorithm.endmember_output else key
            text = self.files.get(role) if definition.isDestination() else settings.get(key)
            arguments += [f"{key}={public_form(text)}"] if text else []
        return command_for(name, arguments)

    def copy_files(self) -> None:
        with Staging() as staging:
            for role, content in self._tables.items():
                path = self.files[role]
                tables.write_file(staging.path_for(path), path, content, QgsProcessingContext())
            for role, source in self._sources.items():
                target = staging.path_for(self.files[role])
                for file, copy in zip(_with_sidecars(source), _with_sidecars(target)):
                    checkpoint()
                    if file == source or file.exists():
                        with writing(self.files[role]):
                            shutil.copyfile(file, copy)
                if role == "REPORT" and self._command:
                    with writing(self.files[role]):
                        page = moved(source.read_text("utf-8"), self._moves, self._command)
                        target.write_text(page, "utf-8")
            staging.commit()

    def save_styles(self, run: dict[str, Any]) -> None:
        for role, layer in run.items():
            if role in self.files:
                look = Look(copy_style(layer), Level.MAP, isinstance(layer, QgsRasterLayer))
                save_style(self.files[role], look)


def _with_sidecars(path: Path) -> list[Path]:
    sidecars = [Path(f"{path}.aux.xml"), path.with_suffix(".hdr")]
    return [path] if path.suffix == ".html" else [path, *sidecars]


def record_in(path: str) -> Record:
    """Reads the record from the style that a run saved with its endmembers."""
    record = Record.of(QgsVectorLayer(path))
    if record is None:
        raise HsidError(f"The style of {path} was not saved. {WRITE_REMEDY}")
    return record
