"""The parts from which reports are put together, each with a line on how to read it."""

from __future__ import annotations

from collections.abc import Sequence

from ..base.arrays import Array
from ..base.messages import joined
from ..base.tables import Column, Table
from ..cube.bands import BandInfo
from ..files.libraries.spectra import Spectrum
from ..scene.pruning import partial_correlation
from ..scene.scene import Scene
from ..workflows.counting import Counts
from ..workflows.noise import NoiseResult
from ..workflows.unmixing import Unmixing
from . import plots
from .document import Section
from .plots import map_height, picture

_MOST_THUMBNAILS = 24


def noise(result: NoiseResult) -> Section:
    cube = result.scene.cube
    figure = picture(
        plots.noise,
        cube.info,
        cube.in_file_bands(result.estimate.sigma),
        cube.in_file_bands(result.snr),
        columns=2,
    )
    text = joined([result.estimate.explanation, "The ratio is each band's mean over its sigma."])
    return Section("Noise and signal-to-noise ratio", text, figure)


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
    figure = picture(plots.eigenvalues, count.eigenvalues, count.thresholds, count.dimension)
    text = (
        f"Each point is one direction of variation; {result.chosen.method} counts the coloured "
        "ones. A wide gap after them makes the dimension safe."
    )
    sections = [Section("Eigenvalues against the threshold", text, figure)]
    if count.curve is not None:
        rule = "lowest point" if count.curve.thresholds is None else "first point under the line"
        figure = picture(plots.criterion, count.curve, count.dimension, height=3.8)
        title = f"What {result.chosen.method} judges by"
        sections.append(Section(title, f"The dimension is at the {rule}.", figure))
    bars = (
        picture(
            plots.estimators,
            [e.method for e in estimates],
            [e.dimension for e in estimates],
            [bool(e.count.doubts) for e in estimates],
            height=0.9 + 0.27 * len(estimates),
        )
        if len(estimates) > 1
        else None
    )
    text = (
        "Estimators differ in how faint a signal they count. Grey ones come with a warning on "
        "this scene."
    )
    sections.append(
        Section("The estimators side by side", text if bars else "", bars, result.table())
    )
    if steps:
        figure = picture(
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
                figure,
                result.evidence_table(),
            )
        )
    return sections


def spectra(
    info: BandInfo, names: Sequence[str], values: Sequence[Array], colours: Sequence[str]
) -> Section:
    figure = picture(plots.spectra, info, names, values, colours, height=4.2)
    return Section("Endmember spectra", "Lines break where bands were left out.", figure)


def places(spectra: Sequence[Spectrum]) -> Section:
    columns = (
        Column("name", str, "Endmember"),
        Column("row", int, "Row"),
        Column("column", int, "Column"),
        Column("pixels", int, "Pixels averaged"),
    )
    rows = [(s.legend, *(s.attributes[column.name] for column in columns[1:])) for s in spectra]
    text = "A typical pixel of each, counted from 0."
    return Section("Where the endmembers lie", text, table=Table(columns, rows))


def of_maps(result: Unmixing, spectra: Section) -> list[Section]:
    return [*maps(result), spectra, shares(result), *residual(result)]


def maps(result: Unmixing) -> list[Section]:
    small = result.thumbnails
    data = small.picture, small.dominant[0], result.legends, result.colours
    both = picture(
        plots.scene_and_map,
        *data,
        columns=2,
        height=map_height(small.rmse, 2) + 0.8,
        place=result.place,
    )
    shown = min(len(result.names), _MOST_THUMBNAILS)
    text = "The share of each material in every pixel."
    if shown < len(result.names):
        text += f" The first {shown} are shown."
    columns = 3 if shown in (5, 6, 9) else min(shown, 4)
    rows = -(-shown // columns)
    each = picture(
        lambda *panels: plots.abundance_maps(
            panels, result.legends[:shown], small.abundances, result.colours
        ),
        columns=columns,
        rows=rows,
        height=rows * map_height(small.rmse, columns),
        place=result.place,
    )
    return [
        Section(
            "The scene and its map", "Each pixel has the colour of its dominant material.", both
        ),
        Section("Abundances", text, each),
    ]


def shares(result: Unmixing) -> Section:
    table = result.summary()
    rows = [(legend, *row[1:]) for legend, row in zip(result.legends, table.rows)]
    return Section("Shares of the scene", result.explanation, table=Table(table.columns, rows))


def residual(result: Unmixing) -> list[Section]:
    if not result.totals.measured:
        return []
    text = (
        "The residual is the root mean square, over the bands, of a pixel less its fitted mixture. "
        f"Its mean is {result.mean_rmse:.4g}, or {result.totals.rmse / result.totals.level:.1%} of "
        "the signal. Bright patches are places that the spectra do not explain."
    )
    figure = picture(
        plots.residual, result.thumbnails.rmse[0], columns=2, height=3.6, place=result.place
    )
    return [Section("Residual (RMSE)", text, figure)]
