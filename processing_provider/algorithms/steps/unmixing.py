"""The last step of the unmixing algorithms: maps, summary and their looks."""

from __future__ import annotations

from collections.abc import Sequence

from ....hsid_qgis.abundances.methods import SOLVERS, all_extras
from ....hsid_qgis.abundances.solver import Extra
from ....hsid_qgis.base.messages import HsidError
from ....hsid_qgis.matching.to_image import MatchedLibrary
from ....hsid_qgis.workflows.abundance_maps import MapPaths, write_abundance_maps
from ....hsid_qgis.workflows.unmixing import (
    MapOptions,
    Unmixer,
    Unmixing,
    UnmixOptions,
    unmixer_for,
)
from ...parameters import kinds as p
from ...parameters.kinds import Parameter
from ...presentation.rasters import abundance_look, dominant_look, extra_look, residual_look
from ...resources import tr
from ...running.run import Run


def inputs(default: str) -> list[Parameter]:
    return [
        p.method(
            "SOLVER",
            tr("Abundance solver"),
            tr("Which constraints the abundances obey."),
            SOLVERS,
            default,
        ),
        *map_inputs(),
        *p.options_of(SOLVERS),
    ]


def map_inputs() -> list[Parameter]:
    return p.advanced(
        p.number(
            "MIN_ABUNDANCE",
            tr("Least abundance of a dominant material"),
            tr("Pixels where no material reaches it are Unclassified."),
            0.0,
            0.0,
            1.0,
        ),
        p.flag(
            "LAYER_PER_MATERIAL",
            tr("Add a layer for each material"),
            tr("One styled layer for each band of the abundances, from the same file."),
        ),
    )


def outputs() -> list[Parameter]:
    return [
        *map_outputs(tr("Abundances"), tr("One band for each endmember, named after it.")),
        *extra_outputs(all_extras()),
    ]


def extra_outputs(extras: Sequence[Extra], usual: Extra | None = None) -> list[Parameter]:
    return [p.raster_output(e.name, tr(e.label), tr(e.help), usual=e == usual) for e in extras]


def map_outputs(label: str, hint: str) -> list[Parameter]:
    return [
        p.raster_output("OUTPUT", label, hint, usual=True),
        p.raster_output(
            "DOMINANT",
            tr("Dominant material"),
            tr("The number of the most abundant material; 0 is Unclassified."),
            usual=True,
        ),
        p.raster_output(
            "RMSE",
            tr("Residual (RMSE)"),
            tr("How badly the endmembers explain each pixel, in the image's units."),
            usual=True,
        ),
        p.table_output(
            "SUMMARY", tr("Summary"), tr("Each material's mean abundance and area."), usual=True
        ),
    ]


def unmix_options(run: Run) -> UnmixOptions:
    solver = SOLVERS[run.choice("SOLVER")]
    for extra in all_extras():
        if run.outputs.is_wanted(extra.name) and extra not in solver.extras:
            others = ", ".join(row.name for row in SOLVERS if extra in row.extras)
            raise HsidError(
                f"{solver.name} gives no {extra.name}. Skip that output, or set SOLVER to one of: "
                f"{others}."
            )
    return UnmixOptions(
        solver=solver.name,
        settings=run.settings(SOLVERS),
        seed=run.integer("SEED"),
    )


def unmix(
    run: Run, endmembers: MatchedLibrary, options: UnmixOptions, colours: Sequence[str] = ()
) -> Unmixing:
    return write_maps(
        run, unmixer_for(endmembers, run.job, options), SOLVERS[options.solver].extras, colours
    )


def write_maps(
    run: Run, unmixer: Unmixer, offered: Sequence[Extra], colours: Sequence[str] = ()
) -> Unmixing:
    outputs = run.outputs
    extras = [extra for extra in offered if outputs.is_wanted(extra.name)]
    paths = MapPaths(
        abundances=outputs.path("OUTPUT"),
        rmse=outputs.path("RMSE"),
        dominant=outputs.path("DOMINANT"),
        extras={extra: outputs.path(extra.name) for extra in extras},
    )
    options = MapOptions(colours, least_abundance=run.number("MIN_ABUNDANCE"))
    result = write_abundance_maps(unmixer, paths, run.canvas, run.job, options)
    outputs.table("SUMMARY", result.summary)
    outputs.presentation.looks.update(
        OUTPUT=abundance_look(result.names, run.flag("LAYER_PER_MATERIAL")),
        DOMINANT=dominant_look(result.names, result.colours),
        RMSE=residual_look(),
        **{extra.name: extra_look(extra) for extra in extras},
    )
    return result
