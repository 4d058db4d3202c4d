"""Writes the maps of each image of a series, and says which are left after a failure."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..abundances.mapping import NO_DATA_CLASS
from ..base.arrays import Array
from ..base.messages import Cancelled, HsidError, Message, Text, Words, doubt, joined, some_of
from ..base.registry import Settings
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.raster.grid import Grid
from ..files.staging import Staging
from ..results.abundances import Unmixing
from ..results.series import Mapped
from ..series.conversion import Conversion, OnCommonBands
from ..series.ground import Footprint
from ..series.members import Member, Outcome, side_by_side, tell_by_image
from ..series.pool import Pool
from ..steps.outputs import SMALL_MAP_SIDE, ArrayOutputs, FileOutputs
from .unmixing import Unmixer, write_maps

MAPS = {"OUTPUT": "abundances", "DOMINANT": "dominant", "RMSE": "residual", "SHADE": "shade"}

# This is a factor on the others' median residual. The thirds of nine real scenes stay under it.
CLEARLY_WORSE = 2.0
_MOST_CAUSES = 3  # in one error; a full disk would give the same for every image
_NEGLIGIBLE = 0.005  # of the signal; a smaller residual moves no share by more


def paths_of(member: Member, folder: Path | None) -> dict[str, str]:
    if folder is None:
        return {}
    return {name: str(folder.absolute() / f"{member.name}_{end}.tif") for name, end in MAPS.items()}


def map_each(
    members: Sequence[Member],
    pool: Pool,
    unmixer: Unmixer,
    kinds: Sequence[str],
    settings: Settings,
    folder: Path | None,
    job: Job,
) -> tuple[list[Mapped], list[Footprint], Words]:
    """Maps each image by the pool's `unmixer`. An image that fails does not stop the others.

    The last result says which maps are missing, if any are.
    """
    columns = np.searchsorted(pool.common.bands, unmixer.cube.bands)
    paths = [paths_of(member, folder) for member in members]
    parts = zip(members, pool.cubes, pool.common.conversions, paths)
    tasks = [
        (cube.for_outputs(), (member.grid, conversion, own_paths))
        for member, cube, conversion, own_paths in parts
    ]
    # The pool's pixels need not travel to every worker.
    work = partial(_map_image, replace(unmixer, cube=cast(Cube, None)), columns, kinds, settings)
    outcomes = side_by_side(work, tasks, job, unmixer.cost)
    maps: list[Mapped] = []
    footprints = []
    errors: list[Words] = []
    told: dict[str, Sequence[Message]] = {}
    with telling_what_is_new(members, maps):
        try:
            for outcome, member, own_paths in zip(outcomes, members, paths):
                if failure := _failure(outcome, own_paths):
                    errors.append(Text("{name}: {error}", name=member.name, error=failure))
                    continue
                unmixing, dominant, footprint, arrays = outcome.value
                date = member.date.text if member.date else ""
                maps.append(Mapped(member.name, date, unmixing, dominant, own_paths, arrays))
                footprints.append(footprint)
                told[member.name] = outcome.messages
        except Cancelled:
            raise
        except HsidError as error:  # the cluster itself failed
            errors.append(error.text)
    tell_by_image(told, job)
    job.tell(*_fit_doubts(maps))
    if len(errors) > _MOST_CAUSES:
        errors[_MOST_CAUSES:] = [f"The causes of {len(errors) - _MOST_CAUSES} more are not shown."]
    missing = joined([_whole_and_missing(members, maps), *errors]) if errors else ""
    if not maps:
        raise HsidError(missing)
    return maps, footprints, missing


def _map_image(
    unmixer: Unmixer,
    columns: Array,
    kinds: Sequence[str],
    settings: Settings,
    cube: Cube,
    task: tuple[Grid, Conversion, dict[str, str]],
    job: Job,
) -> tuple[Unmixing, Array, Footprint, dict[str, Array]]:
    """Maps one image. `columns` are those of the common bands that the endmembers have."""
    grid, conversion, paths = task
    conversion = conversion.onto(columns)
    job.plan(unmixer.cost + (1 if cube.source.is_compressed else 0))
    job.bands = cube.info.count
    cube.unpack(job)
    solver = OnCommonBands(unmixer.solver, conversion)
    unmixer = replace(unmixer, cube=replace(cube, bands=conversion.bands), solver=solver)
    with Staging() as staging:
        in_memory = ArrayOutputs((grid.height, grid.width), ["OUTPUT"])
        outputs = FileOutputs(staging, paths) if paths else in_memory
        outputs.grid = grid
        result = write_maps(unmixer, settings, outputs, job, kinds)
        staging.commit()
    dominant = result.thumbnails.dominant[0]
    step = result.place.step_of(dominant.shape)
    footprint = Footprint(grid, cube.area, step, dominant != NO_DATA_CLASS)
    thinning = -(-max(dominant.shape) // SMALL_MAP_SIDE)
    small = dominant[::thinning, ::thinning].astype(np.uint16)
    return replace(result, thumbnails=cast(Any, None)), small, footprint, in_memory.arrays


def _failure(outcome: Outcome, paths: dict[str, str]) -> Words:
    if outcome.value is None:
        return outcome.error
    is_here = all(map(os.path.exists, paths.values()))
    return "" if is_here else "a worker wrote its maps to a disk that is not shared."


@contextmanager
def telling_what_is_new(members: Sequence[Member], maps: Sequence[Mapped]) -> Iterator[None]:
    """Makes any failure say which files are of this run, once some of `maps` are in place."""
    try:
        yield
    except Exception as error:
        if not any(one.paths for one in maps):
            raise
        rest = "No table or report was written, so any that are there are from another run."
        rest += " So may the maps of change be."
        state = f"{_whole_and_missing(members, maps)} {rest}"
        if isinstance(error, Cancelled):
            raise Cancelled(f"Cancelled. {state}") from None
        cause = error.text if isinstance(error, HsidError) else f"The run failed: {error!r}."
        raise HsidError(joined([cause, state])) from error


def _whole_and_missing(members: Sequence[Member], maps: Sequence[Mapped]) -> str:
    whole = [one.name for one in maps if one.paths]  # arrays are lost with the run
    mapped = {one.name for one in maps}
    absent = [member.name for member in members if member.name not in mapped]
    said = [f"The maps of {', '.join(absent)} are missing."] if absent else []
    if absent and whole:
        said.append("A file of their names that is in the folder is from another run.")
    if whole:
        names = some_of(whole)
        said.append(f"Those of {names} are whole." if absent else f"The maps of {names} are new.")
    return " ".join(said)


def _fit_doubts(maps: Sequence[Mapped]) -> list[Message]:
    """Doubts images whose residual is large both in itself and as a share of their signal.

    Brightness raises only the first, and darkness only the second.
    """
    maps = [one for one in maps if one.unmixing.totals.level]
    if len(maps) < 2:
        return []
    totals = [one.unmixing.totals for one in maps]
    residuals = np.array([(t.rmse / t.measured, t.rmse / t.level) for t in totals])
    worse = []
    for index, one in enumerate(maps):
        usual = np.median(np.delete(residuals, index, axis=0), axis=0)
        share = residuals[index, 1]
        if (residuals[index] > CLEARLY_WORSE * usual).all() and share > _NEGLIGIBLE:
            worse.append(f"{one.name} ({share:.1%} of its signal, against {usual[1]:.1%})")
    if not worse:
        return []
    found = (
        f"The shared endmembers fit these clearly worse than the rest: {some_of(worse)}. That "
        "points to a material of their own, cloud, more noise or another calibration."
    )
    remedy = Text("Look at their residual maps. Raise {COUNT}, or leave those images out.")
    return [doubt("series-poor-fit", found, remedy)]
