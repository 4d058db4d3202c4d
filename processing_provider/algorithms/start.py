"""The toolbox's group 'Start here': the whole chain, and a scene to try it on."""

from __future__ import annotations

from typing import Any, cast

from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.files.libraries.spectra import Spectrum
from ...hsid_qgis.files.raster.crs import epsg_wkt
from ...hsid_qgis.files.raster.grid import Grid
from ...hsid_qgis.report import answers, findings
from ...hsid_qgis.workflows import (
    counting,
    endmembers,
    libraries,
    simulating,
    unmixing,
)
from .. import parameters as p
from ..presentation.rasters import (
    abundance_look,
    cube_look,
)
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .endmembers import extraction_outputs, show_extraction
from .unmix import LAYER_PER_MATERIAL, abundance_outputs, show_maps

# Of a simulated scene. Any place will do; having one lets masks, extents and areas be tried.
_EPSG = 32633
_GEOTRANSFORM = (500_000.0, 30.0, 0.0, 5_000_000.0, 0.0, -30.0)


class UnmixScene(HsidAlgorithm):
    algorithm_id = "unmixscene"
    group_id = "start"
    icon_name = "hsid"
    search_tags = "unmixing,abundance,endmember,material,mineral,map,automatic"
    endmember_output = "ENDMEMBERS"
    plain_fields = (
        *("INPUT", "MASK", "EXCLUDE", "COUNT", "FOCUS", "LIBRARY_FILE"),
        *("FOLDER", "OUTPUT", "ENDMEMBERS", "REPORT"),
    )

    def displayName(self) -> str:
        return tr("Unmix scene")

    def summary(self) -> str:
        return tr(
            "Counts the materials in an image, finds their spectra and maps how much of each is "
            "in every pixel. Pick an image and run it: the defaults suit most scenes.\n\nThe "
            "report tells how far to trust the result. With a spectral library, each material is "
            "named after its best match."
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *endmembers.PARAMETERS,
            *unmixing.OF_SCENE,
            LAYER_PER_MATERIAL,
            *p.library(tr("Names each endmember after its best match.")),
            *libraries.OF_NAMING,
            p.output_folder(),
            *abundance_outputs(),
            *extraction_outputs("ENDMEMBERS"),
            p.report(),
        ]

    def values(self) -> dict[str, str]:
        return {
            "DIMENSION": tr("Statistical dimension"),
            "MATERIALS": tr("Clearly distinct materials"),
            "COUNT": tr("Endmembers mapped"),
            "MEAN_RMSE": tr("Mean RMSE"),
        }

    def compute(self, run: Run) -> dict[str, Any]:
        library = run.optional_spectra("LIBRARY")
        found, result = unmixing.unmix_scene(
            run.image(), library, run.settings, run.outputs, run.job
        )
        show_extraction(run, "ENDMEMBERS", found)
        show_maps(run, result)
        run.outputs.report(
            answers.of_scene(found, result),
            lambda: findings.of_scene(found, run.settings, result, run.job),
        )
        counts = cast(counting.Counts, found.counts)  # as MATERIALS is wanted
        return {
            "DIMENSION": counts.chosen.dimension,
            "MATERIALS": counts.materials.count,
            "COUNT": len(found.spectra),
            "MEAN_RMSE": result.mean_rmse,
        }


class Simulate(HsidAlgorithm):
    algorithm_id = "simulate"
    group_id = "start"
    icon_name = "library"
    search_tags = "synthetic,test,demo,example,validation"

    def displayName(self) -> str:
        return tr("Simulate scene")

    def summary(self) -> str:
        return tr(
            "Makes a scene whose endmembers, abundances and noise are known. Use it to try HSID "
            "without data, or to see how a method copes with noise like your sensor's."
        )

    def inputs(self) -> list[Any]:
        return [
            *simulating.PARAMETERS,
            *p.library(
                tr("Draws the materials from it. Without one, mineral-like spectra are made up.")
            ),
            p.raster_output(
                "OUTPUT",
                tr("Simulated scene"),
                tr("Float32, with wavelengths and a made-up position."),
                required=True,
            ),
            p.table_output("ENDMEMBERS", tr("True endmembers"), tr("A spectra layer.")),
            p.raster_output("ABUNDANCES", tr("True abundances"), tr("One band for each material.")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        outputs = run.outputs
        size = simulating.HEIGHT.of(run.settings), simulating.WIDTH.of(run.settings)
        outputs.grid = Grid(*size, epsg_wkt(_EPSG), _GEOTRANSFORM)
        library = run.optional_spectra("LIBRARY")
        simulation = simulating.simulate(library, run.settings, outputs, run.job)
        spectra = [
            Spectrum(name, row, simulation.wavelengths)
            for name, row in zip(simulation.names, simulation.spectra)
        ]
        outputs.table("ENDMEMBERS", lambda: spectra_table(spectra))
        outputs.looks.update(OUTPUT=cube_look(), ABUNDANCES=abundance_look(simulation.names))
        return {}
