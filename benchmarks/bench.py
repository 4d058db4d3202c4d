"""Holds the cubes that are measured on, and the stopwatches."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from hsid_qgis.base.arrays import Array
from hsid_qgis.engine.windows import Window, cut_aligned
from hsid_qgis.files.libraries.spectra import Spectrum
from hsid_qgis.files.libraries.writing import write_csv
from hsid_qgis.files.raster.crs import epsg_wkt
from hsid_qgis.simulation.scene import Recipe, Simulation
from scripts.headless import Profile, run_arguments
from validation.field_scenes import Troubles, field_scene
from validation.trials import minerals

FIELD_MATERIALS, LANDSAT_MATERIALS = 5, 4
LANDSAT_SIDE = 7000
EPSG, EAST, NORTH = 32633, 400_000, 5_800_000  # where every image's corner lies
_LANDSAT_NM = np.array([482, 561, 655, 865, 1609, 2201])
_TILT = 0.16
_FIELD = Troubles(light=0.3, variation=0.02, dark=True, sigma=0.0, side=250)
_FIELD_SIGMA = Troubles().sigma


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.1f}", f"{self.megabytes:.0f}" if self.megabytes else ""]


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def simulation(width: int, height: int, count: int = 10) -> Simulation:
    """Simulates a scene of USGS minerals, where there are enough of them."""
    library = minerals() if count <= len(minerals()) else None
    return Simulation(Recipe(count, width, height, 224, sigma=0.01, concentration=0.2), library)


def _create(
    path: str, width: int, height: int, wavelengths: Array, kind: int, options: list[str]
) -> Any:
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(path, width, height, len(wavelengths), kind, options)
    dataset.SetGeoTransform((EAST, 30, 0, NORTH, 0, -30))
    dataset.SetProjection(epsg_wkt(EPSG))
    for band, nm in enumerate(wavelengths, 1):
        dataset.GetRasterBand(band).SetMetadata({"wavelength": str(nm), "wavelength_units": "nm"})
    return dataset


def write_image(
    path: Path, width: int, height: int, wavelengths: Array, blocks: Iterable[tuple[Window, Array]]
) -> str:
    """Writes Int16 reflectance times 10,000, interleaved by pixel, as GDAL does by default."""
    dataset = _create(str(path), width, height, wavelengths, gdal.GDT_Int16, [])
    for window, pixels in blocks:
        image = np.round(pixels * 1e4).astype("i2").T.reshape(-1, window.height, window.width)
        dataset.WriteArray(image, window.column, window.row)
        if window.column + window.width == width:
            dataset.FlushCache()
    return str(path)


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.profile = Profile(folder / "profile").install_zip()

    def write_cube(self, name: str, width: int, height: int, count: int = 10) -> str:
        """Writes a plain mixture. Its eigenvalues end in a clean gap, so no count is sought."""
        scene = simulation(width, height, count)
        blocks = (made[:2] for made in map(scene, scene.windows()))
        return write_image(self.folder / name, width, height, scene.wavelengths, blocks)

    def write_field(self, name: str, side: int, seed: int = 0) -> str:
        """Writes one field-like landscape again and again, each time with new noise."""
        library = np.array([spectrum.values for spectrum in minerals()])
        field = field_scene(library, FIELD_MATERIALS, _FIELD, 0).cube.reshape(-1, library.shape[1])
        random = np.random.default_rng(seed)
        blocks = (
            (window, field + random.normal(0, _FIELD_SIGMA, field.shape))
            for window in cut_aligned(Window(0, 0, side, side), (_FIELD.side, _FIELD.side))
        )
        return write_image(self.folder / name, side, side, simulation(1, 1).wavelengths, blocks)

    @cached_property
    def landsat(self) -> str:
        """Writes six broad bands as Landsat does: in tiles, with no-data around a tilted scene."""
        troubles = replace(_FIELD, bands=len(_LANDSAT_NM), side=500)
        library = np.array([spectrum.values for spectrum in minerals()])
        patch = field_scene(library, LANDSAT_MATERIALS, troubles, 1).cube.transpose(2, 0, 1)
        path, side = str(self.folder / "landsat.tif"), LANDSAT_SIDE
        options = ["TILED=YES", "INTERLEAVE=BAND"]
        dataset = _create(path, side, side, _LANDSAT_NM, gdal.GDT_UInt16, options)
        random = np.random.default_rng(0)
        for window in cut_aligned(Window(0, 0, side, side), patch.shape[1:]):
            down, across = np.mgrid[window.slices] / side - 0.5
            is_inside = np.maximum(abs(down + _TILT * across), abs(across - _TILT * down)) < 0.43
            values = (patch + random.normal(0, _FIELD_SIGMA, patch.shape)) * 1e4
            image = (values.round().clip(1) * is_inside).astype("u2")
            dataset.WriteArray(image, window.column, window.row)
        for band in range(len(patch)):
            dataset.GetRasterBand(band + 1).SetNoDataValue(0)
        return path

    @cached_property
    def tiny(self) -> str:
        library = np.array([spectrum.values for spectrum in minerals()])
        troubles = replace(_FIELD, sigma=_FIELD_SIGMA, side=100)
        pixels = field_scene(library, FIELD_MATERIALS, troubles, 2).cube.reshape(10_000, -1)
        blocks = [(Window(0, 0, 100, 100), pixels)]
        return write_image(self.folder / "tiny.tif", 100, 100, simulation(1, 1).wavelengths, blocks)

    @cached_property
    def field(self) -> str:
        return self.write_field("field.tif", 1000)

    @cached_property
    def cube(self) -> str:
        return self.write_cube("million.tif", 1000, 1000)

    def write_library(self, count: int = 10) -> str:
        scene = simulation(1, 1, count)
        path = self.folder / "library.csv"
        write_csv(
            path, [Spectrum(*pair, scene.wavelengths) for pair in zip(scene.names, scene.spectra)]
        )
        return str(path)

    def process(self, command: list[str], repeats: int = 1) -> Cost:
        """Measures the whole process, by GNU time."""
        costs, record = [], self.folder / "time.txt"
        for _ in range(repeats):
            timed = ["/usr/bin/time", "-f", "%e %M", "-o", str(record), *command]
            finished = subprocess.run(
                timed, env=self.profile.environment, cwd=self.folder, capture_output=True, text=True
            )
            if finished.returncode:
                raise RuntimeError(f"{command} failed: {finished.stderr}")
            seconds, kilobytes = record.read_text().split()
            costs.append(Cost(float(seconds), int(kilobytes) / 1024))
        return min(costs)

    def hsid(self, algorithm: str, repeats: int = 1, **parameters: Any) -> Cost:
        return self.process(self.profile.command(*run_arguments(algorithm, **parameters)), repeats)

    def start(self, repeats: int) -> float:
        """Returns the seconds of a run that has next to no work."""
        return self.hsid("simulate", repeats, WIDTH=2, HEIGHT=2, OUTPUT="s.tif").seconds
