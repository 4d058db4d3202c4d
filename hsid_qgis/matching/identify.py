"""Naming spectra after their nearest library spectra, by spectral angle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError
from ..base.limits import MIN_BANDS
from ..base.tables import Column, Table
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum, unique_names
from .resample import pairing_doubts, resample

DEFAULT_MAX_ANGLE = 0.1
DEFAULT_RUNNERS_UP = 4
# Over few bands any two spectra look alike, so angles over unlike ranges must not compete.
_LEAST_COVERAGE = 0.75
_CLOSE_CALL = 1.1

_COLUMNS = (
    Column("endmember", str, "Endmember"),
    Column("rank", int, "Rank"),
    Column("match", str, "Library spectrum"),
    Column("angle", float, "Spectral angle (rad)"),
    Column("quality", str, "Match quality"),
    Column("bands", int, "Bands compared"),
)


@dataclass(frozen=True)
class Identification:
    spectra: list[Spectrum]  # renamed
    matches: Table


def identify(
    endmembers: Sequence[Spectrum],
    library: Sequence[Spectrum],
    job: Job,
    max_angle: float = DEFAULT_MAX_ANGLE,
    runners_up: int = DEFAULT_RUNNERS_UP,
    fwhm: Array | None = None,
    to_reflectance: tuple[Array, Array] | None = None,
) -> Identification:
    named = []
    rows = []
    resampled: dict[bytes, Array] = {}
    for endmember in endmembers:
        axis = endmember.wavelengths
        key = np.isnan(endmember.values).tobytes() if axis is None else axis.tobytes()
        if key not in resampled:
            resampled[key] = resample(library, len(endmember.values), axis, fwhm)[0]
            for doubt in pairing_doubts(library, axis):
                job.warn(doubt)
        gains, offsets = to_reflectance or (1.0, 0.0)
        compared = replace(endmember, values=endmember.values * gains + offsets)
        angles, shared = _angles(compared, resampled[key], job)
        order = [
            i for i in np.argsort(angles, kind="stable")[: runners_up + 1] if np.isfinite(angles[i])
        ]
        matches = [
            (
                endmember.name,
                rank,
                library[i].name,
                float(angles[i]),
                "good" if angles[i] <= max_angle else "poor",
                int(shared[i]),
            )
            for rank, i in enumerate(order, 1)
        ]
        rows += matches
        _, _, match, angle, quality, _ = matches[0]
        if quality == "poor":
            job.warn(
                f"{endmember.name} has only a poor match: {match}, at {angle:.3f} rad (over "
                f"{max_angle:g})."
            )
        elif len(matches) > 1 and matches[1][2] != match and matches[1][3] < _CLOSE_CALL * angle:
            job.warn(
                f"{endmember.name} is named {match}, but {matches[1][2]} matches almost as well."
            )
        facts = {"endmember": endmember.name, "match": match, "angle": angle, "quality": quality}
        name = f"{match} (poor match)" if quality == "poor" else match
        named.append(replace(endmember, name=name, attributes={**endmember.attributes, **facts}))
    names = unique_names(spectrum.name for spectrum in named)
    return Identification(
        [replace(s, name=name) for s, name in zip(named, names)], Table(_COLUMNS, rows)
    )


def _angles(endmember: Spectrum, library: Array, job: Job) -> tuple[Array, Array]:
    """The angle to each library spectrum, infinite if it cannot be compared; the bands shared."""
    both = np.isfinite(library) & np.isfinite(endmember.values)
    shared = both.sum(axis=1)
    if shared.max() < MIN_BANDS:
        raise HsidError(
            f"The library and '{endmember.name}' overlap in only {shared.max()} bands. Use a "
            "library that covers the image's wavelengths."
        )
    if shared.max() < np.isfinite(endmember.values).sum() / 2:
        job.warn(
            f"The library covers only {shared.max()} of the endmembers' bands, so names are "
            "uncertain."
        )
    own = np.where(both, endmember.values, 0)
    theirs = np.where(both, library, 0)
    lengths = np.linalg.norm(own, axis=1) * np.linalg.norm(theirs, axis=1)
    is_covered = shared >= max(MIN_BANDS, _LEAST_COVERAGE * shared.max())
    if not is_covered.all():
        job.info(
            f"{(~is_covered).sum()} library spectra cover too little of the range to be compared."
        )
    cosines = (own * theirs).sum(axis=1) / np.where(lengths > 0, lengths, np.inf)
    return np.where(is_covered, np.arccos(np.clip(cosines, -1, 1)), np.inf), shared
