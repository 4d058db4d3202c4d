"""The toolbox's group 'Prepare': importing, noise, pruning and reduction."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.cube.bands import format_band_list
from ...hsid_qgis.files.sensors.registry import SENSORS
from ...hsid_qgis.report import answers, findings
from ...hsid_qgis.workflows import (
    importing,
    noise,
    pruning,
    reduction,
)
from ...hsid_qgis.workflows.image import band_table
from .. import parameters as p
from ..presentation.rasters import (
    cube_look,
)
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class ImportCube(HsidAlgorithm):
    algorithm_id = "importcube"
    group_id = "prepare"
    search_tags = ",".join(
        ["matlab,mat,hdf5,netcdf,envi,convert,calibrate", *(s.name.lower() for s in SENSORS)]
    )
    writes_vrt = True

    def displayName(self) -> str:
        return tr("Import cube")

    def summary(self) -> str:
        return tr(
            "Turns what a sensor or camera delivers into one raster with its units, wavelengths, "
            "no-data and position. It knows the products of {}, and MATLAB, HDF5, netCDF and ENVI "
            "files. It also attaches wavelengths, and calibrates by dark and white frames."
        ).format(", ".join(sensor.name for sensor in SENSORS))

    def inputs(self) -> list[Any]:
        cubes = "*.zip *.tar *.gz *.tgz *.xml *.XML *.tif *.TIF *.tiff *.hdr *.nc *.h5 *.he5 *.mat"
        return [
            p.file(
                "FILE",
                tr("File"),
                tr("Any file of the product, its archive, or the file that holds the cube."),
                f"{tr('Products and cubes')} ({cubes})",
            ),
            *importing.PARAMETERS,
            p.raster_output(
                "OUTPUT",
                tr("Imported cube"),
                tr(
                    "A sensor's product is in physical units; another cube keeps its values. A "
                    ".vrt saves the copy, where the bands lie in GeoTIFF or ENVI files already."
                ),
                required=True,
            ),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        importing.import_cube(run.text("FILE"), run.settings, run.outputs, run.job)
        run.outputs.looks["OUTPUT"] = cube_look()
        return {}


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

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *noise.PARAMETERS,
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
            p.report(),
        ]

    def values(self) -> dict[str, str]:
        return {"MEAN_SIGMA": tr("Mean sigma"), "HYBRID_SIGMA": tr("Root of the mean variance")}

    def compute(self, run: Run) -> dict[str, Any]:
        result = noise.measure_noise(run.image(), run.settings, run.outputs, run.job)
        run.outputs.table("OUTPUT", result.table)
        run.outputs.table("COVARIANCE", result.covariance_table)
        run.outputs.looks["NOISE_IMAGE"] = cube_look()
        run.outputs.report(answers.of_noise(result), lambda: findings.of_noise(result))
        return {
            "MEAN_SIGMA": float(result.estimate.sigma.mean()),
            "HYBRID_SIGMA": result.estimate.hybrid_variance**0.5,
        }


class PruneBands(HsidAlgorithm):
    algorithm_id = "prunebands"
    group_id = "prepare"
    search_tags = "bad bands,bbl,correlation,band selection,water absorption"
    text_values = ("KEPT_BANDS",)
    writes_vrt = True

    def displayName(self) -> str:
        return tr("Prune bands")

    def summary(self) -> str:
        return tr(
            "Drops empty, constant and repeated bands, and one of each pair that shares noise. "
            "Use it before a published dimension method on resampled data; Auto does not need it."
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *pruning.PARAMETERS,
            p.raster_output(
                "OUTPUT",
                tr("Pruned image"),
                tr("The kept bands. A .vrt refers to the image and takes no room."),
                usual=True,
            ),
            p.table_output(
                "TABLE",
                tr("Bands"),
                tr("Every band, with the reason if it was dropped."),
                usual=True,
            ),
            p.table_output(
                "CORRELATION", tr("Partial correlation"), tr("One row for each pair of bands.")
            ),
            p.report(),
        ]

    def values(self) -> dict[str, str]:
        return {"KEPT": tr("Number of bands kept"), "KEPT_BANDS": tr("Kept bands, as a band list")}

    def compute(self, run: Run) -> dict[str, Any]:
        result = pruning.prune_bands(run.image(), run.settings, run.outputs, run.job)
        cube = result.scene.cube
        run.outputs.looks["OUTPUT"] = cube_look()
        run.outputs.table("TABLE", lambda: band_table(cube))
        run.outputs.table("CORRELATION", lambda: pruning.correlation_table(result))
        run.outputs.report(answers.of_pruning(result), lambda: findings.of_pruning(result))
        return {"KEPT": len(cube.bands), "KEPT_BANDS": format_band_list(cube.bands)}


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

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *reduction.PARAMETERS,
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

    def values(self) -> dict[str, str]:
        return {"COUNT": tr("Components kept")}

    def compute(self, run: Run) -> dict[str, Any]:
        result = reduction.reduce_image(run.image(), run.settings, run.outputs, run.job)
        run.outputs.table("LOADINGS", result.loadings)
        run.outputs.table(
            "EIGENVALUES", lambda: reduction.eigenvalue_table(result.whole.eigenvalues)
        )
        run.outputs.looks.update(OUTPUT=cube_look(), DENOISED=cube_look())
        return {"COUNT": result.count}
