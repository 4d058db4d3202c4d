"""Fill values in spectra, and spectra that have no values at all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import HsidError
from .spectra import Spectrum, missing_as_nan

_USUAL_FILLS = (-9999.0, -99999.0, -999999.0, -32767.0, -32768.0, -999.9, -9999.9)
_HIGH_FILLS = (999.0, 9999.0, 99999.0, 32767.0, 65535.0)
_FAR_ABOVE = 5  # times the rest's peak; a real peak has shoulders
_NOISE_BELOW_ZERO = 0.25  # of the peak; a spectrum that goes lower holds signed values


def with_gaps(spectra: Sequence[Spectrum], tell: Callable[[str], None]) -> list[Spectrum]:
    """Fills become gaps, and spectra without any value are passed over."""
    kept = []
    empty = []
    fills: set[float] = set()
    for spectrum in spectra:
        values = missing_as_nan(spectrum.values)
        is_fill = _is_fill(values)
        fills.update(values[is_fill].tolist())
        values[is_fill] = np.nan
        if np.isnan(values).all():
            empty.append(spectrum.name)
        else:
            kept.append(replace(spectrum, values=values))
    if not kept:
        raise HsidError("it holds no spectrum with values. Check that all of it was saved.")
    if fills:
        listed = ", ".join(f"{fill:g}" for fill in sorted(fills)[:5])
        tell(f"The library's values of {listed} are taken for fill, and are gaps.")
    if empty:
        tell(
            f"Passed over {len(empty)} row(s) of the library without values, such as "
            f"'{empty[0][:60]}'."
        )
    return kept


def _is_fill(values: Array) -> Array:
    is_fill = np.isin(values, _USUAL_FILLS)
    is_high = np.isin(values, _HIGH_FILLS)
    lowest = values[~is_fill & ~np.isnan(values)].min(initial=0.0)
    is_low = (values == lowest) & (lowest < 0) & (lowest == np.round(lowest))
    rest = values[~(is_fill | is_high | is_low | np.isnan(values))]
    peak = rest.max(initial=0.0)
    if peak > 0:
        is_fill |= is_high & (values > _FAR_ABOVE * peak)
        # Light is not negative, so a round number as far below zero as the peak is above is fill.
        is_fill |= is_low & (lowest <= -peak) & (rest.min() > -_NOISE_BELOW_ZERO * peak)
    return is_fill
