"""Scenes with a known truth, and a map held against the truth."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from ..base.arrays import Array
from ..base.palette import colours_by_name
from ..base.registry import SEED
from ..base.tables import Column, Table
from ..comparison import scores
from ..comparison.fractions import FractionBands
from ..engine.job import Job
from ..report import plots
from ..simulation.scene import Recipe
from ..workflows import accuracy, simulating
from ..workflows.outputs import ArrayOutputs
from .images import UserImage, image_of, is_path
from .labelled import is_labelled
from .result import Log, Result, hidden
from .running import Progress, public, working
from .spectra import Spectra, as_library
from .unmixing import Abundances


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

    def _draw(self, ax: Any) -> None:
        """The map against the reference, for some of the pixels."""
        names = [record["name"] for record in self.table()]
        colours = colours_by_name(names)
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

    def _draw(self, ax: Any) -> None:
        """The truly dominant material."""
        names = self.endmembers.names
        plots.dominant(ax, self.abundances.argmax(axis=2), names, colours_by_name(names))

    def _table(self) -> Table:
        columns = Column("name", str, "Material"), Column("mean_abundance", float, "Mean abundance")
        means = self.abundances.mean(axis=(0, 1)).tolist()
        return Table(columns, list(zip(self.endmembers.names, means)))


@public
def assess_accuracy(
    abundances: Any,
    reference: Any,
    *,
    min_cover: float = accuracy.MIN_COVER.default,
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
    with working(progress) as job, ExitStack() as resources:
        mapped, true = (
            _fractions(each, band_axis, job, resources) for each in (abundances, reference)
        )
        # Arrays in the same place need no grid, and so no GDAL.
        is_placed = bool(true.files) or mapped.place != true.place
        pair = _bands(mapped, is_placed), _bands(true, is_placed)
        found = accuracy.assess_accuracy(*pair, {"MIN_COVER": min_cover}, job)
    return Accuracy(found.mae, found, Log.of(job.messages))


def _fractions(given: Any, band_axis: Any, job: Job, resources: ExitStack) -> UserImage:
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
        resources.callback(image.source.close)
        return image
    image.source.info = replace(image.source.info, names=tuple(names))
    return image


def _bands(image: UserImage, is_placed: bool) -> FractionBands:
    grid: Any = image.grid() if is_placed else None
    if not image.files:
        return FractionBands(image.source, grid)
    from ..files.raster.preview import category_names

    return FractionBands(image.source, grid, category_names(image.files[0]))


@public
def simulate(
    count: int = Recipe.count,
    *,
    width: int = simulating.WIDTH.default,
    height: int = simulating.HEIGHT.default,
    band_count: int = simulating.BAND_COUNT.default,
    sigma: float = simulating.SIGMA.default,
    spread: float = simulating.SPREAD.default,
    noise: str = simulating.NOISE_SHAPE.default,
    correlation: float = simulating.CORRELATION.default,
    layout: str = simulating.LAYOUT.default,
    concentration: float = simulating.CONCENTRATION.default,
    pure_pixels: bool = simulating.PURE_PIXELS.default,
    rare: int = simulating.RARE.default,
    library: Any = None,
    seed: int = SEED.default,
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
    given = {
        "COUNT": count,
        "WIDTH": width,
        "HEIGHT": height,
        "BAND_COUNT": band_count,
        "SIGMA": sigma,
        "SPREAD": spread,
        "NOISE_SHAPE": noise,
        "CORRELATION": correlation,
        "LAYOUT": layout,
        "CONCENTRATION": concentration,
        "PURE_PIXELS": pure_pixels,
        "RARE": rare,
        "SEED": seed,
    }
    outputs = ArrayOutputs((height, width), ("OUTPUT", "ABUNDANCES"))
    with working() as job:
        spectra = None if library is None else as_library(library, "library", job)
        scene = simulating.simulate(spectra, given, outputs, job)
    cube, abundances = outputs.arrays.values()
    endmembers = Spectra(scene.names, scene.spectra, scene.wavelengths)
    log = Log.of(job.messages)
    return Simulated(cube, abundances, endmembers, scene.wavelengths, scene.sigmas, log)
