"""Lists the detectors by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..base import citations as cite
from ..base.arrays import Array
from ..base.messages import HsidError, Text
from ..base.registry import Method, Parameter, Registry, Settings
from ..engine.job import Job
from ..noise.methods import estimate_noise
from ..scene.dependence import noise_free_rank
from ..scene.scan import Scan
from ..scene.scene import Scene
from ..subspace import mnf
from .auto import auto_detector
from .published import Ace, Detector, MatchedFilter, Mtmf, Sam

COMPONENTS = Parameter(
    "COMPONENTS",
    "MNF components",
    "More keep a faint target's detail, and more noise with it.",
    20,
    least=2,
    most=100_000,
)


@dataclass(frozen=True)
class Search:
    targets: Array  # (targets, bands), in the image's units
    scan: Scan
    settings: Settings
    job: Job

    @property
    def sample(self) -> Array:
        return self.scan.sample.even_spectra


@dataclass(frozen=True)
class TargetMethod(Method[Callable[[Search], Detector]]):
    needs_moments: bool = True  # of all pixels
    gives_infeasibility: bool = False


def _mtmf(search: Search) -> Detector:
    scan = search.scan
    if noise_free_rank(scan.moments) is not None:
        raise HsidError(Text("MTMF needs noise, and this image has none. Set {METHOD} to Auto."))
    scene = Scene(scan.cube, scan.moments, scan.sample, scan.bounds, None)
    components = mnf(scan.moments, estimate_noise(scene, "Shift difference", search.job))
    return Mtmf(search.targets, components.first(COMPONENTS.of(search.settings)))


TARGET_METHODS = Registry(
    "method",
    TargetMethod(
        "Auto",
        lambda search: auto_detector(search.targets, search.sample),
        "ACE for all targets at once, against a background that is free of them.",
        cite.OURS,
        needs_moments=False,
    ),
    TargetMethod(
        "ACE",
        lambda search: Ace(search.targets, search.scan.moments),
        "The adaptive cosine estimator. It scores the shape, whatever the amount.",
        cite.KRAUT,
    ),
    TargetMethod(
        "Matched filter",
        lambda search: MatchedFilter(search.targets, search.scan.moments),
        "It scores the amount. Other odd things can score as high.",
        cite.MANOLAKIS,
    ),
    TargetMethod(
        "MTMF",
        _mtmf,
        "The mixture-tuned matched filter, which also asks whether the mixture is feasible.",
        cite.BOARDMAN_KRUSE,
        (COMPONENTS,),
        gives_infeasibility=True,
    ),
    TargetMethod(
        "SAM",
        lambda search: Sam(search.targets),
        "The spectral angle. It finds only pixels that the target fills.",
        cite.KRUSE,
        needs_moments=False,
    ),
)
