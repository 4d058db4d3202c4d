"""The group 'Start here' runs the chain on one image or several, and makes scenes to try."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...hsid_qgis.abundances.least_squares import SHADE
from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.base.palette import colours_by_name
from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.files.libraries.spectra import Spectrum
from ...hsid_qgis.files.raster.crs import epsg_wkt
from ...hsid_qgis.files.raster.grid import Grid
from ...hsid_qgis.results.series import Mapped
from ...hsid_qgis.results.task import TaskResult
from ...hsid_qgis.workflows import (
    endmembers,
    libraries,
    practice,
    series,
    simulating,
    unmixing,
)
from ...hsid_qgis.workflows.series_maps import telling_what_is_new
from .. import parameters as p
from ..presentation.look import Level
from ..presentation.rasters import (
    abundance_look,
    change_look,
    cube_look,
    dominant_look,
    extra_look,
    residual_look,
)
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm
from .endmembers import extraction_outputs, ladder_output, show_extraction
from .unmix import LAYER_PER_MATERIAL, abundance_outputs, styled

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
    title = "Unmix scene"
    summary = (
        "Counts the materials in an image, finds their spectra and maps how much of each is "
        "in every pixel. Pick an image and run it: the defaults suit most scenes.\n\nThe "
        "report tells how far to trust the result. With a spectral library, each material is "
        "named after its best match."
    )
    returned = {
        "DIMENSION": "Statistical dimension",
        "MATERIALS": "Clearly distinct materials",
        "COUNT": "Endmembers mapped",
        "MEAN_RMSE": "Mean RMSE",
    }

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *endmembers.PARAMETERS,
            *unmixing.OF_SCENE,
            LAYER_PER_MATERIAL,
            *p.library("Names each endmember after its best match."),
            *libraries.OF_NAMING,
            p.output_folder(),
            *abundance_outputs(),
            *extraction_outputs("ENDMEMBERS"),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        library = run.optional_spectra("LIBRARY")
        result = unmixing.unmix_scene(run.image(), library, run.settings, run.outputs, run.job)
        show_extraction(run, "ENDMEMBERS", result.extraction)
        return styled(run, result)


class UnmixSeries(HsidAlgorithm):
    algorithm_id = "unmixseries"
    group_id = "start"
    icon_name = "hsid"
    search_tags = "time series,dates,change,flight lines,mosaic,sensors,compare,batch,multitemporal"
    layer_values = ("ABUNDANCES",)
    only_if_asked = ("COMPARISON", "RARE", "LADDER")
    plain_fields = (
        *("INPUTS", "MASK", "EXCLUDE", "COUNT", "FOCUS", "LIBRARY_FILE", "ENDMEMBERS_FILE"),
        *(
            "COVER",
            "CLASS_FIELD",
            "FOLDER",
            "ENDMEMBERS",
            "SUMMARY",
            "CHANGE",
            "COMPARISON",
            "REPORT",
        ),
    )
    title = "Unmix several scenes"
    summary = (
        "Maps one set of materials in several images, and what changed between their dates. It "
        "also suits flight lines, or two sensors. The images may differ in extent, CRS, pixel "
        "size, bands and calibration."
    )
    returned = {"COUNT": "Endmembers mapped", "ABUNDANCES": "Abundances, in order of date"}

    def inputs(self) -> list[Any]:
        rare = "Distinct pixels that the endmembers leave unexplained, among those pooled."
        return [
            p.rasters("INPUTS", "Hyperspectral images", "Each has an equal say."),
            *p.reading(),
            *series.PARAMETERS,
            *p.library("Names each endmember after its best match."),
            p.layer(
                "ENDMEMBERS_LAYER",
                "Layer of given endmembers",
                "They take the place of extraction.",
                optional=True,
            ),
            p.library_file("ENDMEMBERS_FILE", "File of given endmembers"),
            p.folder_for_maps(
                "Folder for the maps",
                "Each image gets NAME_abundances.tif, NAME_dominant.tif, NAME_residual.tif and "
                "NAME_shade.tif, and after the first date NAME_change.tif. Tables and a report "
                "without a file of their own go there too.",
            ),
            p.points_output(
                "ENDMEMBERS", "Endmembers", "The shared spectra, on the common bands.", True
            ),
            p.table_output("SUMMARY", "Summary", "A row for each image and material.", True),
            p.table_output(
                "CHANGE", "Change", "The area that each material gained and lost, by date.", True
            ),
            p.table_output(
                "COMPARISON",
                "Comparison of the counts",
                "Each image's dimension and materials: as it is, on the ground that it shares "
                "with others, and on shared bands too. It takes some seconds for each count.",
            ),
            p.points_output("RARE", "Rare spectra", rare),
            ladder_output(),
            p.report(),
        ]

    def compute(self, run: Run) -> None:
        result = series.unmix_series(
            run.members(),
            run.optional_spectra("ENDMEMBERS_LAYER"),
            run.optional_spectra("LIBRARY"),
            run.settings,
            run.outputs,
            Path(run.outputs.paths["FOLDER"]),
            run.job,
        )
        with telling_what_is_new(result.members, result.maps):
            run.outputs.crs = result.crs
            run.outputs.show(result)
            for change in result.changes:
                look = change_look(change.leading + 1, result.maps[0].unmixing.legends)
                label = f"{change.later}: {tr('change')}"
                run.outputs.further_map(label, str(change.result), look, "SUMMARY")
            for one in result.maps:
                _show_maps(run, one)
            run.commit()  # also if some maps are missing, since the others need their endmembers
        if result.missing:
            raise HsidError(result.missing)


def _show_maps(run: Run, one: Mapped) -> None:
    outputs, legends, paths = run.outputs, one.unmixing.legends, one.paths
    classes = dominant_look(legends, one.unmixing.colours)
    # Without shares, every date has the same three materials in colour.
    fractions = replace(abundance_look(legends, one.unmixing.colours), level=Level.MATERIAL)
    outputs.further_map(f"{one.name}: {tr('dominant')}", paths["DOMINANT"], classes, "SUMMARY")
    outputs.further_map(f"{one.name}: {tr('abundances')}", paths["OUTPUT"], fractions, "SUMMARY")
    outputs.further_map(one.name, paths["RMSE"], residual_look())
    outputs.further_map(one.name, paths[SHADE.name], extra_look(SHADE))


class PracticeData(HsidAlgorithm):
    algorithm_id = "practicedata"
    group_id = "start"
    icon_name = "library"
    search_tags = "tutorial,guide,demo,example,sample"
    title = "Write practice data"
    summary = (
        "Writes the simulated scenes that the manual's guides use: a farmed valley on three "
        "dates, and hills of altered rock. Their libraries are made up, and are of no use for "
        "a real image."
    )

    def inputs(self) -> list[Any]:
        hint = "It gets about 40 MB. No file is replaced that HSID did not write."
        return [p.folder_for_maps("Folder", hint)]

    def compute(self, run: Run) -> None:
        folder = Path(run.outputs.paths["FOLDER"])
        practice.write_practice_data(folder, run.staging, run.job)
        for path in (folder / name for name in practice.IMAGES):
            run.outputs.further_map(path.stem, str(path), cube_look())
        run.outputs.load(Path(practice.VALLEY).stem, str(folder / practice.VALLEY))


class Simulate(HsidAlgorithm):
    algorithm_id = "simulate"
    group_id = "start"
    icon_name = "library"
    search_tags = "synthetic,test,validation"
    title = "Simulate scene"
    summary = (
        "Makes a scene whose endmembers, abundances and noise are known. Use it to see how a "
        "method copes with noise like your sensor's."
    )

    def inputs(self) -> list[Any]:
        return [
            *simulating.PARAMETERS,
            *p.library(
                "Draws the materials from it. Without one, mineral-like spectra are made up."
            ),
            p.raster_output(
                "OUTPUT",
                "Simulated scene",
                "Float32, with wavelengths and a made-up position.",
                required=True,
            ),
            p.table_output("ENDMEMBERS", "True endmembers", "A spectra layer."),
            p.raster_output("ABUNDANCES", "True abundances", "One band for each material."),
        ]

    def compute(self, run: Run) -> None:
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
        fractions = abundance_look(simulation.names, colours_by_name(simulation.names))
        outputs.looks.update(OUTPUT=cube_look(), ABUNDANCES=fractions)
