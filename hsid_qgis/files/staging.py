"""Outputs that appear together, and only when all are complete.

Each is written into a hidden folder beside its destination and renamed into place at the end.
"""

from __future__ import annotations

import gc
import os
import shutil
import stat
import time
import traceback
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..base.messages import HsidError
from ..engine.cancel import checkpoint

WRITE_REMEDY = "Check that the folder can be written and that the disk has room."

_ADDED_SIDECARS = (".aux.xml", ".ovr", ".msk", ".hdr", "-wal", "-shm", "-journal")
# Windows' virus scanner and indexer hold a new file open for a moment.
_RETRY_SECONDS = (0.05, 0.2, 0.5, 1.0)


@contextmanager
def writing(target: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HsidError(
            f"Cannot write {target}: {error.strerror or error}. {WRITE_REMEDY}"
        ) from error


def _same_file(first: Path, second: Path) -> bool:
    with suppress(OSError):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _hidden_folder_beside(target: Path) -> Path:
    """Not by `mkdtemp`. On Windows, only the owner can read what is written in its folder, and it
    tries again for hours where writing is denied."""
    return target.with_name(f".hsid-{uuid.uuid4().hex[:8]}.partial")


def _rename(source: Path, target: Path, shown: Path) -> None:
    for pause in _RETRY_SECONDS:
        with writing(shown), suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(pause)
    raise HsidError(
        f"Cannot replace {shown}: it is in use or protected. Remove its layer from the project and "
        "close any other program that has it open, or choose another output name."
    )


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        for file in folder.iterdir():  # Windows does not delete a read-only file
            file.chmod(stat.S_IWRITE)
            file.unlink()
        folder.rmdir()


def _let_go_of_files(error: BaseException | None) -> None:
    """An error's frames may hold an unpacked file open, which Windows then cannot delete."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__
    gc.collect()


class Staging:
    def __init__(self) -> None:
        self._inputs: list[Path] = []
        self._folders: dict[Path, Path] = {}  # by destination
        self._stale: list[Path] = []
        self._scratch: list[Path] = []

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._scratch:
            _let_go_of_files(error)
        for folder in (*self._folders.values(), *self._scratch):
            _remove(folder)

    def protect(self, inputs: Iterable[str | Path]) -> None:
        """Refuse, now and later, any output that would replace one of these."""
        self._inputs += [Path(name) for name in inputs]
        for target in self._folders:
            self._refuse_input(target)

    def is_protected(self, path: Path) -> bool:
        return any(_same_file(path, name) for name in self._inputs)

    def reserve(self, destination: str | Path) -> None:
        """Fail now, not after the work, if `destination` cannot be written."""
        target = Path(destination).absolute()
        self._refuse_input(target)
        if any(_same_file(target, other) for other in self._folders):
            raise HsidError(f"Two outputs are both set to {target}. Give each its own file.")
        folder = _hidden_folder_beside(target)
        sidecars = [target.with_name(target.name + suffix) for suffix in _ADDED_SIDECARS]
        with writing(target):
            if target.exists() and not target.is_file():
                raise HsidError(f"{target} is a folder or a device. Give the output a file name.")
            target.parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir()
            self._folders[target] = folder
            # The system may find the name too long, or forbid a character in it.
            trial = folder / sidecars[0].name
            trial.touch()
            trial.unlink()
        for old in (target, *sidecars):
            if old.is_file():
                _rename(old, old, old)  # changes nothing, but fails on Windows if the file is open
        self._stale += sidecars

    def release(self, destination: str | Path) -> None:
        """Undo `reserve`, so that an old file of that name stays as it is."""
        target = Path(destination).absolute()
        _remove(self._folders.pop(target))
        own = [target.with_name(target.name + suffix) for suffix in _ADDED_SIDECARS]
        self._stale = [path for path in self._stale if path not in own]

    def path_for(self, destination: str | Path) -> Path:
        """Where to write for now. Sidecars written beside it move with it."""
        target = Path(destination).absolute()
        if target not in self._folders:
            self.reserve(target)
        return self._folders[target] / target.name

    def scratch_beside(self, destination: str | Path) -> Path:
        """An empty folder for the run. The output's disk has more room than a temporary one."""
        folder = _hidden_folder_beside(Path(destination).absolute())
        with writing(destination):
            folder.mkdir(parents=True)
        self._scratch.append(folder)
        return folder

    def retire(self, *sidecars: Path) -> None:
        """Remove these on success: they describe the file that is being replaced."""
        self._stale += sidecars

    def commit(self) -> None:
        checkpoint()
        moves = [
            (staged, target.with_name(staged.name))
            for target, folder in self._folders.items()
            for staged in sorted(folder.iterdir())
        ]
        finals = [final for _, final in moves]
        for final in finals:
            self._refuse_input(final)
            if finals.count(final) > 1:
                raise HsidError(f"Two outputs both need {final}. Give them different names.")
        stale = [
            path
            for path in dict.fromkeys(self._stale)
            if path not in finals and path.is_file() and not self.is_protected(path)
        ]
        self._swap(moves, stale)

    def _swap(self, moves: list[tuple[Path, Path]], stale: list[Path]) -> None:
        folders = {target.parent: folder for target, folder in self._folders.items()}
        old = [*stale, *(final for _, final in moves if final.exists())]
        steps = [(path, folders[path.parent] / f".old{n}") for n, path in enumerate(old)] + moves
        done = []
        try:
            for source, target in steps:
                _rename(source, target, source if source in old else target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                with suppress(HsidError):
                    _rename(target, source, source)
            raise

    def _refuse_input(self, target: Path) -> None:
        if self.is_protected(target):
            raise HsidError(f"The output {target} is also an input. Choose another output name.")
