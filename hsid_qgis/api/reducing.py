"""Fewer bands, and fewer components."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.tables import Table
from ..cube.bands import format_band_list
from ..report import plots
from ..subspace import REDUCTIONS
from ..workflows import pruning, reduction
from ..workflows.image import band_table
from ..workflows.outputs import Outputs
from .maps import Maps, Rasters
from .result import Log, Result, hidden
from .running import public
from .scenes import opened


@dataclass(frozen=True, eq=False)
class Pruning(Result):
    """The bands that are left when poor and correlated ones are dropped.

    Attributes
    ----------
    bands : str
        Those that are kept, as `bands=` takes them.
    kept : array
        True for each of them.
    partial_correlation : array
        (bands, bands), with NaN for bands that were not compared.
    """

    bands: str
    kept: Array = hidden()
    partial_correlation: Array = hidden()
    _rows: Table = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return f"{self.kept.sum()} of {len(self.kept)} bands are kept."

    def _draw(self, ax: Any) -> None:
        """Each band's partial correlation with the next."""
        numbers = np.arange(1, len(self.kept))
        values = np.diag(self.partial_correlation, 1)
        for label, chosen in (("Kept", self.kept[:-1]), ("Dropped", ~self.kept[:-1])):
            ax.plot(numbers[chosen], values[chosen], ".", label=label)
        ax.set(xlabel="Band", ylabel="Partial correlation with the next", ylim=(-1, 1))
        ax.legend(frameon=False)

    def _table(self) -> Table:
        return self._rows


@dataclass(frozen=True, eq=False)
class Reduction(Maps):
    """An image in fewer components.

    Attributes
    ----------
    method : str
        Such as "MNF".
    count : int
        The components that are kept.
    components, denoised : array or None
        In the image's form, if they were asked for.
    eigenvalues : array
        Of every component, kept or not.
    loadings, origin : array
        (bands, components) and (bands,). A pixel's components are `(pixel - origin) @ loadings`,
        over the bands that are not NaN.
    """

    method: str
    count: int
    components: Any = hidden()
    denoised: Any = hidden()
    eigenvalues: Array = hidden()
    loadings: Array = hidden()
    origin: Array = hidden()
    _rasters: Rasters = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return f"{self.method} keeps {self.count} of {len(self.eigenvalues)} components."

    def _draw(self, ax: Any) -> None:
        """The eigenvalues."""
        plots.eigenvalues(ax, self.eigenvalues, None, self.count)

    def _table(self) -> Table:
        return reduction.eigenvalue_table(self.eigenvalues)


@public
def prune_bands(
    image: Any,
    threshold: float = pruning.THRESHOLD.default,
    **keywords: Any,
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
    with opened(image, keywords) as (found, job):
        result = pruning.prune_bands(found, {"THRESHOLD": threshold}, Outputs(), job)
    cube = result.scene.cube
    matrix = np.full((cube.info.count,) * 2, np.nan)
    matrix[np.ix_(result.compared_bands, result.compared_bands)] = result.partial_correlation
    kept = np.isin(np.arange(cube.info.count), cube.bands)
    log = found.log(job, cube.left_out)
    return Pruning(format_band_list(cube.bands), kept, matrix, band_table(cube), log)


@public
def reduce(
    image: Any,
    method: str = reduction.METHOD.default,
    count: int = reduction.COUNT.default,
    *,
    noise: str = reduction.NOISE_METHOD.default,
    components: bool = True,
    denoise: bool = False,
    **keywords: Any,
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
    with opened(image, keywords) as (found, job):
        outputs = found.arrays(*compress(("OUTPUT", "DENOISED"), (components, denoise)))
        given = {"METHOD": method, "COUNT": count, "NOISE_METHOD": noise}
        result = reduction.reduce_image(found, given, outputs, job)
    cube = result.scene.cube
    subspace = result.subspace
    projected = denoised = None
    if components:
        numbers = range(1, result.count + 1)
        projected = found.given.layers(outputs.arrays["OUTPUT"], "component", numbers)
    if denoise:
        denoised = found.given.layers(outputs.arrays["DENOISED"])
    return Reduction(
        method=REDUCTIONS[method].name,
        count=result.count,
        components=projected,
        denoised=denoised,
        eigenvalues=np.array(result.whole.eigenvalues),
        loadings=cube.in_file_bands(subspace.forward.T).T,
        origin=cube.in_file_bands(subspace.origin),
        _rasters=Rasters.of(found.given, outputs, {"components": "OUTPUT", "denoised": "DENOISED"}),
        _log=found.log(job, cube.left_out, REDUCTIONS[method]),
    )
