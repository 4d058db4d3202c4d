"""The group 'Unmix' maps fractions, assesses them and sums them by polygon."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...hsid_qgis.abundances.methods import all_extras
from ...hsid_qgis.abundances.solver import UNCERTAINTY, Extra
from ...hsid_qgis.base.messages import HsidError, Reference, Text
from ...hsid_qgis.base.palette import colours_by_name
from ...hsid_qgis.base.registry import Parameter
from ...hsid_qgis.base.tables import free_names
from ...hsid_qgis.classes.methods import EXTRAS
from ...hsid_qgis.comparison.coverage import Outline
from ...hsid_qgis.comparison.field_plots import Plots
from ...hsid_qgis.comparison.fractions import FractionBands
from ...hsid_qgis.files.libraries.spectra import class_name
from ...hsid_qgis.files.raster.grid import Polygon
from ...hsid_qgis.results.abundances import Unmixing
from ...hsid_qgis.results.task import TaskResult
from ...hsid_qgis.workflows import accuracy, class_fractions, unmixing
from ...hsid_qgis.workflows.zonal import zonal_table
from .. import compat
from .. import parameters as p
from ..presentation.look import Level
from ..presentation.rasters import (
    abundance_look,
    dominant_look,
    extra_look,
    residual_look,
)
from ..presentation.vectors import with_pies
from ..running import layers
from ..running.run import Run
from ..running.tables import Carried
from .base import HsidAlgorithm

LAYER_PER_MATERIAL = Parameter(
    "LAYER_PER_MATERIAL",
    "Add a layer for each material",
    "Together they make one picture of all the materials, each in its colour.",
    False,
    is_advanced=True,
)
_MOST_IN_A_PICTURE = 12


def abundance_outputs() -> list[p.Definition]:
    return _map_outputs("Abundances", "One band for each endmember, named after it.", all_extras())


def _map_outputs(label: str, hint: str, extras: Sequence[Extra]) -> list[p.Definition]:
    return [
        p.raster_output("OUTPUT", label, hint, usual=True),
        p.raster_output(
            "DOMINANT",
            "Dominant material",
            "The number of the most abundant material; 0 is Unclassified.",
            usual=True,
        ),
        p.raster_output(
            "RMSE",
            "Residual (RMSE)",
            "How badly the endmembers explain each pixel, in the image's units.",
            usual=True,
        ),
        p.table_output(
            "SUMMARY", "Summary", "Each material's mean abundance and area.", usual=True
        ),
        *(p.raster_output(e.name, e.label, e.help, e == UNCERTAINTY) for e in extras),
    ]


def styled(run: Run, result: Unmixing, is_picture: bool = False) -> Unmixing:
    names, colours = result.legends, result.colours
    is_picture |= LAYER_PER_MATERIAL.of(run.settings)
    run.outputs.looks.update(
        OUTPUT=abundance_look(names, colours, result.mean_abundances.tolist(), is_picture),
        DOMINANT=dominant_look(names, colours, Level.MATERIAL if is_picture else Level.CLASSES),
        RMSE=residual_look(),
        **{extra.name: extra_look(extra) for extra in (*all_extras(), *EXTRAS)},
    )
    return result


class Unmix(HsidAlgorithm):
    algorithm_id = "unmix"
    group_id = "unmix"
    search_tags = "fcls,nnls,pso,abundance,fraction,linear spectral mixture analysis,sub-pixel"
    title = "Unmix with endmembers"
    summary = (
        "Maps how much of each given endmember is in every pixel. The endmembers may come "
        "from the image or from a library, which is resampled and scaled to the image."
    )
    returned = {"MEAN_RMSE": "Mean RMSE"}

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            p.layer("ENDMEMBERS", "Endmember layer", "A spectra layer.", optional=True),
            p.library_file("ENDMEMBERS_FILE", "Or an endmember file"),
            *unmixing.WITH_ENDMEMBERS,
            LAYER_PER_MATERIAL,
            p.output_folder(),
            *abundance_outputs(),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        library, outputs = run.spectra("ENDMEMBERS"), run.outputs
        result = unmixing.unmix_with_endmembers(
            run.image(), library, run.settings, outputs, run.job
        )
        return styled(run, result)


class ClassFractions(HsidAlgorithm):
    algorithm_id = "classfractions"
    group_id = "unmix"
    search_tags = "mesma,fractional cover,vegetation,soil,impervious,land cover,class,variability"
    title = "Class fractions"
    summary = (
        "Maps the share of green vegetation, dry vegetation, bare ground and water, or of the "
        "classes in your library. Shade is kept apart, so the shares are those of the ground. "
        "Check the result with 'Assess accuracy'."
    )
    endmember_output = "ENDMEMBERS"
    returned = {"MEAN_RMSE": "Mean RMSE"}

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *p.library("Spectra of all the scene's materials. Without it, the built-in covers."),
            *class_fractions.PARAMETERS,
            replace(
                LAYER_PER_MATERIAL, help=f"Up to {_MOST_IN_A_PICTURE} classes get them anyway."
            ),
            p.output_folder(),
            *_map_outputs("Class fractions", "One band for each class, named after it.", EXTRAS),
            p.table_output(
                "ENDMEMBERS",
                "Spectra of the classes",
                "A spectra layer, on the image's bands. The explorer shows the run by it.",
                usual=True,
            ),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        library, outputs = run.optional_spectra("LIBRARY"), run.outputs
        result = class_fractions.map_classes(run.image(), library, run.settings, outputs, run.job)
        return styled(run, result, is_picture=len(result.names) <= _MOST_IN_A_PICTURE)


class AssessAccuracy(HsidAlgorithm):
    algorithm_id = "accuracy"
    group_id = "unmix"
    search_tags = "validation,ground truth,reference,error,mae,rmse,scatter plot"
    takes_fractions = True
    title = "Assess accuracy"
    summary = (
        "Compares abundances or class fractions with reference data, and gives each class's "
        "error, and its corrected area with a 95 % interval. The reference is a raster, polygons "
        "or points, in any CRS. Classes are paired by name, and those with only a number by fit."
    )
    returned = {"MAE": "Mean absolute error, over the classes"}

    def inputs(self) -> list[Any]:
        return [
            p.abundances(),
            p.raster(
                "REFERENCE",
                "Reference raster",
                "A band of fractions for each class, or one band of class numbers.",
                optional=True,
            ),
            p.layer(
                "REFERENCE_FEATURES",
                "Or reference polygons or points",
                "Each pixel's reference is the share of it that a class's polygons cover, or "
                "what the points in it say.",
                True,
                [compat.POLYGON_LAYER, compat.POINT_LAYER],
            ),
            p.field(
                "CLASS_FIELD",
                "Class field",
                "Names the class of each feature. For points it may hold a cover instead; or "
                "leave it empty, and give them a field of cover for each band, by its name.",
                "REFERENCE_FEATURES",
            ),
            *accuracy.PARAMETERS,
            p.table_output("OUTPUT", "Accuracy", "The errors of each class.", usual=True),
            p.table_output("AREAS", "Areas", "Each class's corrected share and area.", usual=True),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        has_raster = run.is_given("REFERENCE")
        if has_raster == run.is_given("REFERENCE_FEATURES"):
            raise HsidError(
                Text("Set either {REFERENCE} or {REFERENCE_FEATURES}, and clear the other.")
            )
        mapped = _fractions(run)
        reference = run.bands("REFERENCE") if has_raster else _from_the_field(run)
        return accuracy.assess_accuracy(mapped, reference, run.settings, run.job)


def _fractions(run: Run) -> FractionBands:
    bands = run.bands("INPUT")
    if bands.categories:
        raise HsidError(
            Text(
                "{INPUT} is a map of classes, whose codes are no fractions. Choose the layer of "
                "abundances or class fractions of the same run."
            )
        )
    return bands


def _some_features(run: Run, name: str) -> Any:
    features = run.features(name)
    if next(layers.features(features), None) is None:
        raise HsidError(
            Text(
                "{name} has no features, or none is selected. Select some, or use them all.",
                name=Reference(name),
            )
        )
    return features


def _from_the_field(run: Run) -> Plots | dict[str, list[Polygon]]:
    features, field = _some_features(run, "REFERENCE_FEATURES"), run.text("CLASS_FIELD")
    if QgsWkbTypes.geometryType(features.wkbType()) != compat.POINTS:
        return _polygons_by_class(run, features)
    names = features.fields().names()
    if field:
        field = names[layers.field_index(features, "REFERENCE_FEATURES", field, "CLASS_FIELD")]
    places, records = [], []
    for feature, shape in layers.geometries(features, run.input.crs, run.context):
        for point in shape.vertices():
            places.append((point.x(), point.y()))
            records.append(dict(zip(names, map(compat.plain_value, feature.attributes()))))
    return Plots(np.reshape(places, (-1, 2)), records, field)


def _polygons_by_class(run: Run, features: Any) -> dict[str, list[Polygon]]:
    field = layers.field_index(
        features, "REFERENCE_FEATURES", run.text("CLASS_FIELD"), "CLASS_FIELD"
    )
    spellings: dict[str, str] = {}
    shapes = defaultdict(list)
    for feature, shape in layers.geometries(features, run.input.crs, run.context):
        if Outline(layers.polygons(shape), run.source.grid).bounds.size:
            name = class_name(compat.plain_value(feature[field]))
            shapes[spellings.setdefault(name.casefold(), name)].append(layers.repaired(shape))
    if nameless := shapes.pop("", None):
        if not shapes:
            raise HsidError(
                Text("{CLASS_FIELD} is empty in all polygons on the image. Choose another.")
            )
        found = f"{len(nameless):,} polygon(s) have no class and are left out."
        run.job.note("polygons-without-class", found)
    return {name: layers.polygons(QgsGeometry.unaryUnion(parts)) for name, parts in shapes.items()}


class ZonalAbundances(HsidAlgorithm):
    algorithm_id = "zonalabundances"
    group_id = "unmix"
    search_tags = "zonal statistics,plots,parcels,area,cover,mean,polygons"
    takes_fractions = True
    title = "Abundances by polygon"
    summary = (
        "Gives every material's mean abundance and area in each polygon. A pixel on a border "
        "counts by the share of it that is inside, so small plots are right too."
    )

    def inputs(self) -> list[Any]:
        return [
            p.abundances(),
            p.layer("FEATURES", "Polygons", "In any CRS.", kinds=[compat.POLYGON_LAYER]),
            p.table_output(
                "OUTPUT",
                "Abundances by polygon",
                "The polygons with their fields. Each band adds its mean, under its name, and "
                "its area in square metres, under its name with _m2.",
                True,
                compat.POLYGON_LAYER,
            ),
        ]

    def compute(self, run: Run) -> None:
        bands = _fractions(run)
        source = _some_features(run, "FEATURES")
        features = []
        zones = []
        for feature, shape in layers.geometries(source, run.input.crs, run.context):
            features.append(feature)
            zones.append(Outline(layers.polygons(layers.repaired(shape)), bands.grid))
        table = zonal_table(bands, zones, run.job)
        carried = Carried(source.fields(), source.wkbType(), features)
        run.outputs.table("OUTPUT", lambda: table, source.sourceCrs(), carried)
        if look := run.outputs.looks.get("OUTPUT"):
            fields = free_names(bands.names, source.fields().names())
            colours = colours_by_name(bands.names, run.input.fraction_colours)
            run.outputs.looks["OUTPUT"] = with_pies(look, fields, bands.names, colours)
