"""The group 'Find endmembers' takes them from the image, from the field or from a library."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.base.citations import ECHES
from ...hsid_qgis.base.covers import KIND_FIELD
from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.results.endmembers import Extraction
from ...hsid_qgis.results.task import TaskResult
from ...hsid_qgis.workflows import endmembers, libraries
from ...hsid_qgis.workflows.sampling import Site, sample_sites
from .. import compat
from .. import parameters as p
from ..presentation.rasters import count_look, flags_look
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm


def ladder_output() -> p.Definition:
    return p.points_output(
        "LADDER",
        "Endmembers for every count",
        "What each number of endmembers would give. Filter it by the field count.",
    )


def extraction_outputs(name: str) -> list[p.Definition]:
    """Returns the outputs of an extraction, where the endmembers have that `name`."""
    return [
        p.points_output(
            name, "Endmembers", "Their spectra, as points on typical pixels.", usual=True
        ),
        p.points_output(
            "RARE",
            "Rare spectra",
            "Points on the distinct pixels that the endmembers leave unexplained.",
            usual=True,
        ),
        ladder_output(),
        p.raster_output(
            "FLAGS",
            "Screened pixels",
            "Why a pixel was left out: 1 fill, 2 saturated, 3 dead in some bands, 4 hot, 5 no "
            "data in some bands. A pixel that was used is 0.",
        ),
    ]


def show_extraction(run: Run, name: str, chain: Extraction) -> None:
    run.outputs.image_spectra(name, chain.spectra)
    run.outputs.image_spectra("RARE", chain.rare, ["excess", KIND_FIELD])
    run.outputs.image_spectra("LADDER", chain.ladder)
    run.outputs.looks.update(FLAGS=flags_look(), PURITY=count_look(chain.highest_purity))


class ExtractEndmembers(HsidAlgorithm):
    algorithm_id = "endmembers"
    group_id = "endmembers"
    search_tags = "n-findr,vca,sga,atgp,ppi,minimum volume,rare,anomaly,pure pixels,pixel purity"
    endmember_output = "OUTPUT"
    title = "Extract endmembers"
    summary = (
        "Finds the spectra of the purest materials in an image. Use it when you want to "
        "check, name or edit them before 'Unmix with endmembers'."
    )
    returned = {"COUNT": "Endmembers found"}

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *endmembers.PARAMETERS,
            *extraction_outputs("OUTPUT"),
            p.raster_output(
                "PURITY",
                "Pixel purity index",
                "How often each pixel is extreme along random skewers, whichever the extractor.",
            ),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        chain = endmembers.extract_endmembers(run.image(), None, run.settings, run.outputs, run.job)
        show_extraction(run, "OUTPUT", chain)
        return chain


class SampleSpectra(HsidAlgorithm):
    algorithm_id = "samplespectra"
    group_id = "endmembers"
    search_tags = "roi,training,region of interest,points,polygons,signature"
    title = "Sample spectra"
    summary = (
        "Takes the spectrum under each point, or the mean under each polygon. Use it when "
        "you know from the field where a material is pure."
    )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            p.layer(
                "FEATURES",
                "Points or polygons",
                "In any CRS.",
                kinds=[compat.POINT_LAYER, compat.POLYGON_LAYER],
            ),
            p.field(
                "NAME_FIELD",
                "Name field",
                "Names the spectra. Without it they are numbered.",
                "FEATURES",
            ),
            p.points_output(
                "OUTPUT",
                "Sampled spectra",
                "A spectra layer, with the features' fields.",
                usual=True,
            ),
        ]

    def compute(self, run: Run) -> None:
        image = run.image()
        features = run.features("FEATURES")
        field = run.text("NAME_FIELD")
        index = layers.field_index(features, "FEATURES", field, "NAME_FIELD") if field else None
        names = features.fields().names()
        kept = [key for n, key in enumerate(names) if (n, key.lower()) != (index, "name")]
        sites = []
        shapes = layers.geometries(features, run.input.crs, run.context)
        for number, (feature, shape) in enumerate(shapes, 1):
            given = None if index is None else compat.plain_value(feature[index])
            name = f"Sample {number}" if given in (None, "") else str(given)
            fields = {key: compat.plain_value(feature[key]) for key in kept}
            sites.append(Site(name, layers.polygons(shape), layers.points(shape), fields))
        run.outputs.image_spectra("OUTPUT", sample_sites(image, run.source.grid, sites, run.job))


class SelectSpectra(HsidAlgorithm):
    algorithm_id = "ncm"
    group_id = "endmembers"
    search_tags = "bayesian,normal compositional model,mcmc,semi-supervised,sparse"
    title = "Select spectra from a library (NCM)"
    summary = (
        "Picks from a library the spectra that the image holds, by Bayesian sampling. "
        "Use it when the library has every material of the scene, in the same kind of "
        "units."
    ) + f"\n\n{ECHES}"
    returned = {"DIMENSION": "Spectra chosen"}

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *p.library("The candidates."),
            *libraries.OF_SELECTION,
            p.table_output(
                "OUTPUT",
                "Chosen spectra",
                "A spectra layer, with each one's support.",
                usual=True,
            ),
        ]

    def compute(self, run: Run) -> None:
        image, library = run.image(), run.spectra("LIBRARY")
        chosen = libraries.select_spectra(image, library, run.settings, run.job)
        run.outputs.table("OUTPUT", lambda: spectra_table(chosen))
        run.outputs.returned["DIMENSION"] = len(chosen)


class Identify(HsidAlgorithm):
    algorithm_id = "identify"
    group_id = "endmembers"
    search_tags = "spectral angle,sam,match,name,mineral,library,absorption,continuum,kind"
    title = "Identify endmembers"
    summary = (
        "Names each endmember after the library spectrum whose absorptions or shape match "
        "best. Use it before unmixing, so that the maps carry the names. A name that is not "
        "probably right is marked as uncertain; the report shows it beside its rivals.\n\n"
        "With or without a library, reflectance spectra get a kind: green vegetation, dry "
        "vegetation, water, snow or bare. Without one, rock is named after its common minerals."
    )

    def inputs(self) -> list[Any]:
        return [
            p.layer("ENDMEMBERS", "Endmembers", "A spectra layer."),
            *p.library("The known spectra. Without them, only kinds and minerals are found."),
            *libraries.OF_NAMING,
            libraries.RUNNERS_UP,
            p.table_output(
                "OUTPUT",
                "Named endmembers",
                "The same spectra, with kinds, names, quality, rivals and the library's fields.",
                usual=True,
            ),
            p.table_output(
                "MATCHES",
                "Matches",
                "The best matches of each endmember, with their angles.",
                usual=True,
            ),
            p.report(),
        ]

    def compute(self, run: Run) -> TaskResult:
        spectra = run.spectra_layer("ENDMEMBERS")
        library = run.optional_spectra("LIBRARY")
        result = libraries.identify_endmembers(spectra, library, run.settings, run.job)
        source = run.features("ENDMEMBERS")
        places = [
            layers.points(shape).tolist()
            for _, shape in layers.geometries(source, source.sourceCrs(), run.context)
        ]
        points = [place[0] if place else None for place in places] if any(places) else None
        run.outputs.table(
            "OUTPUT", lambda: spectra_table(result.spectra, points), source.sourceCrs()
        )
        return result
