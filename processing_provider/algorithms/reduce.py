"""MNF, PCA and the signal subspaces."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber

from ...hsid_qgis.cube.bands import BandLabel, spectral_labels
from ...hsid_qgis.scene.scene import read_scene
from ...hsid_qgis.subspace import REDUCTIONS
from ...hsid_qgis.workflows.outputs import RasterOutput, draw_pixels, draw_spectra, write_rasters
from ...hsid_qgis.workflows.reduction import reduce_scene
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import cube_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class Reduce(HsidAlgorithm):
    algorithm_id = "reduce"
    group_id = "prepare"
    search_tags = "mnf,pca,minimum noise fraction,principal components,denoise,transform"

    def displayName(self) -> str:
        return tr("Reduce and denoise (MNF, PCA)")

    def summary(self) -> str:
        return tr(
            "Turns many bands into a few components, and can rebuild the image from them without "
            "its noise. Use it to look at a scene's structure or to feed a classifier."
        )

    def inputs(self) -> list[Parameter]:
        return [
            *shared.cube(),
            p.method("METHOD", tr("Method"), tr("How the components are chosen."), REDUCTIONS),
            p.integer(
                "COUNT",
                tr("Number of components (0 = automatic)"),
                tr("Automatic keeps as many as the scene's dimension."),
                0,
            ),
            *p.advanced(
                shared.noise_method(
                    tr(
                        "Auto suits the scene for MNF, and is Regression for HySime and RMT. "
                        "ENVI's MNF uses Shift difference."
                    )
                )
            ),
            p.raster_output("OUTPUT", tr("Components"), tr("In order of importance."), usual=True),
            p.raster_output(
                "DENOISED",
                tr("Denoised image"),
                tr("Rebuilt from the components, in the image's bands and units."),
            ),
            p.table_output(
                "LOADINGS", tr("Loadings"), tr("The weight of each band in each component.")
            ),
            p.table_output(
                "EIGENVALUES", tr("Eigenvalues"), tr("Of every component, kept or not.")
            ),
        ]

    def values(self) -> list[QgsProcessingOutputDefinition]:
        return [QgsProcessingOutputNumber("COUNT", tr("Components kept"))]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        run.job.plan(2.5)
        scene = read_scene(run.cube(), run.job)
        result = reduce_scene(
            scene, run.choice("METHOD"), run.integer("COUNT"), run.choice("NOISE_METHOD"), run.job
        )
        cube = scene.output_cube
        subspace = result.subspace
        components = [BandLabel(f"{result.method} {number + 1}") for number in range(result.count)]
        bands = spectral_labels(cube.info, range(cube.info.count), cube.bands.tolist())
        rasters = [
            RasterOutput(
                outputs.path("OUTPUT"), components, partial(draw_pixels, subspace.project)
            ),
            RasterOutput(outputs.path("DENOISED"), bands, partial(draw_spectra, subspace.denoise)),
        ]
        write_rasters(cube, rasters, run.canvas, run.job)
        outputs.table("LOADINGS", result.loadings)
        outputs.table("EIGENVALUES", result.eigenvalues)
        outputs.presentation.looks.update(OUTPUT=cube_look(), DENOISED=cube_look())
        return {"COUNT": result.count}
