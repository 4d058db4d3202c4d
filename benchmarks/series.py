"""'Unmix several scenes' with ten times the images, and with twice the workers."""

from __future__ import annotations

from functools import partial

from distributed import Client, LocalCluster

import hsid_qgis
from scripts.markdown import show

from .bench import Bench, fastest

_SIDE = 500


def run(bench: Bench) -> None:
    images = [bench.write_field(f"date_{seed}.tif", _SIDE, seed) for seed in range(30)]
    few, many = (bench.hsid("unmixseries", INPUTS=images[:n], FOLDER="maps") for n in (3, 30))
    ratios = (f"{mine / theirs:.2f}" for mine, theirs in zip(many, few))
    show(
        f"A series of images of {_SIDE} x {_SIDE}",
        ["3 images, s", "MB", "30 images, s", "MB", "Ratio of time", "Of memory"],
        [[*few.cells(), *many.cells(), *ratios]],
    )
    seconds = []
    for count in (1, 2):
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, dashboard_address=None) as cluster,
            Client(cluster) as client,
        ):
            unmix = partial(
                hsid_qgis.unmix_series,
                folder=bench.folder / "maps",
                executor=client.get_executor(pure=False),
            )
            unmix(images[:2])  # the workers import their modules
            seconds.append(fastest(partial(unmix, images), 1))
    row = [*(f"{each:.1f}" for each in seconds), f"{seconds[0] / seconds[1]:.2f}"]
    show("The 30 on Dask workers of one thread", ["One, s", "Two, s", "Times as fast"], [row])
