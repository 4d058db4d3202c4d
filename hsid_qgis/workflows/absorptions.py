"""A map of each pixel's deepest absorption in one range: its position, depth and width."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from ..absorptions.continuum import deepest_absorption
from ..absorptions.stretch import Stretch
from ..base.arrays import Array
from ..base.messages import Text
from ..base.registry import Parameter, Settings
from ..base.tables import Column, Table
from ..cube.bands import BandLabel
from ..cube.cube import Block, Cube
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from ..scene.scan import scan
from .image import Image
from .outputs import Outputs, Place, Thumbnail
from .ranges import NAMED_RANGES, radiance_doubts, range_doubts, span_of, stretch_of

RANGE = Parameter(
    "RANGE",
    "Range: wavelengths, or iron, clay and mica, or carbonate",
    "It must hold the absorption and a shoulder on each side. The names stand for "
    + ", ".join(NAMED_RANGES.values())
    + ".",
    "2100-2400nm",
)
LAYERS = ("Position (nm)", "Depth", "Width (nm)")

_BINS = 1000  # of each histogram
_SHOWN = (0.05, 0.95)  # the quantiles at the ends of a colour scale
_NARROWEST_NM = 20.0  # of a colour scale; a narrower one would paint noise


@dataclass(frozen=True)
class AbsorptionMap:
    cube: Cube
    stretch: Stretch
    pixels: int  # valid ones
    histograms: Array  # (3, bins), of the pixels that have an absorption
    picture: Array  # thumbnails
    thumbnail: Array
    place: Place

    @property
    def found(self) -> int:
        return int(self.histograms[0].sum())

    def edges(self, layer: int) -> Array:
        return np.linspace(*_limits(self.stretch)[layer], _BINS + 1)

    def quantile(self, layer: int, share: float) -> float:
        if not self.found:
            return float("nan")
        place = np.searchsorted(np.cumsum(self.histograms[layer]), share * self.found)
        return float(self.edges(layer)[place : place + 2].mean())

    @property
    def shown_positions(self) -> tuple[float, float]:
        if not self.found:
            return _limits(self.stretch)[0]
        low, high = (self.quantile(0, share) for share in _SHOWN)
        more = max(0.0, _NARROWEST_NM - (high - low)) / 2
        return float(np.floor(low - more)), float(np.ceil(high + more))

    @property
    def shown_depth(self) -> float:
        return float(f"{self.quantile(1, _SHOWN[1]):.2g}") if self.found else 1.0

    def summary(self) -> Table:
        shares = {"low": _SHOWN[0], "median": 0.5, "high": _SHOWN[1]}
        columns = [Column(key, float, f"{share:.0%} are below") for key, share in shares.items()]
        rows = [
            (name, *(self.quantile(layer, share) for share in shares.values()))
            for layer, name in enumerate(LAYERS)
        ]
        return Table((Column("name", str, "Of the absorptions"), *columns), rows)


def _limits(stretch: Stretch) -> list[tuple[float, float]]:
    first, last = stretch.axis[[0, -1]].tolist()
    return [(first, last), (0.0, 1.0), (0.0, last - first)]


@dataclass(frozen=True)
class _BlockAbsorptions:
    stretch: Stretch
    dtype: type

    def __call__(self, block: Block) -> tuple[Window, Array, Array, Array]:
        found = block.in_bands(self.stretch.bands).apply(self._deepest)
        histograms = [
            np.histogram(np.clip(values, *limits), _BINS, limits)[0]
            for values, limits in zip(found[found[:, 1] > 0].T, _limits(self.stretch))
        ]
        image = block.as_image(found, dtype=self.dtype)
        return block.window, image, block.picture(), np.array(histograms)

    def _deepest(self, pixels: Array) -> Array:
        stretch = self.stretch
        pixels = pixels.astype(np.float32)
        return deepest_absorption(stretch.axis, stretch.by_band(pixels), stretch.noise(pixels)).T


def map_absorptions(image: Image, settings: Settings, outputs: Outputs, job: Job) -> AbsorptionMap:
    """The workflow of 'Map absorptions'."""
    text = RANGE.of(settings).strip() or RANGE.default
    stretch_of(image.cube, text, RANGE.name)  # fail before the long work
    job.plan(1.5)
    scanned = scan(image.cube, job, with_moments=False)
    cube = scanned.cube
    stretch = stretch_of(cube, text, RANGE.name)
    sample = scanned.sample.spectra[scanned.sample.is_even]
    job.tell(*radiance_doubts(cube, sample), *range_doubts(stretch, text))
    picture, thumbnail = Thumbnail(cube.area, 3), Thumbnail(cube.area, len(LAYERS))
    histograms = np.zeros((len(LAYERS), _BINS), dtype=int)
    work = _BlockAbsorptions(stretch, outputs.float_type)
    windows = cut_aligned(cube.extent, cube.window_shape(job, 100))
    labels = [BandLabel(name) for name in LAYERS]
    with outputs.writer("OUTPUT", labels) if outputs.wants("OUTPUT") else nullcontext() as writer:
        for window, layers, colours, counts in cube.map(work, job, 1.0, windows):
            if writer:
                writer.write(window, layers)
            thumbnail.paste(window, layers)
            picture.paste(window, colours)
            histograms += counts
    place = Place(cube.area, outputs.grid)
    result = AbsorptionMap(
        cube, stretch, scanned.pixels, histograms, picture.image, thumbnail.image, place
    )
    if not result.found:
        found = f"No pixel has an absorption above its noise from {span_of(stretch)}."
        job.doubt("no-absorptions", found, Text("Check {RANGE} and the image's wavelengths."))
    return result
