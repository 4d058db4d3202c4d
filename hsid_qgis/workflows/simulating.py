"""A simulated scene as rasters."""

from __future__ import annotations

from contextlib import ExitStack

from osgeo import osr

from ..cube.bands import BandInfo, BandLabel, spectral_labels
from ..engine.job import Job
from ..files.raster.grid import Grid
from ..files.staging import Staging
from ..simulation.scene import Simulation
from .outputs import Canvas

# Any place will do; having one lets masks, extents and areas be tried.
_EPSG = 32633
_GEOTRANSFORM = (500_000.0, 30.0, 0.0, 5_000_000.0, 0.0, -30.0)


def write_simulation(
    simulation: Simulation, cube_path: str, truth_path: str, staging: Staging, job: Job
) -> None:
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(_EPSG)
    recipe = simulation.recipe
    bands = range(simulation.spectra.shape[1])
    canvas = Canvas(
        staging, Grid(recipe.height, recipe.width, reference.ExportToWkt(), _GEOTRANSFORM)
    )
    if len(bands) < recipe.bands:
        job.warn(
            f"The library has only {len(bands)} bands, so the scene has that many and not "
            f"{recipe.bands}."
        )
    labels = spectral_labels(BandInfo(len(bands), simulation.wavelengths), bands, bands)
    with ExitStack() as files:
        writers = [files.enter_context(canvas.writer(cube_path, labels))]
        if truth_path:
            writers.append(
                files.enter_context(
                    canvas.writer(truth_path, [BandLabel(name) for name in simulation.names])
                )
            )
        windows = simulation.windows()
        for window, *layers in job.map(simulation, windows, len(windows)):
            for writer, values in zip(writers, layers):
                writer.write(window, values.T.astype("f4").reshape(-1, window.height, window.width))
