"""These functions map abundances, in memory or in a raster."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..abundances.least_squares import SHADE
from ..abundances.mapping import NO_DATA_CLASS
from ..abundances.methods import SOLVERS
from ..abundances.solver import UNCERTAINTY
from ..base.arrays import Array
from ..base.messages import HsidError
from ..base.registry import SEED
from ..classes.library import MODELS
from ..classes.methods import CLASS_METHODS
from ..cube.cube import Cube
from ..files.libraries.library import library_files
from ..files.raster.writer import reserve_raster
from ..files.staging import Staging
from ..report import plots
from ..results.abundances import UnmixedScene, UnmixedWithEndmembers, Unmixing
from ..steps.focus import FOCUS, FOCUS_RANGE
from ..steps.mixing import MIXING
from ..steps.outputs import ArrayOutputs, FileOutputs
from ..workflows import class_fractions as classes
from ..workflows.counting import PRUNE
from ..workflows.endmembers import COUNT, EXTRACTOR
from ..workflows.endmembers import PARAMETERS as OF_EXTRACTION
from ..workflows.libraries import SCALE
from ..workflows.unmixing import (
    OF_SCENE,
    SOLVER,
    WITH_ENDMEMBERS,
    unmix_scene,
    unmix_with_endmembers,
)
from .images import is_path
from .labelled import MATERIAL
from .maps import Maps, Rasters
from .result import Account, Result, hidden
from .running import MethodSettings, flag, path_of, public
from .scenes import ImageCall, opened
from .spectra import Spectra, as_library, as_spectra, optional_library

_MAPS = ("OUTPUT", "RMSE", "DOMINANT")
_SAVED = {
    "values": "OUTPUT",
    **{name.lower(): name for name in ("RMSE", "SHADE", "DOMINANT", "UNCERTAINTY", "MODELS")},
}


@dataclass(frozen=True, eq=False)
class Abundances(Maps):
    """Holds how much of each material or class is in every pixel. Pixels left out are NaN.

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
    _legend: tuple[list[str], list[str]] = hidden()  # the names and the colours
    _axis: int = hidden()  # of the materials
    _place: dict[str, Any] = hidden()
    _rasters: Rasters = hidden()
    _account: Account = hidden(default_factory=Account)

    def plot(self, ax: Any = None, name: str | None = None) -> Any:
        """Draws the dominant material. With `name`, it draws one material, "rmse" or "shade"."""
        ax = plots.new_axes() if ax is None else ax
        self._draw(ax, name)
        return ax.figure

    def _draw(self, ax: Any, name: str | None = None) -> None:
        if np.ndim(self.dominant) == 1:  # a list of pixels makes no map
            ax.barh([plots.plain(each) for each in self.names], self.mean_abundances)
            ax.set_xlabel("Mean abundance")
        elif name is None:
            plots.dominant(ax, np.asarray(self.dominant), *self._legend)
        elif name in self.names:
            image = np.asarray(self.values).take(self.names.index(name), self._axis)
            ax.figure.colorbar(ax.imshow(image, vmin=0, vmax=1), ax=ax, label=plots.plain(name))
        elif name in ("rmse", "shade"):
            ax.figure.colorbar(ax.imshow(getattr(self, name), cmap="magma"), ax=ax, label=name)
        else:
            raise HsidError(f"There is no '{name}'. Use rmse, shade or one of {self.names}.")


@dataclass(frozen=True)
class UnmixedFile(Result):
    """Holds what `unmix_file` found.

    `plot` draws a small map of the dominant material.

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
    _account: Account = hidden(default_factory=Account)


@public
def unmix(
    image: Any,
    endmembers: Any,
    solver: str = SOLVER.default,
    *,
    scale: float = SCALE.default,
    mixing: str = MIXING.default,
    weights: Any = None,
    **keywords: Any,
) -> Any:
    """Returns only the abundances, which are the `values` of `map_abundances`.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    endmembers, solver, scale, mixing, weights
        As for `map_abundances`.

    Returns
    -------
    array or xarray.DataArray
        In the image's form, with endmembers in place of bands.

    Examples
    --------
    >>> spectra = hsid.simulate(3).endmembers.values
    >>> hsid.unmix(spectra * 0.7 + spectra[0] * 0.3, spectra).round(3)[1].tolist()
    [0.3, 0.7, 0.0]
    """
    with opened(image, locals(), WITH_ENDMEMBERS) as call:
        outputs = call.image.arrays("OUTPUT")
        library = as_library(endmembers, "endmembers", call.job)
        result = unmix_with_endmembers(call.image, library, call.settings, outputs, call.job)
    return call.image.given.layers(outputs.arrays["OUTPUT"], MATERIAL, result.names)


@public
def map_abundances(
    image: Any,
    endmembers: Any,
    solver: str = SOLVER.default,
    *,
    scale: float = SCALE.default,
    settings: MethodSettings = None,
    seed: int = SEED.default,
    mixing: str = MIXING.default,
    weights: Any = None,
    focus: str = FOCUS.default,
    focus_range: str = FOCUS_RANGE.default,
    **keywords: Any,
) -> Abundances:
    """Maps how much of each endmember is in every pixel, with the residual and the shade.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    endmembers : Spectra, path or array
        An array is (endmembers, bands). A library is resampled to the image's wavelengths.
    solver : str
        Such as "FCLS" or "Scaled NNLS".
    scale : float
        Multiplies the endmembers. At 0, they are brought to the image's units.
    settings : dict, optional
        As for `estimate_dimension`.
    seed : int
        For PSO.
    mixing : str
        "Linear", or "Intimate" for powders and soils. "Auto" takes that if it fits clearly better.
    weights : list of float or str, optional
        For intimate mixing: each endmember's density times its grain size, or the field that holds
        those. The fractions are then shares of mass.
    focus, focus_range
        With "Absorptions", fractions are shares of the absorption. "Auto" takes that for
        endmembers that `extract_endmembers` found by their absorptions.

    Returns
    -------
    Abundances

    Examples
    --------
    >>> truth = hsid.simulate(3, sigma=0.01)
    >>> result = hsid.map_abundances(truth.cube, truth.endmembers)
    >>> result.values.shape, round(result.mean_rmse, 3)
    ((100, 100, 3), 0.01)
    """
    with opened(image, locals(), WITH_ENDMEMBERS) as call:
        outputs = call.image.arrays(*_MAPS, *(extra.name for extra in SOLVERS[solver].extras))
        library = as_library(endmembers, "endmembers", call.job)
        result = unmix_with_endmembers(call.image, library, call.settings, outputs, call.job)
    return _abundances(call, outputs, result, result.endmembers.cube)


@public
def class_fractions(
    image: Any,
    library: Any = None,
    class_field: str = classes.CLASS_FIELD.default,
    method: str = classes.METHOD.default,
    *,
    scale: float = SCALE.default,
    uncertainty: bool = False,
    settings: MethodSettings = None,
    **keywords: Any,
) -> Abundances:
    """Maps the share of each class, by the built-in covers or a library of your own.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    library : Spectra or path
        Spectra of all the materials that the scene may hold, with many for each class. Without
        it, the classes are green vegetation, dry vegetation, bare and water.
    class_field : str
        The field that names each spectrum's class. Without it, HSID takes a field with a name such
        as `class` or `level_1`; or else spectra of one name are a class.
    method : str
        "Auto" or "MESMA".
    scale, settings
        As for `map_abundances`. MESMA's constraints are settings, such as `{"max_rmse": 0.05}`.
    uncertainty : bool
        Whether to estimate each fraction's error. Auto only.

    Returns
    -------
    Abundances

    Examples
    --------
    >>> truth = hsid.simulate(3, width=30, height=30)
    >>> library = hsid.Spectra(["grass", "soil", "grass"], truth.endmembers.values)
    >>> result = hsid.class_fractions(truth.cube, library)
    >>> result.names, result.mean_abundances.round(2).tolist()
    (['grass', 'soil'], [0.64, 0.36])
    """
    with opened(image, locals(), classes.PARAMETERS) as call:
        extras = [extra.name for extra in CLASS_METHODS[method].extras if extra != UNCERTAINTY]
        extras += [UNCERTAINTY.name] if flag(uncertainty, "uncertainty") else []
        outputs = call.image.arrays(*_MAPS, *extras)
        spectra = None if library is None else as_library(library, "library", call.job)
        result = classes.map_classes(call.image, spectra, call.settings, outputs, call.job)
    return _abundances(call, outputs, result, result.cube)


@public
def unmix_file(
    path: Any,
    output: Any,
    count: int = COUNT.default,
    *,
    extractor: str = EXTRACTOR.default,
    solver: str = SOLVER.default,
    seed: int = SEED.default,
    library: Any = None,
    prune: bool = PRUNE.default,
    settings: MethodSettings = None,
    rmse: Any = "",
    shade: Any = "",
    mixing: str = MIXING.default,
    focus: str = FOCUS.default,
    focus_range: str = FOCUS_RANGE.default,
    endmembers: Any = None,
    **keywords: Any,
) -> UnmixedFile:
    """Runs the whole chain, from an image of any size to a raster of abundances.

    Parameters
    ----------
    path : path, array, xarray.DataArray or Scene
        The image. For it and the keywords not listed here, see `open_scene`.
    output : path
        The GeoTIFF or ENVI file to write.
    count, extractor, focus, focus_range
        As for `extract_endmembers`.
    solver, mixing : str
        As for `map_abundances`.
    seed : int
        For the extractor and the solver.
    library : Spectra or path, optional
        Names each endmember after its best match.
    prune, settings
        As for `estimate_dimension`. The settings are the extractor's and the solver's.
    rmse, shade : path, optional
        Rasters to write for those.
    endmembers : Spectra, path or array, optional
        To use in place of the image's own. `count`, `extractor`, `library` and `prune` must then
        stay as they are.

    Returns
    -------
    UnmixedFile

    Examples
    --------
    >>> hsid.unmix_file(hsid.simulate(2).cube, "abundances.tif").endmembers.names
    ['Endmember 1', 'Endmember 2']
    """
    with opened(path, locals(), (*OF_EXTRACTION, *OF_SCENE)) as call, Staging() as staging:
        image, job = call.image, call.job
        wanted = {"OUTPUT": path_of(output, "output")}
        more = {"RMSE": rmse, SHADE.name: shade}
        wanted.update({key: path_of(file, key.lower()) for key, file in more.items() if file})
        staging.protect(image.given.files)
        for file in filter(is_path, (library, endmembers)):
            staging.claims.protect_files(library_files(file))
        for destination in wanted.values():
            reserve_raster(staging, destination)
        paths = {name: str(destination) for name, destination in wanted.items()}
        outputs = FileOutputs(staging, paths, image.given.grid())
        result: UnmixedScene | UnmixedWithEndmembers
        if endmembers is None:
            known = optional_library(library, job)
            result = unmix_scene(image, known, call.settings, outputs, job)
            cube, spectra = result.extraction.scene.cube, result.extraction.spectra
        elif count or prune or library is not None or call.methods[0].name != EXTRACTOR.default:
            raise HsidError(
                "`count`, `extractor`, `library` and `prune` are for finding endmembers. Leave "
                "them out, or leave out `endmembers`."
            )
        else:
            spectra, call.methods = as_library(endmembers, "endmembers", job), call.methods[1:]
            result = unmix_with_endmembers(image, spectra, call.settings, outputs, job)
            cube = result.endmembers.cube
        staging.commit()
    account = call.account(cube.left_out)
    means = result.mean_abundances, result.mean_rmse
    return UnmixedFile(as_spectra(spectra, account), *means, account.showing(result))


def _abundances(call: ImageCall, outputs: ArrayOutputs, result: Unmixing, cube: Cube) -> Abundances:
    image, maps = call.image.given, outputs.arrays
    account = call.account(cube.left_out).showing(result)
    account.citations += result.sources

    def by_material(name: str) -> Any:
        return image.layers(maps[name], MATERIAL, result.names) if name in maps else None

    numbers = maps["DOMINANT"].astype(int)
    return Abundances(
        names=result.names,
        values=by_material("OUTPUT"),
        rmse=image.plane(maps["RMSE"]),
        shade=image.plane(maps[SHADE.name]) if SHADE.name in maps else None,
        dominant=image.plane(np.where(numbers == NO_DATA_CLASS, -1, numbers - 1)),
        uncertainty=by_material(UNCERTAINTY.name),
        models=by_material(MODELS.name),
        mean_abundances=result.mean_abundances,
        mean_rmse=result.mean_rmse,
        _legend=(result.legends, result.colours),
        _axis=image.axes[-1],
        _place=image.place,
        _rasters=Rasters.of(image, outputs, _SAVED),
        _account=account,
    )
