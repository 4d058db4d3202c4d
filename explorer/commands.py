"""Runs the explorer's long jobs: unmixing, applying edits, finding every count and saving a run."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.files.libraries.writing import write_csv
from ..hsid_qgis.steps.editing import class_names
from ..hsid_qgis.workflows.unmixing import SOLVER
from ..processing_provider.presentation.loading import Presentation
from ..processing_provider.presentation.look import ENDMEMBERS, Level, Record
from ..processing_provider.resources import tr
from ..processing_provider.running.image import fingerprint
from ..processing_provider.running.layers import is_temporary
from ..processing_provider.running.outputs import files_in
from . import run_files
from .background import AlgorithmRun, algorithm_named, worded
from .identity import has_changed, with_credentials
from .run_layers import CLASS_FRACTIONS, RunLayers, add_layer, opened
from .session import Session

_NOT_REPEATED = ("FOLDER", "REPORT", "LAYER_PER_MATERIAL")
_READING = ("BANDS", "MASK", "EXCLUDE", "MASK_RASTER", "SCREEN", "EXTENT")
_TARGET_OUTPUTS = {
    "DETECTIONS": ("detections.gpkg", Level.POINTS),
    "OUTPUT": ("fractions.tif", Level.MAP),
    "SCORE": ("score.tif", Level.RESIDUAL),
    "SUMMARY": ("summary.gpkg", Level.TABLE),
}


class Commands(QObject):
    progressed = pyqtSignal(float)
    changed = pyqtSignal()
    targets_shown = pyqtSignal()
    run_made = pyqtSignal(object)  # its layer of endmembers
    image_made = pyqtSignal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.running: AlgorithmRun | None = None
        self._previous: AlgorithmRun | None = None

    def open(self, download: str) -> None:
        """Runs 'Import cube' into a temporary folder, and adds the image to the project."""
        folder = run_files.temporary_folder()
        name = Path(download).name.removesuffix(".gz").rpartition(".")[0] or Path(download).name
        name = Path(download).parent.name if name.startswith("MTD_") else name

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            layer = opened(results["OUTPUT"], "importcube", "OUTPUT")
            layer.setName(name)
            self.image_made.emit(QgsProject.instance().addMapLayer(layer))
            self._session.tell(" ".join([*told, tr("Press Unmix to find the materials.")]))

        output = str(folder / f"{name}.tif")
        self._start("importcube", {"FILE": download, "OUTPUT": output}, folder, show)
        told = cast(AlgorithmRun, self.running).log.told

    def unmix(self) -> None:
        """Runs 'Unmix scene' with the panel's options."""
        session = self._session
        title = f"{tr('Unmix scene')}: {session.need_image().name}"
        parameters = {**session.options, "LIBRARY_FILE": session.library_file}

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            run = RunLayers(run_files.record_in(results[ENDMEMBERS]))
            run.show(results, title)
            self.run_made.emit(run.layer(ENDMEMBERS))

        folder = run_files.temporary_folder()
        files = files_in(folder, algorithm_named("unmixscene"))
        self._start("unmixscene", {**parameters, **files}, folder, show)

    def apply(self) -> None:
        session = self._session
        image = session.need_image()
        run = session.run
        draft = session.draft
        spectra = draft.spectra
        if image.missing:
            raise HsidError(image.missing)
        folder = run_files.folder_for_edit(run.layer(ENDMEMBERS))
        source = self._image_source()
        name, settings = self._to_apply()
        # The maps may be of what the file held then, or of endmembers and not of classes.
        if has_changed(run.record, source) or session.is_by_class != run.is_by_class:
            run = RunLayers(replace(run.record, run=uuid.uuid4().hex))
        settings["INPUT"] = source
        # The record gets a new id, or the files that it replaces would still pass for this run's.
        record = Record(
            uuid.uuid4().hex, ENDMEMBERS, settings, (), name, fingerprint(source), str(folder)
        )
        file, more = run_files.endmembers_in(folder), {"FOLDER": str(folder)}
        if name == CLASS_FRACTIONS:
            if not session.has_built_in_covers:
                settings.update(LIBRARY=file, CLASS_FIELD="name", SCALE="1")
            more[ENDMEMBERS] = str(run_files.temporary_folder() / "classes.gpkg")  # `file` has them
        else:
            more.update(ENDMEMBERS=file, SCALE="1")
        run_files.write_endmembers(file, spectra, image.grid, record)
        title = tr("Class fractions") if session.is_by_class else tr("Unmix")

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            files = {**results, ENDMEMBERS: file}
            if run.layer("OUTPUT") is not None:  # what the user removed stays away
                files = {role: path for role, path in files.items() if run.layer(role) is not None}
            done = {**settings, "REPORT": results["REPORT"]}
            run.become(replace(record, settings=done, verdict=verdict))
            run.show(files, f"{title}: {image.name}", class_names(spectra))
            is_new = run.layer(ENDMEMBERS).id() != session.layer_id
            session.layer_id = run.layer(ENDMEMBERS).id()
            session.run = run
            draft.note_applied(spectra, session.draft_key)
            if is_new:
                self.run_made.emit(run.layer(ENDMEMBERS))
            session.conclude(verdict)

        self._start(name, {**settings, **more}, folder, show)

    def _to_apply(self) -> tuple[str, dict[str, str]]:
        """Returns the algorithm for the session's spectra, and those of its settings that last."""
        session, settings = self._session, self._settings()
        if not session.is_by_class:
            return "unmix", {**settings, "SOLVER": SOLVER.of(settings)}
        if session.run.is_by_class:
            return CLASS_FRACTIONS, {k: text for k, text in settings.items() if k != "LIBRARY_FILE"}
        return CLASS_FRACTIONS, {k: text for k, text in settings.items() if k in _READING}

    def find_ladder(self) -> None:
        """Finds the other counts of a run that was made without LADDER."""
        session = self._session
        run = session.run
        folder = run_files.folder_for_edit(run.layer(ENDMEMBERS))
        title = f"{tr('Unmix')}: {session.need_image().name}"
        more = {"COUNT": str(len(session.draft.spectra)), "LADDER": str(folder / "ladder.gpkg")}

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            run.show({"LADDER": results["LADDER"]}, title)
            session.read_ladder()

        self._start("endmembers", {**self._settings(), **more}, folder, show)
        session.tell(tr("Finding the endmembers for other counts\u2026"))

    def find(self, spectra: list[Spectrum]) -> None:
        """Runs 'Find targets' on spectra in the image's bands and units. The run is left alone."""
        session = self._session
        folder = run_files.temporary_folder()
        targets = folder / "targets.csv"
        write_csv(targets, [replace(spectrum, attributes={}) for spectrum in spectra])
        files = {name: str(folder / file) for name, (file, _) in _TARGET_OUTPUTS.items()}
        title = f"{tr('Find targets')}: {', '.join(spectrum.name for spectrum in spectra)[:60]}"

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            group = Presentation(title).group(QgsProject.instance())
            for name, (_, level) in _TARGET_OUTPUTS.items():
                add_layer(group, opened(results[name], "findtargets", name), level)
            session.tell("\n".join(verdict), is_warning=len(verdict) > 1)
            self.targets_shown.emit()

        # The panel has no option for these two, so they stay as the run had them.
        reading = {k: text for k, text in self._settings().items() if k in ("SCREEN", "EXTENT")}
        more = {"TARGETS_FILE": str(targets), "SCALE": "1"}
        self._start("findtargets", {**reading, **session.options, **files, **more}, folder, show)

    def save(self, folder: str) -> None:
        run = self._session.run
        copy = run_files.Copy(run.all(), run.record, Path(folder))

        def move(_: None) -> None:
            run.become(copy.record)
            copy.save_styles(run.all())  # first, since a GeoPackage must not change under a layer
            run.move(copy.files)
            text = tr("The run is saved in {}. Save the project to keep its layers.")
            if is_fleeting := is_temporary(self._image_source()):
                text += " " + tr("Its image is temporary: export that too, or it will be lost.")
            self._session.tell(text.format(copy.folder), is_fleeting)
            self.changed.emit()

        self._session.tasks.ask("save", lambda _: copy.copy_files(), move)
        self.changed.emit()

    @property
    def is_busy(self) -> bool:
        return self.running is not None or self._session.tasks.is_at("save")

    def cancel(self) -> None:
        self._session.tasks.stop("save")
        if self.running is not None:
            self.running.cancel()
        self.changed.emit()

    def shut_down(self) -> None:
        self.cancel()
        if self.running is not None:
            self.running.wait()

    def _settings(self) -> dict[str, str]:
        settings = self._session.run.record.settings
        return {name: text for name, text in settings.items() if name not in _NOT_REPEATED}

    def _image_source(self) -> str:
        return str(QgsProject.instance().mapLayer(self._session.need_image().layer_id).source())

    def _start(
        self,
        name: str,
        parameters: dict[str, str],
        folder: Path,
        show: Callable[[dict[str, Any], list[str]], None],
    ) -> None:
        """Starts an algorithm. `show` gets its results and verdict; a failure removes `folder`."""
        session = self._session
        parameters = with_credentials({name: text for name, text in parameters.items() if text})
        copies = {}
        if algorithm_named(name).parameterDefinition("INPUT") is not None:
            copies = session.need_image().copies(parameters)
            parameters["INPUT"] = self._image_source()
        run = self.running = AlgorithmRun(name, parameters, copies)

        def finish() -> None:
            self._previous = run  # it must outlive the signal that it is sending
            self.running = None
            if run.results is None:
                shutil.rmtree(folder, ignore_errors=True)
            try:
                if run.results is not None:
                    session.tell("")
                    show(run.results, run.log.verdict.lines(worded) if run.log.verdict else [])
                elif run.log.isCanceled():
                    session.tell(tr("Cancelled."))
                else:
                    session.warn(worded(run.log.error))
            except HsidError as error:
                session.warn(worded(error))
            self.changed.emit()

        run.finished.connect(finish)
        run.progressed.connect(self.progressed)
        session.tell(f"{run.algorithm.displayName()}\u2026")
        self.changed.emit()
