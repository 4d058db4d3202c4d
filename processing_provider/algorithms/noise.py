"""The noise of each band."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.cube.bands import spectral_labels
from ...hsid_qgis.noise.methods import NOISE_METHODS
from ...hsid_qgis.report import findings
from ...hsid_qgis.scene.scene import read_scene
from ...hsid_qgis.workflows.noise import measure_noise
from ...hsid_qgis.workflows.outputs import RasterOutput, draw_spectra, write_rasters
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import cube_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class EstimateNoise(HsidAlgorithm):
    algorithm_id = "noise"
    group_id = "prepare"
    icon_name = "noise"
    search_tags = "noise,snr,signal to noise,sigma,covariance,quality"

    def displayName(self) -> str:
        return tr("Estimate noise")

    def summary(self) -> str:
        return tr(
            "Estimates the noise and the signal-to-noise ratio of every band. Use it to judge a "
            "sensor, to find poor bands, or to give 'Estimate dimension' a noise table."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.method(
                "METHOD",
                tr("Noise method"),
                tr("Use Auto, unless you must cite or repeat a published method."),
                NOISE_METHODS,
            ),
            *p.advanced(
                p.flag(
                    "HYBRID",
                    tr("One sigma for all bands"),
                    tr("Gives every band the same sigma, from the mean variance over the bands."),
                ),
                *shared.noise_frames(),
            ),
            p.table_output(
                "OUTPUT",
                tr("Noise by band"),
                tr("Sigma and signal-to-noise ratio of the bands in use."),
                usual=True,
            ),
            p.table_output(
                "COVARIANCE",
                tr("Noise covariance"),
                tr("One row for each pair of bands that share noise."),
            ),
            p.raster_output(
                "NOISE_IMAGE",
                tr("Noise image"),
                tr("The estimated noise of every pixel, to look for stripes."),
            ),
            shared.report(),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [
            QgsProcessingOutputNumber("MEAN_SIGMA", tr("Mean sigma")),
            QgsProcessingOutputNumber("HYBRID_SIGMA", tr("Root of the mean variance")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        run.job.plan(2 + 2 * outputs.is_wanted("NOISE_IMAGE"))
        scene = read_scene(run.cube(), run.job)
        method = run.dark_noise(scene) or run.choice("METHOD")
        result = measure_noise(scene, method, run.job, run.flag("HYBRID"))
        outputs.table("OUTPUT", result.table)
        outputs.table("COVARIANCE", result.covariance_table)
        if outputs.is_wanted("NOISE_IMAGE"):
            cube = scene.output_cube
            labels = spectral_labels(cube.info, range(cube.info.count), cube.bands.tolist())
            image = RasterOutput(
                outputs.path("NOISE_IMAGE"), labels, partial(draw_spectra, result.noise_of_pixels())
            )
            write_rasters(cube, [image], run.canvas, run.job)
            outputs.presentation.looks["NOISE_IMAGE"] = cube_look()
        outputs.report(lambda: findings.of_noise(result))
        return {
            "MEAN_SIGMA": float(result.estimate.sigma.mean()),
            "HYBRID_SIGMA": result.estimate.hybrid_variance**0.5,
        }
