"""Scenes with a known truth, and a map held against the truth."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..base.messages import HsidError
from ..comparison import scores
from ..comparison.fractions import BYTES_PER_CLASS, Bands, as_fractions, windows_of
from ..engine.job import Job
from ..engine.windows import Window
from ..simulation.noise import NoiseShape
from ..simulation.scene import Recipe, Simulation
from .images import Image, image_of, is_path
from .labelled import is_labelled
from .maps import Abundances, Accuracy, Simulated
from .result import Log, recorded
from .running import Progress, Running, working
from .spectra import Spectra, as_library


@recorded
def assess_accuracy(
    abundances: Any,
    reference: Any,
    *,
    min_cover: float = scores.DEFAULT_LEAST_COVER,
    band_axis: int | str | None = None,
    progress: Progress = None,
) -> Accuracy:
    """Compares abundances with reference fractions, paired by name or else by best fit.

    Parameters
    ----------
    abundances, reference : Abundances, Simulated, path, array or xarray.DataArray
        Two that are georeferenced may have different grids. Others must have the same pixels.
    min_cover : float
        The least share of a pixel for which the reference must be known.
    band_axis : int or str, optional
        The axis of an array that holds the materials. By default it is the last.
    progress
        As for `open_scene`.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> truth = hsid.simulate(3)
    >>> hsid.assess_accuracy(hsid.map_abundances(truth.cube, truth.endmembers), truth).mae < 0.01
    True
    """
    with working(Running(progress)) as job, ExitStack() as resources:
        job.plan(2.3)
        mapped, true = (
            _fractions(each, band_axis, job, resources) for each in (abundances, reference)
        )
        compare = _on_the_map if true.files or mapped.place != true.place else _pixel_by_pixel
        found = compare(mapped, true, min_cover, job)
    return Accuracy(found.mae, found, Log.of(job.messages, None))


def _fractions(given: Any, band_axis: Any, job: Job, resources: ExitStack) -> Image:
    if isinstance(given, Abundances):
        image = replace(image_of(given.values, job, band_axis=given._axis), place=given._place)
        names = given.names
    elif isinstance(given, Simulated):
        image = image_of(given.abundances, job, band_axis=-1)
        names = given.endmembers.names
    else:
        is_plain = band_axis is None and not is_labelled(given)
        axis = None if is_path(given) else -1 if is_plain else band_axis
        image = image_of(given, job, band_axis=axis)
        resources.callback(image.close)
        return image
    image.source.info = replace(image.source.info, names=tuple(names))
    return image


def _on_the_map(mapped: Image, true: Image, min_cover: float, job: Job) -> scores.Accuracy:
    grids = mapped.grid(), true.grid()
    from ..files.raster.preview import category_names
    from ..workflows.accuracy import against_raster

    categories = category_names(true.files[0]) if true.files else {}
    pair = Bands(mapped.source, grids[0]), Bands(true.source, grids[1], categories)
    return against_raster(*pair, min_cover, job)


def _pixel_by_pixel(mapped: Image, true: Image, min_cover: float, job: Job) -> scores.Accuracy:
    """Needs no grid, and so no GDAL."""
    sizes = [(image.source.height, image.source.width) for image in (mapped, true)]
    if sizes[0] != sizes[1]:
        raise HsidError(
            f"`abundances` has {sizes[0]} pixels and `reference` has {sizes[1]}. Give both the "
            "same pixels, and check `band_axis`."
        )
    no_grid: Any = None
    area = Window(0, 0, *sizes[0])
    bands = Bands(mapped.source, no_grid)
    fractions = as_fractions(Bands(true.source, no_grid), area, job)
    extra = BYTES_PER_CLASS * (len(bands.names) + len(fractions.names))
    found = scores.score(bands, fractions, windows_of(bands, area, job, extra), job)
    return scores.checked(found, min_cover, job)


@recorded
def simulate(
    count: int = 5,
    *,
    width: int = 100,
    height: int = 100,
    band_count: int = 200,
    sigma: float = 0.001,
    spread: float = 0.0,
    noise: str = "White",
    correlation: float = 0.5,
    layout: str = "Random",
    concentration: float = 1.0,
    pure_pixels: bool = False,
    rare: int = 0,
    library: Any = None,
    seed: int = 1,
) -> Simulated:
    """A scene whose endmembers, abundances and noise are known.

    Parameters
    ----------
    count, width, height, band_count : int
        How many materials, columns, rows and bands.
    sigma, spread : float
        The noise, and its variation between bands as a share of that.
    noise : str
        The shape of the noise, such as "Autoregressive".
    correlation : float
        Of neighbouring bands, for Paired and Autoregressive noise.
    layout : str
        "Random" mixes every pixel on its own. "Landscape" gives smooth regions.
    concentration : float
        1 spreads abundances evenly, and less gives purer pixels.
    pure_pixels : bool
        Whether to add a pure pixel of each material.
    rare : int
        How many of the materials lie in a single pixel.
    library : Spectra or path, optional
        To draw the materials from. Without one, mineral-like spectra are made up.
    seed : int
        The same seed gives the same scene.

    Returns
    -------
    Simulated

    Examples
    --------
    >>> hsid.simulate(4, width=30, height=20, band_count=50).cube.shape
    (20, 30, 50)
    """
    with working(Running()) as job:
        recipe = Recipe(
            *(count, width, height, band_count, sigma, spread),
            noise=NoiseShape(noise, correlation),
            layout=layout,
            concentration=concentration,
            pure_pixels=pure_pixels,
            rare=rare,
            seed=seed,
        )
        scene = Simulation(recipe, None if library is None else as_library(library, "library", job))
        if (bands := scene.spectra.shape[1]) < band_count:
            job.warn(f"The library has only {bands} bands, so the scene has that many.")
        cube, abundances = scene.arrays()
    endmembers = Spectra(scene.names, scene.spectra, scene.wavelengths)
    log = Log.of(job.messages, None)
    return Simulated(cube, abundances, endmembers, scene.wavelengths, scene.sigmas, log)
