"""The first pass finds the good bands and valid pixels, and takes the moments and the sample.

Which pixels are valid depends on the bands, and the reverse. The first block with data gives a
guess, the pass checks it on every pixel, and only a wrong guess costs another pass. So does a
fault that screening finds in the sample.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.limits import MIN_BANDS
from ..base.messages import Text, TooLittleData, Words, joined
from ..cube.bands import BandInfo, format_band_list, name_bands
from ..cube.cube import Cube, bands_by_reason, require_bands
from ..cube.masks import share_hidden, share_note
from ..cube.validity import Flag
from ..engine.cancel import checkpoint
from ..engine.job import Job
from ..engine.windows import Window
from .census import Census, take_census
from .moments import Moments
from .sample import Picks, Sample, Sampler, pick
from .screening.coarse import may_be_real
from .screening.screen import screen

_MAX_GUESSES = 4
_SCREENINGS = 3  # one fault can hide another from the sample's extremes
_USUALLY_COMPLETE = 0.9  # of the pixels with data; fewer is worth a doubt
_USUAL_FILL_VALUES = (-9999.0, -32768.0, -99999.0, float(np.finfo(np.float32).min))


@dataclass(frozen=True)
class Scan:
    cube: Cube  # without its empty and constant bands
    pixels: int  # valid ones
    bounds: Window  # around them
    sample: Sample
    moments: Moments  # empty unless they were asked for

    def without(self, reasons: dict[int, str]) -> Scan:
        """Returns the scan with fewer bands, and the same pixels."""
        if not reasons:
            return self
        cube = self.cube.without(reasons)
        require_bands(cube)
        kept = np.searchsorted(self.cube.bands, cube.bands)
        sample = replace(self.sample, spectra=self.sample.spectra[:, kept])
        return Scan(cube, self.pixels, self.bounds, sample, self.moments.select(kept))


def scan(cube: Cube, job: Job, with_moments: bool = True) -> Scan:
    job.bands = cube.info.count
    cube.unpack(job)
    _describe_masks(cube, job)
    _describe_huge_blocks(cube, job)
    scanned, census = _scan_until_stable(cube, job, with_moments)
    read = cube
    if greys := _real_greys(scanned, census):
        read = replace(cube, real_greys=cube.real_greys + greys)
        scanned, census = _scan_until_stable(read, job, with_moments)
    clipped: tuple[int, ...] = ()
    screenings = _SCREENINGS if cube.needs_screening else 0
    for _ in range(screenings):
        screening = screen(scanned.cube, scanned.sample.spectra, scanned.sample.positions, job)
        clipped = screening.clipped
        has_gaps = census.missing[np.isin(read.bands, list(screening.bands))].any()
        if not screening.faults and not has_gaps:
            scanned = scanned.without(screening.bands)
            break
        read = replace(read.narrowed(screening.bands), faults=read.faults + screening.faults)
        scanned, census = _scan_until_stable(read, job, with_moments)
    _describe(scanned.cube, read.bands, census, job)
    _describe_kept(scanned, clipped, job)
    return replace(scanned, cube=replace(scanned.cube, needs_screening=False))


def scan_again(cube: Cube, job: Job) -> Scan:
    """Scans a cube that has lost pixels since it was scanned, without describing it again."""
    return _scan_until_stable(cube, job, with_moments=True)[0]


def _scan_until_stable(cube: Cube, job: Job, with_moments: bool) -> tuple[Scan, Census]:
    candidates = cube.bands
    guessed = _guess_bad_bands(cube, job)
    for attempt in range(_MAX_GUESSES):
        narrowed = cube.narrowed(guessed)
        require_bands(narrowed)
        census, moments, sampler = _read_everything(narrowed, candidates, job, with_moments)
        proven = census.bad_bands(candidates)
        if proven.keys() == guessed.keys():
            narrowed = cube.narrowed(proven)
            break
        # Later guesses only grow, so that they cannot go round in a circle.
        guessed = {**guessed, **proven} if attempt else proven
    if not census.valid:
        raise TooLittleData(_why_no_pixels(cube, census))
    return Scan(narrowed, census.valid, census.bounds, sampler.finish(), moments), census


def _real_greys(scanned: Scan, census: Census) -> tuple[float, ...]:
    """Returns the values that were taken for fill, but that the other pixels come up to."""
    cube, spectra = scanned.cube, scanned.sample.spectra
    return tuple(grey for grey in census.greys if may_be_real(spectra, _grey_spectrum(cube, grey)))


def _grey_spectrum(cube: Cube, grey: float) -> Array:
    return cube.physical(np.full(len(cube.bands), grey))


def _describe_masks(cube: Cube, job: Job) -> None:
    for of_clouds in (True, False):
        if masks := [mask for mask in cube.source.masks if mask.is_of_clouds == of_clouds]:
            share = share_hidden(masks, cube.area, job)
            told = share_note(masks, share)
            if share == 1:
                keep = Text("To keep the clouds, run {IMPORT_CUBE} and {MASK_CLOUDS_OFF}.")
                remedy = keep if of_clouds else Text("It must be 0 where pixels are to be used.")
                raise TooLittleData(joined([told.found, "So nothing is left.", remedy]))
            job.tell(told)


def _describe_huge_blocks(cube: Cube, job: Job) -> None:
    source = cube.source
    megabytes = math.prod(source.storage_block) * source.info.count * source.itemsize / 2**20
    if source.is_compressed and megabytes > max(job.memory_per_task, 64):
        job.note(
            "huge-compressed-blocks",
            f"The file is compressed in blocks of {megabytes:,.0f} MB, which GDAL unpacks whole, "
            "so this run is slow and exceeds the memory budget.",
            "Save it with smaller tiles.",
        )


def _guess_bad_bands(cube: Cube, job: Job) -> dict[int, str]:
    windows = cube.windows(job)
    for share in (0.5, 0.25, 0.75, 0.0):
        window = windows[int(share * len(windows))]
        guessed: dict[int, str] = {}
        for _ in range(_MAX_GUESSES):
            checkpoint()
            census = take_census(cube.narrowed(guessed), cube.bands, window)[0]
            proven = census.bad_bands(cube.bands)
            if proven.keys() == guessed.keys() or len(cube.bands) - len(proven) < MIN_BANDS:
                break
            guessed = proven
        if census.valid:
            return guessed
    return {}


def _first_valid_position(cube: Cube, windows: list[Window]) -> int:
    """Finds the first valid pixel, reading no further than the first row of windows with data."""
    firsts: list[int] = []
    for window in windows:
        if firsts and window.row > min(firsts) // cube.source.width:
            break
        checkpoint()
        firsts += cube.load(window).positions[:1].tolist()
        if firsts and min(firsts) // cube.source.width == window.row:
            break
    return min(firsts, default=0)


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
    weight = 1 if with_moments else 0.4
    for part, part_moments, picks in job.map(task, requests, len(windows), weight):
        census = census.merge(part)
        if part_moments is not None:
            moments = moments.merge(part_moments)
        if picks is not None:
            sampler.add(*picks)
    return census, moments, sampler


def _read_window(
    cube: Cube, candidates: Array, origin: int, with_moments: bool, request: tuple[Window, int]
) -> tuple[Census, Moments | None, tuple[Picks, Picks] | None]:
    window, threshold = request
    census, block = take_census(cube, candidates, window)
    if not len(block):
        return census, None, None
    with np.errstate(over="ignore", invalid="ignore"):
        moments = Moments.of(block.chunks(), len(cube.bands)) if with_moments else None
    return census, moments, pick(block, origin, threshold)


def _why_no_pixels(cube: Cube, census: Census) -> Text:
    if census.with_data:
        return Text(
            "There are no valid pixels: each of the {pixels:,} pixels with data lacks a value in "
            "some band, most often in {worst}. Leave those out with {BANDS}.",
            pixels=census.with_data,
            worst=_most_often_missing(cube.bands, census.missing),
        )
    return Text(
        "There are no valid pixels{where}: all {pixels:,} are masked, no-data or one fill value. "
        "Check {NO_DATA_VALUE}, {SCREEN}, and any {AREA}.",
        where=Text(" inside {AREA}") if cube.regions else "",
        pixels=cube.area.size,
    )


def _most_often_missing(bands: Array, missing: Array) -> str:
    return format_band_list(bands[missing >= missing.max() / 2])


def _describe(cube: Cube, candidates: Array, census: Census, job: Job) -> None:
    job.note(
        "valid-pixels",
        f"{census.valid:,} of {cube.extent.size:,} pixels are valid, in {len(cube.bands)} of "
        f"{cube.info.count} bands.",
    )
    describe_left_out(cube.left_out, cube.info, job)
    _describe_flagged(cube, census, job)
    used = np.isin(candidates, cube.bands)
    if census.valid < _USUALLY_COMPLETE * census.with_data:
        job.doubt(
            "many-incomplete-pixels",
            f"{1 - census.valid / census.with_data:.0%} of the pixels with data are left out for "
            f"gaps, mostly in bands {_most_often_missing(candidates[used], census.missing[used])}.",
            Text("{BANDS} can drop those instead."),
        )
    suspect = candidates[used & np.isin(census.low, _USUAL_FILL_VALUES)]
    if len(suspect):
        job.doubt(
            "undeclared-fill-value",
            f"Bands {format_band_list(suspect)} reach a usual fill value, such as -9999, that is "
            "not declared as no-data. It is treated as data.",
            Text("If it is fill, {DECLARE_FILL}."),
        )


def _describe_flagged(cube: Cube, census: Census, job: Job) -> None:
    for flag in (Flag.FILL, Flag.SATURATED, Flag.DEAD):
        count = census.flagged[flag]
        spoilt = {int(b) for fault in cube.faults if fault.flag == flag for b in fault.bands}
        if count and spoilt:
            what = f"{flag.name.lower()} in bands {name_bands(spoilt, cube.info)}"
            found = f"{count:,} pixels are {what} and are left out."
            job.note("faulty-pixels", found, Text("If they are real, {SCREEN_OFF}."))
        elif count:
            job.note(
                "fill-pixels",
                f"{count:,} pixels hold one value in every band (zero, or a fill value not "
                "declared as no-data) and are left out.",
            )


def _describe_kept(scanned: Scan, clipped: tuple[int, ...], job: Job) -> None:
    cube, spectra = scanned.cube, scanned.sample.spectra
    if clipped:
        job.note(
            "clipped-pixels-kept",
            f"Bands {name_bands(clipped, cube.info)} are cut off at their highest value, as in a "
            "stretched or 8-bit picture. Those pixels are kept, though their spectra are bent.",
        )
    kept = [g for g in cube.real_greys if (spectra == _grey_spectrum(cube, g)).all(axis=1).any()]
    if kept:
        job.note(
            "grey-pixels-kept",
            Text(
                "Pixels that are {values} in every band are kept, since real pixels of this image "
                "can be. If that is fill, {DECLARE_FILL}.",
                values=" or ".join(f"{grey:g}" for grey in sorted({kept[0], kept[-1]})),
            ),
        )


def describe_left_out(reasons: Mapping[int, Words], info: BandInfo, job: Job) -> None:
    for why, bands in bands_by_reason(reasons).items():
        found = Text("Bands left out ({why}): {bands}.", why=why, bands=name_bands(bands, info))
        job.note("bands-left-out", found)
