"""Draws the manual's two scenes: a farmed valley through a season, and hills of altered rock.

Their numbers are a drawing, chosen to look like such places. No method depends on them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from . import practice_spectra as spectra

HEIGHT, WIDTH = 120, 160
COVERS = ("vegetation", "straw", "soil", "water")
MAPPED_MINERALS = ("Alunite", "Kaolinite", "Muscovite", "Chlorite", "Calcite")
# The shares of vegetation, straw and soil in May, July and September.
_CROPS = (
    ((0.95, 0.0, 0.05), (0.0, 0.97, 0.03), (0.0, 0.1, 0.9)),  # winter grain
    ((0.0, 0.0, 1.0), (0.95, 0.0, 0.05), (0.1, 0.85, 0.05)),  # maize
    ((0.9, 0.1, 0.0), (0.6, 0.4, 0.0), (0.4, 0.55, 0.05)),  # meadow
    ((0.1, 0.0, 0.9), (0.0, 0.0, 1.0), (0.0, 0.0, 1.0)),  # fallow
)
_LAKE_RADII = (17, 14.5, 11)  # it shrinks through the summer
# Each one's row and column, and the share of that pixel which it covers.
TARPAULINS = ((30, 52, 0.9), (84, 40, 0.6), (62, 142, 0.4), (100, 108, 0.3), (40, 92, 0.15))
_FINE = 3  # borders are drawn so many times finer than a pixel, which then mixes them
_SHAPES = 4  # a material's spectrum varies in so many ways
_VARIATION = 0.03


class PracticeScene(NamedTuple):
    cube: Array  # (rows, columns, bands), in reflectance
    fractions: Array  # (rows, columns, materials), the truth


def valley(season: int, with_tarpaulins: bool = False) -> PracticeScene:
    """Draws the valley in `season` 0, 1 or 2 (May, July, September), with fractions of `COVERS`."""
    ground, weather = np.random.default_rng(4), np.random.default_rng([4, season])
    rows, columns = np.mgrid[: HEIGHT * _FINE, : WIDTH * _FINE] / _FINE
    axis = 40 + 0.25 * columns
    rough = _surface(ground, rows.shape)
    heights = (np.abs(rows - axis) / 38) ** 2 + 0.3 * rough
    along, across = (columns + 0.25 * rows) // 19, (rows - axis) // 13
    crops = ground.integers(len(_CROPS), size=(16, 16))[along.astype(int), across.astype(int)]
    fine = np.pad(np.array(_CROPS)[crops, season], ((0, 0), (0, 0), (0, 1)))
    from_river = np.abs(rows - axis - 8 * np.sin(columns / 11) - 3 * np.sin(columns / 5.3))
    from_lake = np.hypot((columns - 104) / 1.4, rows - 67) + 5 * (rough - rough.mean())
    is_wooded = (heights > 0.85) | ((from_river < 4.5) & (from_lake > _LAKE_RADII[0]))
    fine[is_wooded] = 1, 0, 0, 0
    fine[from_lake < _LAKE_RADII[0]] = 0, 0, 1, 0
    fine[(from_river < 2) | (from_lake < _LAKE_RADII[season])] = 0, 0, 0, 1
    fractions = _in_pixels(fine)
    canopy = 1 - _in_pixels(is_wooded) * ground.uniform(0.15, 0.4, (HEIGHT, WIDTH))
    light = canopy * _hillshade(14 * np.maximum(_in_pixels(heights) - 0.7, 0))
    cube = _mixed(fractions, [spectra.cover(name) for name in COVERS], weather)
    if with_tarpaulins:
        for row, column, share in TARPAULINS:
            cube[row, column] += share * (spectra.cover("tarpaulin") - cube[row, column])
    return PracticeScene(_as_sensed(cube, light, weather), fractions)


def sensed(fractions: Array, light: Array, random: np.random.Generator) -> Array:
    """Draws other fractions of `COVERS`, on ground of the valley's size."""
    return _as_sensed(_mixed(fractions, list(map(spectra.cover, COVERS)), random), light, random)


def hills() -> PracticeScene:
    """Draws hills with rings of alteration, a bed of limestone and patches of rust.

    The fractions are those of `MAPPED_MINERALS`, and last of rock that absorbs nothing.
    """
    random = np.random.default_rng(2)
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    heights, bends, rust, grade = (_surface(random, rows.shape) for _ in range(4))
    radius = np.hypot((columns - 62) / 1.25, rows - 56) + 5 * bends
    zones = np.digitize(radius, (11, 22, 35, 46))
    zones[zones == 4] = 5
    zones[np.abs(columns + 0.45 * rows + 5 * heights - 163) < 9] = 4
    pure = np.eye(6)[np.pad(zones, (0, 1), "edge")]
    fractions = (pure[1:, 1:] + pure[1:, :-1] + pure[:-1, 1:] + pure[:-1, :-1]) / 4
    fractions[..., :5] *= np.clip(0.7 + 0.15 * grade, 0.3, 1)[..., None]
    fractions[..., 5] = 1 - fractions[..., :5].sum(axis=2)
    members = [*map(spectra.mineral, MAPPED_MINERALS), spectra.cover("rock")]
    stain = spectra.rust() ** np.clip(0.4 + 0.35 * rust, 0, 1.2)[..., None]
    cube = _mixed(fractions, members, random) * stain
    return PracticeScene(_as_sensed(cube, _hillshade(5 * heights), random), fractions)


def samples(spectrum: Array, count: int, random: np.random.Generator) -> Array:
    """Returns spectra as a library holds them: like the scene's material, but none the same."""
    return spectrum * spectra.variation(random.normal(0, _VARIATION, (count, _SHAPES)))


def _surface(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Returns a surface of unit deviation that is rough at every scale, as terrain is."""
    down, along = np.meshgrid(*(np.fft.fftfreq(n, 1 / shape[0]) for n in shape), indexing="ij")
    waves = np.fft.fft2(random.standard_normal(shape)) / (down**2 + along**2 + 6)
    surface = np.fft.ifft2(waves).real
    return (surface - surface.mean()) / surface.std()


def _in_pixels(fine: Array) -> Array:
    return fine.reshape(HEIGHT, _FINE, WIDTH, _FINE, *fine.shape[2:]).mean(axis=(1, 3))


def _hillshade(heights: Array) -> Array:
    """Returns the light, 1 on flat ground, with the sun in the north-west, where maps have it."""
    south, east = np.gradient(heights)
    return np.clip((1 + 0.35 * (south + east)) / np.sqrt(1 + 0.25 * (south**2 + east**2)), 0.3, 2)


def _mixed(fractions: Array, members: list[Array], random: np.random.Generator) -> Array:
    cube = np.zeros((HEIGHT, WIDTH, len(spectra.NM)))
    for index, member in enumerate(members):
        amounts = np.dstack([_surface(random, (HEIGHT, WIDTH)) for _ in range(_SHAPES)])
        cube += fractions[..., [index]] * member * spectra.variation(_VARIATION * amounts)
    return cube


def _as_sensed(cube: Array, light: Array, random: np.random.Generator) -> Array:
    return cube * light[..., None] + spectra.noise_sigmas() * random.standard_normal(cube.shape)
