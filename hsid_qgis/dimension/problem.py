"""What every dimension estimator is given, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.arrays import EPSILON, Array, eigenvalues_descending
from ..base.registry import Settings
from ..engine.job import Job
from ..scene.moments import Moments
from ..scene.scene import Scene


@dataclass(frozen=True)
class Problem:
    """With a whitener, `moments` and `noise` are already whitened."""

    scene: Scene
    job: Job
    moments: Moments
    noise: Array  # covariance
    whitener: Array | None
    false_alarm: float
    is_regression: bool = False  # `noise` came from regressing each band on the others
    settings: Settings = field(default_factory=dict)

    @property
    def pixels(self) -> int:
        return self.moments.count

    @property
    def bands(self) -> int:
        return self.moments.bands

    @property
    def whitening(self) -> Array:
        return np.eye(self.bands) if self.whitener is None else self.whitener

    @cached_property
    def uncentred(self) -> Array:
        """Eigenvalues of R, of which the signal fills K."""
        return _positive(eigenvalues_descending(self.moments.second_moment))

    @cached_property
    def centred(self) -> Array:
        """Eigenvalues of C, of which the signal fills K - 1, as abundances sum to one."""
        return _positive(eigenvalues_descending(self.moments.covariance))


def _positive(eigenvalues: Array) -> Array:
    return np.maximum(eigenvalues, EPSILON**2 * eigenvalues[0])


@dataclass(frozen=True)
class Curve:
    """What a method judges each dimension by. It takes the lowest, or the first under a limit."""

    label: str
    values: Array  # NaN for a dimension that was not tried
    thresholds: Array | None = None
    first: int = 0  # the dimension of the first value


@dataclass(frozen=True)
class Count:
    dimension: int
    eigenvalues: Array
    thresholds: Array | None = None  # where the method compares each eigenvalue with one
    doubts: tuple[str, ...] = ()
    is_capped: bool = False
    explanation: str = ""
    plausible: tuple[int, int] | None = None
    curve: Curve | None = None
    positions: tuple[int, ...] = ()  # of the pixels that the method chose, in order
