"""The first pass: settle the bands and valid pixels, and take the moments and the sample.

Which pixels are valid depends on the bands, and the reverse. The first block with data gives a
guess, the pass checks it on every pixel, and only a wrong guess costs another pass. So does a
fault that screening finds in the sample.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.limits import MIN_BANDS
from ..base.messages import TooLittleData
from ..cube.bands import BandInfo, format_band_list, name_bands
from ..cube.cube import Cube, require_bands
from ..cube.validity import Flag
from ..engine.cancel import checkpoint
from ..engine.job import Job, usable_cores
from ..engine.windows import Window
from .census import Census, take_census
from .moments import Moments
from .sample import Picks, Sample, Sampler, pick
from .screening.screen import screen

_MAX_GUESSES = 4
_SCREENINGS = 3  # one fault can hide another from the sample's extremes
_USUAL_FILL_VALUES = (-9999.0, -32768.0, -99999.0, float(np.finfo(np.float32).min))


@dataclass(frozen=True)
class Scan:
    cube: Cube  # without its empty and constant bands
    pixels: int  # valid ones
    bounds: Window  # around them
    sample: Sample
    moments: Moments  # empty unless they were asked for

    def without(self, reasons: dict[int, str]) -> Scan:
        """Fewer bands, and the same pixels."""
        if not reasons:
            return self
        cube = self.cube.without(reasons)
        require_bands(cube)
        kept = np.searchsorted(self.cube.bands, cube.bands)
        sample = replace(self.sample, spectra=self.sample.spectra[:, kept])
        return Scan(cube, self.pixels, self.bounds, sample, self.moments.select(kept))


def scan(cube: Cube, job: Job, with_moments: bool = True) -> Scan:
    job.bands = cube.info.count
    cube.source.unpack(cube.area, cube.screened, job)
    _warn_of_huge_blocks(cube, job)
    found, census = _settle(cube, job, with_moments)
    read = cube
    threads = min(job.threads, usable_cores())
    for _ in range(_SCREENINGS if cube.needs_screening else 0):
        screening = screen(found.cube, found.sample.spectra, found.sample.positions, threads)
        has_gaps = census.missing[np.isin(read.bands, list(screening.bands))].any()
        if not screening.faults and not has_gaps:
            found = found.without(screening.bands)
            break
        read = replace(read.narrowed(screening.bands), faults=read.faults + screening.faults)
        found, census = _settle(read, job, with_moments)
    _describe(found.cube, read.bands, census, job)
    return replace(found, cube=replace(found.cube, needs_screening=False))


def scan_again(cube: Cube, job: Job) -> Scan:
    """A cube that was scanned and described, now with fewer pixels."""
    return _settle(cube, job, with_moments=True)[0]


def _settle(cube: Cube, job: Job, with_moments: bool) -> tuple[Scan, Census]:
    candidates = cube.bands
    bad = _guess_bad_bands(cube, job)
    for attempt in range(_MAX_GUESSES):
        narrowed = cube.narrowed(bad)
        require_bands(narrowed)
        census, moments, sampler = _read_everything(narrowed, candidates, job, with_moments)
        found = census.bad_bands(candidates)
        if found.keys() == bad.keys():
            narrowed = cube.narrowed(found)
            break
        # Later guesses only grow, so that they cannot go round in a circle.
        bad = {**bad, **found} if attempt else found
    if not census.valid:
        raise TooLittleData(_why_no_pixels(cube, census))
    return Scan(narrowed, census.valid, census.bounds, sampler.finish(), moments), census


def _warn_of_huge_blocks(cube: Cube, job: Job) -> None:
    source = cube.source
    megabytes = math.prod(source.storage_block) * source.info.count * source.itemsize / 2**20
    if source.is_compressed and megabytes > max(job.memory_per_task, 64):
        job.warn(
            f"The file is compressed in blocks of {megabytes:,.0f} MB, which GDAL unpacks whole, "
            "so this run is slow and exceeds the memory budget. Save it with smaller tiles."
        )


def _guess_bad_bands(cube: Cube, job: Job) -> dict[int, str]:
    windows = cube.windows(job)
    for share in (0.5, 0.25, 0.75, 0.0):
        window = windows[int(share * len(windows))]
        bad: dict[int, str] = {}
        for _ in range(_MAX_GUESSES):
            checkpoint()
            census = take_census(cube.narrowed(bad), cube.bands, window)[0]
            found = census.bad_bands(cube.bands)
            if found.keys() == bad.keys() or len(cube.bands) - len(found) < MIN_BANDS:
                break
            bad = found
        if census.valid:
            return bad
    return {}


def _first_valid_position(cube: Cube, windows: list[Window]) -> int:
    """Reading stops after the first row of windows with data."""
    found: list[int] = []
    for window in windows:
        if found and window.row > min(found) // cube.source.width:
            break
        checkpoint()
        found += cube.load(window).positions[:1].tolist()
        if found and min(found) // cube.source.width == window.row:
            break
    return min(found, default=0)


def _read_everything(
    cube: Cube, candidates: Array, job: Job, with_moments: bool
) -> tuple[Census, Moments, Sampler]:
    windows = cube.windows(job)
    origin = _first_valid_position(cube, windows)
    census = Census.empty(len(candidates))
    moments = Moments.empty(len(cube.bands))
    sampler = Sampler(cube)
    task = partial(_read_window, cube, candidates, origin, with_moments)
    requests = ((window, sampler.threshold) for window in windows)
    for part, part_moments, picks in job.map(
        task, requests, len(windows), 1 if with_moments else 0.4
    ):
        census = census.merge(part)
        if part_moments is not None:
            moments = moments.merge(part_moments)
        if picks is not None:
            sampler.add(*picks)
    return census, moments, sampler


def _read_window(
    cube: Cube, candidates: Array, origin: int, with_moments: bool, request: tuple[Window, float]
) -> tuple[Census, Moments | None, tuple[Picks, Picks] | None]:
    window, threshold = request
    census, block = take_census(cube, candidates, window)
    if not len(block):
        return census, None, None
    with np.errstate(over="ignore", invalid="ignore"):
        moments = Moments.of(block.chunks(), len(cube.bands)) if with_moments else None
    return census, moments, pick(block, origin, threshold)


def _why_no_pixels(cube: Cube, census: Census) -> str:
    if census.with_data:
        worst = format_band_list(cube.bands[census.missing >= census.missing.max() / 2])
        return (
            f"There are no valid pixels: each of the {census.with_data:,} pixels with data lacks "
            f"a value in some band, most often in {worst}. Leave those out with BANDS."
        )
    where = " inside MASK and EXTENT" if cube.regions else ""
    return (
        f"There are no valid pixels{where}: all {cube.area.size:,} are masked, no-data or one fill "
        "value. Check the layer's no-data value, MASK, EXTENT and SCREEN."
    )


def _describe(cube: Cube, candidates: Array, census: Census, job: Job) -> None:
    job.info(
        f"{census.valid:,} of {cube.extent.size:,} pixels are valid, in {len(cube.bands)} of "
        f"{cube.info.count} bands."
    )
    describe_left_out(cube.left_out, cube.info, job)
    _describe_flagged(cube, census, job)
    used = np.isin(candidates, cube.bands)
    if census.valid < 0.9 * census.with_data:
        worst = candidates[used & (census.missing >= census.missing[used].max() / 2)]
        job.warn(
            f"{1 - census.valid / census.with_data:.0%} of the pixels with data are left out for "
            f"gaps, mostly in bands {format_band_list(worst)}. BANDS can drop those instead."
        )
    suspect = candidates[used & np.isin(census.low, _USUAL_FILL_VALUES)]
    if len(suspect):
        job.warn(
            f"Bands {format_band_list(suspect)} reach a usual fill value, such as -9999, that is "
            "not declared as no-data. It is treated as data; set it as the layer's no-data value."
        )


def _describe_flagged(cube: Cube, census: Census, job: Job) -> None:
    for flag in (Flag.FILL, Flag.SATURATED, Flag.DEAD):
        if not census.flagged[flag]:
            continue
        spoilt = {int(b) for fault in cube.faults if fault.flag == flag for b in fault.bands}
        what = "hold one value in every band (zero, or a fill value not declared as no-data)"
        if spoilt:
            what = f"are {flag.name.lower()} in bands {name_bands(spoilt, cube.info)}"
        job.warn(
            f"{census.flagged[flag]:,} pixels {what} and are left out."
            + (" If they are real, turn SCREEN off." if spoilt else "")
        )


def describe_left_out(reasons: dict[int, str], info: BandInfo, job: Job) -> None:
    for reason in sorted(set(reasons.values())):
        bands = [band for band, why in reasons.items() if why == reason]
        job.info(f"Bands left out ({reason}): {name_bands(bands, info)}.")
