"""Fewer bands, and fewer components."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..cube.bands import format_band_list
from ..cube.cube import Block, Cube
from ..engine.job import DEFAULT_MEMORY_MB, Job
from ..engine.windows import Window, cut_aligned
from ..scene.pruning import DEFAULT_THRESHOLD, prune
from ..subspace import REDUCTIONS
from ..workflows.band_table import band_table
from ..workflows.reduction import reduce_scene
from .messages import with_python_notes
from .result import recorded
from .results import Pruning, Reduction
from .running import Progress, Running
from .scenes import Reading, opened


@recorded
def prune_bands(
    image: Any,
    threshold: float = DEFAULT_THRESHOLD,
    *,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Pruning:
    """Finds the bands that are poor, or that share their noise with others.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    threshold : float
        Of two bands with a higher partial correlation, one is dropped.

    Returns
    -------
    Pruning

    Examples
    --------
    >>> cube = hsid.simulate(3, band_count=60, noise="Paired", correlation=0.9).cube
    >>> hsid.prune_bands(cube).summary
    '30 of 60 bands are kept.'
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        result = prune(found.scene(job), job, threshold)
    cube = result.scene.cube
    matrix = np.full((cube.info.count,) * 2, np.nan)
    matrix[np.ix_(result.compared_bands, result.compared_bands)] = result.partial_correlation
    kept = np.isin(np.arange(cube.info.count), cube.bands)
    rows = with_python_notes(band_table(result.scene))
    return Pruning(format_band_list(cube.bands), kept, matrix, rows, found.log(job, cube))


@recorded
def reduce(
    image: Any,
    method: str = "MNF",
    count: int = 0,
    *,
    noise: str = "Auto",
    components: bool = True,
    denoise: bool = False,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Reduction:
    """Turns many bands into a few components, and can rebuild the image without its noise.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    method : str
        A reduction, such as "PCA".
    count : int
        How many components. 0 is the scene's dimension.
    noise : str
        A noise method. ENVI's MNF uses "Shift difference".
    components, denoise : bool
        Whether to make those images, in memory. Each takes a pass over the pixels.

    Returns
    -------
    Reduction

    Examples
    --------
    >>> result = hsid.reduce(hsid.simulate(3).cube, "PCA", 2, denoise=True)
    >>> result.components.shape, result.denoised.shape
    ((100, 100, 2), (100, 100, 200))
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        job.plan(found.passes() + 0.3 + components + denoise)
        result = reduce_scene(found.scene(job), method, count, noise, job)
        cube = result.scene.output_cube
        subspace = result.subspace
        projected = denoised = None
        if components:
            values = _of_every_pixel(subspace.project, cube, np.arange(result.count), job)
            projected = found.image.layers(values, "component", range(1, result.count + 1))
        if denoise:
            values = _of_every_pixel(subspace.denoise, cube, cube.bands, job, cube.info.count)
            denoised = found.image.layers(values)
    return Reduction(
        method=method,
        count=result.count,
        components=projected,
        denoised=denoised,
        eigenvalues=np.array(result.whole.eigenvalues),
        loadings=cube.in_file_bands(subspace.forward.T).T,
        origin=cube.in_file_bands(subspace.origin),
        _log=found.log(job, cube, REDUCTIONS[method]),
    )


def _of_every_pixel(
    function: Callable[[Array], Array], cube: Cube, layers: Array, job: Job, depth: int = 0
) -> Array:
    """(rows, columns, depth), with the function's values in `layers` and NaN elsewhere."""
    result = np.full((cube.source.height, cube.source.width, depth or len(layers)), np.nan)
    windows = cut_aligned(cube.area, cube.window_shape(job, 24 * len(layers)))
    for window, image in cube.map(partial(_draw, function), job, 1.0, windows):
        result[window.slices][..., layers] = np.moveaxis(image, 0, -1)
    return result


def _draw(function: Callable[[Array], Array], block: Block) -> tuple[Window, Array]:
    return block.window, block.as_image(block.apply(function), dtype=np.float64)
