"""Abundances, in memory or in a raster."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..abundances.least_squares import SHADE
from ..abundances.mapping import NO_DATA_CLASS, BlockMaps
from ..abundances.methods import SOLVERS
from ..base.arrays import Array
from ..base.registry import Method
from ..classes.library import MODELS, UNCERTAINTY
from ..classes.methods import CLASS_METHODS
from ..endmembers.extraction import DEFAULT_SEED, ExtractionOptions
from ..endmembers.methods import EXTRACTORS
from ..engine.job import DEFAULT_MEMORY_MB, Job
from ..files.staging import Staging
from ..workflows.class_fractions import COST, ClassOptions, class_unmixer
from ..workflows.unmixing import (
    MapOptions,
    Unmixer,
    UnmixOptions,
    match_library,
    require_unmixable,
    unmix_cube,
    unmixer_for,
)
from .endmembers import chain_of
from .labelled import MATERIAL
from .maps import Abundances, UnmixedFile
from .result import recorded
from .running import Progress, Running, settings_for
from .scenes import Opened, Reading, opened
from .spectra import as_library, as_spectra


def unmix(
    image: Any,
    endmembers: Any,
    solver: str = "FCLS",
    *,
    scale: float = 0.0,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Any:
    """The abundances alone: the `values` of `map_abundances`.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    endmembers, solver, scale
        As for `map_abundances`.

    Returns
    -------
    array or xarray.DataArray
        In the image's form, with endmembers in place of bands.

    Examples
    --------
    >>> spectra = hsid.simulate(3).endmembers.values
    >>> hsid.unmix(spectra * 0.7 + spectra[0] * 0.3, spectra).round(3)[1].tolist()
    [0.3, 0.7, 0.0]
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        return _with_endmembers(found, job, endmembers, UnmixOptions(solver), scale).values


@recorded
def map_abundances(
    image: Any,
    endmembers: Any,
    solver: str = "FCLS",
    *,
    scale: float = 0.0,
    settings: Mapping[str, float] | None = None,
    seed: int = DEFAULT_SEED,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Abundances:
    """How much of each endmember is in every pixel, with the residual and the shade.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    endmembers : Spectra, path or array
        An array is (endmembers, bands). A library is resampled to the image's wavelengths.
    solver : str
        Such as "Auto" or "Scaled NNLS".
    scale : float
        Multiplies the endmembers. 0 is the factor that fits, and one that is not 1 is logged.
    settings : dict, optional
        As for `estimate_dimension`.
    seed : int
        For PSO.

    Returns
    -------
    Abundances

    Examples
    --------
    >>> truth = hsid.simulate(3, sigma=0.01)
    >>> result = hsid.map_abundances(truth.cube, truth.endmembers)
    >>> result.values.shape, round(result.mean_rmse, 3)
    ((100, 100, 3), 0.01)
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        options = UnmixOptions(solver, settings_for(SOLVERS[solver], settings), seed)
        return _with_endmembers(found, job, endmembers, options, scale)


@recorded
def class_fractions(
    image: Any,
    library: Any,
    class_field: str = "",
    method: str = "Auto",
    *,
    scale: float = 0.0,
    uncertainty: bool = False,
    settings: Mapping[str, float] | None = None,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Abundances:
    """The share of each class, from a library with many spectra for each.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    library : Spectra or path
        Spectra of all the materials that the scene may hold.
    class_field : str
        The field that names each spectrum's class. Without it, spectra of one name are a class.
    method : str
        "Auto" or "MESMA".
    scale, settings
        As for `map_abundances`. MESMA's constraints are settings, such as `{"max_rmse": 0.05}`.
    uncertainty : bool
        Whether to estimate each fraction's error. Auto only.

    Returns
    -------
    Abundances

    Examples
    --------
    >>> truth = hsid.simulate(3, width=30, height=30)
    >>> library = hsid.Spectra(["grass", "soil", "grass"], truth.endmembers.values)
    >>> result = hsid.class_fractions(truth.cube, library)
    >>> result.names, result.mean_abundances.round(2).tolist()
    (['grass', 'soil'], [0.64, 0.36])
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        chosen = CLASS_METHODS[method]
        if uncertainty and UNCERTAINTY not in chosen.extras:
            job.warn(f"{method} gives no `uncertainty`.")
        own = settings_for(chosen, settings)
        options = ClassOptions(class_field, method, scale, own, uncertainty)
        job.plan(0.5 + COST)
        unmixer = class_unmixer(found.cube, as_library(library, "library", job), job, options)[0]
        return _in_memory(found, job, unmixer, chosen)


@recorded
def unmix_file(
    path: Any,
    output: Any,
    count: int = 0,
    *,
    extractor: str = "Auto",
    solver: str = "Auto",
    seed: int = DEFAULT_SEED,
    rmse: Any = "",
    shade: Any = "",
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> UnmixedFile:
    """The whole chain, from an image of any size to a raster of abundances.

    Parameters
    ----------
    path : path, array, xarray.DataArray or Scene
        The image. For it and the keywords not listed here, see `open_scene`.
    output : path
        The GeoTIFF or ENVI file to write.
    count, extractor, seed
        As for `extract_endmembers`.
    solver : str
        As for `map_abundances`.
    rmse, shade : path, optional
        Rasters to write for those.

    Returns
    -------
    UnmixedFile

    Examples
    --------
    >>> hsid.unmix_file(hsid.simulate(2).cube, "abundances.tif").endmembers.names
    ['Endmember 1', 'Endmember 2']
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    running = Running(progress, executor, memory_mb)
    with opened(path, reading, running) as (found, job), Staging() as staging:
        grid = found.image.grid()
        from ..workflows.abundance_maps import MapPaths, write_abundance_maps
        from ..workflows.outputs import Canvas

        staging.protect(found.image.files)
        for destination in (output, *filter(None, (rmse, shade))):
            staging.reserve(destination)
        extraction = ExtractionOptions(extractor, seed=seed)
        chain = chain_of(found, job, count, extraction, SOLVERS[solver].cost)
        extras = {SHADE: os.fspath(shade)} if shade else {}
        paths = MapPaths(os.fspath(output), os.fspath(rmse or ""), extras=extras)
        unmixer = unmixer_for(chain.for_unmixing(), job, UnmixOptions(solver))
        canvas = Canvas(staging, grid)
        result = write_abundance_maps(unmixer, paths, canvas, job, MapOptions())
        staging.commit()
    log = found.log(job, unmixer.cube, EXTRACTORS[extractor], SOLVERS[solver])
    endmembers = as_spectra(chain.spectra, log)
    return UnmixedFile(endmembers, result.mean_abundances, result.mean_rmse, result, log)


def _with_endmembers(
    found: Opened, job: Job, endmembers: Any, options: UnmixOptions, scale: float
) -> Abundances:
    solver = SOLVERS[options.solver]
    library = as_library(endmembers, "endmembers", job)
    require_unmixable(library)
    job.plan(0.5 + solver.cost)
    unmixer = unmixer_for(match_library(found.cube, library, scale, job), job, options)
    return _in_memory(found, job, unmixer, solver)


def _in_memory(found: Opened, job: Job, unmixer: Unmixer, method: Method[Any]) -> Abundances:
    image = found.image
    maps: dict[str, Array] = {}

    def store(block: BlockMaps) -> None:
        parts = {"values": block.abundances, "rmse": block.rmse, "dominant": block.dominant}
        for name, part in {**parts, **block.extras}.items():
            if name not in maps:
                maps[name] = np.empty((image.source.height, image.source.width, len(part)))
            maps[name][block.window.slices] = np.moveaxis(part, 0, -1)

    def by_material(name: str) -> Any:
        return image.layers(maps[name], MATERIAL, unmixer.names) if name in maps else None

    areas = image.grid().pixel_areas if image.files else None
    result = unmix_cube(unmixer, job, MapOptions(pixel_areas=areas, dtype=np.float64), store)
    dominant = np.where(maps["dominant"] == NO_DATA_CLASS, -1, maps["dominant"] - 1).astype(int)
    return Abundances(
        names=unmixer.names,
        values=by_material("values"),
        rmse=image.plane(maps["rmse"]),
        shade=image.plane(maps[SHADE.name]) if SHADE.name in maps else None,
        dominant=image.plane(dominant),
        uncertainty=by_material(UNCERTAINTY.name),
        models=by_material(MODELS.name),
        mean_abundances=result.mean_abundances,
        mean_rmse=result.mean_rmse,
        _unmixing=result,
        _axis=image.axes[-1],
        _place=image.place,
        _log=found.log(job, unmixer.cube, method),
    )
