"""One public call: its job, its progress, and what it tells through logging and warnings."""

from __future__ import annotations

import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NamedTuple, Union

from ..base.messages import HsidError, HsidWarning, Message
from ..base.optional import require
from ..base.registry import Method, Settings
from ..engine.job import DEFAULT_MEMORY_MB, Job, Monitor
from .messages import in_python_terms

Progress = Union[Callable[[float], Any], bool, None]

_PACKAGE = __name__.rsplit(".", 2)[0]
_logger = logging.getLogger("hsid_qgis")


class Running(NamedTuple):
    progress: Progress = None
    executor: Executor | None = None
    memory_mb: float = DEFAULT_MEMORY_MB


class _Telling(Monitor):
    def __init__(self, progress: Progress) -> None:
        if progress and progress is not True and not callable(progress):
            raise HsidError("`progress` must be True, or a function that takes a number.")
        self._progress = _print_percent if progress is True else progress

    def progress(self, fraction: float) -> None:
        if self._progress:
            self._progress(min(fraction, 1.0))

    def tell(self, note: Message) -> None:
        # Python prints this level even where logging was never set up.
        is_loud = note.code == "library-rescaled" or "SCALE overrides" in str(note)
        _logger.log(logging.WARNING if is_loud else logging.INFO, in_python_terms(str(note)))


def _print_percent(fraction: float) -> None:
    print(f"\rHSID: {fraction:4.0%}", end="", file=sys.stderr, flush=True)


@contextmanager
def working(running: Running) -> Iterator[Job]:
    telling = _Telling(running.progress)
    try:
        with Job(running.memory_mb, executor=running.executor, monitor=telling) as job:
            yield job
        telling.progress(1.0)
    except HsidError as error:
        error.args = (in_python_terms(str(error)),)
        raise
    finally:
        if running.progress is True:
            print(file=sys.stderr)
    for text in job.warnings:
        warnings.warn(in_python_terms(text), HsidWarning, stacklevel=_level_of_caller())


def _level_of_caller() -> int:
    """So that a warning points at the user's own line."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_globals.get("__name__", "").startswith((_PACKAGE, "contextlib")):
        frame = frame.f_back
        level += 1
    return level


def require_gdal() -> ModuleType:
    try:
        return require("osgeo.gdal")
    except HsidError as error:
        raise HsidError(
            "Reading or writing a raster needs GDAL's Python package (osgeo), which cannot be "
            "loaded. Install gdal with conda or pip, or work with arrays."
        ) from error


def settings_for(method: Method[Any], settings: Mapping[str, float] | None) -> Settings:
    options = {option.name.lower(): option for option in method.options}
    checked = {}
    for name, value in (settings or {}).items():
        option = options.get(name.lower())
        if option is None:
            known = ", ".join(options) or "none"
            raise HsidError(f"{method.name} has no setting '{name}'. Its settings: {known}.")
        if not option.least <= value <= option.most:
            raise HsidError(
                f"The setting '{name}' is {value}. Give {option.least:g} to {option.most:g}."
            )
        checked[option.name] = type(option.default)(value)
    return checked
