"""'Unmix several scenes' with ten times the images, and with twice the workers."""

from __future__ import annotations

from functools import partial

import hsid_qgis
from scripts.markdown import show

from .bench import Bench
from .swarms import on_one_and_two_workers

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
    unmix = partial(hsid_qgis.unmix_series, folder=bench.folder / "maps")
    on_one_and_two_workers("The 30", partial(unmix, images[:2]), partial(unmix, images))
