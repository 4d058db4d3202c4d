"""Several images, unmixed with one set of materials."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..abundances.mapping import NO_DATA_CLASS
from ..abundances.methods import SOLVERS
from ..base import limits
from ..base.arrays import Array
from ..base.messages import Cancelled, HsidError, Message, Text, Words, doubt, joined
from ..base.registry import Declared, Settings
from ..base.tables import Column, Table
from ..cube.cube import Cube
from ..engine.job import Job
from ..engine.windows import Window
from ..files.libraries.profiles import COLOUR_FIELD, spectra_table
from ..files.libraries.spectra import Spectrum
from ..files.raster.grid import Grid
from ..files.staging import Staging
from ..matching.to_image import MatchedLibrary, narrow_to_library
from ..scene.scene import Scene, scene_from
from ..series.ground import Footprint, moved
from ..series.meeting import Conversion, OnCommonBands, common_bands
from ..series.members import Member, Outcome, listed, naming, side_by_side, tell_by_image
from ..series.pool import Pool, gain_doubts, pool_of
from . import endmembers
from .counting import COMPARE, search_passes
from .editing import colours_of, with_colour
from .endmembers import COUNT, EXTRACTOR, Extraction, extract_endmembers
from .focus import focus_of
from .image import Image
from .libraries import OF_NAMING, SCALE, match_library, require_comparable
from .outputs import SMALL_MAP_SIDE, ArrayOutputs, FileOutputs, Outputs
from .series_comparison import NO_COMPARISON, compare_images
from .unmixing import (
    OF_SCENE,
    SCENE_SOLVER,
    Unmixer,
    Unmixing,
    colours_in_image,
    unmixer_for,
    write_maps,
)

PARAMETERS: tuple[Declared, ...] = (
    *endmembers.PARAMETERS,
    *OF_SCENE,
    *OF_NAMING,
    SCALE,
    replace(COMPARE, help="More estimators of the dimension, for the comparison."),
)
MAPS = {"OUTPUT": "abundances", "DOMINANT": "dominant", "RMSE": "residual", "SHADE": "shade"}

# Times the other images' median residual. The thirds of nine real scenes stay under it.
CLEARLY_WORSE = 2.0
_NEGLIGIBLE = 0.005  # of the signal; a smaller residual moves no share by more
_COMPARISON_PASSES = 8.0
_PLACE = ("image", "row", "column")


@dataclass(frozen=True)
class Mapped:
    """One image's maps, which are whole."""

    name: str
    date: str
    unmixing: Unmixing  # without its thumbnails
    dominant: Array  # a small map, as in `Thumbnails`
    paths: dict[str, str]  # by the names in `MAPS`; empty if they are arrays
    arrays: dict[str, Array]


@dataclass(frozen=True)
class Series:
    members: list[Member]  # by date
    pool: Pool
    chain: Extraction | None  # None if the endmembers were given
    spectra: list[Spectrum]  # in the common bands and units
    maps: list[Mapped]
    comparison: Table  # without rows, unless it was wanted and every map is whole
    missing: Words  # which maps are, and why; empty if none is

    def summary(self) -> Table:
        columns = (
            Column("image", str, "Image"),
            Column("date", str, "Date"),
            *self.maps[0].unmixing.summary().columns,
            Column("mean_rmse", float, "The image's mean RMSE"),
            Column("file", str, "Abundances"),
        )
        rows = [
            (one.name, one.date or None, *row, one.unmixing.mean_rmse, one.paths.get("OUTPUT"))
            for one in self.maps
            for row in one.unmixing.summary().rows
        ]
        return Table(columns, rows)

    @property
    def shares(self) -> Array:
        """(images, materials)."""
        return np.array([one.unmixing.mean_abundances for one in self.maps])

    @property
    def crs(self) -> str:
        """Of the points in `located`: the first image's, if all have one."""
        return self.members[0].grid.crs if all(m.grid.crs for m in self.members) else ""

    def located(self, spectra: Sequence[Spectrum], more_fields: Sequence[str] = ()) -> Table:
        """Each with its colour, and as a point on its pixel."""
        grids = {member.name: member.grid for member in self.members}

        def point(image: str, row: int, column: int) -> Any:
            place = grids[image].to_map(np.array([[column, row]]) + 0.5)
            place = moved(place, grids[image].crs, self.crs)[0]
            return place.tolist() if np.isfinite(place).all() else None

        points = [
            point(*map(s.attributes.__getitem__, _PLACE)) if self.crs and self.chain else None
            for s in spectra
        ]
        by_name = {spectrum.name: spectrum for spectrum in spectra}
        colours = dict(zip(by_name, colours_of(list(by_name.values()))))
        fields = *_PLACE, "pixels", *more_fields, COLOUR_FIELD
        return spectra_table([with_colour(s, colours[s.name]) for s in spectra], points, fields)


class _PooledImage(Image):
    def __init__(self, pool: Pool) -> None:
        self.cube = pool.scan.cube
        self._pool = pool
        self._scene = None

    def scene(self, job: Job) -> Scene:
        self._scene = self._scene or scene_from(self._pool.scan, job)
        return self._scene


def unmix_series(
    members: Sequence[Member],
    given: Sequence[Spectrum] | None,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    outputs: Outputs,
    folder: Path | None,
    job: Job,
) -> Series:
    """The workflow of 'Unmix several scenes'. Without a `folder`, the maps are arrays.

    `given` endmembers take the place of extraction, and `library` names those that are extracted.
    Each image's maps are put in place as soon as they are whole.
    """
    members = _in_order(members, job)
    paths = [_paths_of(member, folder) for member in members]
    _check(members, given, library, settings, paths)
    cost = SOLVERS[SCENE_SOLVER.of(settings)].cost
    finding = 0.2 if given else search_passes(max(members, key=_size).cube) / len(members)
    job.plan(1 + finding + cost + _COMPARISON_PASSES * outputs.wants("COMPARISON"))
    pool = pool_of(members, given is None, job, 1.0)
    with job.part(finding) as own:
        chain, spectra, unmixer = _materials(pool, given, library, settings, outputs, own)
    job.tell(*own.messages)
    columns = np.searchsorted(pool.meeting.bands, unmixer.cube.bands)
    kinds = [spectrum.kind for spectrum in spectra]
    work = partial(_map_image, replace(unmixer, cube=cast(Cube, None)), kinds, settings)
    tasks = [
        (cube.for_outputs(), (member.grid, conversion.onto(columns), own_paths))
        for member, cube, conversion, own_paths in zip(
            members, pool.cubes, pool.meeting.conversions, paths
        )
    ]
    maps, footprints, missing = _map_all(members, paths, side_by_side(work, tasks, job, cost), job)
    series = Series(members, pool, chain, spectra, maps, NO_COMPARISON, missing)
    job.tell(*_fit_doubts(maps))
    if missing:
        job.doubt("series-incomplete", missing, "Mend that, and run the series again.")
        return series
    job.tell(*(gain_doubts(pool, series.shares) if chain else ()))
    if not outputs.wants("COMPARISON"):
        return series
    try:
        table = compare_images(members, pool.cubes, footprints, settings, job, _COMPARISON_PASSES)
    except Cancelled:
        raise Cancelled(joined(["Cancelled.", _whole_and_missing(members, maps)])) from None
    return replace(series, comparison=table)


def _size(member: Member) -> int:
    return member.cube.area.size * member.cube.info.count


def _in_order(members: Sequence[Member], job: Job) -> list[Member]:
    """Those without a date come last, as they were given."""
    limits.require_at_most(len(members), limits.MAX_IMAGES, "images", "Run them in groups.")
    if not members:
        raise HsidError(Text("No image was given. Set {INPUTS} to one or more."))
    ordered = sorted(members, key=lambda m: (m.date is None, m.date.text if m.date else ""))
    if origins := sorted({member.date.origin for member in members if member.date}):
        found = f"The images are in order of date, from {' and from '.join(origins)}."
        if undated := [member.name for member in members if member.date is None]:
            found += f" These have none, and come last: {listed(undated)}."
        job.note("series-order", found)
    return ordered


def _paths_of(member: Member, folder: Path | None) -> dict[str, str]:
    if folder is None:
        return {}
    return {name: str(folder.absolute() / f"{member.name}_{end}.tif") for name, end in MAPS.items()}


def _check(
    members: Sequence[Member],
    given: Sequence[Spectrum] | None,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    paths: Sequence[dict[str, str]],
) -> None:
    """All that can fail before the long work."""
    limits.require_endmember_count(len(given) if given else COUNT.of(settings))
    if given and (library or COUNT.of(settings) or EXTRACTOR.of(settings) != EXTRACTOR.default):
        raise HsidError(
            Text(
                "{COUNT}, {EXTRACTOR} and {LIBRARY} are for finding endmembers. Leave them out, or "
                "give no endmembers."
            )
        )
    common = common_bands([m.cube for m in members], [m.name for m in members])
    coarsest = min(range(len(members)), key=lambda n: len(common[n]))
    cube = replace(members[coarsest].cube, bands=common[coarsest])
    focus_of(cube, settings)
    if given and given[0].wavelengths is not None:
        narrow_to_library(cube, given, Job())
    if library:
        require_comparable(library, cube.info, settings)
    for member in members:
        source = member.cube.source
        with naming(member.name):
            if not source.is_compressed:  # a file that was cut short lacks its last pixel
                last = Window(source.height - 1, source.width - 1, 1, 1)
                source.read(last, np.array([source.info.count - 1]))
        source.close()
    with Staging() as staging:
        staging.protect(file for member in members for file in member.files)
        for path in (path for own in paths for path in own.values()):
            staging.reserve(path)
            staging.release(path)


def _materials(
    pool: Pool,
    given: Sequence[Spectrum] | None,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    outputs: Outputs,
    job: Job,
) -> tuple[Extraction | None, list[Spectrum], Unmixer]:
    """The endmembers and their solver, from the pool as from one scene."""
    cube, sample = pool.scan.cube, pool.scan.sample
    chain = None
    if given:
        matched = match_library(cube, given, SCALE.of(settings), job)
        colours = colours_in_image(given, matched, matched.spectra)
        rows = matched.cube.in_file_bands(matched.spectra)
        spectra = [
            with_colour(Spectrum(name, row, cube.info.wavelengths, spectrum.attributes), colour)
            for name, row, spectrum, colour in zip(matched.names, rows, given, colours)
        ]
    else:
        wanted = Outputs({"MATERIALS", *filter(outputs.wants, ("RARE", "LADDER"))})
        of_pool = {name: value for name, value in settings.items() if name != COMPARE.name}
        chain = extract_endmembers(_PooledImage(pool), library, of_pool, wanted, job)
        spectra, rare, ladder = (
            [_in_its_image(spectrum, pool) for spectrum in part]
            for part in (chain.spectra, chain.rare, chain.ladder)
        )
        chain = replace(chain, spectra=spectra, rare=rare, ladder=ladder)
        cube = chain.scene.cube
        pixels = sample.spectra[np.ix_(sample.is_even, np.isin(pool.meeting.bands, cube.bands))]
        matched = MatchedLibrary(cube, [s.name for s in spectra], chain.found.spectra, pixels)
    method = SOLVERS[SCENE_SOLVER.of(settings)]
    unmixer = unmixer_for(matched, colours_of(spectra), method, settings, job)
    if unmixer.solver.explanation:
        job.note("solver-choice", unmixer.solver.explanation)
    return chain, spectra, unmixer


def _in_its_image(spectrum: Spectrum, pool: Pool) -> Spectrum:
    image, *pixel = pool.places.of(spectrum.attributes["row"])
    place = dict(zip(_PLACE, (pool.places.names[image], *pixel)))
    return replace(spectrum, attributes={**place, **spectrum.attributes, **place})


def _map_image(
    unmixer: Unmixer,
    kinds: Sequence[str],
    settings: Settings,
    cube: Cube,
    task: tuple[Grid, Conversion, dict[str, str]],
    job: Job,
) -> tuple[Unmixing, Array, Footprint, dict[str, Array]]:
    grid, conversion, paths = task
    job.plan(unmixer.cost + cube.source.is_compressed)
    job.bands = cube.info.count
    cube.source.unpack(cube.area, cube.screened, job)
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


def _map_all(
    members: Sequence[Member],
    paths: Sequence[dict[str, str]],
    outcomes: Iterable[Outcome],
    job: Job,
) -> tuple[list[Mapped], list[Footprint], Words]:
    """An image that fails does not stop the others. The last result says which are missing."""
    maps, footprints = [], []
    errors: list[Words] = []
    told: dict[str, Sequence[Message]] = {}
    try:
        for outcome, member, own_paths in zip(outcomes, members, paths):
            if outcome.value is None:
                errors.append(Text("{name}: {error}", name=member.name, error=outcome.error))
            elif not all(map(os.path.exists, own_paths.values())):
                errors.append(
                    f"{member.name}: a worker wrote its maps to a disk that is not shared."
                )
            else:
                unmixing, dominant, footprint, arrays = outcome.value
                date = member.date.text if member.date else ""
                maps.append(Mapped(member.name, date, unmixing, dominant, own_paths, arrays))
                footprints.append(footprint)
                told[member.name] = outcome.messages
    except Cancelled:
        raise Cancelled(joined(["Cancelled.", _whole_and_missing(members, maps)])) from None
    except HsidError as error:  # of the cluster
        errors.append(error.text)
    tell_by_image(told, job)
    missing = joined([_whole_and_missing(members, maps), *errors[:3]]) if errors else ""
    if not maps:
        raise HsidError(missing)
    return maps, footprints, missing


def _whole_and_missing(members: Sequence[Member], maps: Sequence[Mapped]) -> str:
    whole = [one.name for one in maps]
    if not any(one.paths for one in maps):
        whole = []  # arrays are lost with the run
    absent = [member.name for member in members if member.name not in {one.name for one in maps}]
    said = [f"The maps of {', '.join(absent)} are missing."] if absent else []
    if absent and whole:
        said.append("A file of their names that is in the folder is from another run.")
    return " ".join([*said, f"Those of {listed(whole)} are whole."] if whole else said)


def _fit_doubts(maps: Sequence[Mapped]) -> list[Message]:
    """A bright image has a larger residual, and a dark one a larger share. A misfit raises both."""
    maps = [one for one in maps if one.unmixing.totals.level]
    totals = [one.unmixing.totals for one in maps]
    residuals = np.array([(t.rmse / t.measured, t.rmse / t.level) for t in totals])
    worse = []
    for index, one in enumerate(maps if len(maps) > 1 else []):
        usual = np.median(np.delete(residuals, index, axis=0), axis=0)
        share = residuals[index, 1]
        if (residuals[index] > CLEARLY_WORSE * usual).all() and share > _NEGLIGIBLE:
            worse.append(f"{one.name} ({share:.1%} of its signal, against {usual[1]:.1%})")
    if not worse:
        return []
    return [
        doubt(
            "series-poor-fit",
            f"The shared endmembers fit these clearly worse than the rest: {listed(worse)}. That "
            "points to a material of their own, cloud, more noise or another calibration.",
            Text("Look at their residual maps. Raise {COUNT}, or leave those images out."),
        )
    ]
