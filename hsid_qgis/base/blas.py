"""One BLAS thread while a job runs, since the job's own threads already fill the cores."""

from __future__ import annotations

import ctypes
import ctypes.util
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from .optional import require

_LINKED_TO_BLAS = {
    "numpy": ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"),
    "scipy": ("scipy.linalg.cython_blas",),
}
# The functions that get and set the number of threads. Apple's Accelerate needs none: it shares
# one pool of threads between all its callers.
_CONTROLS = (
    *(
        (f"{prefix}_get_num_threads{suffix}", f"{prefix}_set_num_threads{suffix}")
        for prefix in ("openblas", "scipy_openblas", "flexiblas")
        for suffix in ("", "64_")
    ),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
)
_WINDOWS_LIBRARIES = ("libopenblas", "openblas", "mkl_rt.2", "mkl_rt")

_lock = threading.Lock()
_holders: list[list[int]] = []


@dataclass(frozen=True)
class _Threads:
    get: Any
    set: Any


def _library_files(package: str) -> Iterator[str]:
    """Where a package's BLAS may be. Windows does not search the libraries that one links to."""
    for name in _LINKED_TO_BLAS[package]:
        if name in sys.modules:
            yield str(sys.modules[name].__file__)
    folder = Path(str(require(package).__file__)).parent
    for bundle in (folder.with_name(f"{package}.libs"), folder / ".libs"):
        yield from map(str, bundle.glob("*openblas*"))
    if sys.platform == "win32":
        yield from filter(None, map(ctypes.util.find_library, _WINDOWS_LIBRARIES))


@lru_cache
def _threads_of(package: str) -> _Threads | None:
    require(_LINKED_TO_BLAS["scipy"][0])
    for file in _library_files(package):
        with suppress(OSError):
            library = ctypes.CDLL(file)
            for getter, setter in _CONTROLS:
                if hasattr(library, setter):
                    return _Threads(getattr(library, getter), getattr(library, setter))
    return None


def _controls() -> list[_Threads]:
    """NumPy and SciPy may each bring a BLAS."""
    return [threads for threads in map(_threads_of, _LINKED_TO_BLAS) if threads]


def is_known_to_be_fast() -> bool:
    """Whether SciPy's BLAS is one of the optimised ones that we can tell by name."""
    return _threads_of("scipy") is not None


def thread_counts() -> list[int]:
    return [int(threads.get()) for threads in _controls()]


def _set_thread_counts(counts: list[int]) -> None:
    for threads, count in zip(_controls(), counts):
        threads.set(count)


@contextmanager
def single_threaded() -> Iterator[None]:
    """The last job to leave restores the counts. An unknown BLAS is left alone."""
    with _lock:
        _holders.append(_holders[0] if _holders else thread_counts())
        _set_thread_counts([1] * len(_holders[0]))
    try:
        yield
    finally:
        with _lock:
            original = _holders.pop()
            if not _holders:
                _set_thread_counts(original)
