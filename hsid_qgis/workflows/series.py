"""Unmixes several images with one set of materials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..abundances.methods import SOLVERS
from ..base import limits
from ..base.messages import HsidError, Text, some_of
from ..base.registry import Declared, Parameter, Settings
from ..classes.built_in import limit_of_bands
from ..engine.job import Job
from ..engine.windows import Window
from ..files.authorship import require_replaceable
from ..files.libraries.spectra import Spectrum
from ..files.staging import Staging
from ..matching.to_image import MatchedLibrary, narrow_to_library
from ..results.endmembers import Extraction
from ..results.series import PLACE_FIELDS, UnmixedSeries
from ..scene.scene import Scene, scene_from
from ..series.bands import common_bands
from ..series.members import Member, naming
from ..series.pool import Pool, pool_of
from ..steps.editing import with_colour
from ..steps.focus import focus_of
from ..steps.image import Image
from ..steps.mixing import with_mixing
from ..steps.outputs import FileOutputs, Outputs
from . import class_fractions, endmembers
from .counting import COMPARE, search_passes
from .endmembers import COUNT, EXTRACTOR, extract_endmembers
from .libraries import OF_NAMING, SCALE, match_library, require_comparable
from .series_change import change_path, map_changes
from .series_comparison import NO_COMPARISON, compare_images
from .series_maps import map_each, paths_of, telling_what_is_new
from .unmixing import OF_SCENE, SOLVER, Unmixer, colours_in_image, unmixer_for

NORMALISE = Parameter(
    "NORMALISE",
    "Bring the images to one calibration",
    "Takes out haze, gains and offsets, as the ground that did not change shows them.",
    True,
    is_advanced=True,
)
COVER = Parameter(
    "COVER",
    "Map green, dry, bare and water",
    "Maps the built-in covers of 'Class fractions', and extracts no endmembers.",
    False,
)
CLASS_FIELD = replace(
    class_fractions.CLASS_FIELD,
    help="With it, the library's classes are mapped, and no endmembers are extracted. It may be "
    "name.",
)
PARAMETERS: tuple[Declared, ...] = (
    COVER,
    CLASS_FIELD,
    NORMALISE,
    *endmembers.PARAMETERS,
    *OF_SCENE,
    *OF_NAMING,
    SCALE,
    replace(COMPARE, help="More estimators of the dimension, for the comparison."),
)
_COMPARISON_PASSES = 8.0
_STEADY = 0.05  # of the unchanged ground may seem to change, or the materials are too alike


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
    outputs: FileOutputs,
    folder: Path | None,
    job: Job,
) -> UnmixedSeries:
    """Runs 'Unmix several scenes'. Without a `folder`, the maps are arrays.

    `given` endmembers take the place of extraction, and `library` names those that are extracted.
    Each image's maps are put in place as soon as they are whole.
    """
    members, settings = _in_order(members, job), with_mixing(settings)
    is_by_class = _is_by_class(given, library, settings)
    _check(members, given, library, settings, folder, outputs.staging)
    solver = SOLVERS[SOLVER.of(settings)]
    largest = max((m.cube for m in members), key=lambda cube: cube.area.size * cube.info.count)
    extracts = not (given or is_by_class)
    finding = search_passes(largest) / len(members) if extracts else 0.2
    comparing = _COMPARISON_PASSES if outputs.wants("COMPARISON") else 0
    job.plan(1.7 + finding + (class_fractions.COST if is_by_class else solver.cost) + comparing)
    pool = pool_of(members, extracts, NORMALISE.of(settings), job)
    members, chain, limit = pool.members, None, ""
    with job.part(finding) as own:
        if is_by_class:
            spectra, unmixer, limit = _classes(pool, given or library, settings, own)
        else:
            chain, spectra, unmixer = _materials(pool, given, library, settings, outputs, own)
    job.tell(*own.messages)
    if unmixer.solver.explanation:
        job.note("solver-choice", unmixer.solver.explanation)
    kinds = [spectrum.kind for spectrum in spectra]
    maps, footprints, missing = map_each(members, pool, unmixer, kinds, settings, folder, job)
    method = "" if is_by_class else solver.name
    series = UnmixedSeries(
        members, pool, chain, spectra, maps, NO_COMPARISON, method, missing, limit
    )
    if missing:
        job.doubt("series-incomplete", missing, "Mend that, and run the series again.")
        return series
    with telling_what_is_new(members, maps):
        series = replace(series, changes=map_changes(pool, maps, folder, job))
        if not outputs.wants("COMPARISON"):
            return series
        table = compare_images(members, pool.cubes, footprints, settings, job, _COMPARISON_PASSES)
    return replace(series, comparison=table)


def _is_by_class(
    given: Sequence[Spectrum] | None, library: Sequence[Spectrum] | None, settings: Settings
) -> bool:
    has_field, has_spectra = bool(CLASS_FIELD.of(settings)), bool(given or library)
    if COVER.of(settings) and (has_field or has_spectra):
        raise HsidError(Text("{COVER} takes no spectra and no {CLASS_FIELD}. Leave one out."))
    if has_field and not has_spectra:
        raise HsidError(Text("{CLASS_FIELD} is set, but no {LIBRARY}. Give one, or clear it."))
    if (has_field or COVER.of(settings)) and COUNT.of(settings):
        raise HsidError(Text("{COUNT} is for finding endmembers, and not for classes. Clear it."))
    return has_field or COVER.of(settings)


def _classes(
    pool: Pool, library: Sequence[Spectrum] | None, settings: Settings, job: Job
) -> tuple[list[Spectrum], Unmixer, str]:
    """Returns each class's mean spectrum, the unmixer, and what the bands cannot tell."""
    own = {parameter.name: parameter.of(settings) for parameter in (CLASS_FIELD, SCALE)}
    classes, matched = class_fractions.matched_classes(pool.scan.cube, library, own, job)
    unmixer = class_fractions.class_unmixer(classes, matched, own, job, library is None, False)
    cube = matched.cube
    means = cube.in_file_bands(
        np.array([matched.spectra[one].mean(axis=0) for one in classes.members])
    )
    spectra = [
        with_colour(Spectrum(name, row, cube.info.wavelengths), colour)
        for name, row, colour in zip(classes.names, means, unmixer.colours)
    ]
    return spectra, unmixer, "" if library else limit_of_bands(np.asarray(cube.wavelengths))


def _in_order(members: Sequence[Member], job: Job) -> list[Member]:
    """Sorts the images by date. Those without one come last, as they were given."""
    limits.require_image_count(len(members))
    if not members:
        raise HsidError(Text("No image was given. Set {INPUTS} to one or more."))
    ordered = sorted(members, key=lambda m: (m.date is None, m.date.text if m.date else ""))
    if origins := sorted({member.date.origin for member in members if member.date}):
        found = f"The images are in order of date, from {' and from '.join(origins)}."
        if undated := [member.name for member in members if member.date is None]:
            found += f" These have none, and come last: {some_of(undated)}."
        job.note("series-order", found)
    return ordered


def _check(
    members: Sequence[Member],
    given: Sequence[Spectrum] | None,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    folder: Path | None,
    staging: Staging,
) -> None:
    """Raises every error that can be known before the long work."""
    limits.require_endmember_count(len(given or ()))
    if given and (library or COUNT.of(settings) or EXTRACTOR.of(settings) != EXTRACTOR.default):
        raise HsidError(
            Text(
                "{COUNT}, {EXTRACTOR} and {LIBRARY} are for finding endmembers. Leave them out, or "
                "give no endmembers."
            )
        )
    coarsest, bands = common_bands([m.cube for m in members], [m.name for m in members])
    cube = replace(members[coarsest].cube, bands=bands)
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
    staging.protect(file for member in members for file in member.files)
    paths = [path for member in members for path in paths_of(member, folder).values()]
    for path in (
        *paths,
        *(p for member in members[1:] for p in change_path(member, folder).values()),
    ):
        staging.reserve_for_others(path)
        require_replaceable(Path(path))


def _materials(
    pool: Pool,
    given: Sequence[Spectrum] | None,
    library: Sequence[Spectrum] | None,
    settings: Settings,
    outputs: Outputs,
    job: Job,
) -> tuple[Extraction | None, list[Spectrum], Unmixer]:
    """Finds the endmembers and their solver, from the pool as from one scene."""
    if not given:
        return _extracted(pool, library, settings, outputs, job)
    cube = pool.scan.cube
    matched = match_library(cube, given, SCALE.of(settings), job)
    colours = colours_in_image(given, matched, matched.spectra)
    rows = matched.cube.in_file_bands(matched.spectra)
    spectra = [
        with_colour(Spectrum(name, row, cube.info.wavelengths, spectrum.attributes), colour)
        for name, row, spectrum, colour in zip(matched.names, rows, given, colours)
    ]
    return None, spectra, unmixer_for(matched, spectra, SOLVERS[SOLVER.of(settings)], settings, job)


def _extracted(
    pool: Pool, library: Sequence[Spectrum] | None, settings: Settings, outputs: Outputs, job: Job
) -> tuple[Extraction, list[Spectrum], Unmixer]:
    """Extracts as many materials as the pool holds, or as many as its dates can tell apart."""
    image, sample = _PooledImage(pool), pool.scan.sample
    of_pool = {name: value for name, value in settings.items() if name != COMPARE.name}

    def attempt(count: int, wanted: set[str], own: Job) -> tuple[Extraction, Unmixer]:
        chain = extract_endmembers(
            image, library, {**of_pool, COUNT.name: count}, Outputs(wanted), own
        )
        spectra, rare, ladder = (
            [_in_its_image(spectrum, pool) for spectrum in part]
            for part in (chain.spectra, chain.rare, chain.ladder)
        )
        cube = chain.scene.cube
        pixels = sample.spectra[np.ix_(sample.is_even, np.isin(pool.common.bands, cube.bands))]
        names = [spectrum.name for spectrum in spectra]
        matched = MatchedLibrary.from_image(cube, names, chain.endmembers.spectra, pixels)
        unmixer = unmixer_for(matched, spectra, SOLVERS[SOLVER.of(settings)], settings, own)
        return replace(chain, spectra=spectra, rare=rare, ladder=ladder), unmixer

    wanted = {"MATERIALS", *filter(outputs.wants, ("RARE", "LADDER"))}
    chain, unmixer = attempt(COUNT.of(settings), wanted, job)
    if COUNT.of(settings) or (flicker := _flicker(pool, unmixer)) <= _STEADY:
        return chain, chain.spectra, unmixer
    for count in range(len(chain.spectra) - 1, 1, -1):
        with job.part(0) as own:
            fewer, steadier = attempt(count, set(), own)
        if _flicker(pool, steadier) <= _STEADY:
            found = (
                f"With {len(chain.spectra)} endmembers, {flicker:.0%} of the unchanged ground "
                f"would pass between them from date to date. So only {count} are mapped."
            )
            job.note("series-fewer-materials", found, Text("To have more, set {COUNT}."))
            chain = replace(fewer, counts=chain.counts, rare=chain.rare, ladder=chain.ladder)
            return chain, chain.spectra, steadier
    return chain, chain.spectra, unmixer


def _flicker(pool: Pool, unmixer: Unmixer) -> float:
    """Returns the share of the unchanged ground that would seem to pass between materials."""
    twins = [one.twins for one in pool.corrections if one.twins is not None and one.twins.size]
    if not twins:
        return 0.0
    is_used = np.isin(pool.common.bands, unmixer.cube.bands)
    first, second = (unmixer.solver.solve(p[:, is_used]).fractions for p in np.hstack(twins))
    return float(np.abs(np.nan_to_num(first - second)).sum(axis=1).mean() / 2)


def _in_its_image(spectrum: Spectrum, pool: Pool) -> Spectrum:
    image, *pixel = pool.places.of(spectrum.attributes["row"])
    place = dict(zip(PLACE_FIELDS, (pool.places.names[image], *pixel)))
    others = {key: value for key, value in spectrum.attributes.items() if key not in place}
    return replace(spectrum, attributes={**place, **others})
