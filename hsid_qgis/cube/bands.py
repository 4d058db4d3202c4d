"""What is known about each band, and band lists as users write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import HsidError

_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


@dataclass(frozen=True)
class BandInfo:
    """One entry per band of the file. Indices start at 0; users see them plus 1."""

    count: int
    wavelengths: Array | None = None  # nm, in any order
    fwhm: Array | None = None  # nm
    unusable: dict[int, str] = field(default_factory=dict)  # with the reason
    nodata: Array | None = None  # as stored; NaN where a band has none
    nodata_ranges: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    scales: Array | None = None
    offsets: Array | None = None

    def wavelength(self, band: int) -> float | None:
        return None if self.wavelengths is None else float(self.wavelengths[band])

    def neighbour_order(self, bands: Array) -> Array:
        """The permutation of `bands` that puts bands which may share noise side by side.

        That is the file's order, even where detectors overlap, unless the bands were shuffled.
        """
        if self.wavelengths is not None:
            rising = float(np.mean(np.diff(self.wavelengths[bands]) > 0))
            if rising < 0.9:
                return np.argsort(self.wavelengths[bands], kind="stable")
        return np.arange(len(bands))


def parse_band_list(text: str, count: int) -> Array:
    """'1-100,120' as sorted indices from 0. Empty text means every band."""
    compact = re.sub(r"\s*[-:\u2013]\s*", "-", text.strip())
    if not compact:
        return np.arange(count)
    chosen = np.zeros(count, dtype=bool)
    for part in re.findall(r"[^,;\s]+", compact) or [compact]:
        match = _RANGE.fullmatch(part)
        if not match:
            raise HsidError(
                f"Cannot read '{part[:40]}' in BANDS. Give band numbers and ranges, such as "
                "1-100,120-200."
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last <= count:
            raise HsidError(
                f"BANDS has '{part}', but the image's bands are 1 to {count}. Give rising ranges "
                "within them."
            )
        chosen[first - 1 : last] = True
    return np.flatnonzero(chosen)


def format_band_list(bands: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for number in sorted(int(band) + 1 for band in bands):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
