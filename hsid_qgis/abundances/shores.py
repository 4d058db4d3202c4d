"""Gives a shore its water, which in one pixel alone cannot be told from shade. Ours.

Beside open water, a pixel holds as much water as makes it darker than the land around. The same
holds for any other dark class.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array, row_counts
from ..cube.cube import Block
from .solver import UNCERTAINTY, DarkClasses, Solution, Solver

REACH = 2  # pixels, to each side
_LEAST_OPEN = 3  # pixels within reach; fewer are more likely a shadow
_MOST_WATER = 0.9  # of a shore; beyond that, too little land is left to be fitted
_DOWN, _ACROSS = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
_TOUCHING = np.maximum(np.abs(_DOWN), np.abs(_ACROSS)) == 1


def add_shores(solution: Solution, block: Block, solver: Solver, dark: DarkClasses) -> None:
    """Changes the `solution` of a block. It is complete from `REACH` pixels inside the edge."""
    wetness = solution.fractions[:, dark.flags].sum(axis=1)
    is_open = wetness > 0.5
    shore, near = _beside(is_open, block)
    if not len(shore):
        return
    levels = np.where(near < 0, np.nan, block.apply(lambda chunk: chunk.mean(axis=1))[near])
    darkest = np.where((near >= 0) & is_open[near], levels, np.inf).argmin(axis=1)
    water = near[np.arange(len(near)), darkest]
    pixels, waters = (block.cube.physical(block.raw[which]) for which in (shore, water))
    land = np.where(is_open[near], np.nan, levels)
    shares, errors = _shares(pixels.mean(axis=1), waters.mean(axis=1), land)
    ashore = solver.solve((pixels - shares[:, None] * waters) / (1 - shares[:, None]))
    found = _mixed(ashore, solution.fractions[water], shares, errors)
    # A library that fits closely has told already how much water there is.
    fits = found.squares / (1 + dark.slack) <= solution.squares[shore]
    is_taken = fits & (shares > wetness[shore])
    old, new = ([s.fractions, s.squares, *s.extras.values()] for s in (solution, found))
    for values, others in zip(old, new):
        values[shore[is_taken]] = others[is_taken]


def _beside(is_open: Array, block: Block) -> tuple[Array, Array]:
    """Returns the pixels that are a shore, and those within their reach, with -1 for no pixel."""
    frame = block.window.grown(REACH)
    rows, columns = np.divmod(block.places, block.window.width)
    places = (rows + REACH) * frame.width + columns + REACH
    steps = _DOWN * frame.width + _ACROSS
    numbers, has_water = np.full(frame.size, -1), np.zeros(frame.size, bool)
    numbers[places], has_water[places] = np.arange(len(places)), is_open
    touches = np.any([np.roll(has_water, step) for step in steps[_TOUCHING]], axis=0)[places]
    shore = np.flatnonzero(touches & ~is_open)
    shore = shore[has_water[places[shore, None] + steps].sum(axis=1) >= _LEAST_OPEN]
    return shore, numbers[places[shore, None] + steps]


def _shares(levels: Array, water: Array, land: Array) -> tuple[Array, Array]:
    """Returns each shore's share of water, and the error that the land's own variety makes."""
    known = row_counts(~np.isnan(land))  # NumPy's `nanmedian` is ten times as slow
    middle = np.column_stack([(known - 1) // 2, known // 2])
    usual = np.take_along_axis(np.sort(land, axis=1), middle, axis=1).mean(axis=1)
    contrast = np.where(usual > water, usual - water, np.inf)
    variety = np.nanmean(np.abs(land - usual[:, None]), axis=1)
    return np.clip((usual - levels) / contrast, 0, _MOST_WATER), variety / contrast


def _mixed(ashore: Solution, water: Array, shares: Array, errors: Array) -> Solution:
    rest = 1 - shares[:, None]
    extras = dict(ashore.extras)
    if UNCERTAINTY.name in extras:
        of_share = np.minimum(errors[:, None], rest / 2) * np.abs(water - ashore.fractions)
        extras[UNCERTAINTY.name] = np.hypot(rest * extras[UNCERTAINTY.name], of_share)
    fractions = rest * ashore.fractions + (1 - rest) * water
    squares = rest[:, 0] ** 2 * ashore.squares
    return replace(ashore, fractions=fractions, squares=squares, extras=extras)
