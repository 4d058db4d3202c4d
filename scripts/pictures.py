"""Draws the manual's pictures from the practice data: scripts/run.sh scripts.pictures [FOLDER]

The one of the explorer needs a window, and comes from harness/tour.py.
"""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from osgeo import gdal

import hsid_qgis as hsid
from hsid_qgis.absorptions.mineral_table import colour_of
from hsid_qgis.base.arrays import Array
from hsid_qgis.report import plots
from hsid_qgis.simulation import practice, practice_spectra
from hsid_qgis.simulation.practice_spectra import NM

from . import guides
from .build_zip import ROOT

_WIDTH = 10  # inches
_COLOURS = {"vegetation": "#2e9148", "straw": "#e0b818", "soil": "#b8705c", "water": "#1f62d6"}


def _panels(rows: int, columns: int, height: float, **layout: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, height), constrained_layout=True)
    panels = figure.subplots(rows, columns, gridspec_kw=layout)
    for panel in panels.flat:
        for side in ("top", "right"):
            panel.spines[side].set_visible(False)
    return figure, panels


def _bands(path: Path) -> Array:
    return np.moveaxis(gdal.Open(str(path)).ReadAsArray(), 0, 2)


def _photo(panel: Any, path: Path, title: str = "The scene") -> None:
    """Draws the image in true colour, with one stretch for all three bands."""
    rgb = _bands(path)[..., np.searchsorted(NM, (650, 550, 470))]
    panel.imshow(np.clip(rgb / max(np.quantile(rgb, 0.999), 3300), 0, 1) ** 0.7)
    panel.set_axis_off()
    panel.set_title(title)


def _fractions(panel: Any, values: Array, title: str) -> Any:
    panel.set_axis_off()
    panel.set_title(title)
    return panel.imshow(values, vmin=0, vmax=1)


def _unmixed(data: Path) -> tuple[hsid.Spectra, hsid.Abundances]:
    with hsid.open_scene(data / "valley.tif") as scene:
        endmembers = hsid.extract_endmembers(scene)
        return endmembers, hsid.map_abundances(scene, endmembers, "Auto")


def overview(data: Path) -> Figure:
    endmembers, result = _unmixed(data)
    figure, (left, middle, right) = _panels(1, 3, 2.9)
    _photo(left, data / "valley.tif", "An image of 206 bands")
    endmembers.plot(middle)
    middle.get_legend().remove()
    middle.set(title="The materials that HSID finds", ylabel="Reflectance")
    result.plot(right)
    right.set_title("The main one in each pixel")
    handles = right.get_legend_handles_labels()[0]
    right.legend(handles, endmembers.kinds, frameon=False, loc="upper center", ncol=2)
    right.get_legend().set_bbox_to_anchor((0.5, 0))
    return figure


def mixing(data: Path) -> Figure:
    figure, (left, right) = _panels(1, 2, 3.4, width_ratios=(1, 2.2))
    shares = {"vegetation": 0.5, "soil": 0.3, "water": 0.2}
    edges = np.cumsum([0, *shares.values()])
    up = np.linspace(0, 1, 100)
    borders = [edge + 0.05 * np.sin(2 * np.pi * up) * (0 < edge < 0.99) for edge in edges]
    mixture = np.zeros(len(NM))
    for index, (name, share) in enumerate(shares.items()):
        left.fill_betweenx(up, borders[index], borders[index + 1], color=_COLOURS[name])
        middle = edges[index] + share / 2
        left.text(middle, 0.5, f"{share:.0%}", ha="center", color="white", weight="bold")
        right.plot(NM, practice_spectra.cover(name), color=_COLOURS[name], label=name)
        mixture += share * practice_spectra.cover(name)
    left.set(title="The ground in one pixel", aspect=1, xlim=(0, 1), ylim=(0, 1))
    left.set_axis_off()
    terms = "\n+ ".join(f"{share} \u00d7 {name}" for name, share in shares.items())
    right.plot(NM, mixture, color="black", linewidth=2.5, label=f"the pixel:\n{terms}")
    right.set(title="What the sensor sees", xlabel="Wavelength (nm)", ylabel="Reflectance")
    right.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def scene(data: Path) -> Figure:
    endmembers, result = _unmixed(data)
    figure, panels = _panels(2, 3, 5.2)
    _photo(panels[0, 0], data / "valley.tif")
    for index, panel in enumerate(panels[:, 1:].flat):
        title = f"{result.names[index]} ({endmembers.kinds[index]})"
        shown = _fractions(panel, result.values[..., index], title)
    figure.colorbar(shown, ax=panels[:, 1:], label="Abundance", shrink=0.6)
    panels[1, 0].imshow(result.rmse, cmap="magma", vmin=0, vmax=0.02)
    panels[1, 0].set_title("Residual: bright where they fail")
    panels[1, 0].set_axis_off()
    return figure


def cover(data: Path) -> Figure:
    result = hsid.class_fractions(data / "valley.tif")
    truth = _bands(data / "true_cover.tif")
    figure, panels = _panels(2, 4, 4.3)
    for index, (top, bottom) in enumerate(panels.T):
        shown = _fractions(top, result.values[..., index], result.names[index])
        pairs = truth[::2, ::2, index].ravel(), result.values[::2, ::2, index].ravel()
        bottom.plot(*pairs, ".", color=_COLOURS[practice.COVERS[index]], markersize=2, alpha=0.4)
        bottom.plot([0, 1], [0, 1], color="black", linewidth=0.8)
        bottom.set(xlabel="True fraction", xticks=(0, 0.5, 1), yticks=(0, 0.5, 1))
    panels[1, 0].set_ylabel("Mapped fraction")
    figure.colorbar(shown, ax=panels[0], label="Fraction", shrink=0.8)
    return figure


def minerals(data: Path) -> Figure:
    hills = data / "hills.tif"
    result = hsid.map_minerals(hills)
    figure, panels = _panels(2, 2, 6.4)
    _photo(panels[0, 0], hills)
    hsid.map_absorptions(hills).plot(panels[0, 1])
    panels[0, 1].set_title("Where the deepest absorption lies")
    result.plot(panels[1, 1])
    panels[1, 1].set_title("Minerals")
    cube, is_short_wave, dips = _bands(hills), NM >= 2050, panels[1, 0]
    for step, (code, name) in enumerate(list(result.names.items())[:5]):
        mean = cube[result.codes == code].mean(axis=0)[is_short_wave]
        dips.plot(NM[is_short_wave], mean / mean.max() - 0.3 * step, color=colour_of(name))
        dips.text(2050, 1.02 - 0.3 * step, name)
    dips.set(title="Each mineral's pixels", xlabel="Wavelength (nm)", yticks=[], ylim=(None, 1.15))
    dips.set_ylabel("Reflectance, stacked")
    return figure


def targets(data: Path) -> Figure:
    result = hsid.find_targets(data / "valley.tif", data / "tarpaulin.csv")
    figure, (left, right) = _panels(1, 2, 3.7)
    _photo(left, data / "valley.tif", "Detections, with the area found")
    true_shares = {(row, column): share for row, column, share in practice.TARPAULINS}
    for found in result.detections:
        place = found["column"], found["row"]
        left.plot(*place, "o", markersize=13, fillstyle="none", color="white", markeredgewidth=2)
        left.annotate(
            f"{found['area_m2']:.0f} m\u00b2",
            place,
            xytext=(0, 11),
            textcoords="offset points",
            ha="center",
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
        )
        right.plot(100 * true_shares[place[::-1]], found["area_m2"], "o", color=_COLOURS["water"])
    right.plot([0, 100], [0, 100], color="black", linewidth=0.8)
    right.set(title="Against the truth", aspect=1)
    right.set(xlabel="True area (m\u00b2)", ylabel="Area found (m\u00b2)")
    return figure


def dates(data: Path) -> Figure:
    paths = sorted(data.glob("2025-*.tif"))
    series = hsid.unmix_series(paths)
    figure, panels = _panels(2, 4, 4.6, width_ratios=(1, 1, 1, 0.9))
    layout = panels[0, 3].get_gridspec()
    for panel in panels[:, 3]:
        panel.remove()
    shares = figure.add_subplot(layout[:, 3])
    series.plot(shares)
    colours = [line.get_color() for line in shares.lines]
    shares.get_legend().remove()
    for path, abundances, (top, bottom) in zip(paths, series.abundances, panels.T):
        _photo(top, path, path.stem)
        plots.dominant(bottom, abundances.argmax(axis=2), series.endmembers.kinds, colours)
        bottom.get_legend().remove()
    below = panels[1, 1].legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=4)
    below.set_in_layout(False)
    return figure


def auto(data: Path) -> Figure:
    counts = hsid.estimate_dimension(data / "valley.tif")
    figure, (left, right) = _panels(1, 2, 3.3)
    counts.plot(left)
    left.set_title(f"The dimension: {counts.dimension} stand above the noise")
    tried, scores = ([row[key] for row in counts.evidence] for key in ("endmembers", "score"))
    right.semilogy(tried, scores, "o-")
    right.axhline(1, color="#d55e00")
    right.set(title=f"The materials: {counts.materials} are all distinct", xticks=tried)
    right.set(xlabel="Endmembers tried", ylabel="Lowest score (1 is enough)")
    return figure


def notebook(data: Path) -> Figure:
    """Runs the guide's own code for its picture."""
    code = guides.code_of(guides.FOLDER / "notebook.md", "python")
    names: dict[str, Any] = {}
    exec(code, names)
    figure: Figure = names["figure"]
    return figure


PICTURES: list[Callable[[Path], Figure]] = [
    *(overview, mixing, auto),
    *(scene, cover, minerals, targets, dates, notebook),
]


def draw(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # the notebook's code writes files
        data = hsid.write_practice_data("practice")
        for picture in PICTURES:
            path = folder / f"{picture.__name__}.png"
            picture(data).savefig(path, dpi=96, metadata={"Software": None})


if __name__ == "__main__":
    draw(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "docs" / "images")
