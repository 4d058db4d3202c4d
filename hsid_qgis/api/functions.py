"""The public functions. docs/python.md is their manual. GDAL is imported only for paths."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from ..abundances.mapping import BlockMaps
from ..base.arrays import Array
from ..base.errors import HsidError, HsidWarning
from ..cube.cube import Cube, open_cube
from ..cube.source import ArraySource
from ..dimension.estimate import DimensionOptions
from ..endmembers.found import DEFAULT_SEED, ExtractionOptions
from ..engine.job import DEFAULT_MEMORY_MB, Job
from ..files.libraries import library as library_files
from ..files.libraries.spectra import Spectrum, as_matrix
from ..files.staging import Staging
from ..scene.scene import read_scene
from ..workflows.chain import Chain, ChainOptions, find_endmembers
from ..workflows.counting import CountOptions, count_scene
from ..workflows.noise import measure_noise
from ..workflows.unmixing import (
    MapOptions,
    UnmixOptions,
    match_library,
    require_unmixable,
    unmix_cube,
    unmixer_for,
)
from .results import Dimension, Noise, Spectra, UnmixedFile


@contextmanager
def _opened(
    image: Any, bands: str, screen: bool, executor: Executor | None, memory_mb: float
) -> Iterator[tuple[Cube, Job]]:
    with ExitStack() as resources:
        job = resources.enter_context(Job(memory_mb, executor=executor))
        if isinstance(image, (str, os.PathLike)):
            source = resources.enter_context(closing(_raster(image)))
            source.tell(job)
            yield open_cube(source, bands, screen=screen), job
        else:
            yield open_cube(ArraySource(image), bands, screen=screen), job
    for text in job.warnings:
        warnings.warn(text, HsidWarning, stacklevel=4)


def _raster(path: Any) -> Any:
    try:
        from ..files.sensors.registry import open_image
    except ImportError as error:
        raise HsidError(
            "Reading a raster needs GDAL's Python package (osgeo). Install it, or pass an array."
        ) from error
    return open_image(os.fspath(path))


def estimate_noise(
    image: Any,
    method: str = "Auto",
    *,
    bands: str = "",
    screen: bool = True,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Noise:
    """Each band's noise.

    Parameters
    ----------
    image : path or array
        A raster that GDAL reads, or an array of (rows, columns, bands) or (pixels, bands) with NaN
        as no-data.
    method : str
        A noise method, such as "Regression".
    bands : str
        Those to use, such as "1-100,2000-2450nm". Empty is all.
    screen : bool
        Whether to leave out poor bands and faulty pixels.
    executor : concurrent.futures.Executor, optional
        Runs the blocks of pixels, in place of this process's threads.
    memory_mb : float
        The budget for blocks in flight.

    Returns
    -------
    Noise
        `sigma`, `covariance` and the `method` that was used. Bands that were left out are NaN.

    References
    ----------
    docs/method-list.md cites every method. For example:
    Regression is that of Bioucas-Dias and Nascimento (2008), doi:10.1109/TGRS.2008.918089.

    Examples
    --------
    >>> import numpy as np, hsid_qgis
    >>> draws = np.random.default_rng(0)
    >>> spectra = draws.random((3, 30))
    >>> cube = draws.dirichlet([0.3] * 3, (40, 50)) @ spectra + draws.normal(0, 0.01, (40, 50, 30))
    >>> round(float(hsid_qgis.estimate_noise(cube).sigma.mean()), 3)
    0.01
    """
    with _opened(image, bands, screen, executor, memory_mb) as (cube, job):
        result = measure_noise(read_scene(cube, job), method, job)
    spread = result.scene.cube.in_file_bands
    return Noise(
        spread(result.estimate.sigma),
        spread(spread(result.estimate.covariance).T),
        result.estimate.method,
    )


def estimate_dimension(
    image: Any,
    method: str = "Auto",
    *,
    noise: str = "Auto",
    whiten: bool = False,
    bands: str = "",
    screen: bool = True,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Dimension:
    """The statistical dimension, and the number of clearly distinct materials.

    Parameters
    ----------
    image : path or array
        As for `estimate_noise`.
    method : str
        A dimension method, such as "HySime".
    noise : str
        A noise method. "Auto" is the one in the method's own paper.
    whiten : bool
        Whether to whiten the noise first.
    bands, screen, executor, memory_mb
        As for `estimate_noise`.

    Returns
    -------
    Dimension
        `dimension`, `materials`, and a `note` with any reason for doubt.

    References
    ----------
    docs/method-list.md cites every method. For example:
    HFC is that of Chang and Du (2004), doi:10.1109/TGRS.2003.819189.

    Examples
    --------
    >>> import numpy as np, hsid_qgis
    >>> draws = np.random.default_rng(0)
    >>> spectra = draws.random((3, 30))
    >>> cube = draws.dirichlet([0.3] * 3, (40, 50)) @ spectra + draws.normal(0, 0.01, (40, 50, 30))
    >>> hsid_qgis.estimate_dimension(cube, "RMT").dimension
    3
    """
    with _opened(image, bands, screen, executor, memory_mb) as (cube, job):
        counts = count_scene(
            read_scene(cube, job), job, CountOptions(method, (), DimensionOptions(noise, whiten))
        )
    return Dimension(counts.chosen.dimension, counts.materials.count, counts.chosen.note)


def extract_endmembers(
    image: Any,
    count: int = 0,
    extractor: str = "Auto",
    *,
    refine: bool = True,
    seed: int = DEFAULT_SEED,
    bands: str = "",
    screen: bool = True,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Spectra:
    """The spectra of the materials.

    Parameters
    ----------
    image : path or array
        As for `estimate_noise`.
    count : int
        How many. 0 is the automatic number of materials.
    extractor : str
        Such as "N-FINDR" or "Minimum volume".
    refine : bool
        Whether to average the nearly pure pixels. Off, single pixels are returned.
    seed : int
        For VCA and PPI.
    bands, screen, executor, memory_mb
        As for `estimate_noise`.

    Returns
    -------
    Spectra
        `names`, `values`, `wavelengths`, and `positions` as row and column.

    References
    ----------
    docs/method-list.md cites every method. For example:
    N-FINDR is that of Winter (1999), doi:10.1117/12.366289.

    Examples
    --------
    >>> import numpy as np, hsid_qgis
    >>> draws = np.random.default_rng(0)
    >>> spectra = draws.random((3, 30))
    >>> cube = draws.dirichlet([0.3] * 3, (40, 50)) @ spectra + draws.normal(0, 0.01, (40, 50, 30))
    >>> hsid_qgis.extract_endmembers(cube).values.shape
    (3, 30)
    """
    options = ChainOptions(
        count, extraction=ExtractionOptions(extractor, refine=refine, seed=seed), always_count=False
    )
    with _opened(image, bands, screen, executor, memory_mb) as (cube, job):
        return _from_chain(find_endmembers(cube, job, options))


def unmix(
    image: Any,
    endmembers: Any,
    solver: str = "FCLS",
    *,
    scale: float = 0.0,
    bands: str = "",
    screen: bool = True,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Array:
    """Abundances, in memory.

    Parameters
    ----------
    image : path or array
        As for `estimate_noise`.
    endmembers : Spectra or array
        What `extract_endmembers` or `read_library` returned, or (endmembers, bands).
    solver : str
        Such as "Auto" or "Scaled NNLS".
    scale : float
        Multiplies the endmembers. 0 is the power of ten that fits.
    bands, screen, executor, memory_mb
        As for `estimate_noise`.

    Returns
    -------
    array
        Shaped like the image, with endmembers in place of bands.

    References
    ----------
    docs/method-list.md cites every method. For example:
    FCLS is that of Heinz and Chang (2001), doi:10.1109/36.911111.

    Examples
    --------
    >>> import numpy as np, hsid_qgis
    >>> draws = np.random.default_rng(0)
    >>> spectra = draws.random((3, 30))
    >>> cube = draws.dirichlet([0.3] * 3, (40, 50)) @ spectra + draws.normal(0, 0.01, (40, 50, 30))
    >>> hsid_qgis.unmix(spectra * 0.7 + spectra[0] * 0.3, spectra).round(3)[1].tolist()
    [0.3, 0.7, 0.0]
    >>> hsid_qgis.unmix(cube, spectra).shape
    (40, 50, 3)
    """
    library = _as_library(endmembers)
    with _opened(image, bands, screen, executor, memory_mb) as (cube, job):
        result = np.empty((cube.source.height, cube.source.width, len(library)))

        def store(maps: BlockMaps) -> None:
            result[maps.window.slices] = np.moveaxis(maps.abundances, 0, -1)

        unmixer = unmixer_for(match_library(cube, library, scale, job), job, UnmixOptions(solver))
        unmix_cube(unmixer, job, MapOptions(dtype=np.float64), store)
    return result if getattr(cube.source, "is_image", True) else result[:, 0]


def unmix_file(
    path: Any,
    output: Any,
    count: int = 0,
    *,
    extractor: str = "Auto",
    solver: str = "Auto",
    seed: int = DEFAULT_SEED,
    bands: str = "",
    screen: bool = True,
    executor: Executor | None = None,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> UnmixedFile:
    """The whole chain, from a raster of any size to a raster of abundances.

    Parameters
    ----------
    path, output : path
        The image, and the GeoTIFF or ENVI file to write.
    count, extractor, seed
        As for `extract_endmembers`.
    solver : str
        As for `unmix`.
    bands, screen, executor, memory_mb
        As for `estimate_noise`.

    Returns
    -------
    UnmixedFile
        `endmembers`, `mean_abundances` and `mean_rmse`.
    """
    options = ChainOptions(
        count, extraction=ExtractionOptions(extractor, seed=seed), always_count=False
    )
    with (
        _opened(os.fspath(path), bands, screen, executor, memory_mb) as (cube, job),
        Staging() as staging,
    ):
        from ..workflows.abundance_maps import MapPaths, write_abundance_maps
        from ..workflows.outputs import Canvas

        source: Any = cube.source
        staging.protect(source.files)
        staging.reserve(output)
        chain = find_endmembers(cube, job, options)
        paths = MapPaths(os.fspath(output))
        canvas = Canvas(staging, source.grid)
        unmixer = unmixer_for(chain.for_unmixing(), job, UnmixOptions(solver))
        result = write_abundance_maps(unmixer, paths, canvas, job, MapOptions())
        staging.commit()
    return UnmixedFile(_from_chain(chain), result.mean_abundances, result.mean_rmse)


def read_library(path: Any) -> Spectra:
    """A spectral library.

    Parameters
    ----------
    path : path
        A file in any format that 'Import spectral library' reads.

    Returns
    -------
    Spectra
        `names`, `values` with NaN in gaps, and `wavelengths` in nm or None.
    """
    spectra = library_files.read_library(
        path, lambda text: warnings.warn(text, HsidWarning, stacklevel=2)
    )
    wavelengths, values = as_matrix(spectra)
    return Spectra([spectrum.name for spectrum in spectra], values, wavelengths)


def _from_chain(chain: Chain) -> Spectra:
    wavelengths, values = as_matrix(chain.spectra)
    positions = np.column_stack(
        np.divmod(chain.extraction.found.positions, chain.scene.cube.source.width)
    )
    return Spectra([spectrum.name for spectrum in chain.spectra], values, wavelengths, positions)


def _as_library(endmembers: Any) -> list[Spectrum]:
    if not isinstance(endmembers, Spectra):
        values = np.asarray(endmembers, dtype=float)
        if values.ndim != 2 or not values.size:
            raise HsidError(f"Endmembers must be shaped (endmembers, bands), not {values.shape}.")
        endmembers = Spectra([f"Endmember {n + 1}" for n in range(len(values))], values, None)
    rows = np.where(np.isfinite(endmembers.values), endmembers.values, np.nan)
    library = [
        Spectrum(name, row, endmembers.wavelengths) for name, row in zip(endmembers.names, rows)
    ]
    require_unmixable(library)
    return library
