"""Disks that fill."""

import resource
import signal
import subprocess
from contextlib import contextmanager

import pytest


def contents(folder):
    return {
        path.name: path.read_bytes() if path.is_file() else "a folder" for path in folder.iterdir()
    }


@contextmanager
def file_size_limit(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@contextmanager
def small_disk(folder):
    """A real file system of 2 MB at `folder`."""
    folder.mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", "size=2m", "hsid-test", folder]
    if subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def only_room_for(size, disk):
    filler = disk / "filler"
    with open(filler, "wb", buffering=0) as file:
        file.truncate(max(0, file.write(bytes(2**21)) - size))
    try:
        yield
    finally:
        filler.unlink()
