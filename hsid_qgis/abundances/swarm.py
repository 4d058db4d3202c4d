"""Particle swarm optimisation on the simplex, with one swarm for each pixel.

The printed method has no inertia and only penalises negative abundances. Here velocities are
constricted (Clerc and Kennedy's coefficients) and particles are put back on the simplex after
every move, so both constraints always hold. All pixels draw the same random numbers, so a pixel's
result does not depend on which others share its block.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import HsidError
from ..base.products import product
from ..base.registry import Option
from ..engine.cancel import checkpoint
from .least_squares import Linear, NonNegative
from .solver import Task

_WORKING_VALUES = 2**16
_TOLERATED = 0.01  # the RMSE from the exact abundances, which a map would not show
_SETTLED = 3e-4  # in abundance: a swarm whose best places lie this close together has finished


@dataclass(frozen=True)
class SwarmOptions:
    particles: int = 0  # 0 is five for each endmember, and at least 16
    iterations: int = 400
    inertia: float = 0.7298
    cognitive: float = 1.49618
    social: float = 1.49618
    seed: int = 1

    def __post_init__(self) -> None:
        if not (
            0 <= self.particles <= 1000 and self.particles != 1 and 1 <= self.iterations <= 100_000
        ):
            raise HsidError(
                "PSO needs 2 to 1,000 particles (or 0) and 1 to 100,000 iterations, not "
                f"{self.particles} "
                f"and {self.iterations}."
            )


OPTIONS = (
    Option(
        "PSO_PARTICLES",
        "PSO particles (0 = five per endmember)",
        "A larger swarm is slower, but less likely to stop short of the best fit.",
        default=SwarmOptions.particles,
        least=0,
        most=1000,
    ),
    Option(
        "PSO_ITERATIONS",
        "PSO iterations, at most",
        "A swarm stops sooner once its particles agree.",
        default=SwarmOptions.iterations,
        least=1,
        most=100_000,
    ),
    Option(
        "PSO_INERTIA",
        "PSO inertia",
        "The share of its speed that a particle keeps from one step to the next.",
        default=SwarmOptions.inertia,
        least=0.0,
        most=1.0,
    ),
    Option(
        "PSO_COGNITIVE",
        "PSO cognitive weight",
        "How strongly a particle is pulled to the best fit that it has found itself.",
        default=SwarmOptions.cognitive,
        least=0.0,
        most=4.0,
    ),
    Option(
        "PSO_SOCIAL",
        "PSO social weight",
        "How strongly a particle is pulled to the best fit that the swarm has found.",
        default=SwarmOptions.social,
        least=0.0,
        most=4.0,
    ),
)


def swarm_for(task: Task) -> Swarm:
    particles, iterations, inertia, cognitive, social = (o.of(task.settings) for o in OPTIONS)
    options = SwarmOptions(
        particles=int(particles),
        iterations=int(iterations),
        inertia=inertia,
        cognitive=cognitive,
        social=social,
        seed=task.seed,
    )
    return Swarm(task.spectra, options)


def onto_simplex(points: Array) -> Array:
    """The nearest points with no negative entry and a sum of one along the first axis."""
    shift = (points.sum(axis=0) - 1) / len(points)
    for _ in range(len(points) - 1):
        inside = points > shift
        before = shift
        shift = ((points * inside).sum(axis=0) - 1) / inside.sum(axis=0)
        if (shift <= before).all():
            break
    return np.maximum(points - shift, 0)


class Swarm(Linear):
    def __init__(self, endmembers: Array, options: SwarmOptions) -> None:
        super().__init__(endmembers, sum_to_one=True)
        self._options = options
        self._particles = options.particles or max(16, 5 * len(endmembers))
        centred = self.reduced_endmembers - self.reduced_endmembers.mean(axis=0)
        self._axes = np.linalg.svd(centred)[0]

    def doubts(self, names: list[str], pixels: Array) -> list[str]:
        """A swarm can stop short, and only the exact answer can tell."""
        doubts = super().doubts(names, pixels)
        exact = NonNegative(self.endmembers, sum_to_one=True)(pixels)
        error = float(np.sqrt(np.mean((self(pixels) - exact) ** 2)))
        if error > _TOLERATED:
            doubts.append(
                f"PSO did not converge: on a sample it is {error:.3f} RMSE from the exact "
                "abundances. Use FCLS, or more particles and iterations."
            )
        return doubts

    def finish(self, reduced: Array) -> Array:
        size = len(self.endmembers)
        step = max(1, _WORKING_VALUES // (size * self._particles))
        parts = [self._fly(reduced[first : first + step]) for first in range(0, len(reduced), step)]
        return np.vstack([np.empty((0, size)), *parts])

    def _fly(self, reduced: Array) -> Array:
        """Arrays are (endmembers, particles, pixels)."""
        options = self._options
        size = len(self.endmembers)
        generator = np.random.default_rng(options.seed)
        result = np.empty((len(reduced), size))
        flying = np.arange(len(reduced))
        start = generator.dirichlet(np.ones(size), self._particles).T
        places = np.repeat(start[:, :, None], len(reduced), axis=2)
        speeds = np.zeros_like(places)
        targets = reduced.T[:, None, :]
        own_best = places.copy()
        own_cost = self._cost(places, targets)
        for iteration in range(options.iterations):
            checkpoint()
            leader = own_best[:, own_cost.argmin(axis=0), np.arange(len(flying))][:, None]
            if iteration % 10 == 9:
                result[flying] = leader[:, 0].T
                moving = np.abs(own_best - leader).max(axis=(0, 1)) > _SETTLED
                flying = flying[moving]
                own_cost = own_cost[:, moving]
                places, speeds, own_best, leader, targets = (
                    array.compress(moving, axis=2)
                    for array in (places, speeds, own_best, leader, targets)
                )
                if not len(flying):
                    return result
            speeds *= options.inertia
            speeds += self._pull(generator, own_best - places, options.cognitive)
            speeds += self._pull(generator, leader - places, options.social)
            places = onto_simplex(places + speeds)
            cost = self._cost(places, targets)
            np.copyto(own_best, places, where=cost < own_cost)
            np.minimum(own_cost, cost, out=own_cost)
        result[flying] = own_best[:, own_cost.argmin(axis=0), np.arange(len(flying))].T
        return result

    def _pull(self, generator: np.random.Generator, gaps: Array, strength: float) -> Array:
        """Random weights along the error's own axes: its valleys do not follow the abundances."""
        along = product(self._axes.T, gaps.reshape(len(gaps), -1))
        along = along.reshape(gaps.shape) * (strength * generator.random((*gaps.shape[:2], 1)))
        return (product(self._axes, along.reshape(len(gaps), -1))).reshape(gaps.shape)

    def _cost(self, places: Array, targets: Array) -> Array:
        fitted = product(self.reduced_endmembers.T, places.reshape(len(places), -1))
        errors = fitted.reshape(-1, *places.shape[1:]) - targets
        return np.einsum("ijk,ijk->jk", errors, errors)
