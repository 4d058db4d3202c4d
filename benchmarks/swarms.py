"""Measures the speed of PSO, and its distance from the exact solution."""

from __future__ import annotations

import time

import numpy as np

from hsid_qgis.abundances.least_squares import NonNegative
from hsid_qgis.abundances.swarm import Swarm, SwarmOptions
from hsid_qgis.base import blas
from scripts.pages import show

from .bench import Bench, simulation


def starts(bench: Bench) -> None:
    """PSO.

    By CPU time. The differences are in abundance, over 4,000, 600 and 80 pixels.
    """
    rows = []
    for count, size in ((4, 4000), (10, 600), (20, 80)):
        scene = simulation(size, 1, count)
        pixels = scene.arrays()[0][0]
        exact = NonNegative(scene.spectra, True)(pixels)
        solver = Swarm(scene.spectra, SwarmOptions())
        with blas.single_threaded():
            began = time.process_time()
            errors = solver(pixels) - exact
            rate = size / (time.process_time() - began)
        misses = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
        rows.append([count, f"{rate:,.0f}", *(f"{miss:.4f}" for miss in misses)])
    titles = ["K", "Pixels/s", "RMSE from FCLS", "Largest difference"]
    show("PSO on one thread", titles, rows)
