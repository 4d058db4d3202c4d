"""A cube knows which pixels and bands of a source are in use, and loads them as blocks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..base import limits
from ..base.arrays import Array, put_columns
from ..base.messages import HsidError, Text, TooLittleData, Words, joined
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..engine.windows import Window, bounding_window, cut_aligned, window_shape
from .bands import BandInfo, parse_band_list, red_green_blue
from .masks import unpack_masks
from .sensors import not_of_the_ground
from .source import Region, Source, take_bands, take_pixels
from .validity import (
    Fault,
    Flag,
    Pixels,
    fill_pixels,
    flag_faults,
    missing_values,
    repeated_pixels,
)

Result = TypeVar("Result")

NOT_CHOSEN = Text("not in {BANDS}")
_MOST_BLOCK_BYTES = 2**31  # beyond this, decoding again is better than running out of memory
_CHUNK_VALUES = 2**19  # as float64 this stays in the processor's cache
_CHUNK_PIXELS = 2**15  # and with few bands, so does what is computed from them


@dataclass(frozen=True)
class Cube:
    source: Source
    area: Window  # no pixel outside is read
    bands: Array  # the bands in use
    screened: Array  # a pixel is valid if it has data in these, which include the bands in use
    left_out: dict[int, Words]  # the other bands, with the reason
    regions: tuple[Region, ...] = ()  # a valid pixel is inside all of them
    ignored: Array = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # hot pixels
    faults: tuple[Fault, ...] = ()  # a valid pixel matches none of them
    real_greys: tuple[float, ...] = ()  # stored values that are no fill, even if in every band
    needs_screening: bool = False  # the next scan is to look for poor bands and faults
    skips_repeats: bool = False  # a pixel that is a copy of a neighbour is not valid

    @property
    def info(self) -> BandInfo:
        return self.source.info

    @property
    def wavelengths(self) -> Array | None:
        """Returns the wavelengths of the bands in use."""
        return None if self.info.wavelengths is None else self.info.wavelengths[self.bands]

    @property
    def extent(self) -> Window:
        return Window(0, 0, self.source.height, self.source.width)

    def without(self, reasons: Mapping[int, Words]) -> Cube:
        """Returns the cube with fewer bands in use, and the same valid pixels."""
        bands = np.setdiff1d(self.bands, list(reasons))
        return replace(self, bands=bands, left_out={**self.left_out, **reasons})

    def narrowed(self, reasons: Mapping[int, Words]) -> Cube:
        """Returns the cube with fewer bands in use. Pixels that lack only those become valid."""
        fewer = self.without(reasons)
        return replace(fewer, screened=fewer.bands)

    def for_outputs(self) -> Cube:
        """Takes back hot and repeated pixels, which stay out of statistics but not of rasters."""
        return replace(self, ignored=self.ignored[:0], skips_repeats=False)

    def within(self, window: Window) -> Cube:
        return replace(self, area=self.area.intersection(window))

    def unpack(self, job: Job) -> None:
        """Gets the source and its masks ready to be read several times."""
        source = self.source
        own = [mask.bands for mask in source.masks if mask.is_own_band]
        source.unpack(self.area, np.unique(np.concatenate([self.screened, *own])), job)
        unpack_masks(source.masks, self.area, job)

    def window_shape(
        self, job: Job, extra_bytes_per_pixel: int = 0, most_pixels: int = limits.MAX_PIXELS
    ) -> tuple[int, int]:
        # Stored values are held up to three times: by GDAL, as read, and without invalid pixels.
        stored = self.info.count * (3 * self.source.itemsize + 1)
        pixels = min(job.block_pixels(stored + extra_bytes_per_pixel + 64), most_pixels)
        if self.source.is_compressed:  # a part of a block costs as much to decode as all of it
            block = math.prod(self.source.storage_block)
            pixels = max(pixels, block) if block * stored < _MOST_BLOCK_BYTES else pixels
        return window_shape(self.source.width, self.source.storage_block, pixels, self.info.count)

    def windows(self, job: Job) -> list[Window]:
        return cut_aligned(self.area, self.window_shape(job))

    def map(
        self,
        function: Callable[[Block], Result],
        job: Job,
        weight: float = 1.0,
        windows: list[Window] | None = None,
    ) -> Iterator[Result]:
        """Applies `function` to every block in one pass. Each worker reads its own blocks."""
        windows = self.windows(job) if windows is None else windows
        return job.map(partial(_load_and_apply, self, function), windows, len(windows), weight)

    def read_inside(self, window: Window, bands: Array) -> tuple[Array, Array]:
        """Returns the stored values and places of pixels that masks and regions let through."""
        inside = np.zeros((window.height, window.width), dtype=bool)
        inside[self.area.intersection(window).slices_in(window)] = True
        inside = inside.ravel()
        for region in self.regions:
            if inside.any():
                inside &= region.covers(window)
        inside[window.locate(self.ignored, self.source.width)[1]] = False
        if not inside.any():
            return np.empty((0, len(bands))), np.flatnonzero(inside)
        read = self._read_without_repeats if self.skips_repeats else self.source.read
        raw, unmasked = read(window, bands)
        if len(bands) < limits.HYPERSPECTRAL_BANDS:  # NumPy is slow along short rows
            raw = np.asfortranarray(raw)
        places = np.flatnonzero(inside if unmasked is None else inside & unmasked)
        return (raw if len(places) == len(raw) else take_pixels(raw, places)), places

    def _read_without_repeats(self, window: Window, bands: Array) -> tuple[Array, Array]:
        """Reads as the source does, but masks repeated pixels too."""
        # A pixel is compared with the three above it, and with the one on its left.
        around = Window(window.row - 1, window.column - 1, window.height + 1, window.width + 2)
        around = around.intersection(self.area).union(window)
        raw, unmasked = self.source.read(around, bands)
        is_new = ~repeated_pixels(raw, around)
        own = around.locate(window.positions(self.source.width), self.source.width)[1]
        return take_pixels(raw, own), (is_new if unmasked is None else is_new & unmasked)[own]

    def load(self, window: Window) -> Block:
        raw, places = self.read_inside(window, self.screened)
        if len(places):
            invalid = missing_values(raw, self.screened, self.info)[1].any(axis=1)
            invalid |= self.flags(raw, self.screened, window, places) != Flag.USED
            if invalid.any():
                valid = np.flatnonzero(~invalid)
                raw = take_pixels(raw, valid)
                places = places[valid]
        in_use = np.searchsorted(self.screened, self.bands)
        return Block(self, window, take_bands(raw, in_use), places)

    def flags(self, raw: Array, bands: Array, window: Window, places: Array) -> Array:
        """Flags the pixels that are fill or faulty. `raw` holds `bands`, with all screened ones."""
        flags = np.zeros(len(raw), dtype=np.uint8)
        if self.faults:
            rows, columns = np.divmod(places, window.width)
            values_in = partial(self._band_values, raw, bands)
            pixels = Pixels(self.screened, values_in, rows + window.row, columns + window.column)
            flags = flag_faults(self.faults, pixels)
        flags[self.grey_fill(raw, bands)] = Flag.FILL
        return flags

    def grey_fill(self, raw: Array, bands: Array) -> Array:
        """Tells which pixels are fill because they hold one value in every band."""
        columns = np.searchsorted(bands, self.screened)
        is_fill = fill_pixels(raw, columns)
        if self.real_greys:
            is_fill[is_fill] = ~np.isin(raw[is_fill, columns[0]], self.real_greys)
        return is_fill

    def _band_values(self, raw: Array, bands: Array, band: int) -> Array:
        return replace(self, bands=np.array([band])).physical(raw[:, np.searchsorted(bands, band)])

    def physical(self, raw: Array) -> Array:
        """Scales and offsets stored values of the bands in use, into a new float64 array."""
        values = raw.astype(np.float64)
        if self.info.scales is not None:
            values *= self.info.scales[self.bands]
        if self.info.offsets is not None:
            values += self.info.offsets[self.bands]
        return values

    def gather(self, positions: Array, job: Job) -> Array:
        """Returns the spectra of a few pixels, reading only around them."""
        requests = []
        order = []
        for window in self.windows(job):
            inside = np.flatnonzero(window.locate(positions, self.source.width)[0])
            if len(inside):
                requests.append(positions[inside])
                order.append(inside)
        spectra = np.empty((len(positions), len(self.bands)))
        parts = job.map(self._read_positions, requests, len(requests), 0.2)
        for inside, part in zip(order, parts):
            spectra[inside] = part
        return spectra

    def _read_positions(self, positions: Array) -> Array:
        window = bounding_window(positions, self.source.width)
        raw = self.source.read(window, self.bands)[0]
        return self.physical(raw[window.locate(positions, self.source.width)[1]])

    def in_file_bands(self, spectra: Array) -> Array:
        """Spreads spectra of the bands in use over the file's bands, with NaN in the others."""
        full = np.full((*spectra.shape[:-1], self.info.count), np.nan)
        full[..., self.bands] = spectra
        return full


@dataclass(frozen=True)
class Block:
    """Holds the valid pixels of one window."""

    cube: Cube
    window: Window
    raw: Array  # (pixels, bands in use), as stored
    places: Array  # of those pixels in the window, row by row

    def __len__(self) -> int:
        return len(self.places)

    @property
    def positions(self) -> Array:
        every = self.window.positions(self.cube.source.width)
        return every if len(self) == len(every) else every[self.places]

    def in_bands(self, bands: Array) -> Block:
        """Returns the same pixels, in some of the bands in use."""
        raw = take_bands(self.raw, np.searchsorted(self.cube.bands, bands))
        return replace(self, cube=replace(self.cube, bands=bands), raw=raw)

    def picture(self) -> Array:
        """Returns an image of the red, green and blue bands, as stored."""
        shown = np.searchsorted(self.cube.bands, red_green_blue(self.cube.info, self.cube.bands))
        return self.as_image(self.raw.T[shown].T)

    def chunks(self) -> Iterator[Array]:
        """Yields the pixels as float64, a few at a time. Each array is the caller's to change."""
        step = min(max(256, _CHUNK_VALUES // self.raw.shape[1]), _CHUNK_PIXELS)
        for first in range(0, max(len(self), 1), step):
            checkpoint()
            yield self.cube.physical(self.raw[first : first + step])

    def apply(self, function: Callable[[Array], Array], dtype: type = np.float64) -> Array:
        return np.concatenate([function(chunk).astype(dtype) for chunk in self.chunks()])

    def as_image(self, values: Array, fill: float = np.nan, dtype: type = np.float32) -> Array:
        """Turns (pixels, layers) into (layers, rows, columns), with `fill` at invalid pixels."""
        if len(self) == self.window.size:
            image: Array = np.ascontiguousarray(values.T, dtype=dtype)
        else:
            image = np.full((values.shape[1], self.window.size), fill, dtype=dtype)
            put_columns(image, self.places, values.T)
        return image.reshape(values.shape[1], self.window.height, self.window.width)


def _load_and_apply(cube: Cube, function: Callable[[Block], Result], window: Window) -> Result:
    return function(cube.load(window))


def open_cube(
    source: Source, band_list: str = "", regions: tuple[Region, ...] = (), screen: bool = True
) -> Cube:
    """Returns the cube as its metadata describes it. A scan then finds what its pixels say."""
    count = source.info.count
    limits.require_at_most(count, limits.MAX_BANDS, "bands", "Save a copy with fewer bands.")
    area = Window(0, 0, source.height, source.width)
    limits.require_at_most(area.size, limits.MAX_PIXELS, "pixels", "Cut the image into tiles.")
    for region in regions:
        area = area.intersection(region.bounds)
    if not area.size:
        raise HsidError(
            Text("{MASK} and {EXTENT} do not overlap on the image. Widen or remove one of them.")
        )
    chosen = parse_band_list(band_list, source.info)
    others = np.setdiff1d(np.arange(count), chosen).tolist()
    unusable = {**not_of_the_ground(source.info.wavelengths), **source.info.unusable}
    left_out: dict[int, Words] = {**unusable, **dict.fromkeys(others, NOT_CHOSEN)}
    bands = np.setdiff1d(chosen, list(left_out))
    cube = Cube(source, area, bands, bands, left_out, regions, needs_screening=screen)
    require_bands(cube)
    return cube


def require_bands(cube: Cube) -> None:
    if len(cube.bands) < limits.MIN_BANDS:
        reasons = joined(bands_by_reason(cube.left_out), ", ")
        raise TooLittleData(
            Text(
                "Only {used} of the image's {count} bands can be used{why}, and HSID needs at "
                "least {least} bands. Choose a hyperspectral image, or widen {BANDS}.",
                used=len(cube.bands),
                count=cube.info.count,
                why=Text(" (the others: {reasons})", reasons=reasons) if reasons else "",
                least=limits.MIN_BANDS,
            )
        )


def bands_by_reason(reasons: Mapping[int, Words]) -> dict[Words, list[int]]:
    """Groups bands by their reason. The reasons come in the order of their first bands."""
    groups: dict[Words, list[int]] = {}
    for band in sorted(reasons):
        groups.setdefault(reasons[band], []).append(band)
    return groups
