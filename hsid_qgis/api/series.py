"""This function maps one set of materials in several images."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.credentials import public_form
from ..base.messages import HsidError
from ..base.registry import SEED
from ..engine.job import Job
from ..files.raster.dates import Date, date_in, date_of_source
from ..files.raster.source import RasterSource
from ..files.sensors.registry import open_images
from ..files.staging import Staging
from ..results.change import correction_table
from ..series.members import Member, distinct_names, naming, tell_by_image
from ..steps.focus import FOCUS, FOCUS_RANGE
from ..steps.mixing import MIXING
from ..steps.outputs import FileOutputs
from ..workflows import series as workflow
from ..workflows.endmembers import COUNT, EXTRACTOR
from ..workflows.unmixing import SOLVER
from .images import UserImage, is_path
from .labelled import MATERIAL
from .result import PYTHON, Account, Result, hidden
from .running import Call, MethodSettings, path_of, public
from .scenes import Opened, Scene, still_open, working_by
from .spectra import Spectra, as_spectra, optional_library


@dataclass(frozen=True, eq=False)
class Series(Result):
    """Holds what `unmix_series` found. Its lists follow the images in the order given.

    An image that is mostly cloud is in none of them, and the verdict names it.
    `change` and `corrections` are in order of date.
    `table()` has a row for each image and material, in order of date. `plot` draws the shares.

    Attributes
    ----------
    names : list of str
        Of the images.
    dates : list of str
        Empty where an image has none.
    endmembers : Spectra
        In the order of the maps' bands.
    abundances : list
        Each image's, in its own form; or with a `folder`, the path of its raster.
    mean_abundances : array
        Of (images, materials), over the valid pixels.
    mean_rmse : array
        For each image, in the endmembers' units.
    comparison : list of dict
        The rows of the toolbox's COMPARISON. Empty without `compare`.
    change : list of dict
        The rows of the toolbox's CHANGE: the area that each material gained and lost.
    change_maps : dict
        By image, each fraction's change since the date before, as (rows, columns, materials); or
        with a `folder`, the path of that raster.
    corrections : list of dict
        Each image's gain and offset, or why it got none.
    """

    names: list[str]
    dates: list[str]
    endmembers: Spectra
    abundances: list[Any] = hidden()
    mean_abundances: Array = hidden()
    mean_rmse: Array = hidden()
    comparison: list[dict[str, Any]] = hidden()
    change: list[dict[str, Any]] = hidden(default_factory=list)
    change_maps: dict[str, Any] = hidden(default_factory=dict)
    corrections: list[dict[str, Any]] = hidden(default_factory=list)
    _account: Account = hidden(default_factory=Account)


@public
def unmix_series(
    images: Any,
    folder: Any = None,
    count: int = COUNT.default,
    *,
    extractor: str = EXTRACTOR.default,
    solver: str = SOLVER.default,
    seed: int = SEED.default,
    library: Any = None,
    endmembers: Any = None,
    compare: Sequence[str] = (),
    settings: MethodSettings = None,
    mixing: str = MIXING.default,
    focus: str = FOCUS.default,
    focus_range: str = FOCUS_RANGE.default,
    cover: bool = workflow.COVER.default,
    class_field: str = workflow.CLASS_FIELD.default,
    normalise: bool = workflow.NORMALISE.default,
    **keywords: Any,
) -> Series:
    """Finds one set of materials in several images, and maps it and its change.

    Parameters
    ----------
    images : list or dict
        Of paths, arrays, DataArrays or Scenes; a dict's keys name them. For the keywords not listed
        here, see `open_scene`. `wavelengths` and `mask` may be lists, with an entry or None for
        each image. With an `executor`, each worker takes a whole image.
    folder : path, optional
        For each image's rasters. Without it, the abundances are held in memory.
    count, extractor, solver, seed, library, endmembers, settings, mixing, focus, focus_range
        As for `unmix_file`.
    compare : list of str
        Estimators of the dimension, such as `["Auto", "HySime"]`, by which images that overlap
        are compared.
    cover : bool
        Whether to map the built-in covers of `class_fractions`, in place of endmembers.
    class_field : str
        With it, the classes of `library` are mapped.
    normalise : bool
        Whether to bring the images to one calibration, on the ground that did not change.

    Returns
    -------
    Series

    Examples
    --------
    >>> cube = hsid.simulate(3, band_count=40).cube
    >>> series = hsid.unmix_series({"north": cube[:30], "south": 0.9 * cube[30:]})
    >>> series.names, series.mean_abundances.shape, series.abundances[1].shape
    (['north', 'south'], (2, 3), (70, 100, 3))
    """
    with working_by(keywords) as job, ExitStack() as resources:
        call = Call(job, locals(), workflow.PARAMETERS)
        members, forms = _opened(images, keywords, resources, job)
        given, known = (
            optional_library(endmembers, job, "endmembers"),
            optional_library(library, job),
        )
        outputs = FileOutputs(resources.enter_context(Staging()), {})
        outputs.wanted.update(["COMPARISON"] if compare else [])
        place = None if folder is None else path_of(folder, "folder")
        series = workflow.unmix_series(members, given, known, call.settings, outputs, place, job)
        if series.missing:
            raise HsidError(series.missing)
    if series.chain is None:
        del call.methods[0]  # no extractor was used
    account = call.account(series.pool.scan.cube.left_out)
    by_name = {one.name: one for one in series.maps}
    forms = [form for form, member in zip(forms, members) if member.name in by_name]
    maps = [by_name[member.name] for member in members if member.name in by_name]
    return Series(
        names=[one.name for one in maps],
        dates=[one.date for one in maps],
        endmembers=as_spectra(series.spectra, account),
        abundances=[
            one.paths.get("OUTPUT")
            or form.layers(one.arrays["OUTPUT"], MATERIAL, one.unmixing.names)
            for one, form in zip(maps, forms)
        ],
        mean_abundances=np.array([one.unmixing.mean_abundances for one in maps]),
        mean_rmse=np.array([one.unmixing.mean_rmse for one in maps]),
        change=series.tables()["CHANGE"]().records(),
        change_maps={one.later: one.result for one in series.changes},
        corrections=correction_table(list(by_name), series.pool.corrections).records(),
        comparison=series.comparison.worded(PYTHON).records(),
        _account=account.showing(series),
    )


def _opened(
    images: Any, keywords: Mapping[str, Any], resources: ExitStack, job: Job
) -> tuple[list[Member], list[UserImage]]:
    images = [images] if is_path(images) else images
    if hasattr(images, "shape") or not isinstance(images, Iterable):
        raise HsidError("`images` must be a list of images, or a dict of them by name.")
    listed = list(images.values() if isinstance(images, Mapping) else images)
    limits.require_image_count(len(listed))
    paths = [public_form(os.fspath(image)) if is_path(image) else "" for image in listed]
    labels = [Path(path).stem or f"image_{n}" for n, path in enumerate(paths, 1)]
    labels = list(map(str, images)) if isinstance(images, Mapping) else labels
    each = {key: _for_each(keywords.get(key), key, len(listed)) for key in ("wavelengths", "mask")}
    parts = []
    for index, (name, image) in enumerate(zip(distinct_names(labels, paths), listed)):
        with naming(name):
            inside = open_images(os.fspath(image)) if is_path(image) else {"": image}
        parts += [(index, f"{name}_{label}" if label else name, it) for label, it in inside.items()]
    names = distinct_names([name for _, name, _ in parts], [""] * len(parts))
    members, forms, told = [], [], {}
    for name, (index, _, image) in zip(names, parts):
        own = {**keywords, **{key: values[index] for key, values in each.items()}}
        opening = Job()
        with naming(name):
            if isinstance(image, Scene):
                found = still_open(image, own)
            else:
                found = Opened(image, own, opening)
                resources.callback(found.close)
        form = found.given
        date = (
            date_of_source(form.source)
            if isinstance(form.source, RasterSource)
            else _date_of(image)
        )
        members.append(Member(name, found.cube, form.grid(), form.files, date))
        forms.append(form)
        told[name] = opening.messages
    tell_by_image(told, job)
    return members, forms


def _for_each(value: Any, name: str, count: int) -> list[Any]:
    """Returns an argument for each image. Only a list of arrays or None has one for each."""
    is_list = isinstance(value, (list, tuple))
    if not is_list or not all(entry is None or np.ndim(entry) for entry in value):
        return [value] * count
    if len(value) != count:
        raise HsidError(f"`{name}` has {len(value)} entries for {count} images. Give one each.")
    return list(value)


def _date_of(image: Any) -> Date | None:
    """Returns a DataArray's date, from its attributes or from a time that all its pixels share."""
    items = {str(key): str(value) for key, value in getattr(image, "attrs", {}).items()}
    time = getattr(image, "coords", {}).get("time")
    return date_in(items if time is None or time.ndim else {**items, "time": str(time.values)})
