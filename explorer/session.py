"""Holds what the panel shows and edits: an image, its endmembers, a library and one place."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..hsid_qgis.base.arrays import Array
from ..hsid_qgis.base.covers import KIND_FIELD
from ..hsid_qgis.base.limits import require_endmember_count
from ..hsid_qgis.base.messages import HsidError, Words
from ..hsid_qgis.cube.cube import Cube
from ..hsid_qgis.engine.job import Job
from ..hsid_qgis.files.libraries.library import read_library
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.matching.identify import Identification, Ranking
from ..hsid_qgis.steps import editing
from ..hsid_qgis.steps.focus import AUTO
from ..hsid_qgis.steps.kinds import Kinds, with_kind
from ..hsid_qgis.workflows.inspection import (
    ClassMixer,
    CoverMixer,
    Mixer,
    Overview,
    PixelFit,
    Preview,
    fractions_at,
    in_image_terms,
    is_left_out,
    overview_of,
    pixel_at,
)
from ..hsid_qgis.workflows.libraries import name_spectra
from ..hsid_qgis.workflows.sampling import sample_site
from ..processing_provider.presentation.look import ENDMEMBERS, Record
from ..processing_provider.resources import tr
from .background import BackgroundTasks
from .draft import Draft
from .identity import has_changed, record_of
from .image import OpenImage
from .run_layers import RunLayers, spectra_in
from .series import OpenSeries

_OPTIONS = ("BANDS", "MASK", "EXCLUDE", "MASK_RASTER", "FOCUS")
_RUNNERS_UP = 1


class Session(QObject):
    """A session's methods raise HsidError for what the user can mend."""

    changed = pyqtSignal()
    told = pyqtSignal(str, bool)  # a message, and whether it is a warning
    opened = pyqtSignal()  # another image or run, or none

    def __init__(self) -> None:
        super().__init__()
        self.tasks = BackgroundTasks()
        self.tasks.failed.connect(self._fail)
        self.tasks.warned.connect(self.warn)
        self.library_file = ""
        self._waiting: list[Callable[[Overview], None]] = []
        self.image: OpenImage | None = None
        self.close()

    def close(self) -> None:
        self.tasks.stop()
        self.image = None
        self.layer_id = ""
        self.run = RunLayers(Record(uuid.uuid4().hex, ENDMEMBERS, {}))
        self.draft = Draft([])
        self.overview: Overview | None = None
        self.preview: Preview | None = None
        self.library: list[Spectrum] = []  # on the image's bands and in its units
        self._library_as_read: list[Spectrum] = []
        self.why_only_names: Words = ""  # if the library cannot be brought to those units
        self.rankings: list[Ranking] = []
        self.ladder: dict[int, list[Spectrum]] = {}
        self.inspected: Spectrum | None = None
        self.fit: PixelFit | None = None
        self._mixer: Mixer | None = None
        self.verdict: Sequence[str] = ()  # its answer, then each doubt
        self.options: dict[str, str] = {}  # for the next run
        self.candidates: list[Spectrum] = []  # those that the user is about to pick
        self.series: OpenSeries | None = None  # in place of an image
        self.history: Array | None = None  # its fractions at one place
        self.opened.emit()
        self.changed.emit()

    def open_series(self, summary: Any) -> None:
        self.close()
        self.series = OpenSeries.of(summary)
        self.conclude([tr("A series of {} images.").format(len(self.series.paths))])
        self.tell(tr("Click a pixel to see its fractions through time."))

    def open(self, image: Any, endmembers: Any = None) -> None:
        self.close()
        record = None if endmembers is None else record_of(endmembers)
        is_own = record is not None and record.role == ENDMEMBERS
        if record is not None and is_own and has_changed(record, image.source()):
            self.warn(tr("The image's file has changed since this run, so Apply makes a new run."))
        if record is not None and is_own:
            self.run = RunLayers(record)
            for_names = "" if self.run.is_by_class else record.settings.get("LIBRARY_FILE", "")
            self.library_file = for_names or self.library_file
        self.image = OpenImage(image, self.run.record.settings, self.run.maker)
        if self.image.missing:
            self.warn(self.image.missing)
        self.options = {k: v for k, v in self.image.given.items() if k in _OPTIONS and v != AUTO}
        spectra = [] if endmembers is None else spectra_in(endmembers)
        require_endmember_count(len(spectra))
        if is_own and not spectra and endmembers.providerType() == "memory":
            self.warn(tr("QGIS kept no endmembers of this temporary run. Unmix again, and Save."))
        self.layer_id = "" if endmembers is None else endmembers.id()
        self.read_ladder()
        self.conclude(self.run.record.verdict)
        if spectra:
            self._with_overview(partial(self._take_endmembers, spectra, is_own))
        else:
            self.draft = Draft([], self.draft_key)
            self._refresh()

    @property
    def is_by_class(self) -> bool:
        """Tells whether the spectra are a library for 'Class fractions', and no endmembers."""
        spectra = self.draft.spectra
        return self.run.is_by_class or len(editing.class_names(spectra)) < len(spectra)

    @property
    def has_built_in_covers(self) -> bool:
        has_library = {"LIBRARY", "LIBRARY_FILE"} & set(self.run.record.settings)
        return self.run.is_by_class and not has_library and not self.draft.changes_the_map

    @property
    def draft_key(self) -> str:
        """Names the draft by the ids of its layers, which stay wherever the project is moved."""
        run = self.run.record.run if self.run.layer(ENDMEMBERS) is not None else ""
        return f"{self.need_image().layer_id} {self.layer_id} {run}"

    def _take_endmembers(self, spectra: list[Spectrum], is_own: bool, overview: Overview) -> None:
        def with_a_kind(spectrum: Spectrum) -> Spectrum:
            if KIND_FIELD in spectrum.attributes:
                return spectrum
            # A run from before there were kinds stays as its maps show it.
            return with_kind(spectrum, "" if is_own else overview.kinds.of(spectrum.values))

        def start(in_terms: list[Spectrum]) -> None:
            self.draft = Draft(editing.tidied(list(map(with_a_kind, in_terms))), self.draft_key)
            self._refresh()
            self.use_library(self.library_file)

        if is_own and all(len(s.values) == overview.cube.info.count for s in spectra):
            start(spectra)
        else:
            self.tasks.ask("endmembers", partial(in_image_terms, overview, spectra), start)

    def _with_overview(self, then: Callable[[Overview], None]) -> None:
        """Gives the overview to `then`. The image is read whole only once something needs that."""
        if self.overview is not None:
            then(self.overview)
            return
        if not self.tasks.is_at("overview"):
            self._waiting.clear()
            cube = self.need_image().cube
            self.tasks.ask("overview", partial(_quiet_overview, cube), self._take_overview)
        self._waiting.append(then)
        self.changed.emit()

    def _take_overview(self, overview: Overview) -> None:
        self.overview = overview
        for then in self._waiting:
            then(overview)

    def need_image(self) -> OpenImage:
        if self.image is None:
            raise HsidError(tr("Choose a hyperspectral image first."))
        return self.image

    def conclude(self, verdict: Sequence[str]) -> None:
        self.verdict = verdict
        self.changed.emit()

    def tell(self, text: str, is_warning: bool = False) -> None:
        self.told.emit(text, is_warning)

    def warn(self, text: str) -> None:
        self.tell(text, is_warning=True)

    def _fail(self, text: str) -> None:
        self.warn(text)
        self.changed.emit()

    # Looking

    def inspect_point(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> None:
        if self.series is not None:
            place = self.series.paths, (point.x(), point.y()), crs.toWkt()
            self.tasks.ask("inspect", lambda _: fractions_at(*place), self._show_history)
            return
        image = self.need_image()
        row, column = image.pixel_under(point, crs)
        overview = self.overview
        cube = overview.cube if overview else image.cube

        def read(_: Job) -> tuple[Spectrum, bool]:
            spectrum = pixel_at(cube, row, column)
            return spectrum, bool(overview and is_left_out(cube, spectrum))

        self.inspected = None
        self.fit = None
        self.tasks.ask("inspect", read, lambda pixel: self._show_inspected(*pixel))

    def _show_history(self, fractions: Array) -> None:
        self.history = fractions
        has_gaps = np.isnan(fractions).any()
        self.tell(tr("A gap is a date with no data there, as under a cloud.") if has_gaps else "")
        self.changed.emit()

    def inspect_area(self, shape: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> None:
        self.inspected = None
        self.fit = None
        self._read_area("inspect", shape, crs, self._show_inspected)

    def _read_area(
        self,
        task: str,
        shape: QgsGeometry,
        crs: QgsCoordinateReferenceSystem,
        then: Callable[[Spectrum], None],
    ) -> None:
        """Gives the area's mean spectrum to `then`."""
        image = self.need_image()
        site = image.site(tr("Area"), shape, crs)

        def read(cube: Cube, job: Job) -> Spectrum:
            mean = sample_site(cube, image.grid, cube.window_shape(job), site)
            if mean is None:
                raise HsidError(tr("That area holds no pixel with data."))
            return replace(mean, name=tr("Mean of {} pixels").format(mean.attributes["pixels"]))

        self._with_overview(lambda ready: self.tasks.ask(task, partial(read, ready.cube), then))

    def _show_inspected(self, spectrum: Spectrum, is_out: bool = False) -> None:
        self.inspected = spectrum
        self._fit_inspected()
        text = spectrum.name
        if is_out:
            text += tr(": outside the mask or faulty, and so not in the maps")
        self.tell(f"{text}.", is_warning=is_out)
        self.changed.emit()

    def _fit_inspected(self) -> None:
        self.fit = self._mixer.fit(self.inspected) if self._mixer and self.inspected else None

    def consider(self, spectra: list[Spectrum]) -> None:
        self.candidates = spectra
        self.changed.emit()

    def use_library(self, path: str) -> None:
        self.library_file = path
        self.library, self._library_as_read, self.why_only_names = [], [], ""
        self.rankings = []
        self.tasks.stop("library", "names")
        if path and self.image is not None:
            self._with_overview(self._read_library)
        self.changed.emit()

    def _read_library(self, overview: Overview) -> None:
        path = self.library_file

        def read(job: Job) -> tuple[list[Spectrum], list[Spectrum], Words]:
            library = read_library(path, job.tell)
            try:
                return library, in_image_terms(overview, library, job), ""
            except HsidError as error:  # it can still give names, which need no units
                return library, [], error.text

        def have(read: tuple[list[Spectrum], list[Spectrum], Words]) -> None:
            self._library_as_read, self.library, self.why_only_names = read
            self._rank()
            self.changed.emit()

        if path:
            self.tasks.ask("library", read, have)

    def _rank(self) -> None:
        if not (self._library_as_read and self.draft.spectra):
            return
        image = self.need_image()
        settings = {**image.settings, "RUNNERS_UP": _RUNNERS_UP}
        spectra = self.draft.spectra, self._library_as_read
        # The naming gets a job of its own, since the list shows the doubts that it would warn of.
        name = partial(name_spectra, *spectra, settings, Job(), image.cube.info)

        def have(rankings: list[Ranking]) -> None:
            self.rankings = rankings
            self.changed.emit()

        self.tasks.ask("names", lambda _: name().rankings, have)

    # Editing

    def read_ladder(self) -> None:
        self.ladder = editing.by_count(self.run.spectra("LADDER"))
        self.changed.emit()

    def edit(self, change: Callable[..., list[Spectrum]], *arguments: Any) -> None:
        """Changes the draft by one of the functions in `editing`."""
        if self.tasks.is_at("endmembers") or (self.layer_id and self.tasks.is_at("overview")):
            raise HsidError(tr("The endmembers are still being read. Try again in a moment."))
        spectra = change(self.draft.spectra, *arguments)
        require_endmember_count(len(spectra))
        self.draft.change(self._with_kinds(self.draft.spectra, spectra))
        self._refresh()

    def _with_kinds(self, before: list[Spectrum], after: list[Spectrum]) -> list[Spectrum]:
        if self.overview is not None:
            return editing.with_new_kinds(before, after, self.overview.kinds)
        cube = self.need_image().cube  # not read yet, so the spectra stand for it
        pixels = np.array([spectrum.values[cube.bands] for spectrum in after])
        return editing.with_new_kinds(before, after, Kinds.in_image(cube, pixels))

    def take_names(self) -> None:
        self.edit(editing.named_after, Identification(self.rankings).spectra)

    def add_area(self, name: str, shape: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> None:
        def add(mean: Spectrum) -> None:
            self.edit(editing.added, [replace(mean, name=name)])

        self._read_area("area", shape, crs, add)

    def slide_to(self, count: int) -> None:
        before = self.draft.before_sliding
        if count in self.ladder and before:
            after = before
            if count != len(before):
                after = self._with_kinds(before, editing.succeeding(before, self.ladder[count]))
            self.draft.change(after, is_sliding=True)
            self._refresh()

    def undo(self) -> None:
        self.draft.undo()
        self._refresh()

    def _refresh(self) -> None:
        """Asks for a new preview. The last goes at once, since it belongs to other endmembers."""
        self._mixer = None
        self.preview = None
        self.fit = None
        self.rankings = []
        self.tasks.stop("preview", "names")
        if self.draft.spectra:
            self._with_overview(self._mix)
        self.changed.emit()

    def _mix(self, overview: Overview) -> None:
        spectra: Sequence[Spectrum] = self.draft.spectra
        is_switched = self.is_by_class != self.run.is_by_class  # the run's settings are not for it
        settings = {} if is_switched else self.need_image().settings
        kind = CoverMixer if self.has_built_in_covers else ClassMixer if self.is_by_class else Mixer

        def work(_: Job) -> tuple[Mixer, Preview]:
            mixer = kind(overview, spectra, settings)
            return mixer, mixer.preview()

        def have(mixed: tuple[Mixer, Preview]) -> None:
            self._mixer, self.preview = mixed
            self._fit_inspected()
            self._rank()
            self.changed.emit()

        if spectra:
            self.tasks.ask("preview", work, have)


def _quiet_overview(cube: Cube, job: Job) -> Overview:
    """Reads the overview without messages. A run tells what screening finds, in its report."""
    overview = overview_of(cube, job)
    job.messages.clear()
    return overview
