"""Made-up spectra that look like minerals, for simulating without a library."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array


def default_wavelengths(bands: int) -> Array:
    return np.round(np.linspace(400.0, 2500.0, bands), 3)


def mineral_like(count: int, wavelengths: Array, generator: np.random.Generator) -> Array:
    """A smooth continuum with a short-wave edge, and a few random absorptions."""
    spectra = np.empty((count, len(wavelengths)))
    place = (wavelengths - 400.0) / 2100.0
    for row in spectra:
        waves = generator.normal(0, 0.18, 4) @ np.cos(np.pi * np.outer(np.arange(1, 5), place))
        edge = 1 - generator.uniform(0, 0.8) / (
            1 + np.exp((place - generator.uniform(0.03, 0.2)) / 0.03)
        )
        centres = generator.uniform(0, 1, (7, 1))
        widths = np.exp(generator.uniform(-4.6, -2.6, (7, 1)))
        absorbed = generator.uniform(0.1, 0.6, 7) @ np.exp(-(((place - centres) / widths) ** 2) / 2)
        row[:] = edge * np.exp(waves - absorbed)
        row *= generator.uniform(0.45, 0.9) / row.max()
    return spectra
