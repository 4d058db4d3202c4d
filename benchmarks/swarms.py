"""PSO: beside release 0.1.0, in the papers' model, and on a cluster."""

from __future__ import annotations

import importlib
import io
import subprocess
import sys
import tarfile
from functools import partial

import numpy as np
from distributed import Client, LocalCluster

import hsid_qgis
from hsid_qgis.abundances import swarm
from hsid_qgis.abundances.least_squares import NonNegative
from hsid_qgis.base import blas
from scripts.build_zip import ROOT
from scripts.headless import run_arguments
from scripts.markdown import show
from scripts.validation.trials import DATA

from .bench import Bench, fastest, simulation

_FIRST_RELEASE = "45c095d"


def against_the_release(bench: Bench) -> None:
    command = [
        "git",
        "-C",
        str(ROOT),
        "archive",
        "--prefix=released/",
        f"{_FIRST_RELEASE}:hsid_qgis",
    ]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
        archive.extractall(bench.folder)
    sys.path.append(str(bench.folder))
    versions = importlib.import_module("released.abundances.swarm"), swarm
    rows = []
    for count, size in ((4, 4000), (10, 600), (20, 80)):
        scene = simulation(size, 1, count)
        pixels, truth = (part[0] for part in scene.arrays())
        exact = NonNegative(scene.spectra, True)(pixels)
        rates = []
        errors = []
        for version in versions:
            solver = version.Swarm(scene.spectra, version.SwarmOptions())
            with blas.single_threaded():
                rates.append(size / fastest(partial(solver, pixels), 2))
                found = solver(pixels)
            errors.append(
                [f"{np.sqrt(np.mean((found - goal) ** 2)):.4f}" for goal in (truth, exact)]
            )
        pairs = (" and ".join(pair) for pair in zip(*errors))
        rows.append([count, f"{rates[1]:,.0f}", f"{rates[1] / rates[0]:.1f}", *pairs])
    titles = ["K", "Pixels/s", "Times as fast", "RMSE from the truth, old and new", "From FCLS"]
    show("PSO on one thread, beside release 0.1.0", titles, rows)


def papers_model(bench: Bench) -> None:
    if not DATA.is_dir():
        print("No ../shared/data, so the papers' model is skipped.")
        return
    files = {
        "dimension:Dimension": "d.csv",
        "endmembers:Endmembers": "e.gpkg",
        "unmix:Abundances": "a.tif",
    }
    arguments = run_arguments(
        str(ROOT / "models" / "thesis_chain.model3"), image=DATA / "jasper" / "jasper.tif", **files
    )
    show(
        "The papers' model on Jasper",
        ["s", "MB"],
        [bench.process(bench.profile.command(*arguments)).cells()],
    )


def workers(bench: Bench) -> None:
    scene = simulation(300, 160)
    path = bench.write_cube("swarm.tif", 300, 160)
    seconds = []
    for count in (1, 2):
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, dashboard_address=None) as cluster,
            Client(cluster) as client,
        ):
            unmix = partial(
                hsid_qgis.unmix, path, scene.spectra, executor=client.get_executor(pure=False)
            )
            unmix(solver="FCLS")  # the workers import their modules
            seconds.append(fastest(partial(unmix, solver="PSO"), 1))
    row = [*(f"{each:.1f}" for each in seconds), f"{seconds[0] / seconds[1]:.2f}"]
    show("PSO on Dask workers of one thread", ["One, s", "Two, s", "Times as fast"], [row])
