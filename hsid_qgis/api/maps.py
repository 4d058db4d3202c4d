"""The results that hold maps of materials, or judge them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError
from ..base.palette import colours_for, painted
from ..base.tables import Column, Table
from ..comparison import scores
from ..report import plots
from ..workflows.unmixing import Unmixing
from .result import Log, Result, hidden
from .spectra import Spectra


def _shares(unmixing: Unmixing) -> str:
    largest = int(unmixing.mean_abundances.argmax())
    return (
        f"Of the {len(unmixing.names)} mapped, {unmixing.names[largest]} covers the most, "
        f"{unmixing.mean_abundances[largest]:.0%}. The mean RMSE is {unmixing.mean_rmse:.4g}."
    )


def _draw_dominant(ax: Any, dominant: Array, names: list[str]) -> None:
    colours = colours_for(names)
    ax.imshow(painted(dominant, colours), interpolation="nearest")
    plots.material_legend(ax, names, colours)


@dataclass(frozen=True, eq=False)
class Abundances(Result):
    """How much of each material, or class, is in every pixel. Pixels that were left out are NaN.

    Attributes
    ----------
    names : list of str
        Of the materials.
    values : array
        In the image's form, with materials in place of bands.
    rmse : array
        Each pixel's residual: the root mean square of the pixel less its fitted mixture.
    shade : array
        0 is as bright as the mixture, and 1 is black.
    dominant : array
        The place in `names` of each pixel's largest material, or -1.
    uncertainty, models : array or None
        From `class_fractions`, shaped like `values`: the error to expect, and the number from 1 of
        the library spectrum that stands for the class.
    mean_abundances : array
        Over the valid pixels.
    mean_rmse : float
        Over the same.
    """

    names: list[str]
    values: Any = hidden()
    rmse: Any = hidden()
    shade: Any = hidden()
    dominant: Any = hidden()
    uncertainty: Any = hidden()
    models: Any = hidden()
    mean_abundances: Array = hidden()
    mean_rmse: float = float("nan")
    _unmixing: Unmixing = hidden()
    _axis: int = hidden()  # of the materials
    _place: dict[str, Any] = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return _shares(self._unmixing)

    def plot(self, ax: Any, name: str | None = None) -> None:
        """The dominant material; or with `name`, one material, "rmse" or "shade"."""
        if np.ndim(self.dominant) == 1:  # a list of pixels makes no map
            ax.barh([plots.plain(each) for each in self.names], self.mean_abundances)
            ax.set_xlabel("Mean abundance")
        elif name is None:
            _draw_dominant(ax, np.asarray(self.dominant), self.names)
        elif name in self.names:
            image = np.asarray(self.values).take(self.names.index(name), self._axis)
            ax.figure.colorbar(ax.imshow(image, vmin=0, vmax=1), ax=ax, label=plots.plain(name))
        elif name in ("rmse", "shade"):
            ax.figure.colorbar(ax.imshow(getattr(self, name), cmap="magma"), ax=ax, label=name)
        else:
            raise HsidError(f"There is no '{name}'. Use rmse, shade or one of {self.names}.")

    def _table(self) -> Table:
        return self._unmixing.summary()


@dataclass(frozen=True)
class UnmixedFile(Result):
    """What `unmix_file` found.

    Attributes
    ----------
    endmembers : Spectra
        In the order of the raster's bands.
    mean_abundances : array
        Over the valid pixels.
    mean_rmse : float
        Over the same.
    """

    endmembers: Spectra
    mean_abundances: Array
    mean_rmse: float
    _unmixing: Unmixing = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return _shares(self._unmixing)

    def plot(self, ax: Any) -> None:
        """A small map of the dominant material."""
        _draw_dominant(ax, self._unmixing.thumbnails.dominant[0] - 1, self.endmembers.names)
        ax.set_axis_off()

    def _table(self) -> Table:
        return self._unmixing.summary()


@dataclass(frozen=True, eq=False)
class Accuracy(Result):
    """The errors of a map. Its table has each class's errors, and how it was paired.

    Attributes
    ----------
    mae : float
        The mean absolute error, over the classes.
    """

    mae: float
    _found: scores.Accuracy = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        pixels = self.table()[0]["pixels"]
        return f"The mean absolute error is {self.mae:.3f}, over {pixels:,} pixels."

    def plot(self, ax: Any) -> None:
        """The map against the reference, for some of the pixels."""
        names = [record["name"] for record in self.table()]
        colours = colours_for(names)
        ax.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
        for true, mapped, colour in zip(self._found.true.T, self._found.mapped.T, colours):
            ax.plot(true, mapped, ".", color=colour, alpha=0.4, markersize=3)
        ax.set(xlabel="Reference", ylabel="Map")
        plots.material_legend(ax, names, colours)

    def _table(self) -> Table:
        return self._found.table


@dataclass(frozen=True, eq=False)
class Simulated(Result):
    """A scene with its truth.

    Attributes
    ----------
    cube, abundances : array
        (rows, columns, bands) and (rows, columns, materials).
    endmembers : Spectra
        The true ones.
    wavelengths : array or None
        In nm.
    sigma : array
        Each band's true noise.
    """

    cube: Array = hidden()
    abundances: Array = hidden()
    endmembers: Spectra = hidden()
    wavelengths: Array | None = hidden()
    sigma: Array = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        size = " x ".join(map(str, self.cube.shape))
        return f"A simulated scene of {size}, with {len(self.endmembers.names)} materials."

    def plot(self, ax: Any) -> None:
        """The truly dominant material."""
        _draw_dominant(ax, self.abundances.argmax(axis=2), self.endmembers.names)

    def _table(self) -> Table:
        columns = Column("name", str, "Material"), Column("mean_abundance", float, "Mean abundance")
        means = self.abundances.mean(axis=(0, 1)).tolist()
        return Table(columns, list(zip(self.endmembers.names, means)))
