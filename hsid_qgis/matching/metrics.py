"""How far an endmember is from library spectra, and how near a match must be for a good name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base import citations as cite
from ..base.arrays import TINY, Array
from ..base.limits import HYPERSPECTRAL_BANDS
from ..base.registry import Method, Registry
from .features import SlopeFeatures

# A name is good if its distance is at most this share of the nearest other material's. They are set
# so that about nine in ten good names are right, when each USGS spectrum is named from the others.
_RATIO_BY_FEATURES = 0.63
_RATIO_BY_ANGLE = 0.4
# Rejection distances. A small library may hold no near rival, but some material is about this near.
_REJECTION_BY_FEATURES = 0.8
_REJECTION_BY_ANGLE = 0.1
_WHOLE_RANGE_NM = 2000.0


@dataclass(frozen=True)
class Comparison:
    """NaN marks a missing band."""

    axis: Array  # nm, rising
    values: Array  # (bands,)
    library: Array  # (spectra, bands)

    def shared(self) -> tuple[Array, Array]:
        """The endmember beside each library spectrum, with 0 where either lacks a band."""
        both = np.isfinite(self.library) & np.isfinite(self.values)
        return np.where(both, self.values, 0), np.where(both, self.library, 0)


@dataclass(frozen=True)
class Distances:
    metric: str  # what was used
    values: Array  # (spectra,)
    angles: Array  # that MAX_ANGLE limits
    max_ratio: float  # of a good match's distance to its rival's
    rejection_distance: float  # stands in for a rival that is farther, or absent


def plain_angles(comparison: Comparison) -> Array:
    own, theirs = comparison.shared()
    lengths = np.linalg.norm(own, axis=1) * np.linalg.norm(theirs, axis=1)
    return np.arccos(np.clip((own * theirs).sum(axis=1) / np.maximum(lengths, TINY), -1, 1))


def _angles_after_tilt(comparison: Comparison) -> Array:
    """To the plane of each library spectrum and its product with the wavelength."""
    own, theirs = comparison.shared()
    tilted = theirs * (comparison.axis - comparison.axis.mean())
    flat, mixed, slanted = (
        (a * b).sum(axis=1) for a, b in ((theirs, theirs), (theirs, tilted), (tilted, tilted))
    )
    share = mixed / np.maximum(flat, TINY)
    along = (own * theirs).sum(axis=1)
    across = (own * tilted).sum(axis=1) - share * along
    across_squared = np.maximum(slanted - share * mixed, TINY)
    explained = along**2 / np.maximum(flat, TINY) + across**2 / across_squared
    return np.arccos(np.sqrt(np.clip(explained / np.maximum((own**2).sum(axis=1), TINY), 0, 1)))


def by_angle(comparison: Comparison) -> Distances:
    """The spectral angle of Kruse et al. (1993), The Spectral Image Processing System (SIPS)."""
    angles = plain_angles(comparison)
    return Distances("Angle", angles, angles, _RATIO_BY_ANGLE, _REJECTION_BY_ANGLE)


def by_features(comparison: Comparison) -> Distances:
    """The angle between `SlopeFeatures`, less what the endmember's noise adds to it. Ours."""
    features = SlopeFeatures(comparison.axis)
    angles = features.angles(comparison.values, comparison.library)
    noise = features.noise_angle(comparison.values)
    # Noise lengthens all distances alike, which hides a winner. It is credited with half at most.
    clean = np.sqrt(np.maximum(angles**2 - noise**2, (angles / 2) ** 2))
    # A short range holds few absorptions, so chance gives a clear winner more often.
    span = np.ptp(comparison.axis[np.isfinite(comparison.values)])
    ratio = _RATIO_BY_FEATURES ** max(1.0, (_WHOLE_RANGE_NM / max(span, 1.0)) ** 0.25)
    tilted = _angles_after_tilt(comparison)
    return Distances("Features", clean, tilted, ratio, _REJECTION_BY_FEATURES)


def by_features_or_angle(comparison: Comparison) -> Distances:
    """Features plus the angle after a tilt; without features, the plain angle. Ours."""
    is_hyperspectral = np.isfinite(comparison.values).sum() >= HYPERSPECTRAL_BANDS
    if is_hyperspectral and SlopeFeatures(comparison.axis).has_features(comparison.values):
        found = by_features(comparison)
        if found.values.min() < found.rejection_distance:
            return replace(found, values=found.values + found.angles)
        # No library spectrum shares them. They may be the air's, or the material may be missing.
        return replace(by_angle(comparison), max_ratio=0.0)
    return by_angle(comparison)


METRICS: Registry[Method[Callable[[Comparison], Distances]]] = Registry(
    "metric",
    Method(
        "Auto",
        by_features_or_angle,
        "Features and shape together; the angle alone where there are no features to go by.",
        cite.OURS,
    ),
    Method("Angle", by_angle, "The spectral angle, which follows the overall shape.", cite.KRUSE),
    Method(
        "Features",
        by_features,
        "The places and shapes of absorptions, whatever the brightness and tilt.",
        cite.OURS,
    ),
)
