"""Noise and dimension."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from copy import copy
from typing import Any

from ..base.messages import HsidError
from ..dimension.estimate import DimensionOptions
from ..dimension.methods import DIMENSION_METHODS
from ..engine.job import DEFAULT_MEMORY_MB, Job
from ..noise.methods import NOISE_METHODS
from ..scene import pruning
from ..workflows.counting import USUAL_METHODS, CountOptions, Counts, count_scene
from ..workflows.noise import measure_noise
from .messages import in_python_terms
from .result import Log, recorded
from .results import Comparison, Dimension, Noise
from .running import Progress, Running, settings_for
from .scenes import Opened, Reading, opened


@recorded
def estimate_noise(
    image: Any,
    method: str = "Auto",
    *,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Noise:
    """Each band's noise.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    method : str
        A noise method, such as "Regression".

    Returns
    -------
    Noise

    Examples
    --------
    >>> round(float(hsid.estimate_noise(hsid.simulate(sigma=0.01).cube).sigma.mean()), 3)
    0.01
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        job.plan(found.passes() + 0.5)
        result = measure_noise(found.scene(job), method, job)
    cube = result.scene.cube
    spread = cube.in_file_bands
    return Noise(
        sigma=spread(result.estimate.sigma),
        covariance=spread(spread(result.estimate.covariance).T),
        method=result.estimate.method,
        snr=spread(result.snr),
        wavelengths=copy(cube.info.wavelengths),
        _rows=result.table(),
        _log=found.log(job, cube, NOISE_METHODS[method]),
    )


@recorded
def estimate_dimension(
    image: Any,
    method: str = "Auto",
    *,
    noise: str = "Auto",
    whiten: bool = False,
    prune: bool = False,
    false_alarm: float | None = None,
    distinctness: float | None = None,
    settings: Mapping[str, float] | None = None,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Dimension:
    """The statistical dimension, and the number of clearly distinct materials.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    method : str
        A dimension method, such as "HySime".
    noise : str
        A noise method. "Auto" is the one in the method's own paper.
    whiten, prune : bool
        Whether to whiten the noise first, and whether to drop correlated bands.
    false_alarm : float, optional
        The chance of counting noise as signal. By default it is that of the method's paper.
    distinctness : float, optional
        The least angle, in radians, between a material and any mixture of the others.
    settings : dict, optional
        The method's own parameters, by the toolbox's names in small letters.

    Returns
    -------
    Dimension

    Examples
    --------
    >>> counts = hsid.estimate_dimension(hsid.simulate(3).cube, "RMT")
    >>> counts.dimension, counts.materials_range
    (3, (3, 3))
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        own = settings_for(DIMENSION_METHODS[method], settings)
        dimension = DimensionOptions(noise, whiten, false_alarm, own)
        counts, log = _count(found, job, CountOptions(method, (), dimension, distinctness), prune)
    count = counts.chosen.count
    return Dimension(
        dimension=counts.chosen.dimension,
        materials=counts.materials.count,
        note=in_python_terms(counts.chosen.note),
        dimension_range=counts.dimension_range,
        materials_range=counts.materials.plausible,
        eigenvalues=copy(count.eigenvalues),
        thresholds=copy(count.thresholds),
        evidence=counts.evidence_table().records(),
        _counts=counts,
        _log=log,
    )


@recorded
def compare_estimators(
    image: Any,
    methods: Sequence[str] = USUAL_METHODS,
    *,
    noise: str = "Auto",
    whiten: bool = False,
    prune: bool = False,
    false_alarm: float | None = None,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Comparison:
    """The dimension by several methods, from one read.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    methods : list of str
        Dimension methods.
    noise, whiten, prune, false_alarm
        As for `estimate_dimension`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> hsid.compare_estimators(hsid.simulate(4).cube, ["RMT", "HySime"]).dimensions
    {'RMT': 4, 'HySime': 4}
    """
    names = (methods,) if isinstance(methods, str) else tuple(methods)
    if not names:
        raise HsidError(f"`methods` is empty. Give some of: {', '.join(DIMENSION_METHODS.names)}.")
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        options = CountOptions(names[0], names[1:], DimensionOptions(noise, whiten, false_alarm))
        counts, log = _count(found, job, options, prune)
    return Comparison({e.method: e.dimension for e in counts.estimates}, counts, log)


def _count(found: Opened, job: Job, options: CountOptions, prune: bool) -> tuple[Counts, Log]:
    methods = [DIMENSION_METHODS[name] for name in (options.method, *options.compare)]
    job.plan(found.passes() + 1)
    scene = found.scene(job)
    pruned = pruning.prune(scene, job).scene if prune else None
    counts = count_scene(scene, job, options, pruned)
    return counts, found.log(job, (pruned or scene).cube, *methods)
