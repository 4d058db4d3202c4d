"""Measures speed, with 12 GB of temporary files: scripts/run.sh benchmarks [PART ...] [--write]"""

from __future__ import annotations

import argparse
import re
import tempfile
from pathlib import Path

from qgis.core import Qgis

from hsid_qgis.engine.job import usable_cores
from scripts.build_zip import ROOT
from scripts.pages import Figures

from . import (
    classes,
    explorer,
    floors,
    kernels,
    minerals,
    processes,
    products,
    series,
    storage,
    swarms,
)
from .bench import Bench

PARTS = {
    "peers": processes.peers,
    "small": processes.small_scenes,
    "floors": floors.run,
    "compressed": storage.compressed,
    "tile": products.tile,
    "classes": classes.run,
    "minerals": minerals.run,
    "series": series.run,
    "solvers": kernels.solvers,
    "pso": swarms.starts,
    "explorer": explorer.run,
}
_HEAD = """
# Speed and memory

Written by `scripts/run.sh benchmarks --write`; change the code, not this page. Name a part to run
it alone; `--help` lists them all. Compare the ratios, which vary by about a fifth between runs, and
by up to a half between machines. The seconds can differ twofold, even with the same processor.

The images are simulated, and are uncompressed GeoTIFFs of whole numbers:

- **Field-like** has 1000 x 1000 x 224 values, and behaves as real scenes do. Five materials vary
  under uneven light, so they must be searched for. **Tiny** is another such scene.
- **Landsat-sized** has 7000 x 7000 x 6, with four such materials and no-data around a tilted scene.
- **Plain** is as large as the first, and an exact mixture of 10, which needs no search. No real
  scene is like that. A table is of this cube unless it says otherwise.

An algorithm's time includes QGIS's start. It leaves out the disk, since the files are in the page
cache, and the report, unless a row says so. MB is the peak of resident memory.
"""
PAGE = Figures(ROOT / "docs" / "reference" / "speed.md", _HEAD, PARTS)


def conditions() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["a CPU"]
    return f"on {usable_cores()} cores of {processor[0]}, with QGIS {Qgis.version().split('-')[0]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        for name in arguments.parts or PARTS:
            if arguments.write:
                PAGE.measure(name, bench, conditions())
            else:
                PARTS[name](bench)


if __name__ == "__main__":
    main()
