"""One run of an algorithm: its parameters as plain values, its job and its outputs."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ...hsid_qgis.base.messages import HsidError, Message
from ...hsid_qgis.comparison.fractions import Bands
from ...hsid_qgis.cube.cube import Cube
from ...hsid_qgis.engine.job import Job, Monitor
from ...hsid_qgis.files.libraries.library import library_files, read_library
from ...hsid_qgis.files.libraries.profiles import PROFILE_FIELD, spectra_from_records
from ...hsid_qgis.files.libraries.spectra import Spectrum, with_gaps
from ...hsid_qgis.files.libraries.writing import unguard
from ...hsid_qgis.files.raster.preview import category_names
from ...hsid_qgis.files.raster.source import RasterSource
from ...hsid_qgis.files.staging import Staging
from ...hsid_qgis.noise.estimate import NoiseEstimate
from ...hsid_qgis.scene.scene import Scene
from ...hsid_qgis.workflows.dark_noise import noise_from_dark
from ...hsid_qgis.workflows.outputs import Canvas
from .. import settings
from . import layers
from .folder import with_folder
from .outputs import Outputs
from .values import Values


class _FeedbackMonitor(Monitor):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def tell(self, note: Message) -> None:
        if note.is_doubt:
            self._feedback.pushWarning(f"Warning: {note}")
        else:
            self._feedback.pushInfo(str(note))

    def is_cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())


class Run(Values):
    """Use in a `with` block. Nothing appears on disk before `outputs.commit`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        super().__init__(algorithm, parameters, context)
        self.parameters = with_folder(self)
        self._feedback = feedback
        self._resources = ExitStack()

    def __enter__(self) -> Run:
        with ExitStack() as resources:
            self.staging = resources.enter_context(Staging())
            self._sources = resources.enter_context(ExitStack())  # closed after the workers stop
            self.staging.protect(self.input_files())
            job = Job(
                settings.setting(settings.MEMORY),
                settings.setting(settings.THREADS),
                scheduler=self._scheduler(),
                monitor=_FeedbackMonitor(self._feedback),
            )
            self.outputs = Outputs(self, self.staging, job)
            self.job = resources.enter_context(job)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        # `outputs` points back here. Left in a cycle, QGIS's context would be freed at some
        # later moment on any thread, perhaps after QGIS has shut down.
        del self.outputs
        self._resources.close()

    def _scheduler(self) -> str:
        if self.algorithm.parameterDefinition("SCHEDULER") is None:
            return ""
        return self.text("SCHEDULER") or str(settings.setting(settings.SCHEDULER)).strip()

    @cached_property
    def source(self) -> RasterSource:
        self.outputs.presentation.subject = self.image.name
        return self._opened("INPUT")

    def _opened(self, name: str) -> RasterSource:
        source = self._sources.enter_context(closing(self.raster(name).source))
        self.job.tell(*source.messages)
        self.staging.protect(source.files)
        return source

    def bands(self, name: str) -> Bands:
        """A raster of fractions, in the CRS that its layer has in QGIS."""
        source = self.source if name == "INPUT" else self._opened(name)
        crs = self.raster(name).crs
        grid = source.grid
        if crs.isValid() and crs != QgsCoordinateReferenceSystem.fromWkt(grid.crs):
            grid = replace(grid, crs=crs.toWkt())
        return Bands(source, grid, category_names(source.path))

    @property
    def canvas(self) -> Canvas:
        return Canvas(self.staging, self.source.grid)

    def cube(self) -> Cube:
        return self.cube_of(self.source)

    def spectra_file(self, name: str) -> list[Spectrum]:
        path = self.file(name)
        self.staging.protect(library_files(path))
        return read_library(path, self.job.warn)

    def spectra_layer(self, name: str) -> list[Spectrum]:
        source = self.features(name)
        path = self.layer_file(name)
        is_csv = path.lower().endswith(".csv")
        if is_csv and source.fields().lookupField(PROFILE_FIELD) < 0:
            self.job.info(
                f"{name} is a library CSV, so the whole file is read and no selection applies."
            )
            return read_library(path, self.job.warn)
        spectra = spectra_from_records(layers.records(source), name, self.job.warn)
        try:
            spectra = with_gaps(spectra, self.job.warn)
        except HsidError as error:
            raise HsidError(f"Cannot use {name}: {error}") from error
        return [replace(s, name=unguard(s.name)) for s in spectra] if is_csv else spectra

    def dark_noise(self, scene: Scene) -> NoiseEstimate | None:
        if self.is_given("DARK"):
            frames = self.file("DARK"), self.file("WHITE")
            return noise_from_dark(*frames, scene, self.source.grid, self.job)
        if self.is_given("WHITE"):
            raise HsidError("WHITE only scales the noise of DARK. Set DARK too, or clear WHITE.")
        return None

    def optional_spectra(self, name: str) -> list[Spectrum] | None:
        """From the layer parameter `name`, or the file parameter beside it."""
        has_layer = self.is_given(name)
        has_file = self.is_given(f"{name}_FILE")
        if has_layer and has_file:
            raise HsidError(f"Both {name} and {name}_FILE are set. Clear one of them.")
        return (
            self.spectra_layer(name)
            if has_layer
            else self.spectra_file(f"{name}_FILE")
            if has_file
            else None
        )

    def spectra(self, name: str) -> list[Spectrum]:
        spectra = self.optional_spectra(name)
        if spectra is None:
            raise HsidError(
                f"No spectra were given. Set {name} to a spectra layer, or {name}_FILE to a "
                "library file."
            )
        return spectra
