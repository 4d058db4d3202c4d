"""The parts from which reports are put together, each with a line on how to read it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.tables import Column, Table
from ..files.libraries.spectra import Spectrum
from ..scene.pruning import partial_correlation
from ..scene.scene import Scene
from ..workflows.counting import Counts
from ..workflows.noise import NoiseResult
from ..workflows.unmixing import Unmixing
from . import plots
from .document import Section
from .pictures import picture

_MOST_THUMBNAILS = 24


def noise(result: NoiseResult) -> Section:
    cube = result.scene.cube
    png = picture(
        plots.noise,
        cube.info,
        cube.in_file_bands(result.estimate.sigma),
        cube.in_file_bands(result.snr),
        columns=2,
    )
    text = f"{result.estimate.explanation} The ratio is each band's mean over its sigma."
    return Section("Noise and signal-to-noise ratio", text.strip(), png)


def correlation(
    scene: Scene, bands: Array | None = None, matrix: Array | None = None
) -> list[Section]:
    if scene.exact_rank is not None:
        return []
    if bands is None or matrix is None:
        bands = scene.cube.bands
        matrix = partial_correlation(scene.moments.covariance)
    text = (
        "How much two bands have in common that no other band explains. Colour beside the "
        "diagonal means shared noise, which the published estimators count as signal."
    )
    return [
        Section(
            "Partial correlation between bands",
            text,
            picture(plots.correlation, scene.cube.info.count, bands, matrix, columns=2, height=3.8),
        )
    ]


def counts(result: Counts) -> list[Section]:
    count = result.chosen.count
    estimates = result.estimates
    steps = result.materials.evidence
    png = picture(plots.eigenvalues, count.eigenvalues, count.thresholds, count.dimension)
    text = (
        f"Each point is one direction of variation; {result.chosen.method} counts the coloured "
        "ones. A wide gap after them makes the dimension safe."
    )
    sections = [Section("Eigenvalues against the threshold", text, png)]
    if count.curve is not None:
        rule = "lowest point" if count.curve.thresholds is None else "first point under the line"
        png = picture(plots.criterion, count.curve, count.dimension, height=3.8)
        title = f"What {result.chosen.method} judges by"
        sections.append(Section(title, f"The dimension is at the {rule}.", png))
    bars = (
        picture(
            plots.estimators,
            [e.method for e in estimates],
            [e.dimension for e in estimates],
            [bool(e.count.warnings) for e in estimates],
            height=0.9 + 0.27 * len(estimates),
        )
        if len(estimates) > 1
        else b""
    )
    text = (
        "Estimators differ in how faint a signal they count. Grey ones come with a warning on "
        "this scene."
    )
    sections.append(
        Section("The estimators side by side", text if bars else "", bars, result.table())
    )
    if steps:
        png = picture(
            plots.evidence,
            [s.endmembers for s in steps],
            [s.score for s in steps],
            [s.residual for s in steps],
            columns=2,
        )
        sections.append(
            Section(
                "Evidence for the number of materials",
                result.materials.explanation,
                png,
                result.evidence_table(),
            )
        )
    return sections


def endmembers(scene: Scene, spectra: Sequence[Spectrum]) -> Section:
    png = picture(
        plots.spectra,
        scene.cube.info,
        [s.name for s in spectra],
        [s.values for s in spectra],
        height=4.2,
    )
    columns = (
        Column("name", str, "Endmember"),
        Column("row", int, "Row"),
        Column("column", int, "Column"),
        Column("pixels", int, "Pixels averaged"),
    )
    rows = [(s.name, *(s.attributes[column.name] for column in columns[1:])) for s in spectra]
    return Section(
        "Endmember spectra", "Lines break where bands were left out.", png, Table(columns, rows)
    )


def _abundance_maps(names: Sequence[str], images: Array) -> bytes:
    columns = 3 if len(names) in (5, 6, 9) else min(len(names), 4)
    rows = -(-len(names) // columns)
    aspect = np.clip(images.shape[1] / images.shape[2], 0.3, 1.5)
    return picture(
        lambda *panels: plots.abundance_maps(panels, names, images),
        columns=columns,
        rows=rows,
        height=rows * (min(8.0 / columns * aspect, 3.5) + 0.4),
    )


def abundances(result: Unmixing) -> list[Section]:
    shown = min(len(result.names), _MOST_THUMBNAILS)
    text = f"The share of each material in every pixel. {result.explanation}".strip()
    if shown < len(result.names):
        text += f" The first {shown} are shown."
    maps = _abundance_maps(result.names[:shown], result.thumbnails[:shown])
    parts = [Section("Abundances", text, maps, result.summary())]
    if not result.totals.measured:
        return parts
    residual = (
        f"The mean RMSE is {result.mean_rmse:.4g}, or "
        f"{result.totals.rmse / result.totals.level:.1%} "
        "of the signal. Bright patches are places that the endmembers do not explain."
    )
    return [
        *parts,
        Section(
            "Residual",
            residual,
            picture(plots.residual, result.thumbnails[-1], columns=2, height=3.6),
        ),
    ]
