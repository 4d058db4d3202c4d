"""Measures accuracy: scripts/run.sh validation [PART ...] [--seeds N] [--first-seed N] [--write]"""

from __future__ import annotations

import argparse

from scripts.build_zip import ROOT
from scripts.pages import Figures

from . import (
    automatic,
    change,
    choices,
    classes,
    dimension,
    endmembers,
    field,
    kinds,
    mineral_maps,
    minerals,
    names,
    noise,
    papers,
    robustness,
    series,
    sureness,
    targets,
)
from .trials import DATA, NO_DATA, Trials

PARTS = {
    "changes": robustness.small_changes,
    "field": field.run,
    "sureness": sureness.run,
    "automatic": automatic.run,
    "endmembers": endmembers.run,
    "constants": robustness.constants,
    "choices": choices.run,
    "classes": classes.run,
    "change": change.run,
    "minerals": mineral_maps.run,
    "rock": minerals.run,
    "names": names.run,
    "kinds": kinds.run,
    "targets": targets.run,
    "series": series.run,
    "noise": noise.run,
    "dimension": dimension.run,
    "papers": papers.run,
}
_USUAL_SEEDS = range(1000, 1020)
SEEDS = dict.fromkeys(PARTS, _USUAL_SEEDS) | {
    "classes": range(1000, 1010),
    "change": range(1000, 1001),
    "choices": range(5000, 5020),
    "sureness": range(3000, 3006),  # which played no part in setting the rules
}
_HEAD = """
# Accuracy

Written by `scripts/run.sh validation --write`; change the code, not this page. Name a part
to run it alone. [Real scenes](real-scenes.md) credits the data, and says how to get them.

The **standard scene** is simulated, with 10,000 pixels, 200 bands and 5 of 62 well-separated USGS
minerals. They mix evenly, under white noise with a sigma of 0.001. That is far easier than a real
scene. "Spread" is how much the sigma differs between bands, as a share of it. K is the number of
materials, and p that of bands. "The thesis" is Cawse-Nicholson (2012), *Using Random Matrix Theory
to Determine the Intrinsic Dimension of a Hyperspectral Image*.
"""
PAGE = Figures(ROOT / "docs" / "reference" / "accuracy.md", _HEAD, PARTS)


def conditions(seeds: range) -> str:
    return f"run with `--seeds {len(seeds)} --first-seed {seeds[0]}`"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--first-seed", type=int)
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if not DATA.is_dir():
        if arguments.write:
            parser.error(NO_DATA)
        print(f"Spectra are made up, and real scenes are skipped: {NO_DATA}.")
    for name in arguments.parts or PARTS:
        first = SEEDS[name][0] if arguments.first_seed is None else arguments.first_seed
        seeds = range(first, first + (arguments.seeds or len(SEEDS[name])))
        with Trials(seeds) as trials:
            if arguments.write:
                PAGE.measure(name, trials, conditions(seeds))
            else:
                PARTS[name](trials)


if __name__ == "__main__":
    main()
