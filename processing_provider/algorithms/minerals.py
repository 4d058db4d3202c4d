"""The toolbox's group 'Minerals and targets': maps that need no endmembers."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.report import answers
from ...hsid_qgis.report.minerals import of_absorptions, of_minerals
from ...hsid_qgis.report.targets import of_targets
from ...hsid_qgis.workflows import absorptions, minerals, targets
from .. import parameters as p
from ..presentation.rasters import (
    absorption_look,
    fit_look,
    mineral_look,
    residual_look,
    target_look,
)
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class MapAbsorptions(HsidAlgorithm):
    algorithm_id = "absorptions"
    group_id = "minerals"
    search_tags = "minimum wavelength,continuum removal,hull,band depth,white mica,alteration,swir"

    def displayName(self) -> str:
        return tr("Map absorptions")

    def summary(self) -> str:
        return tr(
            "Maps the position, depth and width of each pixel's deepest absorption in a range. "
            "Use it for a first look at rock, or for the composition of a mica or a carbonate. It "
            "needs reflectance with wavelengths, and no library."
        )

    def inputs(self) -> list[Any]:
        hint = tr(
            "Three bands: the position in nm, the depth from 0 to 1, and the width in nm at half "
            "that depth. Where no absorption stands above the noise, the depth is 0 and the others "
            "are no-data."
        )
        return [
            *p.cube(),
            absorptions.RANGE,
            p.raster_output("OUTPUT", tr("Absorptions"), hint, usual=True),
            p.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        result = absorptions.map_absorptions(run.image(), run.settings, run.outputs, run.job)
        run.outputs.looks["OUTPUT"] = absorption_look(result.shown_positions, result.shown_depth)
        run.outputs.report(answers.of_absorptions(result), lambda: of_absorptions(result))
        return {}


class MapMinerals(HsidAlgorithm):
    algorithm_id = "mapminerals"
    group_id = "minerals"
    search_tags = "tetracorder,spectral feature fitting,geology,alteration,drill core,clay,usgs"

    def displayName(self) -> str:
        return tr("Map minerals")

    def summary(self) -> str:
        return tr(
            "Gives each pixel the library mineral whose absorptions fit best, or none. Colour, "
            "slope and brightness have no say. It needs reflectance with wavelengths, and takes a "
            "library of thousands."
        )

    def inputs(self) -> list[Any]:
        codes = tr("A code for each mineral, in the library's order. 0 is no mineral.")
        fit = tr("How alike the absorptions are, from 0 to 1, also where that is too little.")
        depth = tr("Of the mineral's deepest absorption in the pixel, from 0 to 1.")
        summary = tr("The code, pixels and area of each mineral that was found.")
        return [
            *p.cube(),
            *p.library(tr("Spectra of minerals, on any scale.")),
            *minerals.PARAMETERS,
            p.raster_output("OUTPUT", tr("Minerals"), codes, usual=True),
            p.raster_output("FIT", tr("Fit"), fit, usual=True),
            p.raster_output("DEPTH", tr("Depth"), depth, usual=True),
            p.table_output("SUMMARY", tr("Summary"), summary, usual=True),
            p.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        library = run.spectra("LIBRARY")
        result = minerals.map_minerals(run.image(), library, run.settings, run.outputs, run.job)
        run.outputs.table("SUMMARY", result.summary)
        run.outputs.looks.update(
            OUTPUT=mineral_look(result.minerals), FIT=fit_look(), DEPTH=residual_look()
        )
        run.outputs.report(answers.of_minerals(result), lambda: of_minerals(result))
        return {}


class FindTargets(HsidAlgorithm):
    algorithm_id = "findtargets"
    group_id = "minerals"
    search_tags = "target detection,ace,matched filter,mtmf,sam,spectral angle,subpixel,rare"

    def displayName(self) -> str:
        return tr("Find targets")

    def summary(self) -> str:
        return tr(
            "Finds where a known material is, even in a part of a pixel. It needs only that "
            "material's spectrum, or those of a few. Use it for what is rare in the scene, and "
            "unmixing for what is common."
        )

    def inputs(self) -> list[Any]:
        fractions = tr("One band for each target. Auto and SAM give 0 outside detections.")
        scores = tr("One band for each target. Higher is likelier.")
        infeasibility = tr("By MTMF alone: the distance from a feasible mixture, in sigmas.")
        detections = tr("A point for each patch, with its target, score and area.")
        summary = tr("Each target's detected area, and the least fraction that is seen.")
        return [
            *p.cube(),
            p.layer("TARGETS", tr("Target layer"), tr("A spectra layer."), optional=True),
            p.library_file("TARGETS_FILE", tr("Or a file of targets")),
            *targets.PARAMETERS,
            p.points_output("DETECTIONS", tr("Detections"), detections, usual=True),
            p.raster_output("OUTPUT", tr("Fractions"), fractions, usual=True),
            p.raster_output("SCORE", tr("Score"), scores, usual=True),
            p.advanced(p.raster_output("INFEASIBILITY", tr("Infeasibility"), infeasibility)),
            p.table_output("SUMMARY", tr("Summary"), summary, usual=True),
            p.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        library, outputs = run.spectra("TARGETS"), run.outputs
        result = targets.find_targets(run.image(), library, run.settings, outputs, run.job)
        outputs.points("DETECTIONS", lambda: result.detection_table(outputs))
        outputs.table("SUMMARY", result.summary)
        outputs.looks.update(
            OUTPUT=target_look(result.targets[0].colour),
            SCORE=residual_look(),
            INFEASIBILITY=residual_look(),
        )
        outputs.report(answers.of_targets(result), lambda: of_targets(result, run.job))
        return {}
