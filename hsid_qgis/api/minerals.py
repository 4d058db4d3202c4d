"""Maps of absorptions and of minerals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..abundances.mapping import NO_DATA_CLASS
from ..base.tables import Table
from ..report import answers
from ..report.minerals import ABSORPTION_SOURCES, MINERAL_SOURCES, draw_absorptions, draw_minerals
from ..workflows import absorptions, minerals
from .maps import Maps, Rasters
from .result import PYTHON, Log, hidden
from .running import public
from .scenes import opened
from .spectra import as_library


@dataclass(frozen=True, eq=False)
class Absorptions(Maps):
    """Each pixel's deepest absorption, as arrays in the form of the image without its bands.

    Attributes
    ----------
    position, width : array
        In nm. The width is at half the depth. NaN where there is no absorption.
    depth : array
        Below the continuum, from 0 to 1. It is 0 where there is none, and NaN without data.
    """

    position: Any = hidden()
    depth: Any = hidden()
    width: Any = hidden()
    _map: absorptions.AbsorptionMap = hidden()
    _rasters: Rasters = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return PYTHON(answers.of_absorptions(self._map).found)

    def _draw(self, ax: Any) -> None:
        """A small map, with colour for the position and brightness for the depth."""
        draw_absorptions(ax, self._map)

    def _table(self) -> Table:
        return self._map.summary()


@dataclass(frozen=True, eq=False)
class Minerals(Maps):
    """Each pixel's best mineral, as arrays in the form of the image without its bands.

    Attributes
    ----------
    names : dict
        Of the minerals that were found, by their code. The commonest is first.
    codes : array
        0 is no mineral, and -1 is no data.
    fit, depth : array
        Both from 0 to 1.
    """

    names: dict[int, str]
    codes: Any = hidden()
    fit: Any = hidden()
    depth: Any = hidden()
    _map: minerals.MineralMap = hidden()
    _rasters: Rasters = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return PYTHON(answers.of_minerals(self._map).found)

    def _draw(self, ax: Any) -> None:
        """A small map of the minerals."""
        draw_minerals(ax, self._map)

    def _table(self) -> Table:
        return self._map.summary()


@public
def map_absorptions(
    image: Any, range: str = absorptions.RANGE.default, **keywords: Any
) -> Absorptions:
    """The position, depth and width of each pixel's deepest absorption.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        Reflectance with wavelengths. For it and the keywords not listed here, see `open_scene`.
    range : str
        Wavelengths, or one of "iron", "clay and mica" and "carbonate".

    Returns
    -------
    Absorptions

    Examples
    --------
    >>> import numpy as np
    >>> nm = np.arange(2000, 2500, 10)
    >>> dips = 1 - 0.3 * np.exp(-(((nm - np.array([[2204], [2336]])) / 25) ** 2))
    >>> hsid.map_absorptions(dips * [[0.5], [0.6]], wavelengths=nm).position.round().tolist()
    [2204.0, 2336.0]
    """
    with opened(image, keywords) as (found, job):
        outputs = found.arrays("OUTPUT")
        result = absorptions.map_absorptions(found, {"RANGE": range}, outputs, job)
    position, depth, width = map(found.given.plane, np.split(outputs.arrays["OUTPUT"], 3, axis=2))
    log = found.log(job, result.cube.left_out)
    log.citations += ABSORPTION_SOURCES
    rasters = Rasters.of(found.given, outputs, {"position": "OUTPUT"})  # all three, as bands
    return Absorptions(position, depth, width, result, rasters, log)


@public
def map_minerals(
    image: Any,
    library: Any,
    class_field: str = minerals.CLASS_FIELD.default,
    *,
    match_range: str = minerals.MATCH_RANGE.default,
    min_fit: float = minerals.MIN_FIT.default,
    **keywords: Any,
) -> Minerals:
    """Each pixel's best library mineral by its absorptions, or none.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        Reflectance with wavelengths. For it and the keywords not listed here, see `open_scene`.
    library : Spectra or path
        On any scale.
    class_field : str
        The field that names each spectrum's mineral. Without it, names that agree up to the
        sample's number are one mineral.
    match_range : str
        Wavelengths, or a name such as "iron". Empty is the short-wave infrared.
    min_fit : float
        A pixel whose best mineral fits less gets none.

    Returns
    -------
    Minerals

    Examples
    --------
    >>> import numpy as np
    >>> nm = np.arange(2000, 2500, 10)
    >>> dips = 1 - 0.3 * np.exp(-(((nm - np.array([[2204], [2336]])) / 25) ** 2))
    >>> library = hsid.Spectra(["Mica", "Calcite"], dips, nm)
    >>> hsid.map_minerals(dips[[1, 1, 0]] * [[0.2], [0.3], [0.4]], library, wavelengths=nm).names
    {2: 'Calcite', 1: 'Mica'}
    """
    with opened(image, keywords) as (found, job):
        outputs = found.arrays("OUTPUT", "FIT", "DEPTH")
        given = {"CLASS_FIELD": class_field, "MATCH_RANGE": match_range, "MIN_FIT": min_fit}
        spectra = as_library(library, "library", job)
        result = minerals.map_minerals(found, spectra, given, outputs, job)
    codes = outputs.arrays["OUTPUT"].astype(int)
    codes[codes == NO_DATA_CLASS] = -1
    codes, fit, depth = map(
        found.given.plane, (codes, outputs.arrays["FIT"], outputs.arrays["DEPTH"])
    )
    log = found.log(job, result.cube.left_out)
    log.citations += MINERAL_SOURCES
    rasters = Rasters.of(found.given, outputs, {"codes": "OUTPUT", "fit": "FIT", "depth": "DEPTH"})
    return Minerals(
        {m.code: m.name for m in result.minerals}, codes, fit, depth, result, rasters, log
    )
