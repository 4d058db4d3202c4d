"""scripts/run.sh benchmarks [PART ...]. Needs about 12 GB in the temporary folder."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from . import (
    classes,
    explorer,
    kernels,
    minerals,
    notebook,
    processes,
    products,
    responsiveness,
    series,
    storage,
    swarms,
)
from .bench import Bench

PARTS = {
    "peers": processes.peers,
    "small": processes.small_scenes,
    "floor": storage.floor,
    "compressed": storage.compressed,
    "counts": processes.counts,
    "pso": swarms.starts,
    "model": swarms.papers_model,
    "workers": swarms.workers,
    "methods": processes.methods,
    "memory": processes.memory,
    "scaling": processes.scaling,
    "bands": processes.many_bands,
    "blas": processes.without_blas,
    "emit": products.emit,
    "classes": classes.run,
    "minerals": minerals.run,
    "series": series.run,
    "solvers": kernels.solvers,
    "moments": kernels.moments,
    "auto": kernels.auto,
    "notebook": notebook.run,
    "explorer": explorer.run,
    "loading": responsiveness.loading,
    "progress": responsiveness.progress,
    "cancelling": responsiveness.cancelling,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts
    if set(chosen) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        for name in chosen or PARTS:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
