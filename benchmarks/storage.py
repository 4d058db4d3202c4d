"""Times the chain on compressed files beside one decode."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from osgeo import gdal

from scripts.pages import show

from .bench import Bench, Cost, fastest

_TILE = 512
_CHUNK = (100, 100, 56)


def _write_cog(source: str, path: str) -> None:
    options = ["COMPRESS=DEFLATE", "LEVEL=1", "OVERVIEWS=NONE", "NUM_THREADS=ALL_CPUS"]
    scaling = {"outputType": gdal.GDT_Float32, "scaleParams": [[0, 10_000, 0, 1]]}
    gdal.Translate(path, source, format="COG", creationOptions=options, **scaling)


def _write_hdf5(source: str, path: str) -> None:
    dataset = gdal.Open(source)
    with h5py.File(path, "w") as file:
        file["wavelength"] = np.linspace(400, 2500, 224)
        cube = file.create_dataset(
            "reflectance", (1000, 1000, 224), "f4", chunks=_CHUNK, compression="gzip"
        )
        for row in range(0, 1000, _CHUNK[0]):
            strip = dataset.ReadAsArray(0, row, 1000, _CHUNK[0], interleave="pixel")
            cube[row : row + _CHUNK[0]] = strip / 10_000
            dataset.FlushCache()


def _read(path: str, height: int, width: int) -> None:
    dataset = gdal.Open(path)
    for row in range(0, 1000, height):
        for column in range(0, 1000, width):
            dataset.ReadAsArray(column, row, min(width, 1000 - column), min(height, 1000 - row))
            dataset.FlushCache()


def _read_hdf5(path: str) -> None:
    with h5py.File(path) as file:
        for row in range(0, 1000, _CHUNK[0]):
            file["reflectance"][row : row + _CHUNK[0]]


def compressed(bench: Bench) -> None:
    """Compressed files.

    The field-like cube, in tiles of 512 x 512 or chunks of 100 x 100 x 56. The HDF5 library decodes
    on one thread. The GeoTIFF's memory is the most of ten runs, and is mostly the tiles that are
    being decoded. If the image is a layer of the project, QGIS may hold one more.
    """
    kinds = {
        "Cloud-optimised GeoTIFF": (
            "c.tif",
            _write_cog,
            partial(_read, height=_TILE, width=_TILE),
            10,
        ),
        "Chunked HDF5": ("c.h5", _write_hdf5, _read_hdf5, 2),
    }
    rows = []
    for label, (name, write, read, runs) in kinds.items():
        path = str(bench.folder / name)
        write(bench.field, path)
        decode = fastest(partial(read, path), 2)
        costs = []
        for _ in range(runs):
            # With the statistics in this sidecar, QGIS would not have to decode a tile for them.
            Path(f"{path}.aux.xml").unlink(missing_ok=True)
            costs.append(bench.hsid("unmixscene", INPUT=path, OUTPUT="a.tif"))
        cost = Cost(min(costs).seconds, max(each.megabytes for each in costs))
        rows.append([label, f"{decode:.1f}", *cost.cells(), f"{cost.seconds / decode:.1f}"])
        os.remove(path)
    show(
        "Unmix scene on Float32 with DEFLATE",
        ["File", "One decode, s", "Chain, s", "Most MB", "Ratio"],
        rows,
    )
