"""Named spectra as users hold them, and their matches in a library."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.covers import KIND_FIELD, kind_in
from ..base.messages import HsidError
from ..base.tables import Column, Table
from ..cube.bands import BandInfo
from ..engine.job import Job
from ..files.libraries.library import read_library
from ..files.libraries.spectra import Spectrum, as_matrix, attribute_names
from ..matching.identify import GOOD, Identification
from ..report import answers, naming, plots
from ..workflows.editing import colours_of
from .foreign import plain_library
from .images import is_path, nanometres
from .result import Log, Result, hidden
from .running import working

_PLACE = ("row", "column")


@dataclass(frozen=True)
class Spectra(Result):
    """Endmembers, or a library. Make your own with `Spectra(names, values, wavelengths)`.

    Take some with `spectra["water"]`, `spectra[:2]` or a mask, and join two with `+`.

    Attributes
    ----------
    names : list of str
        One for each spectrum.
    values : array
        (spectra, bands), with NaN in gaps.
    wavelengths : array or None
        In nm.
    positions : array or None
        The row and column of a typical pixel, for spectra from an image.
    fields : dict
        Other columns, such as a class: a list for each, with a value for every spectrum.
    kinds : list of str
        The field `kind`: "green vegetation", "dry vegetation", "water", "snow", "bare" or "".
    rare : Spectra or None
        What the endmembers leave unexplained, if that was asked for and there is any.
    """

    names: list[str]
    values: Array
    wavelengths: Array | None = None
    positions: Array | None = None
    fields: dict[str, list[Any]] = field(default_factory=dict)
    rare: Spectra | None = hidden()
    # Where spectra of unlike bands share one axis, each one's own wavelengths, by its name.
    _own_axes: dict[str, Array] = hidden(default_factory=dict)
    _log: Log = hidden(default_factory=Log)

    @property
    def kinds(self) -> list[str]:
        cells = self.fields.get(KIND_FIELD, [""] * len(self.names))
        return [kind_in({KIND_FIELD: cell}) for cell in cells]

    @property
    def summary(self) -> str:
        return f"{len(self.names)} spectra of {np.shape(self.values)[1]} bands."

    def select(self, which: Sequence[int | str]) -> Spectra:
        """Some of the spectra: by their places from 0, or all those that have a name."""
        rows: list[int] = []
        for key in [which] if isinstance(which, (str, int)) else which:
            found = [n for n, name in enumerate(self.names) if key in (n, name)]
            if not found or isinstance(key, (bool, np.bool_)):
                raise HsidError(f"There is no spectrum {key!r}. Give a name, or a place from 0.")
            rows += found
        return replace(
            self,
            names=[self.names[row] for row in rows],
            values=np.asarray(self.values)[rows],
            positions=None if self.positions is None else self.positions[rows],
            fields={key: [column[row] for row in rows] for key, column in self.fields.items()},
            _log=replace(self._log, call=""),
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, which: Any) -> Spectra:
        """By a name, a place, a slice, a mask, or a list of names or places."""
        is_named = any(isinstance(key, str) for key in np.ravel(np.array(which, dtype=object)))
        return self.select(which if is_named else np.ravel(np.arange(len(self))[which]).tolist())

    def __add__(self, other: Any) -> Spectra:
        """Both, each on its own wavelengths."""
        with working() as job:
            both = [*as_library(self, "spectra", job), *as_library(other, "spectra", job)]
            return as_spectra(both, Log())

    def _draw(self, ax: Any) -> None:
        """Every spectrum, in the colour that the maps give it."""
        values = np.asarray(self.values)
        axis = None if self.wavelengths is None else np.asarray(self.wavelengths, dtype=float)
        info = BandInfo(values.shape[1], axis)
        spectra = as_library(self, "spectra", Job())
        plots.spectra(ax, info, [s.legend for s in spectra], list(values), colours_of(spectra))

    def _table(self) -> Table:
        cells = {"name": self.names, **self._all_fields()}
        columns = tuple(Column(key, object, key.capitalize()) for key in cells)
        return Table(columns, list(zip(*cells.values())))

    def _all_fields(self) -> dict[str, list[Any]]:
        places = {} if self.positions is None else dict(zip(_PLACE, self.positions.T.tolist()))
        return {**places, **self.fields}


@dataclass(frozen=True, eq=False)
class Matches(Result):
    """Each endmember's nearest library spectra. Its table has the runners-up too.

    Attributes
    ----------
    endmembers : Spectra
        Named after their best matches. Their fields hold the `quality`, the `rival` and the
        library's own fields. Without a library they keep their names, and gain their `kinds`.
    """

    endmembers: Spectra
    _found: Identification = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        if not self._found.rankings:
            return answers.kinds_sentence(self._found.spectra)
        qualities = self.endmembers.fields["quality"]
        return f"{qualities.count(GOOD)} of {len(qualities)} names are good."

    def _draw(self, ax: Any) -> None:
        """Each endmember, with its best match dashed and scaled to it."""
        spectra = self._found.spectra
        if not self._found.rankings:
            naming.draw_spectra(ax, spectra)
            return
        for ranking, named, colour in zip(self._found.rankings, spectra, colours_of(spectra)):
            own = ranking.compared
            info = BandInfo(len(own.values), own.wavelengths)
            plots.spectrum(ax, info, own.values, color=colour, label=plots.plain(named.legend))
            match = ranking.matches[0].scaled_to(own.values)
            plots.spectrum(ax, info, match, color=colour, linestyle="--")
        ax.legend(frameon=False, fontsize="small")

    def _table(self) -> Table:
        return self._found.matches if self._found.rankings else self.endmembers._table()


def as_spectra(spectra: Sequence[Spectrum], log: Log) -> Spectra:
    wavelengths, values = as_matrix(spectra)
    fields = {key: [s.attributes.get(key) for s in spectra] for key in attribute_names(spectra)}
    positions = None
    if all(isinstance(cell, int) for key in _PLACE for cell in fields.get(key, [None])):
        positions = np.array([fields.pop(key) for key in _PLACE]).T
    own_axes: dict[str, Array] = {}
    for spectrum in spectra:
        if spectrum.wavelengths is not None and len(spectrum.values) < values.shape[1]:
            known = own_axes.get(spectrum.name, spectrum.wavelengths)
            own_axes[spectrum.name] = np.union1d(known, spectrum.wavelengths)
    names = [spectrum.name for spectrum in spectra]
    return Spectra(
        names, values, copy(wavelengths), positions, fields, _own_axes=own_axes, _log=log
    )


def as_library(given: Any, argument: str, job: Job) -> list[Spectrum]:
    """From a path, `Spectra`, `Matches`, a DataFrame, or an array of one spectrum or many."""
    if is_path(given):
        return read_library(given, job.tell)
    given = given.endmembers if isinstance(given, Matches) else given
    if (parts := plain_library(given)) is not None:
        given = Spectra(*parts[:3], fields=parts[3])
    is_named = isinstance(given, Spectra)
    values = np.ma.filled(np.ma.asarray(given.values if is_named else given, dtype=float), np.nan)
    values = np.atleast_2d(values) if values.ndim else values
    if values.ndim != 2 or not values.size:
        raise HsidError(f"`{argument}` must be shaped (spectra, bands), not {values.shape}.")
    values = np.where(np.isfinite(values), values, np.nan)
    if not is_named:
        return [Spectrum(f"Endmember {number}", row) for number, row in enumerate(values, 1)]
    fields = given._all_fields()
    for key, column in {"names": given.names, **fields}.items():
        if len(column) != len(values):
            raise HsidError(
                f"`{argument}` has {len(values)} spectra, but {len(column)} values in '{key}'."
            )
    axis = None if given.wavelengths is None else nanometres(given.wavelengths, values.shape[1])
    library = []
    for index, (name, row) in enumerate(zip(given.names, values)):
        attributes = {key: cells[index] for key, cells in fields.items()}
        spectrum = Spectrum(str(name), row, axis, attributes)
        if axis is not None and name in given._own_axes:
            is_own = np.isin(axis, given._own_axes[name]) | np.isfinite(row)
            spectrum = replace(spectrum, values=row[is_own], wavelengths=axis[is_own])
        library.append(spectrum)
    return library
