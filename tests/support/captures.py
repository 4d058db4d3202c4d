"""A line camera whose every detector element has its own dark level and gain."""

import numpy as np

from support.rasters import write_envi
from support.scenes import mixture


def capture(folder, sigma=3.0, light_noise=0.0):
    """The files by parameter, and the true reflectance."""
    random = np.random.default_rng(0)
    truth = mixture(alpha=0.3, sigma=0, pure=True).cube
    floor = random.uniform(280, 320, truth.shape[1:])
    span = random.uniform(0.95, 1.05, truth.shape[1:]) * np.linspace(1500, 3000, truth.shape[2])
    raw = floor + span * truth + random.normal(0, light_noise, truth.shape)
    frames = {
        "raw": ("scan", raw),
        "dark": ("DARKREF_scan", np.repeat([floor], 400, axis=0)),
        "white": ("WHITEREF_scan", np.repeat([floor + span], 300, axis=0)),
    }
    files = {
        key: write_envi(
            folder / f"{name}.raw", cube + random.normal(0, sigma, cube.shape), "", "bil"
        )
        for key, (name, cube) in frames.items()
    }
    return files, truth
