"""Scans each image of a series, and leaves out the clouds that the other images reveal."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ..base.messages import HsidError, Message, Text, TooLittleData, some_of
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.raster.grid import Grid
from ..matching.units import units_of_image
from ..scene.sample import sample_size
from ..scene.scan import Scan, scan
from ..scene.scene import without_strays
from .clouds import ClearSky, clouds_in
from .glances import Glance, Overlaps, glance_at, without
from .members import Member, side_by_side, tell_by_image

_EXTREME_SHARE = 0.1  # of an image's place in the pool, on top, for the ends of its bands
_MOSTLY = 0.5


@dataclass(frozen=True)
class Surveyed:
    member: Member
    scan: Scan  # with only its part of the series' sample
    glance: Glance


@dataclass(frozen=True)
class Survey:
    images: list[Surveyed]
    neighbours: list[list[int]]  # that each may share ground with, the nearest in order first
    cloudy: list[str]  # the names of those that are left out whole


def survey(members: Sequence[Member], with_extremes: bool, job: Job) -> Survey:
    told: dict[str, Sequence[Message]] = {}
    room = min(sample_size(member.cube) for member in members) // len(members)

    def scanned(some: Sequence[Member], weight: float) -> list[Surveyed]:
        tasks = [(m.cube, (m.grid, room, with_extremes, len(members))) for m in some]
        found = []
        for member, outcome in zip(some, side_by_side(_survey, tasks, job, weight)):
            if outcome.value is None:
                raise HsidError(Text("{name}: {error}", name=member.name, error=outcome.error))
            own, glance = outcome.value
            cube = replace(own.cube, source=member.cube.source)
            found.append(Surveyed(member, replace(own, cube=cube), glance))
            told[member.name] = outcome.messages
        return found

    images = scanned(members, 1.0)
    overlaps = Overlaps([image.glance for image in images])
    partly, cloudy = {}, {}
    for index, image in enumerate(images):
        own, cube = image.glance, image.member.cube
        is_cloudy = clouds_in(own, [images[n].glance for n in overlaps.nearest(index)])
        if (share := is_cloudy.sum() / own.is_valid.sum()) > _MOSTLY:
            cloudy[index] = image.member.name
        elif share:
            sky = ClearSky(own.area, own.step, is_cloudy)
            member = replace(image.member, cube=replace(cube, regions=(*cube.regions, sky)))
            partly[index] = member, without(own, is_cloudy), share
    if len(cloudy) == len(images):  # then none can have shown the others' ground
        cloudy = {}
    again = scanned([member for member, *_ in partly.values()], 0.0) if partly else []
    for (index, (_, glance, _)), image in zip(partly.items(), again):
        images[index] = replace(image, glance=glance)
    tell_by_image({name: said for name, said in told.items() if name not in cloudy.values()}, job)
    kept = {old: new for new, old in enumerate(n for n in range(len(images)) if n not in cloudy)}
    if partly:
        shares = some_of([f"{member.name} ({s:.1%})" for member, _, s in partly.values()])
        found = f"What looks like cloud or its shadow is left out of {shares}."
        job.note("series-clouds", found, Text("To keep it, turn {SCREEN} off."))
    neighbours = [[kept[n] for n in overlaps.of(index) if n in kept] for index in kept]
    return Survey([images[n] for n in kept], neighbours, list(cloudy.values()))


def _survey(cube: Cube, wanted: tuple[Grid, int, bool, int], job: Job) -> tuple[Scan, Glance]:
    """Scans an image. The result omits the source, which the caller has, and which may be large."""
    grid, room, with_extremes, images = wanted
    job.plan(1.7)
    scanned = scan(cube, job)
    with suppress(TooLittleData):  # too little to be counted alone, but not to be pooled
        scanned = without_strays(scanned, cube.needs_screening, job)
    units = units_of_image(scanned.cube, scanned.sample.even_spectra)
    glance = glance_at(scanned.cube.for_outputs(), grid, units, images, job)
    glance = replace(glance, is_reflectance=glance.is_reflectance and cube.needs_screening)
    most_extremes = int(_EXTREME_SHARE * room) if with_extremes else 0
    extremes = np.flatnonzero(~scanned.sample.is_even)[:most_extremes]
    sample = scanned.sample.subset(np.append(scanned.sample.even(room), extremes))
    return replace(
        scanned, cube=replace(scanned.cube, source=cast(Any, None)), sample=sample
    ), glance
