"""Plots spectra against wavelength, with zoom, in the colours of QGIS's theme."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QEvent, QSize
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QApplication, QLabel, QVBoxLayout, QWidget

from ..hsid_qgis.absorptions.continuum import without_continuum
from ..hsid_qgis.base.arrays import Array
from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.optional import require
from ..hsid_qgis.cube.bands import BandInfo
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.files.libraries.writing import write_library
from ..hsid_qgis.files.staging import Staging, writing
from ..hsid_qgis.report import plots
from ..hsid_qgis.report.plots import drawing, why_no_pictures
from ..processing_provider.resources import tr

_MARGINS = (6.0, 3.6, 1.6, 0.6)  # left, bottom, right and top, in heights of a letter
_ON_LIGHT = ("#1c1c1c", "#ffffff")  # ink and paper
_ON_DARK = ("#e6e6e6", "#202020")
_FONT_POINTS = 8
_RESIDUAL_SHARE = 0.22  # of the height
_FLAT = 1e-3  # of the upper plot's range
_WHEEL = 0.8  # of the range is left after one step
_LEAST_DRAG = 6  # pixels; less is a click
_PICTURE_DPI = 300
_MOST_DATES = 4  # that are labelled


@dataclass(frozen=True)
class Trace:
    """Holds a spectrum and the style of its line."""

    spectrum: Spectrum
    colour: str = ""  # that of the theme's text, if empty
    style: str = "-"
    width: float = 1.5
    is_faint: bool = False
    in_legend: bool = False


def new_plot() -> Any:
    problem = why_no_pictures()
    return _NoPlot(problem) if problem else Plot()


class _NoPlot(QLabel):
    """Says how to get Matplotlib. The rest of the panel works without it."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self.setWordWrap(True)

    def show_traces(self, *_: Any) -> None:
        pass

    def zoom(self, _: object) -> None:
        pass


def _canvas_class() -> Any:
    try:
        return require("matplotlib.backends.backend_qtagg").FigureCanvasQTAgg
    except HsidError:  # before Matplotlib 3.5
        return require("matplotlib.backends.backend_qt5agg").FigureCanvasQTAgg


def _axis(spectrum: Spectrum) -> Array:
    wavelengths = spectrum.wavelengths
    return np.arange(1.0, len(spectrum.values) + 1) if wavelengths is None else wavelengths


class Plot(QWidget):
    """The plot zooms by a drag or by the wheel. A double click shows everything again."""

    def __init__(self) -> None:
        super().__init__()
        self.figure = require("matplotlib.figure").Figure()
        self.canvas = _canvas_class()(self.figure)
        self.main = self.figure.add_axes((0.1, 0.4, 0.8, 0.5))
        self.below = self.figure.add_axes((0.1, 0.1, 0.8, 0.2), sharex=self.main)
        self.span: tuple[float, float] | None = None
        self._traces: Sequence[Trace] = ()
        self._residual: Spectrum | None = None
        self._dates: Mapping[float, str] = {}
        self._removes_continuum = False
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas)
        self.setMinimumSize(260, 150)
        self.setToolTip(tr("Drag or turn the wheel to zoom. Double-click to see all."))
        for name, handler in (
            ("button_press_event", self._press),
            ("scroll_event", self._scroll),
            ("resize_event", self._place_axes),
        ):
            self.canvas.mpl_connect(name, handler)
        # These are made last, so that `_press` sees each press before they do.
        self._selectors = [_selector(axes, self._select) for axes in (self.main, self.below)]
        self._redraw()

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    def changeEvent(self, event: Any) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self._redraw()
        super().changeEvent(event)

    def show_traces(
        self,
        traces: Sequence[Trace],
        residual: Spectrum | None = None,
        dates: Mapping[float, str] | None = None,
    ) -> None:
        """With `dates`, the traces are fractions through time, and those label their axis."""
        self._dates = dates or {}
        self._traces = traces
        self._residual = residual
        self._redraw()

    def remove_continuum(self, is_on: bool) -> None:
        self._removes_continuum = is_on
        self._redraw()

    def zoom(self, span: tuple[float, float] | None) -> None:
        self.span = span
        self._redraw()

    def shown_spectra(self) -> list[Spectrum]:
        spectra = [self._as_shown(trace.spectrum) for trace in self._traces]
        return spectra if self._residual is None else [*spectra, self._residual]

    def export_numbers(self, path: str) -> None:
        if not self._traces:
            raise HsidError(tr("Nothing is plotted. Click a pixel first."))
        if self._dates:
            raise HsidError(tr("For a table by date, run 'Abundances by polygon' on each map."))
        with Staging() as staging:
            write_library(staging, path, self.shown_spectra())
            staging.commit()

    def export_picture(self, path: str) -> None:
        """Saves the plot dark on white and with every name, whatever the theme."""
        kind = Path(path).suffix[1:].lower()
        if kind not in ("png", "svg", "pdf"):
            raise HsidError(tr("Give the picture a name that ends in .png, .svg or .pdf."))
        try:
            self._draw(*_ON_LIGHT, [replace(c, in_legend=True) for c in self._traces])
            with drawing, Staging() as staging:
                with writing(path):
                    self.figure.savefig(staging.path_for(path), format=kind, dpi=_PICTURE_DPI)
                staging.commit()
        finally:
            self._redraw()

    def _as_shown(self, spectrum: Spectrum) -> Spectrum:
        if self._dates or not self._removes_continuum:
            return spectrum
        axis = _axis(spectrum)
        low, high = self.span or (-np.inf, np.inf)
        inside = np.where((axis >= low) & (axis <= high), spectrum.values, np.nan)
        return replace(spectrum, values=without_continuum(axis, inside))

    def _redraw(self) -> None:
        # This widget's own palette will not do: QGIS's dark themes leave it black with dim text.
        is_dark = QApplication.palette().color(QPalette.ColorRole.Window).lightnessF() < 0.5
        self._draw(*(_ON_DARK if is_dark else _ON_LIGHT), self._traces)
        self.canvas.draw_idle()

    def _draw(self, ink: str, paper: str, traces: Sequence[Trace]) -> None:
        self.figure.set_facecolor(paper)
        for axes in (self.main, self.below):
            # `clear` would build the ticks again, which takes most of a redraw's time.
            for artist in [*axes.lines, *filter(None, [axes.get_legend()])]:
                artist.remove()
            axes.set_facecolor(paper)
            axes.tick_params(colors=ink, labelsize=_FONT_POINTS)
            for side, spine in axes.spines.items():
                spine.set_color(ink if side in ("left", "bottom") else "none")
        for trace in traces:
            _plot(
                self.main,
                self._as_shown(trace.spectrum),
                color=trace.colour or ink,
                linestyle=trace.style,
                linewidth=trace.width,
                alpha=0.45 if trace.is_faint else 1.0,
                label=plots.plain(trace.spectrum.name) if trace.in_legend else None,
            )
        if self._residual is not None:
            _plot(self.below, self._residual, color=ink, linewidth=1.0)
        if any(trace.in_legend for trace in traces):
            place = "lower right" if self._removes_continuum else "upper right"
            self.main.legend(
                fontsize=_FONT_POINTS, labelcolor=ink, facecolor=paper, edgecolor="none", loc=place
            )
        self._label_axes(ink, traces)
        self._fit_limits()
        self._place_axes()

    def _label_axes(self, ink: str, traces: Sequence[Trace]) -> None:
        has_residual = self._residual is not None
        is_numbered = any(trace.spectrum.wavelengths is None for trace in traces)
        across = tr("Band") if is_numbered else tr("Wavelength (nm)")
        upward = tr("Continuum removed") if self._removes_continuum else tr("Value")
        ticker = require("matplotlib.ticker")
        self.main.xaxis.set_major_locator(ticker.AutoLocator())
        self.main.xaxis.set_major_formatter(ticker.ScalarFormatter())
        if self._dates:
            across, upward = "", tr("Fraction")
            days = list(self._dates)[:: -(-len(self._dates) // _MOST_DATES)]
            self.main.set_xticks(days)
            self.main.set_xticklabels([plots.plain(self._dates[day][-12:]) for day in days])
        self.below.set_visible(has_residual)
        self.main.tick_params(labelbottom=not has_residual)
        for axes, x, y in (
            (self.main, "" if has_residual else across, upward),
            (self.below, across, tr("Residual")),
        ):
            axes.set_xlabel(x, color=ink, fontsize=_FONT_POINTS)
            axes.set_ylabel(y, color=ink, fontsize=_FONT_POINTS)

    def _whole_span(self) -> tuple[float, float]:
        axes = [_axis(trace.spectrum) for trace in self._traces] or [np.array([400.0, 2500.0])]
        return float(min(map(np.min, axes))), float(max(map(np.max, axes)))

    def _fit_limits(self) -> None:
        low, high = self.span or self._whole_span()
        margin = 0.1 * (high - low) if self._dates else 0  # room for the first and the last date
        self.main.set_xlim(low - margin, max(high, low + 1) + margin)
        for axes in (self.main, self.below):
            points = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
            x, y = points.T
            y = y[(x >= low) & (x <= high) & np.isfinite(y)]
            bottom, top = (y.min(), y.max()) if len(y) else (0.0, 1.0)
            room = 0.06 * (top - bottom)
            if axes is self.below:  # an exact fit leaves only rounding, which is to look flat
                room = max(room, _FLAT * np.ptp(self.main.get_ylim()))
            room = room or 1.0
            axes.set_ylim(bottom - room, top + room)

    def _place_axes(self, *_: Any) -> None:
        """Places the axes by hand: Matplotlib's own layout would double the time to draw."""
        width, height = self.figure.get_size_inches() * 72 / _FONT_POINTS
        left, bottom, right, top = np.divide(_MARGINS, [max(width, 9), max(height, 9)] * 2)
        share = _RESIDUAL_SHARE * (1 - bottom - top) if self._residual is not None else 0.0
        self.below.set_position((left, bottom, 1 - left - right, 0.85 * share or 0.1))
        self.main.set_position((left, bottom + share, 1 - left - right, 1 - bottom - top - share))

    def _press(self, event: Any) -> None:
        for selector in self._selectors:
            selector.set_active(not event.dblclick)  # or the new scale would pass for a drag
        if event.dblclick:
            self.zoom(None)

    def _select(self, low: float, high: float) -> None:
        left, right = self.main.transData.transform([(low, 0), (high, 0)])[:, 0]
        if right - left >= _LEAST_DRAG:
            self.zoom((float(low), float(high)))

    def _scroll(self, event: Any) -> None:
        centre = float(self.main.transData.inverted().transform((event.x, event.y))[0])
        first, last = self._whole_span()
        low, high = (centre + (end - centre) * _WHEEL**event.step for end in self.main.get_xlim())
        self.zoom(None if high - low >= last - first else (max(low, first), min(high, last)))


def _selector(axes: Any, select: Callable[[float, float], None]) -> Any:
    selector = require("matplotlib.widgets").SpanSelector(axes, select, "horizontal")
    # The argument for the band's style has another name before Matplotlib 3.5.
    axes.patches[-1].set(color="grey", alpha=0.3)
    return selector


def _plot(axes: Any, spectrum: Spectrum, **style: Any) -> None:
    count = len(spectrum.values)
    if count > 1:
        order = BandInfo(count, spectrum.wavelengths).neighbour_order(np.arange(count))
        plots.curve(axes, _axis(spectrum)[order], spectrum.values[order], **style)
