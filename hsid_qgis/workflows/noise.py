"""The noise of a scene as tables and an image, and tables read back as an estimate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.blas import product
from ..base.messages import HsidError
from ..base.tables import BAND, OTHER_BAND, WAVELENGTH, Column, Table
from ..cube.bands import format_band_list
from ..engine.job import Job
from ..noise.correlated import noise_model
from ..noise.estimate import NoiseEstimate
from ..noise.methods import estimate_doubts, estimate_noise
from ..scene.scene import Scene, reliability_doubts
from ..subspace import whitened_signal

Records = Iterable[dict[str, Any]]


@dataclass(frozen=True)
class NoiseResult:
    scene: Scene
    estimate: NoiseEstimate

    @property
    def snr(self) -> Array:
        """Each band's mean over its sigma; NaN where there is no noise."""
        sigma = self.estimate.sigma
        return np.abs(self.scene.moments.mean) / np.where(sigma > 0, sigma, np.nan)

    def table(self) -> Table:
        cube = self.scene.cube
        columns = (
            BAND,
            WAVELENGTH,
            Column("sigma", float, "Noise sigma"),
            Column("snr", float, "Signal-to-noise ratio"),
        )
        values = zip(cube.bands.tolist(), self.estimate.sigma.tolist(), self.snr.tolist())
        return Table(
            columns,
            [(band + 1, cube.info.wavelength(band), sigma, snr) for band, sigma, snr in values],
        )

    def covariance_table(self) -> Table:
        columns = (
            BAND,
            OTHER_BAND,
            Column("covariance", float, "Noise covariance"),
        )
        covariance = self.estimate.covariance
        numbers = self.scene.cube.bands + 1
        first, second = np.nonzero((covariance != 0) | np.eye(len(covariance), dtype=bool))
        return Table(
            columns,
            list(
                zip(
                    numbers[first].tolist(),
                    numbers[second].tolist(),
                    covariance[first, second].tolist(),
                )
            ),
        )

    def noise_of_pixels(self) -> partial[Array]:
        """A method's own residual, or else what lies outside the signal's subspace."""
        operator = self.estimate.operator
        origin = self.estimate.origin
        if operator is None:
            signal = whitened_signal(self.scene.moments, self.estimate).first(
                noise_model(self.scene).rank
            )
            operator = np.eye(self.scene.moments.bands) - product(signal.forward, signal.backward)
        return partial(_residuals, operator, origin)


def _residuals(operator: Array, origin: Array | float, pixels: Array) -> Array:
    return product(pixels - origin, operator)


def measure_noise(
    scene: Scene, method: str | NoiseEstimate, job: Job, hybrid: bool = False
) -> NoiseResult:
    estimate = estimate_noise(scene, method, job) if isinstance(method, str) else method
    if estimate.explanation:
        job.info(estimate.explanation)
    for warning in reliability_doubts(scene) + estimate_doubts(scene, estimate):
        job.warn(warning)
    if hybrid:
        covariance = estimate.hybrid_variance * np.eye(scene.moments.bands)
        estimate = NoiseEstimate(covariance, estimate.method, "Every band has the mean variance.")
    return NoiseResult(scene, estimate)


def noise_from_table(records: Records, scene: Scene, job: Job) -> NoiseEstimate:
    """From either table that `noise` writes: sigmas, or the covariance."""
    place = {int(band) + 1: index for index, band in enumerate(scene.cube.bands)}
    covariance = np.diag(np.full(len(place), np.nan))
    try:
        for record in ({key.lower(): value for key, value in row.items()} for row in records):
            band = int(float(record["band"]))
            other = int(float(record.get("other_band", band)))
            if band in place and other in place:
                value = float(record["covariance"]) if "covariance" in record else _variance(record)
                covariance[place[band], place[other]] = covariance[place[other], place[band]] = (
                    value
                )
                _require_same_wavelength(record, scene.cube.info.wavelength(band - 1))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise HsidError(
            "NOISE must be a table from 'Estimate noise', with numbers in the fields band and "
            f"sigma (or band, other_band and covariance). It fails at: {error}."
        ) from error
    _require_usable(covariance, scene, job)
    return NoiseEstimate(covariance, "table")


def _variance(record: dict[str, Any]) -> float:
    sigma = float(record["sigma"])
    return sigma * abs(sigma)


def _require_same_wavelength(record: dict[str, Any], wavelength: float | None) -> None:
    listed = record.get("wavelength")
    if (
        wavelength is not None
        and listed not in (None, "")
        and abs(float(listed or 0) - wavelength) > 1
    ):
        raise HsidError(
            f"Band {record['band']} is at {float(listed or 0):g} nm in the NOISE table but at "
            f"{wavelength:g} nm in the image. Estimate the noise of this same raster."
        )


def _require_usable(covariance: Array, scene: Scene, job: Job) -> None:
    variances = np.diag(covariance)
    lacking = ~(variances > 0) | ~np.isfinite(covariance).all(axis=1)
    if lacking.any() and scene.exact_rank is None:
        raise HsidError(
            "The NOISE table has no positive value for bands "
            f"{format_band_list(scene.cube.bands[lacking])}. "
            "Estimate the noise with the same image and BANDS."
        )
    if scene.exact_rank is None:
        ratio = np.sqrt(np.median(variances / np.diag(noise_model(scene).covariance)))
        if not 1 / 3 < ratio < 3:
            job.warn(
                f"The NOISE table's sigmas are {ratio:.3g} times what this scene suggests. Check "
                "that they come from this image, in the same units."
            )
