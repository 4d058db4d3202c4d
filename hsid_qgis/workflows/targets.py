"""Finds where some known materials are, however little of them there is."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.messages import HsidError, Text
from ..base.palette import colours_for
from ..base.registry import PREFER_AUTO, Declared, Parameter, Settings
from ..cube.bands import BandLabel
from ..engine.job import Job
from ..engine.windows import cut_aligned
from ..files.libraries.profiles import COLOUR_FIELD
from ..files.libraries.spectra import Spectrum, unique_names
from ..matching.scaling import refuse_radiance, scale_targets
from ..matching.to_image import narrow_to_library
from ..results.targets import Target, TargetMap
from ..scene.scan import Scan, scan
from ..steps.image import Image
from ..steps.outputs import Outputs, Place, Thumbnail
from ..targets.detections import Detections, Hits, WindowSearch
from ..targets.false_alarms import thresholds
from ..targets.limits import background_doubts, least_fractions, usable_targets
from ..targets.methods import TARGET_METHODS, Search
from .libraries import SCALE

METHOD = Parameter("METHOD", "Method", PREFER_AUTO, "Auto", choices=TARGET_METHODS)
FALSE_ALARM = Parameter(
    "FALSE_ALARM",
    "False-alarm rate (0 = automatic)",
    "The share of the background's pixels that may pass for a target, such as 0.001. Automatic "
    "aims at none.",
    0.0,
    most=0.1,
)
PARAMETERS: tuple[Declared, ...] = (METHOD, FALSE_ALARM, TARGET_METHODS, SCALE)

_MOST_TARGETS = 64  # more are a library, and one for class fractions or a mineral map
_MOST_HITS = 500_000  # more would not be looked at, and memory must stay flat
_LEAST_PIXELS = 100  # the tail of the scores is measured at one in a hundred
_RASTERS = ("OUTPUT", "SCORE", "INFEASIBILITY")


def find_targets(
    image: Image, library: Sequence[Spectrum], settings: Settings, outputs: Outputs, job: Job
) -> TargetMap:
    """Runs 'Find targets'."""
    method, rate = TARGET_METHODS[METHOD.of(settings)], FALSE_ALARM.of(settings)
    remedy = Text("Select fewer, or use {MAP_MINERALS} or {CLASS_FRACTIONS}.")
    limits.require_at_most(len(library), _MOST_TARGETS, "targets", remedy)
    if outputs.wants("INFEASIBILITY") and not method.gives_infeasibility:
        text = Text(
            "{name} gives no {INFEASIBILITY}, so that output is not made.", name=method.name
        )
        job.doubt("output-not-offered", text, Text("Choose another {METHOD} to get it."))
        outputs.skip("INFEASIBILITY")
    job.plan(4.0 if method.needs_moments else 3.4)
    cube, matrix = narrow_to_library(image.cube, library, job)
    scanned = scan(cube, job, with_moments=method.needs_moments)
    _require_background(scanned)
    values = _in_image_units(library, matrix, scanned, SCALE.of(settings), job)
    search = Search(values, scanned, settings, job)
    sample, names = search.sample, unique_names(spectrum.name for spectrum in library)
    rows = usable_targets(names, values, sample, job.tell)
    values, names = values[rows], [names[row] for row in rows]
    detector = method.function(replace(search, targets=values))
    measured = detector(sample)
    evidence = detector.background_evidence(sample, measured)
    least_scores = thresholds(detector, evidence, rate)
    is_found = detector.detects(measured, thresholds(detector, evidence)).any(axis=1)
    background = sample if is_found.all() else sample[~is_found]
    spreads = detector.spreads(background)
    least = least_fractions(detector, values, least_scores, background)
    job.tell(*background_doubts(names, values, background, spreads, least))
    # Not by cover: a target must stand out against the scene.
    colours = colours_for([""] * len(rows), [library[n].attributes.get(COLOUR_FIELD) for n in rows])
    targets = list(map(Target, names, colours, values, least_scores.tolist(), least.tolist()))
    work = WindowSearch(scanned.cube, detector, least_scores, spreads, outputs.float_type)
    searched = _search_image(work, targets, outputs, job)
    place = Place(scanned.cube.area, outputs.grid)
    return TargetMap(scanned.cube, method.name, rate, scanned.pixels, *searched, place)


def _in_image_units(
    library: Sequence[Spectrum], matrix: Array, scanned: Scan, scale: float, job: Job
) -> Array:
    names, values = [spectrum.name for spectrum in library], matrix[:, scanned.cube.bands]
    if scale:
        return values * scale
    refuse_radiance(library, scanned.sample.even_spectra, scanned.cube)
    return scale_targets(names, values, scanned.sample, scanned.cube, job)


def _require_background(scanned: Scan) -> None:
    least = max(_LEAST_PIXELS, 2 * len(scanned.cube.bands))
    if scanned.pixels < least:
        raise HsidError(
            Text(
                "A target is found against its background, and {count:,} pixels are too few to "
                "describe that. Use at least {least:,}, or fewer {BANDS}. Check {AREA}.",
                count=scanned.pixels,
                least=least,
            )
        )


def _search_image(
    work: WindowSearch, targets: list[Target], outputs: Outputs, job: Job
) -> tuple[list[Target], Detections | None, Thumbnail]:
    """Returns the targets with their totals, the detections, and a picture of the scene."""
    cube, size = work.cube, len(targets)

    def areas_of(hits: Hits) -> Array:
        areas = outputs.grid.pixel_areas(hits.positions) if outputs.grid else None
        return np.full(len(hits.positions), np.nan if areas is None else areas)

    picture = Thumbnail(cube.area, 3)
    windows = cut_aligned(cube.extent, cube.window_shape(job, 80 * size))
    labels = [BandLabel(target.name) for target in targets]
    kept: list[Hits] = []
    totals = np.zeros((4, size))
    with ExitStack() as files:
        names = filter(outputs.wants, _RASTERS)
        writers = {name: files.enter_context(outputs.writer(name, labels)) for name in names}
        for maps in job.map(work, windows, len(windows), 3.0):
            for name, writer in writers.items():
                writer.write(maps.window, maps.images[name])
            picture.paste(maps.window, maps.images["picture"])
            hits = maps.hits
            areas = hits.fractions * areas_of(hits)
            weights = hits.fractions, areas, hits.fractions * maps.is_too_bright, None
            totals += [np.bincount(hits.targets, weight, size) for weight in weights]
            kept = [*kept, hits] if totals[3].sum() <= _MOST_HITS else []
    if outputs.grid is None or outputs.grid.pixel_areas(np.zeros(1, dtype=int)) is None:
        totals[1] = np.nan
    targets = [replace(t, pixels=n, area=a) for t, n, a in zip(targets, *totals[:2].tolist())]
    for number in np.flatnonzero(totals[2] > totals[0] / 2):
        text = f"Most of '{targets[number].name}' is far brighter than its spectrum."
        remedy = Text("Its area is then wrong. Check the spectrum's units, and set {SCALE}.")
        job.doubt("target-too-dark", text, remedy)
    if not kept:
        text = f"Over {_MOST_HITS:,} pixels are detected, so the detections are not listed."
        job.note("too-many-detections", text, Text("Use the maps, or search a part with {AREA}."))
        return targets, None, picture
    hits = Hits.joined(kept)
    return targets, Detections.of(hits, areas_of(hits), cube.source.width), picture
