"""A sensor's product, a container or a laboratory capture as one proper raster."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.files.sensors.registry import SENSORS
from ...hsid_qgis.workflows.importing import ImportOptions, import_cube
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import cube_look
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

    def inputs(self) -> list[Parameter]:
        cubes = "*.zip *.tar *.gz *.tgz *.xml *.XML *.tif *.TIF *.tiff *.hdr *.nc *.h5 *.he5 *.mat"
        return [
            p.file(
                "FILE",
                tr("File"),
                tr("Any file of the product, its archive, or the file that holds the cube."),
                f"{tr('Products and cubes')} ({cubes})",
            ),
            p.optional(
                p.flag(
                    "MASK_CLOUDS",
                    tr("Mask clouds"),
                    tr("Makes clouds and their shadows no-data, by the product's own masks."),
                )
            ),
            p.file(
                "WAVELENGTHS",
                tr("Wavelengths"),
                tr(
                    "A text file, CSV, .spc or ENVI header with each band's centre, and perhaps "
                    "its width, in nanometres or micrometres."
                ),
                f"{tr('Tables of bands')} (*.txt *.csv *.spc *.hdr *.tab)",
                optional=True,
            ),
            *shared.frames(
                tr("For a laboratory capture: a few rows with the shutter closed."),
                tr("A few rows of a white panel. The result is (raw - dark) / (white - dark)."),
            ),
            p.text(
                "VARIABLE",
                tr("Variable"),
                tr("Needed only if the file holds several cubes; the message then lists them."),
            ),
            *p.advanced(
                p.integer(
                    "BAND_AXIS",
                    tr("Axis of the bands (0 = automatic)"),
                    tr("1, 2 or 3, if the file does not tell."),
                    0,
                    0,
                    3,
                )
            ),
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
        options = ImportOptions(
            variable=run.text("VARIABLE"),
            band_axis=run.integer("BAND_AXIS"),
            wavelengths=run.file("WAVELENGTHS"),
            dark=run.file("DARK"),
            white=run.file("WHITE"),
            mask_clouds=run.flag("MASK_CLOUDS"),
        )
        import_cube(run.text("FILE"), run.outputs.path("OUTPUT"), run.staging, run.job, options)
        run.outputs.presentation.looks["OUTPUT"] = cube_look()
        return {}
