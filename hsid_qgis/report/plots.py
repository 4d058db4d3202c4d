"""Plots on Matplotlib axes that the caller gives, and any of them as a picture."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError, Message, doubt
from ..base.optional import require
from ..base.palette import UNCLASSIFIED_COLOUR, material_colour, painted
from ..cube.bands import BandInfo
from ..dimension.problem import Curve
from ..engine.cancel import checkpoint
from ..workflows.outputs import Place
from .document import Picture
from .map_frames import frame_maps, show_map

drawing = threading.Lock()  # Matplotlib's font caches are not safe between threads

_INK = "#0072b2"
_ACCENT = "#d55e00"
_FAINT = "#8a94a0"
_MOST_IN_LEGEND = 18


def why_no_pictures() -> str:
    """Empty if Matplotlib works."""
    try:
        require("matplotlib.figure")
        require("matplotlib.backends.backend_agg")
    except HsidError as error:
        return str(error)
    return ""


def picture_doubts() -> list[Message]:
    problem = why_no_pictures()
    return [doubt("no-pictures", "The report has no pictures.", problem)] if problem else []


def picture(
    plot: Callable[..., None],
    *data: Any,
    columns: int = 1,
    rows: int = 1,
    height: float = 3.2,
    place: Place | None = None,
) -> Picture | None:
    """`plot` is given each panel of the grid, and then the data. Its maps show that `place`."""
    checkpoint()
    if why_no_pictures():
        return None
    with drawing:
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
        return _rendered(canvas, has_maps=place is not None)


def _rendered(canvas: Any, has_maps: bool) -> Picture:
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
    """In a figure that a notebook shows by itself, without pyplot."""
    figure = require("matplotlib.figure").Figure(figsize=(8, 4.5), constrained_layout=True)
    require("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)

    def as_png() -> bytes:
        file = io.BytesIO()
        figure.savefig(file, format="png")
        return file.getvalue()

    figure._repr_png_ = as_png
    return figure.subplots()


def plain(text: str, longest: int = 40) -> str:
    """Shortened, and safe from Matplotlib's reading of $ as mathematics and _ as hidden."""
    text = text if len(text) <= longest else text[: longest - 1] + "\u2026"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _whole_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True)


def spectrum(panel: Any, info: BandInfo, values: Array, **style: Any) -> None:
    axis = np.arange(1.0, info.count + 1) if info.wavelengths is None else info.wavelengths
    order = info.neighbour_order(np.arange(info.count))
    curve(panel, axis[order], values[order], **style)
    panel.set_xlabel("Band" if info.wavelengths is None else "Wavelength (nm)")


def curve(panel: Any, axis: Array, values: Array, **style: Any) -> None:
    """Broken where bands were left out, where the sensor has none, and between detectors."""
    steps = np.diff(axis)
    gaps = np.flatnonzero((steps < 0) | (steps > 4 * np.quantile(steps, 0.8))) + 1
    axis = np.insert(axis, gaps, np.nan)
    values = np.insert(values, gaps, np.nan)
    missing = np.pad(np.isnan(values), 1, constant_values=True)
    alone = np.flatnonzero(missing[:-2] & missing[2:]).tolist()
    panel.plot(axis, values, marker=".", markevery=alone, **{"linewidth": 1.3, **style})


def noise(left: Any, right: Any, info: BandInfo, sigma: Array, snr: Array) -> None:
    for panel, values, label in (
        (left, sigma, "Noise sigma"),
        (right, snr, "Signal-to-noise ratio"),
    ):
        spectrum(panel, info, values, color=_INK)
        panel.set_ylabel(label)
        panel.set_ylim(bottom=0)


def correlation(left: Any, right: Any, count: int, bands: Array, matrix: Array) -> None:
    whole = np.full((count, count), np.nan, dtype=np.float32)
    whole[np.ix_(bands, bands)] = matrix - np.eye(len(bands))
    left.set_facecolor("#cccccc")
    image = left.imshow(
        whole, cmap="RdBu_r", vmin=-0.6, vmax=0.6, extent=(0.5, count + 0.5, count + 0.5, 0.5)
    )
    left.set(xlabel="Band", ylabel="Band")
    left.figure.colorbar(image, ax=left, label="Partial correlation", extend="both")
    right.plot(np.arange(1, count), np.diag(whole, 1), ".", color=_INK, markersize=4)
    right.set(xlabel="Band", ylabel="With the next band", ylim=(-1, 1))


def eigenvalues(panel: Any, values: Array, thresholds: Array | None, dimension: int) -> None:
    shown = min(len(values), max(30, 2 * dimension))
    ranks = np.arange(1, shown + 1)
    heights = np.maximum(values[:shown], 1e-18 * values.max())
    panel.semilogy(
        ranks[:dimension], heights[:dimension], "o", color=_INK, markersize=4, label="Signal"
    )
    panel.semilogy(
        ranks[dimension:], heights[dimension:], "o", color=_FAINT, markersize=3, label="Noise"
    )
    if thresholds is not None:
        panel.semilogy(ranks, thresholds[:shown], color=_ACCENT, linewidth=1.2, label="Threshold")
    panel.set(xlabel="Rank", ylabel="Eigenvalue")
    _whole_ticks(panel.xaxis)
    panel.legend(frameon=False)


def criterion(panel: Any, curve: Curve, dimension: int) -> None:
    shown = slice(max(30, 2 * dimension))
    dimensions = (curve.first + np.arange(len(curve.values)))[shown]
    panel.plot(dimensions, curve.values[shown], "o", color=_INK, markersize=4)
    if curve.thresholds is not None:
        panel.plot(dimensions, curve.thresholds[shown], color=_ACCENT, label="Threshold")
    panel.axvline(dimension, color=_FAINT, linestyle=":", label="The count")
    is_positive = np.nanmin(curve.values[shown]) > 0
    panel.set(xlabel="Dimension", ylabel=curve.label, yscale="log" if is_positive else "linear")
    _whole_ticks(panel.xaxis)
    panel.legend(frameon=False)


def estimators(
    panel: Any, names: Sequence[str], counts: Sequence[int], doubted: Sequence[bool]
) -> None:
    panel.barh(names, counts, color=[_FAINT if flag else _INK for flag in doubted])
    for name, count in zip(names, counts):
        panel.text(count, name, f" {count}", verticalalignment="center")
    panel.invert_yaxis()
    panel.set_xlabel("Dimension")
    _whole_ticks(panel.xaxis)


def evidence(
    left: Any, right: Any, tried: Sequence[int], scores: Sequence[float], residual: Sequence[float]
) -> None:
    left.plot(tried, scores, "o-", color=_INK)
    left.axhline(1, color=_ACCENT, linewidth=1.2, label="Enough for a material")
    left.legend(frameon=False)
    right.plot(tried, residual, "o-", color=_INK)
    for panel, label in (
        (left, "Score of the least distinct"),
        (right, "Mean angle to the fit (rad)"),
    ):
        panel.set(xlabel="Endmembers tried", ylabel=label, ylim=(0, None))
        _whole_ticks(panel.xaxis)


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
    """`places` are those in `names`, or -1 for none."""
    show_map(ax, painted(places, colours))
    material_legend(ax, names, colours)


def map_height(images: Array, columns: int) -> float:
    """In inches, for a row of that many maps of (layers, rows, columns)."""
    aspect = np.clip(images.shape[1] / images.shape[2], 0.3, 1.5)
    return float(min(8.0 / columns * aspect, 3.5) + 0.4)


def scene(panel: Any, picture: Array) -> None:
    """Red, green and blue, each stretched."""
    is_known = np.isfinite(picture).all(axis=0)
    rgba = np.zeros((*is_known.shape, 4))
    rgba[..., 3] = is_known
    for channel, band in enumerate(picture[:, is_known] if is_known.any() else ()):
        low, high = np.quantile(band, (0.02, 0.98))
        rgba[is_known, channel] = np.clip((band - low) / ((high - low) or 1), 0, 1)
    show_map(panel, rgba)


def scene_and_map(
    left: Any,
    right: Any,
    picture: Array,
    dominant: Array,
    names: Sequence[str],
    colours: Sequence[str],
) -> None:
    """`dominant` counts the materials from 1, with 0 for none."""
    scene(left, picture)
    show_map(right, painted(dominant, [UNCLASSIFIED_COLOUR, *colours]))
    material_legend(right, names, colours)


def abundance_maps(
    panels: Sequence[Any], names: Sequence[str], images: Array, colours: Sequence[str]
) -> None:
    for panel in panels:
        panel.set_axis_off()
    for panel, name, image, colour in zip(panels, names, images, colours):
        shown = show_map(panel, image, cmap="viridis", vmin=0, vmax=1)
        # Text in a pale colour cannot be read, so only a square has it.
        title = "\n(".join(plain(part, 24) for part in name.rsplit(" (", 1))
        panel.set_title("\u25a0", color=colour, loc="left", fontsize="large")
        panel.set_title(title, fontsize="small")
    rows = panels[0].get_gridspec().nrows
    panels[0].figure.colorbar(
        shown, ax=list(panels), label="Abundance", shrink=min(0.8, 1.4 / rows)
    )


def residual(left: Any, right: Any, image: Array) -> None:
    known = image[np.isfinite(image)] if np.isfinite(image).any() else np.zeros(1)
    top = float(np.quantile(known, 0.99)) or 1.0
    left.figure.colorbar(
        show_map(left, image, cmap="magma", vmin=0, vmax=top),
        ax=left,
    )
    right.hist(known, bins=50, range=(0, 1.3 * top), color=_INK)
    right.set(xlabel="Residual (RMSE)", ylabel="Pixels shown")


def stability(panel: Any, rows: Sequence[tuple[Any, ...]]) -> None:
    for index, name in enumerate(dict.fromkeys(row[1] for row in rows)):
        pixels, counts = zip(*((row[0], row[2]) for row in rows if row[1] == name))
        panel.semilogx(
            pixels,
            counts,
            "osD^v"[index % 5],
            color=material_colour(index),
            label=name,
            fillstyle="none",
            markersize=9 - index % 5,
        )
    panel.set(
        xlabel="Valid pixels in the subset",
        ylabel="Dimension",
        ylim=(0, 1.1 * max(row[2] for row in rows) + 1),
    )
    _whole_ticks(panel.yaxis)
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
