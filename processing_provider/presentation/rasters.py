"""Styles the raster outputs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from itertools import permutations

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ...hsid_qgis.absorptions.mineral_table import colour_of
from ...hsid_qgis.abundances.solver import Extra
from ...hsid_qgis.base.palette import SPECTRUM_RAMP, UNCLASSIFIED_COLOUR, to_rgb
from ...hsid_qgis.cube.validity import FLAG_NAMES
from ...hsid_qgis.files.raster.preview import colour_bands, value_range
from ...hsid_qgis.results.minerals import Assemblage, Mineral
from ...hsid_qgis.steps.image import FLAG_COLOURS
from ...hsid_qgis.workflows.unmixing import UNCLASSIFIED_NAME
from .. import compat
from ..resources import tr
from .look import Level, Look

# Five stops each of the perceptually even viridis and magma ramps.
VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_MAGMA = ("#000004", "#51127c", "#b73779", "#fc8961", "#fcfdbf")
_LOSS_TO_GAIN = ("#a50f6b", "#f2f2f2", "#0b6e78")
_FRACTIONS = "hsid/fractions"  # holds the materials' colours
_INK = "hsid/ink"
_CHANNELS = "hsid/channels"
_MULTIPLY = QPainter.CompositionMode.CompositionMode_Multiply


def _ramp(
    band: int,
    low: float,
    high: float,
    colours: Sequence[str],
    layer: QgsRasterLayer,
    labels: Sequence[str] = (),
) -> None:
    """With `labels`, one for each colour, the legend is a list and no bar."""
    ramp = QgsColorRampShader(low, high)
    ramp.setColorRampType(compat.INTERPOLATED)
    stops = zip(np.linspace(low, high, len(colours)).tolist(), colours)
    items = [
        QgsColorRampShader.ColorRampItem(v, QColor(colour), f"{v:.4g}" if v >= 1000 else f"{v:.3g}")
        for v, colour in stops
    ]
    for item, label in zip(items, labels):
        item.label = label
    if labels:
        legend = QgsColorRampLegendNodeSettings()
        legend.setUseContinuousLegend(False)
        ramp.setLegendSettings(legend)
    ramp.setColorRampItemList(items)
    ramp.setSourceColorRamp(ramp.createColorRamp())
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def abundance_look(
    names: Sequence[str],
    colours: Sequence[str],
    shares: Sequence[float] = (),
    layer_per_material: bool = False,
) -> Look:
    """Shows the three largest materials as red, green and blue, which is all that a layer can.

    A layer for each material shows them all. These multiply, so that their colours mix as inks do.
    """

    def style(layer: QgsRasterLayer) -> None:
        layer.setCustomProperty(_FRACTIONS, ",".join(colours))
        layer.setCustomProperty(_CHANNELS, ",".join(map(str, _channels(colours, shares))))
        show_fractions(layer)

    def ink(band: int, layer: QgsRasterLayer) -> None:
        layer.setCustomProperty(_INK, "true")
        _ramp(band, 0.0, 1.0, ("#ffffff", colours[band - 1]), layer, ("0", names[band - 1]))
        if band < len(names):  # the lowest layer hides what lies under the picture
            layer.setBlendMode(_MULTIPLY)

    if not layer_per_material:
        return Look(style, Level.MAP)
    views = tuple((name, partial(ink, band)) for band, name in enumerate(names, 1))
    return Look(style, Level.MATERIAL, views=views, view_level=Level.MAP)


def _channels(colours: Sequence[str], shares: Sequence[float]) -> tuple[int, ...]:
    """Returns the bands for red, green and blue, each as like its material as can be. 0 is none."""
    largest = np.argsort(-np.array(shares), kind="stable") if len(shares) else range(len(colours))
    bands = [*(int(n) + 1 for n in largest[:3]), 0, 0][:3]
    tints = np.array([(1, 1, 1), *map(to_rgb, colours)], float)
    tints /= np.maximum(tints.sum(axis=1, keepdims=True), 1)
    return max(permutations(bands), key=lambda order: tints[list(order), [0, 1, 2]].sum())


def show_fractions(layer: QgsRasterLayer, band: int = 0) -> None:
    """Shows one band of a layer of fractions, counted from 1, or else its three in colour."""
    channels = [int(n) for n in str(layer.customProperty(_CHANNELS, "")).split(",") if n]
    if band or layer.bandCount() == 1 or not channels:
        _ramp(band or 1, 0.0, 1.0, VIRIDIS, layer)
    else:
        _composite([(n, 0.0, 1.0) if n else None for n in channels], layer)


def colours_kept_by(layer: QgsRasterLayer | None) -> list[str]:
    """Returns the colours of the materials in a layer of fractions, if a run of HSID made it."""
    return re.findall(r"#\w+", "" if layer is None else str(layer.customProperty(_FRACTIONS, "")))


def holds_fractions(layer: object) -> bool:
    return isinstance(layer, QgsRasterLayer) and bool(layer.customProperty(_FRACTIONS))


def shows_one_material(layer: object) -> bool:
    return isinstance(layer, QgsRasterLayer) and bool(layer.customProperty(_INK))


def _classes(entries: Sequence[tuple[int, str, str]], layer: QgsRasterLayer) -> None:
    classes = [
        QgsPalettedRasterRenderer.Class(value, QColor(colour), name)
        for value, colour, name in entries
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))


def dominant_look(
    names: Sequence[str], colours: Sequence[str], level: Level = Level.CLASSES
) -> Look:
    entries = list(zip(range(1, len(names) + 1), colours, names))
    entries.append((0, UNCLASSIFIED_COLOUR, UNCLASSIFIED_NAME))
    return Look(partial(_classes, entries), level)


def mineral_look(minerals: Sequence[Mineral | Assemblage], level: Level) -> Look:
    """Gives pixels without a mineral no class, so that the image shows through."""
    entries = [(mineral.code, colour_of(mineral.name), mineral.name) for mineral in minerals]
    return Look(partial(_classes, entries), level)


def target_look(colour: str) -> Look:
    """Shows the first target, and lets the image through where there is none of it."""
    return Look(partial(_ramp, 1, 0.0, 1.0, (f"#00{colour[1:]}", colour)), Level.MAP)


def change_look(band: int, names: Sequence[str]) -> Look:
    """Shows the loss and the gain of one material."""

    def style(layer: QgsRasterLayer) -> None:
        name = names[band - 1]
        labels = tr("Loss of {}").format(name), tr("No change"), tr("Gain of {}").format(name)
        _ramp(band, -1.0, 1.0, _LOSS_TO_GAIN, layer, labels)

    return Look(style, Level.POINTS)


def fit_look() -> Look:
    return Look(partial(_ramp, 1, 0.0, 1.0, VIRIDIS), Level.RESIDUAL)


def absorption_look(positions: tuple[float, float], deep: float) -> Look:
    """Colours the position. A second layer of the same file darkens what is shallow."""

    def darken(layer: QgsRasterLayer) -> None:
        _ramp(2, 0.0, deep, ("#000000", "#ffffff"), layer)
        layer.setBlendMode(_MULTIPLY)

    colours = partial(_ramp, 1, *positions, SPECTRUM_RAMP)
    return Look(
        colours, Level.MAP, views=((tr("Depth, as brightness"), darken),), view_level=Level.CLASSES
    )


def flags_look() -> Look:
    """Gives the pixels that were used no class, so that the map shows through."""
    entries = [(int(flag), FLAG_COLOURS[flag], name) for flag, name in FLAG_NAMES.items() if flag]
    return Look(partial(_classes, entries), Level.CLASSES)


def extra_look(extra: Extra) -> Look:
    if extra.greys is None:
        return residual_look()
    return Look(partial(_ramp, 1, *extra.greys, ("#ffffff", "#000000")), Level.RESIDUAL)


def residual_look() -> Look:
    def style(layer: QgsRasterLayer) -> None:
        _ramp(1, 0.0, float(f"{value_range(layer.source(), 1)[1]:.2g}") or 1.0, _MAGMA, layer)

    return Look(style, Level.RESIDUAL)


def count_look(highest: float) -> Look:
    return Look(partial(_ramp, 1, 0.0, max(highest, 1.0), VIRIDIS), Level.MAP)


def cube_look(numbers: Sequence[int] = ()) -> Look:
    """Shows those bands as red, green and blue, or else natural colour if wavelengths allow it."""

    def style(layer: QgsRasterLayer) -> None:
        bands = numbers or colour_bands(layer.source())
        _composite([(band, *value_range(layer.source(), band)) for band in bands], layer)

    return Look(style, Level.CUBE)


def _composite(channels: Sequence[tuple[int, float, float] | None], layer: QgsRasterLayer) -> None:
    """Shows three bands as red, green and blue, each between its two values."""
    provider = layer.dataProvider()
    renderer = QgsMultiBandColorRenderer(provider, *(c[0] if c else -1 for c in channels))
    setters = (
        renderer.setRedContrastEnhancement,
        renderer.setGreenContrastEnhancement,
        renderer.setBlueContrastEnhancement,
    )
    for channel, set_stretch in zip(channels, setters):
        if channel:
            band, low, high = channel
            stretch = QgsContrastEnhancement(provider.dataType(band))
            stretch.setContrastEnhancementAlgorithm(compat.STRETCH)
            stretch.setMinimumValue(low)
            stretch.setMaximumValue(high)
            set_stretch(stretch)
    layer.setRenderer(renderer)
