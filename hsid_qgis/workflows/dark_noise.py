"""A camera's dark frame as the noise of the image that was taken with it."""

from __future__ import annotations

from contextlib import ExitStack, closing

import numpy as np

from ..base import lapack
from ..base.arrays import Array, unit_diagonal
from ..base.messages import HsidError
from ..cube.bands import format_band_list
from ..engine.job import Job
from ..files.importing.calibration import Frame, dark_noise
from ..files.raster.grid import Grid
from ..files.raster.source import RasterSource
from ..noise.correlated import noise_model
from ..noise.estimate import NoiseEstimate
from ..scene.scene import Scene

# A correlation is kept beyond this many of its standard errors. Of the 100,000 pairs of 450 bands,
# chance takes none that far.
_SURE = 5
_AGREES = 1.1  # times the dark frame's sigma; more raises the count of every method


def noise_from_dark(dark: str, white: str, scene: Scene, grid: Grid, job: Job) -> NoiseEstimate:
    """With `white`, in the units of an image that was calibrated by the two."""
    info = scene.cube.info
    with ExitStack() as files:

        def frame(path: str, name: str) -> Frame:
            return Frame.of(files.enter_context(closing(RasterSource(path))), name, grid, info, job)

        covariance, freedom = dark_noise(
            frame(dark, "DARK"), frame(white, "WHITE") if white else None, scene.cube.bands, job
        )
    silent = scene.cube.bands[np.diag(covariance) <= 0]
    if len(silent):
        raise HsidError(f"DARK has no noise in bands {format_band_list(silent)}. Leave them out.")
    correlation = unit_diagonal(covariance)[0]
    is_sure = np.abs(correlation) > _SURE / np.sqrt(freedom)
    np.fill_diagonal(is_sure, True)
    if lapack.eigvalsh(correlation * is_sure)[0] > 0:
        covariance = covariance * is_sure
    return NoiseEstimate(covariance, "dark frame", doubts=_doubts(covariance, scene))


def _doubts(covariance: Array, scene: Scene) -> tuple[str, ...]:
    if scene.exact_rank is not None:
        return ()
    ratio = np.sqrt(np.median(np.diag(noise_model(scene).covariance) / np.diag(covariance)))
    if ratio > _AGREES:
        return (
            f"The image's noise seems to be {ratio:.2g} times the dark frame's, which lacks the "
            "noise of the light itself. With it, the dimension comes out too high. Use Auto.",
        )
    if ratio < 1 / 2:
        return (
            f"The dark frame's noise is {1 / ratio:.3g} times what the image suggests. If the "
            "image is calibrated already, give WHITE too.",
        )
    return ()
