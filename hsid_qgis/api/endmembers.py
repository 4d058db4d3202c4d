"""The spectra of the materials, and their names."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ..endmembers.extraction import DEFAULT_SEED, ExtractionOptions
from ..endmembers.methods import EXTRACTORS
from ..engine.job import DEFAULT_MEMORY_MB, Job
from ..matching import identify as naming
from ..matching.metrics import METRICS
from ..workflows.chain import Chain, ChainOptions, find_endmembers
from ..workflows.counting import CountOptions
from ..workflows.endmembers import ladder_spectra, rare_spectra
from .result import Log, recorded
from .running import Progress, Running, settings_for, working
from .scenes import Opened, Reading, opened
from .spectra import Matches, Spectra, as_library, as_spectra


def chain_of(
    found: Opened,
    job: Job,
    count: int,
    extraction: ExtractionOptions,
    more_passes: float = 0.0,
    distinctness: float | None = None,
) -> Chain:
    counting = CountOptions(distinctness=distinctness)
    options = ChainOptions(count, counting=counting, extraction=extraction, always_count=False)
    job.plan(found.passes() + options.passes - 1 + more_passes)
    return find_endmembers(found.cube, job, options, lambda _, job: found.scene(job))


@recorded
def extract_endmembers(
    image: Any,
    count: int = 0,
    extractor: str = "Auto",
    *,
    refine: bool = True,
    seed: int = DEFAULT_SEED,
    distinctness: float | None = None,
    rare: bool = False,
    settings: Mapping[str, float] | None = None,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Spectra:
    """The spectra of the materials.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    count : int
        How many. 0 is the automatic number of materials.
    extractor : str
        Such as "N-FINDR" or "Minimum volume".
    refine : bool
        Whether to average the nearly pure pixels. Off, single pixels are returned.
    seed : int
        For VCA and PPI.
    distinctness, settings
        As for `estimate_dimension`.
    rare : bool
        Whether to search every pixel for spectra that the endmembers do not explain.

    Returns
    -------
    Spectra

    Examples
    --------
    >>> hsid.extract_endmembers(hsid.simulate(3).cube).values.shape
    (3, 200)
    """
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        method = EXTRACTORS[extractor]
        own = settings_for(method, settings)
        options = ExtractionOptions(extractor, refine=refine, seed=seed, settings=own)
        chain = chain_of(found, job, count, options, rare, distinctness)
        others = rare_spectra(chain.extraction, job) if rare else []
    result = as_spectra(chain.spectra, found.log(job, chain.scene.cube, method))
    return replace(result, rare=as_spectra(others, Log())) if others else result


@recorded
def endmember_ladder(
    image: Any,
    extractor: str = "Auto",
    *,
    refine: bool = True,
    seed: int = DEFAULT_SEED,
    wavelengths: Any = None,
    band_axis: int | str | None = None,
    mask: Any = None,
    bands: str = "",
    screen: bool = True,
    progress: Progress = None,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> dict[int, Spectra]:
    """The endmembers for every count, from 1 to at least 10 and past the automatic one.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    extractor, refine, seed
        As for `extract_endmembers`.

    Returns
    -------
    dict
        `Spectra` by their count.

    Examples
    --------
    >>> hsid.endmember_ladder(hsid.simulate(3, band_count=40).cube, "ATGP")[2].names
    ['Endmember 1', 'Endmember 2']
    """
    options = ExtractionOptions(extractor, refine=refine, seed=seed)
    reading = Reading(wavelengths, band_axis, mask, bands, screen)
    with opened(image, reading, Running(progress, executor, memory_mb)) as (found, job):
        chain = chain_of(found, job, 0, options, more_passes=5)
        spectra = ladder_spectra(chain.extraction, job, options)
    log = found.log(job, chain.scene.cube, EXTRACTORS[extractor])
    counts = sorted({spectrum.attributes["count"] for spectrum in spectra})
    return {n: as_spectra([s for s in spectra if s.attributes["count"] == n], log) for n in counts}


@recorded
def identify(
    endmembers: Any,
    library: Any,
    metric: str = "Auto",
    *,
    match_range: str = "",
    max_angle: float = naming.DEFAULT_MAX_ANGLE,
    runners_up: int = naming.DEFAULT_RUNNERS_UP,
) -> Matches:
    """Names each endmember after its nearest library spectrum, and says how sure that is.

    Parameters
    ----------
    endmembers, library : Spectra, path or array
        An array is (spectra, bands).
    metric : str
        A way of naming, such as "Angle".
    match_range : str
        The bands to compare, such as "2000-2450nm". Empty is all.
    max_angle : float
        In radians. A match beyond it is poor.
    runners_up : int
        How many more matches the table lists.

    Returns
    -------
    Matches

    Examples
    --------
    >>> library = hsid.simulate(4).endmembers
    >>> hsid.identify(0.5 * library.values[[2, 0]], library).endmembers.names
    ['Material 3', 'Material 1']
    """
    options = naming.NamingOptions(metric, match_range, max_angle, max(runners_up, 0))
    with working(Running()) as job:
        spectra = as_library(endmembers, "endmembers", job)
        found = naming.identify(spectra, as_library(library, "library", job), job, options)
    log = Log.of(job.messages, None, METRICS[metric])
    return Matches(as_spectra(found.spectra, log), found, log)
