"""What a script can rely on in `hsid_qgis`. As a program, it writes that as JSON."""

from __future__ import annotations

import dataclasses
import inspect
import json
import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import hsid_qgis

# Run in this order, among the release's files. Each function is here, and each kind of result.
_CALLS = (
    "open_scene('scene.tif', bands='1-20', screen=False, memory_mb=64)",
    "estimate_noise('scene.tif', 'Regression', bands='1-20')",
    "estimate_dimension('scene.tif', 'RMT', noise='Regression')",
    "compare_estimators('scene.tif', ['RMT', 'HySime', 'HFC'], false_alarm=0.001)",
    "prune_bands('scene.tif', 0.2)",
    "reduce('scene.tif', 'PCA', 2, denoise=True)",
    "extract_endmembers('scene.tif')",
    "extract_endmembers('scene.tif', 3, 'N-FINDR', refine=False)",
    "endmember_ladder('scene.tif', 'ATGP', refine=False)[2]",
    "identify('endmembers.gpkg', 'truth.geojson', 'Angle', runners_up=1)",
    "unmix('scene.tif', 'envi.sli')",
    "unmix(simulate(3, width=6, height=5, band_count=24).cube, read_library('envi.sli'), 'NNLS')",
    "map_abundances('scene.tif', 'library.csv', 'Scaled NNLS', scale=2.0)",
    "unmix_file('scene.tif', 'api.tif', 3, extractor='ATGP', solver='FCLS')",
    "class_fractions('scene.tif', 'classes.csv', 'cover', uncertainty=True)",
    "class_fractions('scene.tif', 'classes.csv', 'cover', 'MESMA', settings={'max_rmse': 0.05})",
    "assess_accuracy('abundances.tif', 'true_abundances.tif')",
    "simulate(3, width=6, height=5, band_count=12, noise='Autoregressive', seed=7)",
    "import_cube('scene.tif', 'api_cube.tif')",
    "read_library('classes.sli')",
    "write_library(Spectra(['soil'], [[0.1, 0.2, 0.3]], [450, 550, 650]), 'api.csv')",
    "read_library('api.csv').select(['soil'])",
    "write_report(read_library('api.csv'), 'api.html')",
    "unmix_series(['scene.tif', 'api_cube.tif'], count=3, solver='FCLS')",
    "map_absorptions('scene.tif', '1500-2500nm')",
    "map_minerals('scene.tif', 'library.csv', match_range='400-2500nm', min_fit=0.9)",
    "find_targets('scene.tif', 'library.csv', 'Matched filter')",
    "write_practice_data('api_practice')",
)
_PROTOCOLS = ("__enter__", "__exit__", "_repr_html_")
_PROSE = ("summary", "note", "notes", "warnings")  # whose words may change
_SAMPLE = 7  # values of an array


def _parameters(function: Any) -> dict[str, Any]:
    found = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        found[name] = {"kind": parameter.kind.name}
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            found[name]["position"] = position
        if parameter.default is not parameter.empty:
            found[name]["default"] = repr(parameter.default)
    return found


def _public(names: Iterable[str]) -> list[str]:
    return sorted({name for name in names if not name.startswith("_")})


def _class(kind: type) -> dict[str, Any]:
    bases = kind.__mro__[1:-1]
    known = [b.__name__ for b in bases if b.__module__ == "builtins" or b is hsid_qgis.Result]
    if issubclass(kind, Exception):
        return {"bases": known}
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    methods = [name for name in _public(dir(kind)) if inspect.isroutine(getattr(kind, name))]
    # Only open_scene can make a Scene, since its constructor takes nothing that is public.
    constructor = {} if kind is hsid_qgis.Scene else _parameters(kind)
    return {
        "bases": known,
        "constructor": {
            name: parameter
            for name, parameter in constructor.items()
            if not (name.startswith("_") and "default" in parameter)
        },
        "attributes": _public({*dir(kind), *fields} - {*methods}),
        "methods": {name: _parameters(getattr(kind, name)) for name in methods},
        "protocols": [name for name in _PROTOCOLS if hasattr(kind, name)],
    }


def description_of(name: str) -> dict[str, Any]:
    member = getattr(hsid_qgis, name)
    return _class(member) if inspect.isclass(member) else {"parameters": _parameters(member)}


def _plain(value: Any) -> Any:
    """For JSON. Of a result, its attributes and its table's columns; of an array, a sample."""
    if isinstance(value, hsid_qgis.Result):
        attributes = {name: getattr(value, name) for name in _public(dir(value))}
        attributes["left_out"] = list(value.left_out)  # the reasons are prose too
        return {
            "class": type(value).__name__,
            "columns": dict.fromkeys(value.table()[0], True),
            **_plain({name: each for name, each in attributes.items() if not callable(each)}),
        }
    if isinstance(value, np.ndarray):
        known = value[np.isfinite(value)]
        places = np.linspace(0, known.size - 1, min(known.size, _SAMPLE)).astype(int)
        return {
            "shape": list(value.shape),
            "kind": value.dtype.kind,
            "gaps": value.size - known.size,
            "sample": _plain(known[places].tolist()),
        }
    if isinstance(value, dict):
        return {
            str(key): type(each).__name__ if key in _PROSE else _plain(each)
            for key, each in value.items()
        }
    if isinstance(value, (list, tuple)):
        return [_plain(each) for each in value]
    if isinstance(value, (float, np.floating)):
        return float(f"{value:.8g}") if np.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def result_of(call: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hsid_qgis.HsidWarning)
        return _plain(eval(call, {name: getattr(hsid_qgis, name) for name in hsid_qgis.__all__}))


def _is_offered(call: str) -> bool:
    """An older release lacks the later functions."""
    return call.partition("(")[0] in hsid_qgis.__all__


if __name__ == "__main__":
    surface = {
        "version": hsid_qgis.__version__,
        "names": {name: description_of(name) for name in hsid_qgis.__all__},
        "calls": {call: result_of(call) for call in _CALLS if _is_offered(call)},
    }
    Path(sys.argv[1]).write_text(json.dumps(surface), encoding="utf-8")
