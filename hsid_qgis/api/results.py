"""The results that describe a scene's statistics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.tables import Column, Table
from ..cube.bands import BandInfo
from ..report import plots
from ..workflows.counting import Counts
from .messages import with_python_notes
from .result import Log, Result, hidden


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

    def plot(self, ax: Any) -> None:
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

    def plot(self, ax: Any) -> None:
        """The eigenvalues against the threshold."""
        plots.eigenvalues(ax, self.eigenvalues, self.thresholds, self.dimension)

    def _table(self) -> Table:
        return with_python_notes(self._counts.table())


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

    def plot(self, ax: Any) -> None:
        """A bar for each method, grey if it comes with a warning."""
        doubted = [bool(estimate.count.doubts) for estimate in self._counts.estimates]
        plots.estimators(ax, list(self.dimensions), list(self.dimensions.values()), doubted)

    def _table(self) -> Table:
        return with_python_notes(self._counts.table())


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

    def plot(self, ax: Any) -> None:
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
class Reduction(Result):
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
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return f"{self.method} keeps {self.count} of {len(self.eigenvalues)} components."

    def plot(self, ax: Any) -> None:
        """The eigenvalues."""
        plots.eigenvalues(ax, self.eigenvalues, None, self.count)

    def _table(self) -> Table:
        columns = Column("index", int, "Component"), Column("eigenvalue", float, "Eigenvalue")
        return Table(columns, list(enumerate(self.eigenvalues.tolist(), 1)))
