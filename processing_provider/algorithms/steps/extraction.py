"""Finding endmembers, and what is written beside them."""

from __future__ import annotations

from ....hsid_qgis.dimension.estimate import DimensionOptions
from ....hsid_qgis.dimension.methods import DIMENSION_METHODS
from ....hsid_qgis.endmembers.extraction import ExtractionOptions
from ....hsid_qgis.endmembers.methods import EXTRACTORS
from ....hsid_qgis.subspace import SUBSPACES
from ....hsid_qgis.workflows.chain import COUNT_RULES, Chain, ChainOptions
from ....hsid_qgis.workflows.counting import CountOptions
from ....hsid_qgis.workflows.endmembers import ladder_spectra, rare_spectra
from ....hsid_qgis.workflows.flags import write_flags
from ... import compat
from ...parameters import kinds as p
from ...parameters import shared
from ...parameters.kinds import Parameter
from ...presentation.rasters import flags_look
from ...resources import tr
from ...running.run import Run


def inputs() -> list[Parameter]:
    return [
        p.integer(
            "COUNT",
            tr("Number of endmembers (0 = automatic)"),
            tr("Set it if you know how many materials to expect."),
            0,
        ),
        p.method(
            "EXTRACTOR",
            tr("Endmember extractor"),
            tr("Use Auto, unless you must cite or repeat a published method."),
            EXTRACTORS,
        ),
        p.flag(
            "REFINE",
            tr("Refine endmembers"),
            tr(
                "Averages the nearly pure pixels, which is less noisy. Off, single "
                "pixels are returned, except by Minimum volume."
            ),
            True,
        ),
        *p.advanced(
            p.choice(
                "COUNT_RULE",
                tr("Automatic count follows"),
                tr(
                    "Materials are what a person would map. Dimension is the papers' rule, and "
                    "is far higher on real scenes."
                ),
                COUNT_RULES,
            ),
            shared.dimension_method(),
            shared.prune(),
            shared.distinctness(),
            p.method(
                "SUBSPACE",
                tr("Subspace for extraction"),
                tr(
                    "The reduction in which N-FINDR, VCA, SGA and PPI look. ATGP uses "
                    "every component of PCA or MNF."
                ),
                SUBSPACES,
            ),
            shared.seed(),
        ),
        *p.options_of(DIMENSION_METHODS),
        *p.options_of(EXTRACTORS),
    ]


def chain_options(run: Run) -> ChainOptions:
    return ChainOptions(
        count=run.integer("COUNT"),
        rule=run.choice("COUNT_RULE"),
        counting=CountOptions(
            method=run.choice("METHOD"),
            dimension=DimensionOptions(settings=run.settings(DIMENSION_METHODS)),
            distinctness=run.optional_number("DISTINCTNESS"),
        ),
        prune=run.flag("PRUNE"),
        extraction=ExtractionOptions(
            extractor=run.choice("EXTRACTOR"),
            subspace=run.choice("SUBSPACE"),
            refine=run.flag("REFINE"),
            seed=run.integer("SEED"),
            settings=run.settings(EXTRACTORS),
        ),
    )


def outputs() -> list[Parameter]:
    return [
        p.table_output(
            "RARE",
            tr("Rare spectra"),
            tr("Points on the distinct pixels that the endmembers leave unexplained."),
            True,
            compat.POINT_LAYER,
        ),
        p.table_output(
            "LADDER",
            tr("Endmembers for every count"),
            tr("What each number of endmembers would give. Filter it by the field count."),
            kind=compat.POINT_LAYER,
        ),
        p.raster_output(
            "FLAGS",
            tr("Screened pixels"),
            tr(
                "Why a pixel was left out: 1 fill, 2 saturated, 3 dead in some bands, 4 hot, 5 no "
                "data in some bands. A pixel that was used is 0."
            ),
        ),
    ]


def extra_passes(run: Run) -> int:
    return 2 * run.outputs.is_wanted("RARE") + run.outputs.is_wanted("FLAGS")


def write_extras(run: Run, chain: Chain, options: ChainOptions) -> None:
    outputs = run.outputs
    grid = run.source.grid
    if outputs.is_wanted("RARE"):
        outputs.image_spectra("RARE", rare_spectra(chain.extraction, run.job), grid, ["excess"])
    if outputs.is_wanted("LADDER"):
        spectra = ladder_spectra(chain.extraction, run.job, options.extraction)
        outputs.image_spectra("LADDER", spectra, grid)
    if outputs.is_wanted("FLAGS"):
        write_flags(chain.scene.cube, outputs.path("FLAGS"), run.canvas, run.job)
        outputs.presentation.looks["FLAGS"] = flags_look()
