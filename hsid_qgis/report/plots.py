"""Draws on Matplotlib axes that the caller gives, and turns any plot into a picture."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError, Message, note
from ..base.optional import require
from ..base.palette import painted
from ..cube.bands import BandInfo
from ..engine.cancel import checkpoint
from ..steps.outputs import Place
from .document import Picture
from .map_frames import frame_maps, show_map

drawing = threading.Lock()  # Matplotlib's font caches are not safe between threads

INK = "#0072b2"
ACCENT = "#d55e00"
FAINT = "#8a94a0"
_MOST_IN_LEGEND = 18


def why_no_pictures() -> str:
    """Says why Matplotlib does not work, or nothing if it does."""
    try:
        require("matplotlib.figure")
        require("matplotlib.backends.backend_agg")
    except HsidError as error:
        return str(error)
    return ""


def picture_doubts() -> list[Message]:
    problem = why_no_pictures()
    return [note("no-pictures", "The report has no pictures.", problem)] if problem else []


def picture(
    plot: Callable[..., None],
    *data: Any,
    columns: int = 1,
    rows: int = 1,
    height: float = 3.2,
    place: Place | None = None,
) -> Picture | None:
    """Calls `plot` with each panel of a grid and then the data. Its maps show that `place`."""
    checkpoint()
    if why_no_pictures():
        return None
    # Finding a place for each title would take a sixth of the time.
    with drawing, require("matplotlib").rc_context({"axes.titley": 1.0}):
        figure = require("matplotlib.figure").Figure(
            figsize=(9.2, height), dpi=100, constrained_layout=True
        )
        canvas = require("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        for panel in panels:
            for side in ("top", "right"):
                panel.spines[side].set_visible(False)
        plot(*panels, *data)
        if place is not None:
            frame_maps(panels, place)
        return rendered(canvas, has_maps=place is not None)


def picture_of_each(
    plot: Callable[[Any, Any], None], items: Sequence[Any], columns: int, height: float
) -> Picture | None:
    """Draws each item on a panel of its own, in rows of that `height`."""
    rows = -(-len(items) // columns)

    def draw(*panels: Any) -> None:
        for panel, item in zip(panels, items):
            plot(panel, item)
        for panel in panels[len(items) :]:
            panel.set_axis_off()

    return picture(draw, columns=columns, rows=rows, height=rows * height)


def rendered(canvas: Any, has_maps: bool) -> Picture:
    """Lays a figure out once, and saves it as PNG and as SVG."""
    figure = canvas.figure
    has_engine = hasattr(figure, "get_layout_engine")  # from Matplotlib 3.6
    if has_maps:  # a map keeps its shape, so its labels fit only in a second layout
        if has_engine:
            figure.get_layout_engine().execute(figure)
        else:
            figure.execute_constrained_layout()
    png, svg = io.BytesIO(), io.BytesIO()
    checkpoint()
    canvas.print_png(png, metadata={"Software": None})
    checkpoint()
    if has_engine:  # it is laid out, which takes most of the time
        figure.set_layout_engine(None)
    else:
        figure.set_constrained_layout(False)
    with require("matplotlib").rc_context({"svg.hashsalt": "hsid"}):  # the same on every run
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(png.getvalue(), svg.getvalue())


def new_axes() -> Any:
    """Returns axes in a figure that a notebook shows by itself, without pyplot."""
    figure = require("matplotlib.figure").Figure(figsize=(8, 4.5), constrained_layout=True)
    require("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)

    def as_png() -> bytes:
        file = io.BytesIO()
        figure.savefig(file, format="png")
        return file.getvalue()

    figure._repr_png_ = as_png
    return figure.subplots()


def plain(text: str, longest: int = 40) -> str:
    """Shortens a text, and keeps Matplotlib from reading $ as mathematics and _ as hidden."""
    text = text if len(text) <= longest else text[: longest - 1] + "\u2026"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def whole_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True)


def spectrum(panel: Any, info: BandInfo, values: Array, **style: Any) -> None:
    axis = np.arange(1.0, info.count + 1) if info.wavelengths is None else info.wavelengths
    order = info.neighbour_order(np.arange(info.count))
    curve(panel, axis[order], values[order], **style)
    panel.set_xlabel("Band" if info.wavelengths is None else "Wavelength (nm)")


def curve(panel: Any, axis: Array, values: Array, **style: Any) -> None:
    """Draws a line that breaks at bands left out, at gaps and between detectors."""
    steps = np.diff(axis)
    gaps = np.flatnonzero((steps < 0) | (steps > 4 * np.quantile(steps, 0.8))) + 1
    axis = np.insert(axis, gaps, np.nan)
    values = np.insert(values, gaps, np.nan)
    missing = np.pad(np.isnan(values), 1, constant_values=True)
    alone = np.flatnonzero(missing[:-2] & missing[2:]).tolist()
    panel.plot(axis, values, marker=".", markevery=alone, **{"linewidth": 1.3, **style})


def eigenvalues(panel: Any, values: Array, dimension: int, thresholds: Array | None = None) -> None:
    shown = min(len(values), max(30, 2 * dimension))
    ranks = np.arange(1, shown + 1)
    heights = np.maximum(values[:shown], 1e-18 * values.max())
    panel.semilogy(
        ranks[:dimension], heights[:dimension], "o", color=INK, markersize=4, label="Signal"
    )
    panel.semilogy(
        ranks[dimension:], heights[dimension:], "o", color=FAINT, markersize=3, label="Noise"
    )
    if thresholds is not None:
        panel.semilogy(ranks, thresholds[:shown], color=ACCENT, linewidth=1.2, label="Threshold")
    panel.set(xlabel="Rank", ylabel="Eigenvalue")
    whole_ticks(panel.xaxis)
    panel.legend(frameon=False)


def spectra(
    panel: Any,
    info: BandInfo,
    names: Sequence[str],
    values: Sequence[Array],
    colours: Sequence[str],
) -> None:
    for index, (name, row, colour) in enumerate(zip(names, values, colours)):
        spectrum(
            panel,
            info,
            row,
            color=colour,
            label=plain(name) if index < _MOST_IN_LEGEND else None,
        )
    panel.set_ylabel("Value, in the image's units")
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def material_legend(
    panel: Any, names: Sequence[str], colours: Sequence[str], at: tuple[int, int] = (1, 1)
) -> None:
    for name, colour in list(zip(names, colours))[:_MOST_IN_LEGEND]:
        panel.plot([], [], "s", color=colour, label=plain(name))
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=at, fontsize="small")


def dominant(ax: Any, places: Array, names: list[str], colours: list[str]) -> None:
    """Draws a map of classes from their `places` in `names`, with -1 for none."""
    show_map(ax, painted(places, colours))
    material_legend(ax, names, colours)


def map_height(images: Array, columns: int) -> float:
    """Returns the inches that a row of that many maps of (layers, rows, columns) needs."""
    aspect = np.clip(images.shape[1] / images.shape[2], 0.3, 1.5)
    return float(min(8.0 / columns * aspect, 3.5) + 0.4)


def scene(panel: Any, picture: Array) -> None:
    """Draws a picture of red, green and blue, with each stretched."""
    is_known = np.isfinite(picture).all(axis=0)
    rgba = np.zeros((*is_known.shape, 4))
    rgba[..., 3] = is_known
    for channel, band in enumerate(picture[:, is_known] if is_known.any() else ()):
        low, high = np.quantile(band, (0.02, 0.98))
        rgba[is_known, channel] = np.clip((band - low) / ((high - low) or 1), 0, 1)
    show_map(panel, rgba)
