"""Noise and dimension."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..base.tables import Table
from ..cube.bands import BandInfo
from ..dimension.methods import DIMENSION_METHODS
from ..noise.methods import NOISE_METHODS
from ..report import plots
from ..workflows import counting
from ..workflows import noise as noise_workflow
from ..workflows.counting import USUAL_METHODS, Counts, count_image
from ..workflows.noise import measure_noise
from ..workflows.outputs import Outputs
from .result import PYTHON, Log, Result, hidden
from .running import MethodSettings, public, settings_for
from .scenes import opened


@dataclass(frozen=True)
class Noise(Result):
    """Each band's noise. Bands that were left out are NaN.

    Attributes
    ----------
    sigma, snr : array
        The standard deviation, and the band's mean over it.
    covariance : array
        (bands, bands).
    method : str
        The one that was used.
    wavelengths : array or None
        In nm.
    """

    sigma: Array
    covariance: Array
    method: str
    snr: Array = hidden()
    wavelengths: Array | None = hidden()
    _rows: Table = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return f"The mean noise sigma is {np.nanmean(self.sigma):.4g} by {self.method}."

    def _draw(self, ax: Any) -> None:
        """Sigma along the spectrum."""
        plots.spectrum(ax, BandInfo(len(self.sigma), self.wavelengths), self.sigma)
        ax.set(ylabel="Noise sigma", ylim=(0, None))

    def _table(self) -> Table:
        return self._rows


@dataclass(frozen=True)
class Dimension(Result):
    """The two numbers of a scene.

    Attributes
    ----------
    dimension, materials : int
        The statistical dimension, and the number of clearly distinct materials.
    note : str
        How the dimension was found, with any reason for doubt.
    dimension_range, materials_range : tuple
        The lowest and the highest that are plausible.
    eigenvalues, thresholds : array
        What the method judged, and what it held them against; None if it has no thresholds.
    evidence : list of dict
        For each number of endmembers that was tried, how distinct they are.
    """

    dimension: int
    materials: int
    note: str
    dimension_range: tuple[int, int] = hidden()
    materials_range: tuple[int, int] = hidden()
    eigenvalues: Array = hidden()
    thresholds: Array | None = hidden()
    evidence: list[dict[str, Any]] = hidden()
    _counts: Counts = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return self._counts.sentence()

    def _draw(self, ax: Any) -> None:
        """The eigenvalues against the threshold."""
        plots.eigenvalues(ax, self.eigenvalues, self.thresholds, self.dimension)

    def _table(self) -> Table:
        return self._counts.table()


@dataclass(frozen=True)
class Comparison(Result):
    """The dimension by several methods. Its table gives each one's noise estimate and doubts.

    Attributes
    ----------
    dimensions : dict
        By the name of the method.
    """

    dimensions: dict[str, int]
    _counts: Counts = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        low = min(self.dimensions.values())
        high = max(self.dimensions.values())
        span = str(low) if low == high else f"{low} to {high}"
        return f"The dimension is {span}, by {len(self.dimensions)} method(s)."

    def _draw(self, ax: Any) -> None:
        """A bar for each method, grey if it comes with a warning."""
        doubted = [bool(estimate.count.doubts) for estimate in self._counts.estimates]
        plots.estimators(ax, list(self.dimensions), list(self.dimensions.values()), doubted)

    def _table(self) -> Table:
        return self._counts.table()


@public
def estimate_noise(
    image: Any,
    method: str = noise_workflow.METHOD.default,
    **keywords: Any,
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
    with opened(image, keywords) as (found, job):
        result = measure_noise(found, {"METHOD": method}, Outputs(), job)
    cube = result.scene.cube
    spread = cube.in_file_bands
    return Noise(
        sigma=spread(result.estimate.sigma),
        covariance=spread(spread(result.estimate.covariance).T),
        method=result.estimate.method,
        snr=spread(result.snr),
        wavelengths=copy(cube.info.wavelengths),
        _rows=result.table(),
        _log=found.log(job, cube.left_out, NOISE_METHODS[method]),
    )


@public
def estimate_dimension(
    image: Any,
    method: str = counting.METHOD.default,
    *,
    noise: str = counting.NOISE_METHOD.default,
    whiten: bool = counting.WHITEN.default,
    prune: bool = counting.PRUNE.default,
    false_alarm: float | None = None,
    distinctness: float | None = None,
    settings: MethodSettings = None,
    **keywords: Any,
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
    with opened(image, keywords) as (found, job):
        chosen = DIMENSION_METHODS[method]
        given = {
            "METHOD": method,
            "NOISE_METHOD": noise,
            "WHITEN": whiten,
            "PRUNE": prune,
            "FALSE_ALARM": false_alarm,
            "DISTINCTNESS": distinctness,
            **settings_for(settings, chosen),
        }
        counts = count_image(found, None, given, Outputs(), job)[0]
    count = counts.chosen.count
    return Dimension(
        dimension=counts.chosen.dimension,
        materials=counts.materials.count,
        note=PYTHON(counts.chosen.note),
        dimension_range=counts.dimension_range,
        materials_range=counts.materials.plausible,
        eigenvalues=copy(count.eigenvalues),
        thresholds=copy(count.thresholds),
        evidence=counts.evidence_table().records(),
        _counts=counts,
        _log=found.log(job, counts.left_out, chosen),
    )


@public
def compare_estimators(
    image: Any,
    methods: Sequence[str] = USUAL_METHODS,
    *,
    noise: str = counting.NOISE_METHOD.default,
    whiten: bool = counting.WHITEN.default,
    prune: bool = counting.PRUNE.default,
    false_alarm: float | None = None,
    **keywords: Any,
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
    with opened(image, keywords) as (found, job):
        chosen = [DIMENSION_METHODS[name] for name in names]
        given = {
            "METHOD": names[0],
            "COMPARE": names[1:],
            "NOISE_METHOD": noise,
            "WHITEN": whiten,
            "PRUNE": prune,
            "FALSE_ALARM": false_alarm,
        }
        counts = count_image(found, None, given, Outputs(), job)[0]
    dimensions = {estimate.method: estimate.dimension for estimate in counts.estimates}
    return Comparison(dimensions, counts, found.log(job, counts.left_out, *chosen))
