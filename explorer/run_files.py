"""Where the explorer's runs are written, and copying one to a folder that lasts."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.tables import Table
from ..hsid_qgis.engine.cancel import checkpoint
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.files.raster.grid import Grid
from ..hsid_qgis.files.staging import WRITE_REMEDY, Staging, writing
from ..hsid_qgis.workflows.editing import image_spectra_table
from ..processing_provider.presentation.look import ENDMEMBERS, Level, Look, Record, recorded
from ..processing_provider.presentation.style_files import copy_style, save_style
from ..processing_provider.presentation.vectors import table_look
from ..processing_provider.running import layers, tables
from ..processing_provider.running.outputs import file_stem

_EDIT = "hsid_edit"


def _unused(parent: Path, stem: str) -> Path:
    return next(path for n in count(1) if not (path := parent / f"{stem}_{n}").exists())


def temporary_folder() -> Path:
    folder = _unused(Path(QgsProcessingUtils.tempFolder()), "hsid_run")
    with writing(folder):
        folder.mkdir(parents=True)
    return folder


def is_temporary(layer: Any) -> bool:
    file = layers.file_of(layer)
    return not file or Path(QgsProcessingUtils.tempFolder()) in Path(file).parents


def folder_for_edit(endmembers: QgsVectorLayer | None) -> Path:
    """Beside a saved run. Its own files stay, as the saved project still points at them."""
    if endmembers is None or is_temporary(endmembers):
        return temporary_folder()
    parent = Path(layers.file_of(endmembers)).parent
    return _unused(parent.parent if re.fullmatch(rf"{_EDIT}_\d+", parent.name) else parent, _EDIT)


def write_endmembers(folder: Path, spectra: Sequence[Spectrum], grid: Grid, record: Record) -> str:
    path = folder / f"{file_stem(ENDMEMBERS)}.gpkg"
    table = image_spectra_table(spectra, grid)
    content = tables.Content(table, QgsCoordinateReferenceSystem.fromWkt(grid.crs))
    with Staging() as staging:
        tables.write_file(staging.path_for(path), str(path), content, QgsProcessingContext())
        staging.commit()
    save_style(path, recorded(table_look(table), record))
    return str(path)


class Copy:
    """A run on its way to a folder. Only `copy_files` may be called off the main thread."""

    def __init__(self, run: dict[str, Any], report: str, folder: Path) -> None:
        self._sources = {"REPORT": Path(report)} if Path(report).is_file() else {}
        self._tables = {}
        for role, layer in run.items():
            if isinstance(layer, QgsRasterLayer):
                self._sources[role] = Path(layers.file_of(layer))
            else:
                features = list(layer.getFeatures())
                carried = tables.Carried(layer.fields(), layer.wkbType(), features)
                self._tables[role] = tables.Content(
                    Table((), [()] * len(features)), layer.crs(), carried
                )
        names = {role: file_stem(role) + path.suffix for role, path in self._sources.items()}
        names.update({role: f"{file_stem(role)}.gpkg" for role in self._tables})
        is_taken = any((folder / name).exists() for name in names.values())
        self.folder = _unused(folder, "hsid_run") if is_taken else folder
        self.files = {role: str(self.folder / name) for role, name in names.items()}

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
            staging.commit()

    def save_styles(self, run: dict[str, Any]) -> None:
        for role, layer in run.items():
            if role in self.files:
                look = Look(copy_style(layer), Level.MAP, isinstance(layer, QgsRasterLayer))
                save_style(Path(self.files[role]), look)


def _with_sidecars(path: Path) -> list[Path]:
    sidecars = [Path(f"{path}.aux.xml"), path.with_suffix(".hdr")]
    return [path] if path.suffix == ".html" else [path, *sidecars]


def record_in(path: str) -> Record:
    """From the style that a run saved with its endmembers."""
    record = Record.of(QgsVectorLayer(path))
    if record is None:
        raise HsidError(f"The style of {path} was not saved. {WRITE_REMEDY}")
    return record
