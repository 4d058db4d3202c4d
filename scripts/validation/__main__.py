"""scripts/run.sh scripts.validation [PART ...] [--seeds N] [--first-seed N]"""

from __future__ import annotations

import argparse

from . import (
    automatic,
    classes,
    dimension,
    endmembers,
    field,
    kinds,
    minerals,
    names,
    noise,
    papers,
    robustness,
    series,
    sureness,
    targets,
)
from .trials import DATA, Trials

PARTS = {
    "noise": noise.run,
    "dimension": dimension.run,
    "papers": papers.run,
    "automatic": automatic.run,
    "endmembers": endmembers.run,
    "field": field.run,
    "sureness": sureness.run,
    "classes": classes.run,
    "names": names.run,
    "minerals": minerals.run,
    "targets": targets.run,
    "kinds": kinds.run,
    "series": series.run,
    "changes": robustness.small_changes,
    "constants": robustness.constants,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if not DATA.is_dir():
        print("No ../shared/data: spectra are made up, and real scenes are skipped.")
    with Trials(range(arguments.first_seed, arguments.first_seed + arguments.seeds)) as trials:
        for name in arguments.parts or PARTS:
            PARTS[name](trials)


if __name__ == "__main__":
    main()
