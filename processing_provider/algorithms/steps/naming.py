"""The settings for naming endmembers from a library."""

from __future__ import annotations

from ....hsid_qgis.matching.identify import DEFAULT_MAX_ANGLE, NamingOptions
from ....hsid_qgis.matching.metrics import METRICS
from ...parameters import kinds as p
from ...parameters.kinds import Parameter
from ...resources import tr
from ...running.run import Run


def inputs() -> list[Parameter]:
    return [
        p.text(
            "MATCH_RANGE",
            tr("Range to match in, such as 2000-2450nm"),
            tr("Names are chosen by these wavelengths or bands alone. Empty uses all."),
        ),
        *p.advanced(
            p.optional(
                p.method(
                    "METRIC", tr("Match by"), tr("How spectra are compared for naming."), METRICS
                )
            ),
            p.number(
                "MAX_ANGLE",
                tr("Largest angle of a match (radians)"),
                tr("A match beyond it is marked as poor. Matching by features allows for a tilt."),
                DEFAULT_MAX_ANGLE,
                0.0,
                3.2,
            ),
        ),
    ]


def naming_options(run: Run) -> NamingOptions:
    return NamingOptions(
        metric=run.choice("METRIC"),
        match_range=run.text("MATCH_RANGE"),
        max_angle=run.number("MAX_ANGLE"),
    )
