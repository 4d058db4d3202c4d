"""The explorer's long jobs: unmixing, applying edits, finding every count and saving a run."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.files.libraries.writing import write_csv
from ..processing_provider.presentation.loading import Presentation
from ..processing_provider.presentation.look import ENDMEMBERS, Level
from ..processing_provider.resources import tr
from . import run_files
from .background import AlgorithmRun, worded
from .run_layers import RunLayers, add_layer, opened
from .session import Session

_NOT_REPEATED = ("FOLDER", "REPORT", "LAYER_PER_MATERIAL")
_READING = ("BANDS", "SCREEN", "MASK", "EXTENT")
_OF_TARGETS = {
    "DETECTIONS": ("detections.gpkg", Level.POINTS),
    "OUTPUT": ("fractions.tif", Level.MAP),
    "SCORE": ("score.tif", Level.RESIDUAL),
    "SUMMARY": ("summary.gpkg", Level.TABLE),
}


class Commands(QObject):
    progressed = pyqtSignal(float)
    changed = pyqtSignal()
    run_made = pyqtSignal(object)  # its layer of endmembers

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.running: AlgorithmRun | None = None
        self._previous: AlgorithmRun | None = None

    def unmix(self) -> None:
        """'Unmix scene', with its defaults."""
        session = self._session
        title = f"{tr('Unmix scene')}: {session.need_image().name}"
        parameters = {"LIBRARY_FILE": session.library_file} if session.library_file else {}

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            run = RunLayers(run_files.record_in(results[ENDMEMBERS]))
            run.show(results, title)
            self.run_made.emit(run.layer(ENDMEMBERS))
            session.conclude(verdict)

        folder = run_files.temporary_folder()
        self._start("unmixscene", {**parameters, "FOLDER": str(folder)}, folder, show)

    def apply(self) -> None:
        session = self._session
        image = session.need_image()
        run = session.run
        draft = session.draft
        spectra = draft.spectra
        folder = run_files.folder_for_edit(run.layer(ENDMEMBERS))
        run.update(INPUT=self._image_source(), SOLVER=session.solver)
        record = replace(run.record, verdict=())  # that was of other endmembers
        file = run_files.write_endmembers(folder, spectra, image.grid, record)

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            files = {**results, ENDMEMBERS: file}
            if run.layer("OUTPUT") is not None:  # what the user removed stays away
                files = {role: path for role, path in files.items() if run.layer(role) is not None}
            run.show(files, f"{tr('Unmix')}: {image.name}", [s.name for s in spectra])
            run.record = replace(run.record, verdict=verdict)
            run.update(REPORT=results["REPORT"])
            draft.applied = spectra
            if run.layer(ENDMEMBERS).id() != session.layer_id:
                session.layer_id = run.layer(ENDMEMBERS).id()
                self.run_made.emit(run.layer(ENDMEMBERS))
            session.conclude(verdict)

        more = {"ENDMEMBERS": file, "SCALE": "1", "FOLDER": str(folder)}
        self._start("unmix", {**self._settings(), **more}, folder, show)

    def find_ladder(self) -> None:
        """For a run that was made without LADDER."""
        session = self._session
        run = session.run
        folder = run_files.folder_for_edit(run.layer(ENDMEMBERS))
        title = f"{tr('Unmix')}: {session.need_image().name}"
        count = {"COUNT": str(len(session.draft.spectra)), "LADDER": str(folder / "ladder.gpkg")}

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            run.show({"LADDER": results["LADDER"]}, title)
            session.read_ladder()
            session.conclude(run.record.verdict or [tr("Done.")])

        self._start("endmembers", {**self._settings(), **count}, folder, show)

    def find(self, spectra: list[Spectrum]) -> None:
        """'Find targets', for spectra in the image's bands and units. It leaves the run alone."""
        session = self._session
        folder = run_files.temporary_folder()
        targets = folder / "targets.csv"
        write_csv(targets, [replace(spectrum, attributes={}) for spectrum in spectra])
        files = {name: str(folder / file) for name, (file, _) in _OF_TARGETS.items()}
        title = f"{tr('Find targets')}: {', '.join(spectrum.name for spectrum in spectra)[:60]}"

        def show(results: dict[str, Any], verdict: list[str]) -> None:
            group = Presentation(title).group(QgsProject.instance())
            for name, (_, level) in _OF_TARGETS.items():
                add_layer(group, opened(results[name], "findtargets", name), level)
            session.conclude(verdict)

        reading = {name: text for name, text in self._settings().items() if name in _READING}
        given = {**reading, **files, "TARGETS_FILE": str(targets), "SCALE": "1"}
        self._start("findtargets", given, folder, show)

    def save(self, folder: str) -> None:
        run = self._session.run
        copy = run_files.Copy(run.all(), run.record.settings.get("REPORT", ""), Path(folder))

        def move(_: None) -> None:
            run.move(copy.files)
            run.update(REPORT=copy.files.get("REPORT", ""))
            copy.save_styles(run.all())
            text = tr("The run is saved in {}. Save the project to keep its layers.")
            self._session.told.emit(text.format(copy.folder), False)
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
        """`show` gets the results and the verdict. `folder` is new, and is removed on failure."""
        session = self._session
        copies = session.need_image().copies()
        if "MASK" not in parameters:
            copies.pop("MASK", None)
        run = self.running = AlgorithmRun(
            name, {**parameters, "INPUT": self._image_source()}, copies
        )

        def finish() -> None:
            self._previous = run  # it must outlive the signal that it is sending
            self.running = None
            try:
                if run.results is None:
                    shutil.rmtree(folder, ignore_errors=True)
                    is_cancelled = run.log.isCanceled()
                    session.told.emit(
                        tr("Cancelled.") if is_cancelled else worded(run.log.error),
                        not is_cancelled,
                    )
                else:
                    show(run.results, run.log.verdict.lines(worded) if run.log.verdict else [])
            except HsidError as error:
                session.warn(worded(error))
            self.changed.emit()

        run.finished.connect(finish)
        run.progressed.connect(self.progressed)
        session.told.emit(f"{run.algorithm.displayName()}\u2026", False)
        self.changed.emit()
