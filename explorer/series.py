"""Takes up a run of 'Unmix several scenes' by its summary, which names each date's map."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsRasterLayer, QgsVectorLayer

from ..hsid_qgis.base.arrays import Array
from ..hsid_qgis.base.messages import HsidError
from ..hsid_qgis.base.palette import colours_by_name
from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..processing_provider import compat
from ..processing_provider.presentation.rasters import colours_kept_by
from ..processing_provider.resources import tr
from ..processing_provider.running.layers import file_of
from .plot import Trace

_FIELDS = ("image", "date", "name", "file", "mean_abundance")


def is_series(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and set(_FIELDS) <= set(layer.fields().names())


@dataclass(frozen=True)
class OpenSeries:
    labels: list[str]  # each image's date, or else its name
    days: Array  # since the first, or the images' numbers if one has no date
    paths: list[str]
    names: list[str]
    colours: list[str]

    @staticmethod
    def of(summary: QgsVectorLayer) -> OpenSeries:
        rows = [
            [compat.plain_value(f[key]) or "" for key in _FIELDS] for f in summary.getFeatures()
        ]
        if not rows:
            raise HsidError(tr("This summary is empty. Run 'Unmix several scenes' again."))
        images = {image: (str(date)[:10], Path(file)) for image, date, _, file, _ in rows}
        folder = Path(file_of(summary)).parent  # the maps have moved with it, if they are there
        moved = [(folder / file.name, file) for _, file in images.values()]
        paths = [str(there if there.is_file() else file) for there, file in moved]
        dates = [date for date, _ in images.values()]
        days = np.arange(len(dates), dtype=float)
        if all(dates) and len(set(dates)) == len(dates):
            days = (np.array(dates, "datetime64[D]") - np.datetime64(dates[0])).astype(float)
        names = list(dict.fromkeys(str(row[2]) for row in rows))
        colours = colours_by_name(names, colours_kept_by(QgsRasterLayer(paths[0])))
        labels = [date or str(image) for image, date in zip(images, dates)]
        return OpenSeries(labels, days, paths, names, colours)

    def traces(self, fractions: Array) -> list[Trace]:
        """Returns a line for each material, from `fractions` of (images, materials)."""
        lines = (Spectrum(name, row, self.days) for name, row in zip(self.names, fractions.T))
        return [Trace(line, colour, in_legend=True) for line, colour in zip(lines, self.colours)]
