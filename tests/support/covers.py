"""Reflectance of the usual covers, drawn from their textbook shapes, and light that is none."""

import numpy as np

AXIS = np.arange(400.0, 2451, 10)
_KNOTS = (400, 480, 555, 670, 760, 860, 985, 1035, 1250, 1630, 2030, 2100, 2210, 2310, 2450)
_PERCENT = {
    "leaf": (3, 4, 9, 4, 42, 45, 42, 46, 40, 24, 7, 9, 12, 9, 4),
    "straw": (6, 11, 17, 25, 31, 36, 40, 42, 46, 42, 29, 24, 27, 21, 17),
    "lake": (3, 4, 5, 3, 1.2, 0.8, 0.4, 0.4, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1),
    "snow": (95, 96, 95, 94, 90, 87, 78, 69, 48, 9, 2, 4, 12, 10, 3),
    "soil": (6, 10, 16, 23, 27, 29, 31, 32, 36, 39, 37, 38, 35, 35, 31),
    "silty river": (5, 8, 13, 15, 10, 7, 2, 2, 1, 0.5, 0.3, 0.3, 0.3, 0.3, 0.3),
    "asphalt": (4, 4.4, 4.7, 5, 5.2, 5.4, 5.6, 5.7, 6, 6.5, 6.8, 6.8, 6.8, 6.3, 6),
    "shade": (5, 4, 3, 2.1, 1.8, 1.6, 1.3, 1.2, 1, 0.7, 0.5, 0.5, 0.5, 0.5, 0.4),
    "cloud": (80, 80, 80, 80, 79, 79, 77, 77, 72, 52, 25, 30, 36, 30, 20),
    "salt": (88, 88, 87, 87, 86, 84, 70, 75, 54, 16, 3, 7, 11, 8, 2),
}
COVERS = {name: np.interp(AXIS, _KNOTS, values) / 100 for name, values in _PERCENT.items()}


def radiance(reflectance, haze=0.06):
    """Under a sun of 5778 K, through oxygen, vapour and Rayleigh's haze, to a peak near 100."""
    sun = AXIS**-5 / np.expm1(14_388_000 / 5778 / AXIS)
    air = np.ones(len(AXIS))
    for centre, width, depth in ((760, 6, 0.3), (940, 30, 0.55), (1130, 30, 0.6)):
        air *= 1 - depth * np.exp(-(((AXIS - centre) / width) ** 2))
    return 400 * sun / sun.max() * air * (reflectance + haze * (480 / AXIS) ** 4)


def landscape(*names, side=36):
    """A strip of each cover, with mixed edges and a little noise."""
    places = np.linspace(0, len(names) - 1, side)[:, None]
    shares = np.clip(1.5 - 2 * np.abs(places - np.arange(len(names))), 0, 1)
    row = shares / shares.sum(axis=1, keepdims=True) @ np.array([COVERS[name] for name in names])
    return row + np.random.default_rng(0).normal(0, 0.001, (side, side, len(AXIS)))
