"""Times the exact solvers beside SPAMS, PySptools and a loop over SciPy's `nnls`."""

from __future__ import annotations

from functools import partial

import numpy as np
import spams
from pysptools.abundance_maps.amaps import FCLS as pysptools_fcls
from scipy.optimize import nnls

import hsid_qgis as hsid
from hsid_qgis.abundances.least_squares import NonNegative
from hsid_qgis.base import blas
from hsid_qgis.base.arrays import Array
from scripts.pages import show

from .bench import Bench, fastest, simulation


def _scipy_loop(spectra: Array, pixels: Array) -> Array:
    system = np.vstack([spectra.T, np.full(len(spectra), 1e5)])
    return np.array([nnls(system, np.append(pixel, 1e5))[0] for pixel in pixels])


def solvers(bench: Bench) -> None:
    """Solvers.

    For K endmembers, in memory. SPAMS is its `decompSimplex`, and the SciPy loop calls `nnls` for
    each pixel. A call of `unmix` also finds the units and the kind of mixing, which takes nearly
    all of its time on a few pixels.
    """
    rows = []
    for count in (4, 10, 20, 30, 40, 60, 100):
        scene = simulation(1000, 30, count)
        pixels = scene.arrays()[0].reshape(-1, 224)
        by_column = [np.asfortranarray(matrix.T) for matrix in (pixels[:2000], scene.spectra)]
        with blas.single_threaded():
            rates = (
                len(pixels) / fastest(partial(NonNegative(scene.spectra, True), pixels), 2),
                2000 / fastest(partial(spams.decompSimplex, *by_column, numThreads=1), 2),
                500 / fastest(partial(_scipy_loop, scene.spectra, pixels[:500]), 2),
                100 / fastest(partial(pysptools_fcls, pixels[:100], scene.spectra), 2),
            )
        rows.append([count, *(f"{round(r, -2):,.0f}" for r in rates), f"{rates[0] / rates[1]:.1f}"])
    titles = ["K", "HSID", "SPAMS", "SciPy loop", "PySptools", "Ratio to SPAMS"]
    show("FCLS on one thread, pixels/s", titles, rows)
    _whole_calls(bench)


def _whole_calls(bench: Bench) -> None:
    few = simulation(10, 1, 5)
    pixels = few.arrays()[0][0]
    ours = fastest(partial(hsid.unmix, pixels, few.spectra, "FCLS"), 50)
    loop = fastest(partial(_scipy_loop, few.spectra, pixels), 50)
    rows = [["`unmix` on 10 pixels, K = 5", f"{ours:.4f}", f"{loop:.4f}", f"{loop / ours:.2f}"]]
    for side in (300, 1000):
        many = simulation(500, 1, 60)
        loop = fastest(partial(_scipy_loop, many.spectra, many.arrays()[0][0])) * side**2 / 500
        given = {"INPUT": bench.write_cube("k60.tif", side, side, 60), "OUTPUT": "a.tif"}
        library = bench.write_library(60)
        ours = bench.hsid("unmix", 2, ENDMEMBERS_FILE=library, SOLVER="FCLS", **given).seconds
        label = f"`qgis_process` on {side**2:,} pixels, K = 60"
        rows.append([label, f"{ours:.1f}", f"{loop:.0f}", f"{loop / ours:.0f}"])
    titles = ["Call", "HSID, s", "SciPy loop, s", "Times as fast"]
    show("Whole calls of FCLS; the loop's time is scaled up from 500 pixels", titles, rows)
