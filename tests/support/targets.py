"""A scene of three materials, and two rare ones to find in it."""

import numpy as np

from .scenes import bumpy_spectra

NM = np.linspace(400, 2350, 40)
GROUND, TARGETS = np.split(bumpy_spectra(5, len(NM), np.random.default_rng(3)), [3])


def background(seed=0, side=64, sigma=0.002):
    random = np.random.default_rng(seed)
    cube = random.dirichlet((0.4, 0.4, 0.4), (side, side)) @ GROUND
    return cube + random.normal(0, sigma, cube.shape)


def planted():
    """The cube and the true fractions. Some patches touch an edge, or cross a tile of 16."""
    truth = np.zeros((64, 64, 2))
    truth[13:19, 13:19, 0] = 0.06  # a rim
    truth[14:18, 14:18, 0] = 0.9
    truth[40, 63, 0], truth[41, 0, 0], truth[63, 30, 1] = 0.5, 0.3, 0.7
    truth[31, 47, 1], truth[32, 48, 1] = 0.4, 1.0
    truth[50, 20] = 0.3, 0.4
    noise = background() - background(sigma=0)
    cube = truth @ TARGETS + (1 - truth.sum(axis=2, keepdims=True)) * background(sigma=0)
    return cube + noise, truth
