"""The toolbox's group 'Find endmembers': from the image, from the field and from a library."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.base.citations import ECHES
from ...hsid_qgis.base.covers import KIND_FIELD
from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.report import answers, findings
from ...hsid_qgis.report.naming import of_identification
from ...hsid_qgis.workflows import (
    endmembers,
    libraries,
)
from ...hsid_qgis.workflows.sampling import Site, sample_sites
from .. import compat
from .. import parameters as p
from ..presentation.rasters import (
    count_look,
    flags_look,
)
from ..resources import tr
from ..running import layers
from ..running.run import Run
from .base import HsidAlgorithm


def ladder_output() -> p.Definition:
    return p.points_output(
        "LADDER",
        tr("Endmembers for every count"),
        tr("What each number of endmembers would give. Filter it by the field count."),
    )


def extraction_outputs(name: str) -> list[p.Definition]:
    """`name` is that of the endmembers."""
    return [
        p.points_output(
            name, tr("Endmembers"), tr("Their spectra, as points on typical pixels."), usual=True
        ),
        p.points_output(
            "RARE",
            tr("Rare spectra"),
            tr("Points on the distinct pixels that the endmembers leave unexplained."),
            usual=True,
        ),
        ladder_output(),
        p.raster_output(
            "FLAGS",
            tr("Screened pixels"),
            tr(
                "Why a pixel was left out: 1 fill, 2 saturated, 3 dead in some bands, 4 hot, 5 no "
                "data in some bands. A pixel that was used is 0."
            ),
        ),
    ]


def show_extraction(run: Run, name: str, found: endmembers.Extraction) -> None:
    run.outputs.image_spectra(name, found.spectra)
    run.outputs.image_spectra("RARE", found.rare, ["excess", KIND_FIELD])
    run.outputs.image_spectra("LADDER", found.ladder)
    run.outputs.looks.update(FLAGS=flags_look(), PURITY=count_look(found.highest_purity))


class ExtractEndmembers(HsidAlgorithm):
    algorithm_id = "endmembers"
    group_id = "endmembers"
    search_tags = "n-findr,vca,sga,atgp,ppi,minimum volume,rare,anomaly,pure pixels,pixel purity"
    endmember_output = "OUTPUT"

    def displayName(self) -> str:
        return tr("Extract endmembers")

    def summary(self) -> str:
        return tr(
            "Finds the spectra of the purest materials in an image. Use it when you want to "
            "check, name or edit them before 'Unmix with endmembers'."
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *endmembers.PARAMETERS,
            *extraction_outputs("OUTPUT"),
            p.raster_output(
                "PURITY",
                tr("Pixel purity index"),
                tr(
                    "How often each pixel is extreme along random skewers, whichever the extractor."
                ),
            ),
            p.report(),
        ]

    def values(self) -> dict[str, str]:
        return {"COUNT": tr("Endmembers found")}

    def compute(self, run: Run) -> dict[str, Any]:
        found = endmembers.extract_endmembers(run.image(), None, run.settings, run.outputs, run.job)
        show_extraction(run, "OUTPUT", found)
        run.outputs.report(
            answers.of_endmembers(found),
            lambda: findings.of_endmembers(found, run.settings, run.job),
        )
        return {"COUNT": len(found.spectra)}


class SampleSpectra(HsidAlgorithm):
    algorithm_id = "samplespectra"
    group_id = "endmembers"
    search_tags = "roi,training,region of interest,points,polygons,signature"

    def displayName(self) -> str:
        return tr("Sample spectra")

    def summary(self) -> str:
        return tr(
            "Takes the spectrum under each point, or the mean under each polygon. Use it when "
            "you know from the field where a material is pure."
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            p.layer(
                "FEATURES",
                tr("Points or polygons"),
                tr("In any CRS."),
                kinds=[compat.POINT_LAYER, compat.POLYGON_LAYER],
            ),
            p.field(
                "NAME_FIELD",
                tr("Name field"),
                tr("Names the spectra. Without it they are numbered."),
                "FEATURES",
            ),
            p.points_output("OUTPUT", tr("Sampled spectra"), tr("A spectra layer."), usual=True),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        image = run.image()
        features = run.features("FEATURES")
        field = run.text("NAME_FIELD")
        index = layers.field_index(features, "FEATURES", field, "NAME_FIELD") if field else None
        sites = []
        shapes = layers.geometries(features, run.input.crs, run.context)
        for number, (feature, shape) in enumerate(shapes, 1):
            given = None if index is None else compat.plain_value(feature[index])
            name = f"Sample {number}" if given in (None, "") else str(given)
            sites.append(Site(name, layers.polygons(shape), layers.points(shape)))
        run.outputs.image_spectra("OUTPUT", sample_sites(image, run.source.grid, sites, run.job))
        return {}


class SelectSpectra(HsidAlgorithm):
    algorithm_id = "ncm"
    group_id = "endmembers"
    search_tags = "bayesian,normal compositional model,mcmc,semi-supervised,sparse"

    def displayName(self) -> str:
        return tr("Select spectra from a library (NCM)")

    def summary(self) -> str:
        return (
            tr(
                "Picks from a library the spectra that the image holds, by Bayesian sampling. "
                "Use it when the library has every material of the scene, in the same kind of "
                "units."
            )
            + f"\n\n{ECHES}"
        )

    def inputs(self) -> list[Any]:
        return [
            *p.cube(),
            *p.library(tr("The candidates.")),
            *libraries.OF_SELECTION,
            p.table_output(
                "OUTPUT",
                tr("Chosen spectra"),
                tr("A spectra layer, with each one's support."),
                usual=True,
            ),
        ]

    def values(self) -> dict[str, str]:
        return {"DIMENSION": tr("Spectra chosen")}

    def compute(self, run: Run) -> dict[str, Any]:
        chosen = libraries.select_spectra(
            run.image(), run.spectra("LIBRARY"), run.settings, run.job
        )
        run.outputs.table("OUTPUT", lambda: spectra_table(chosen))
        return {"DIMENSION": len(chosen)}


class Identify(HsidAlgorithm):
    algorithm_id = "identify"
    group_id = "endmembers"
    search_tags = "spectral angle,sam,match,name,mineral,library,absorption,continuum,kind"

    def displayName(self) -> str:
        return tr("Identify endmembers")

    def summary(self) -> str:
        return tr(
            "Names each endmember after the library spectrum whose absorptions or shape match "
            "best. Use it before unmixing, so that the maps carry the names. A name that is not "
            "probably right is marked as uncertain; the report shows it beside its rivals.\n\n"
            "With or without a library, reflectance spectra get a kind: green vegetation, dry "
            "vegetation, water, snow or bare."
        )

    def inputs(self) -> list[Any]:
        return [
            p.layer("ENDMEMBERS", tr("Endmembers"), tr("A spectra layer.")),
            *p.library(tr("The known spectra. Without them, only the kinds are found.")),
            *libraries.OF_NAMING,
            libraries.RUNNERS_UP,
            p.table_output(
                "OUTPUT",
                tr("Named endmembers"),
                tr(
                    "The same spectra, with kinds, names, quality, rivals and the library's fields."
                ),
                usual=True,
            ),
            p.table_output(
                "MATCHES",
                tr("Matches"),
                tr("The best matches of each endmember, with their angles."),
                usual=True,
            ),
            p.report(),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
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
        run.outputs.table("MATCHES", lambda: result.matches)
        run.outputs.report(
            answers.of_identification(result),
            lambda: of_identification(result, libraries.METRIC.of(run.settings)),
        )
        return {}
