"""Maps the position, depth and width of each pixel's deepest absorption in one range."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from ..absorptions.continuum import deepest_absorption
from ..absorptions.stretch import Stretch
from ..base.arrays import Array
from ..base.messages import HsidError, Text, joined
from ..base.registry import Parameter, Settings
from ..cube.bands import BandLabel
from ..cube.cube import Block
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from ..results.absorptions import BINS, LAYERS, AbsorptionMap, histogram_limits
from ..scene.scan import scan
from ..steps.image import Image
from ..steps.outputs import Outputs, Place, Thumbnail
from ..steps.ranges import NAMED_RANGES, levelled, radiance_doubts, range_doubts, stretch_of

RANGE = Parameter(
    "RANGE",
    "Range: wavelengths, or iron, clay and mica, or carbonate",
    "It must hold the absorption and a shoulder on each side. The names stand for "
    + ", ".join(NAMED_RANGES.values())
    + ".",
    "2100-2400nm",
)


@dataclass(frozen=True)
class _BlockAbsorptions:
    stretch: Stretch
    dtype: type

    def __call__(self, block: Block) -> tuple[Window, Array, Array, Array]:
        deepest = block.in_bands(self.stretch.bands).apply(self._deepest)
        histograms = [
            np.histogram(np.clip(values, *limits), BINS, limits)[0]
            for values, limits in zip(deepest[deepest[:, 1] > 0].T, histogram_limits(self.stretch))
        ]
        image = block.as_image(deepest, dtype=self.dtype)
        return block.window, image, block.picture(), np.array(histograms)

    def _deepest(self, pixels: Array) -> Array:
        stretch = self.stretch
        pixels = pixels.astype(np.float32)
        return deepest_absorption(stretch.axis, stretch.by_band(pixels), stretch.noise(pixels)).T


def map_absorptions(image: Image, settings: Settings, outputs: Outputs, job: Job) -> AbsorptionMap:
    """Runs 'Map absorptions'."""
    text = RANGE.of(settings).strip() or RANGE.default
    stretch_of(image.cube, text, RANGE.name)  # fail before the long work
    job.plan(1.5)
    scanned = scan(image.cube, job, with_moments=False)
    cube = scanned.cube
    stretch = stretch_of(cube, text, RANGE.name)
    sample = scanned.sample.even_spectra
    of_radiance = radiance_doubts(cube, sample)
    if of_radiance and text == RANGE.default:
        to_go_on = Text("To go on anyway, set {RANGE} to wavelengths where the air is clear.")
        raise HsidError(joined([of_radiance[0], to_go_on]))
    job.tell(*of_radiance, *range_doubts(stretch, text))
    stretch = levelled(stretch, cube, sample, job)
    picture, thumbnail = Thumbnail(cube.area, 3), Thumbnail(cube.area, len(LAYERS))
    histograms = np.zeros((len(LAYERS), BINS), dtype=int)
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
    return AbsorptionMap(
        cube, stretch, scanned.pixels, histograms, picture.image, thumbnail.image, place
    )
