"""A cube in fewer components, and back again without its noise."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.messages import HsidError
from ..base.tables import BAND, WAVELENGTH, Column, Table
from ..dimension.estimate import DimensionOptions, estimate_dimension
from ..dimension.methods import DIMENSION_METHODS
from ..engine.job import Job
from ..noise.methods import estimate_doubts, estimate_noise
from ..scene.scene import Scene, reliability_doubts
from ..subspace import REDUCTIONS, Subspace


@dataclass(frozen=True)
class Reduced:
    scene: Scene
    method: str
    count: int
    whole: Subspace  # with every component

    @property
    def subspace(self) -> Subspace:
        return self.whole.first(self.count)

    def loadings(self) -> Table:
        cube = self.scene.cube
        components = (
            Column(f"component_{n}", float, f"{self.method} {n}") for n in range(1, self.count + 1)
        )
        rows = zip(cube.bands.tolist(), self.subspace.forward.tolist())
        return Table(
            (BAND, WAVELENGTH, *components),
            [(b + 1, cube.info.wavelength(b), *row) for b, row in rows],
        )

    def eigenvalues(self) -> Table:
        columns = Column("index", int, "Component"), Column("eigenvalue", float, "Eigenvalue")
        return Table(columns, list(enumerate(self.whole.eigenvalues.tolist(), 1)))


def reduce_scene(scene: Scene, name: str, count: int, noise_method: str, job: Job) -> Reduced:
    method = REDUCTIONS[name]
    if not 0 <= count <= scene.moments.bands:
        raise HsidError(
            f"COUNT is {count}, but {scene.moments.bands} usable bands give at most as many "
            "components. Lower COUNT."
        )
    own_noise = method.own_noise if noise_method == "Auto" else noise_method
    noise = estimate_noise(scene, own_noise if method.uses_noise else "Regression", job)
    doubts = estimate_doubts(scene, noise) if method.uses_noise else []
    if method.uses_noise and noise.explanation:
        job.info(noise.explanation)
    if not count:
        fits_noise = DIMENSION_METHODS[method.own_dimension].fits_noise
        options = DimensionOptions("Auto" if fits_noise else noise_method)
        estimate = estimate_dimension(scene, method.own_dimension, job, options)
        count = max(1, estimate.dimension)
        doubts = doubts + list(estimate.count.doubts)
        job.info(f"{method.own_dimension} gives {count} components.")
    for doubt in reliability_doubts(scene) + doubts:
        job.warn(doubt)
    return Reduced(scene, name, count, method.function(scene.moments, noise))
