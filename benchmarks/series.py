"""Times 'Unmix several scenes' with ten times the images, and with twice the workers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from distributed import Client, LocalCluster

import hsid_qgis
from hsid_qgis.engine.windows import Window
from hsid_qgis.simulation.practice import valley
from hsid_qgis.simulation.practice_spectra import NM
from scripts.pages import show

from .bench import Bench, fastest, write_image

_SIDE = 500


def run(bench: Bench) -> None:
    """Several scenes.

    The images are field-like. The Dask workers run from Python, on this machine.
    """
    images = [bench.write_field(f"date_{seed}.tif", _SIDE, seed) for seed in range(30)]
    few, many = (bench.hsid("unmixseries", INPUTS=images[:n], FOLDER="maps") for n in (3, 30))
    ratios = (f"{mine / theirs:.2f}" for mine, theirs in zip(many, few))
    show(
        f"A series of images of {_SIDE} x {_SIDE}",
        ["3 images, s", "MB", "30 images, s", "MB", "Ratio of time", "Of memory"],
        [[*few.cells(), *many.cells(), *ratios]],
    )
    _many_dates(bench)
    _many_small_images(bench)
    unmix = partial(hsid_qgis.unmix_series, folder=bench.folder / "maps")
    _on_one_and_two_workers("The 30", partial(unmix, images[:2]), partial(unmix, images))


def _on_one_and_two_workers(
    title: str, warm_up: Callable[..., object], work: Callable[..., object]
) -> None:
    """Times `work` after `warm_up`, which lets the workers import. Both take an `executor`."""
    seconds = []
    for count in (1, 2):
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, dashboard_address=None) as cluster,
            Client(cluster) as client,
        ):
            executor = client.get_executor(pure=False)
            warm_up(executor=executor)
            seconds.append(fastest(partial(work, executor=executor), 1))
    row = [*(f"{each:.1f}" for each in seconds), f"{seconds[0] / seconds[1]:.2f}"]
    show(f"{title} on Dask workers of one thread", ["One, s", "Two, s", "Times as fast"], [row])


def _many_dates(bench: Bench) -> None:
    """Times dates of one place, which are also levelled and compared."""
    cubes = [valley(season).cube[:100, :100].reshape(-1, len(NM)) for season in range(3)]
    rows = []
    for label, shift in (("The same", 0.0), ("Each its own", 0.02)):
        images = []
        for n in range(100):
            blocks = [(Window(0, 0, 100, 100), cubes[n % 3] * (1 + 0.001 * n))]
            path = bench.folder / f"{np.datetime64('2020-01-01') + 7 * n}.tif"
            images.append(write_image(path, 100, 100, NM + shift * n, blocks))
        few, many = (bench.hsid("unmixseries", INPUTS=images[:n], FOLDER="d") for n in (10, 100))
        ratios = (f"{mine / theirs:.2f}" for mine, theirs in zip(many, few))
        rows.append([label, *few.cells(), *many.cells(), *ratios])
    titles = ["10 dates, s", "MB", "100 dates, s", "MB", "Ratio of time", "Of memory"]
    show("Dates of the practice valley, 100 x 100", ["Wavelengths", *titles], rows)


def _many_small_images(bench: Bench) -> None:
    """Times images so small that the work is mostly checks. A second run replaces the first."""
    truth = hsid_qgis.simulate(3, band_count=60, height=10, width=10)
    blocks = [(Window(0, 0, 10, 10), truth.cube.reshape(100, -1))]
    rows = []
    for label, shift in (("The same", 0.0), ("Each its own", 0.01)):
        images = [
            write_image(
                bench.folder / f"small_{n}.tif", 10, 10, truth.wavelengths + shift * n, blocks
            )
            for n in range(500)
        ]
        unmix = partial(hsid_qgis.unmix_series, endmembers=truth.endmembers)
        runs = [partial(unmix, images[:n], bench.folder / f"small_{shift}_{n}") for n in (50, 500)]
        first, again = ([fastest(run, 1) for run in runs] for _ in range(2))
        rows.append([label, f"{first[1] / first[0]:.1f}", f"{again[1] / again[0]:.1f}"])
    show("500 small images against 50", ["Wavelengths", "Ratio of time", "Run again"], rows)
