"""Particle swarm optimisation on the simplex, with one swarm for each pixel.

The printed method has no inertia and only penalises negative abundances. Here velocities are
constricted (Clerc and Kennedy's coefficients) and particles are put back on the simplex after
every move, so both constraints always hold. They start around the least-squares solution with its
negative parts cut off. All pixels draw the same random numbers, so a pixel's result does not depend
on which others share its block.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.blas import product, steady_product
from ..base.messages import HsidError
from ..base.registry import Parameter
from ..engine.cancel import checkpoint
from .least_squares import Linear, NonNegative, zero_sum_basis
from .solver import Task

_WORKING_VALUES = 2**17
_STEPS_IN_A_BLOCK = 10**9  # of one particle along one axis; a few seconds of work
_COLUMNS_AT_ONCE = 16  # float32 values in the widest register of a processor
_CHECKED_EVERY = 10  # iterations
_FLATTEST = 1e-6  # of the steepest axis, which float32 can still tell from level
_AGREEING = 0.25  # of the particles
_SCATTER = 0.1  # of the way from a rough solution to a random mixture, where a particle starts
_TOLERATED = 0.01  # the RMSE from the exact abundances, which a map would not show
_SETTLED = (
    3e-4  # in abundance: a swarm has finished once enough best places lie this near its leader
)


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
    Parameter(
        "PSO_PARTICLES",
        "PSO particles (0 = five per endmember)",
        "A larger swarm is slower, but less likely to stop short of the best fit.",
        default=SwarmOptions.particles,
        least=0,
        most=1000,
    ),
    Parameter(
        "PSO_ITERATIONS",
        "PSO iterations, at most",
        "A swarm stops sooner once its particles agree.",
        default=SwarmOptions.iterations,
        least=1,
        most=100_000,
    ),
    Parameter(
        "PSO_INERTIA",
        "PSO inertia",
        "The share of its speed that a particle keeps from one step to the next.",
        default=SwarmOptions.inertia,
        least=0.0,
        most=1.0,
    ),
    Parameter(
        "PSO_COGNITIVE",
        "PSO cognitive weight",
        "How strongly a particle is pulled to the best fit that it has found itself.",
        default=SwarmOptions.cognitive,
        least=0.0,
        most=4.0,
    ),
    Parameter(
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
    """In place, for points that sum to one along the first axis. Nearly the nearest such points.

    What was below zero is taken evenly from the other entries, and any rest in proportion.
    """
    np.maximum(points, 0, out=points)
    points -= (points.sum(axis=0) - 1) / (points > 0).sum(axis=0, dtype=points.dtype)
    np.maximum(points, 0, out=points)
    points /= points.sum(axis=0)
    return points


class Swarm(Linear):
    """Particles fly along the error's own axes, scaled so that the cost is a distance."""

    def __init__(self, endmembers: Array, options: SwarmOptions) -> None:
        super().__init__(endmembers, sum_to_one=True)
        size = len(endmembers)
        self._options = options
        self._particles = options.particles or max(16, 5 * size)
        self._centre = self.reduced_endmembers.mean(axis=0)
        free = zero_sum_basis(size)
        axes, lengths, directions = np.linalg.svd(free.T @ (self.reduced_endmembers - self._centre))
        lengths = np.pad(lengths, (0, size - 1 - len(lengths)))
        unit = lengths.max(initial=0.0) or 1.0
        lengths = np.maximum(lengths / unit, _FLATTEST)
        self._to_targets = np.pad(directions, ((0, size), (0, 0)))[: size - 1] / unit
        self._to_places = (free @ axes * lengths).T.astype(np.float32)
        self._to_abundances = (free @ axes / lengths).astype(np.float32)
        self.most_pixels = max(
            1, _STEPS_IN_A_BLOCK // (size * self._particles * options.iterations)
        )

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
        if size == 1:
            return np.ones((len(reduced), 1))
        targets = product(self._to_targets, (reduced - self._centre).T).astype(np.float32)
        step = max(1, _WORKING_VALUES // (size * self._particles))
        parts = [self._fly(targets[:, n : n + step]) for n in range(0, len(reduced), step)]
        best = np.hstack([np.empty((size - 1, 0)), *parts])
        return onto_simplex(product(self._to_abundances.astype(float), best) + 1 / size).T

    def _fly(self, targets: Array) -> Array:
        """The best place for each pixel. Arrays are (axes, particles, pixels), in float32."""
        options = self._options
        generator = np.random.default_rng(options.seed)
        result = np.empty_like(targets)
        flying = self._filled_up(np.arange(targets.shape[1]))
        targets = targets.take(flying, axis=1)
        start = generator.dirichlet(np.ones(len(self.endmembers)), self._particles).T
        rough = onto_simplex(product(self._to_abundances.astype(float), targets) + 1 / len(start))
        mixed = _SCATTER * start[..., None] + (1 - _SCATTER) * rough[:, None]
        places = _applied(self._to_places, mixed.astype(np.float32))
        speeds = np.zeros_like(places)
        own_best = places.copy()
        targets = targets[:, None]
        own_cost = _squares(places - targets)
        pulls = np.array([options.cognitive, options.social], np.float32).reshape(2, 1, 1, 1)
        for iteration in range(options.iterations):
            checkpoint()
            leader = own_best[:, own_cost.argmin(axis=0), np.arange(len(flying))][:, None]
            if iteration % _CHECKED_EVERY == _CHECKED_EVERY - 1:
                result[:, flying] = leader[:, 0]
                spread = np.abs(_applied(self._to_abundances, own_best - leader)).max(axis=0)
                is_moving = np.mean(spread <= _SETTLED, axis=0) < _AGREEING
                once = np.unique(flying, return_index=True)[1]
                moving = self._filled_up(once[is_moving[once]])
                flying = flying[moving]
                own_cost = own_cost[:, moving]
                places, speeds, own_best, leader, targets = (
                    array.take(moving, axis=2)
                    for array in (places, speeds, own_best, leader, targets)
                )
                if not len(flying):
                    return result
            speeds *= np.float32(options.inertia)
            weights = pulls * generator.random((2, *places.shape[:2], 1), np.float32)
            for goal, weight in zip((own_best, leader), weights):
                gaps = goal - places
                gaps *= weight
                speeds += gaps
            places += speeds
            abundances = _applied(self._to_abundances, places)
            abundances += np.float32(1 / len(abundances))
            places = _applied(self._to_places, onto_simplex(abundances))
            cost = _squares(np.subtract(places, targets, out=gaps))
            # Arithmetic is several times as fast as copying under a mask.
            np.subtract(places, own_best, out=gaps)
            gaps *= (cost < own_cost).astype(np.float32)
            own_best += gaps
            np.minimum(own_cost, cost, out=own_cost)
        result[:, flying] = own_best[:, own_cost.argmin(axis=0), np.arange(len(flying))]
        return result

    def _filled_up(self, pixels: Array) -> Array:
        """With repeats, as a BLAS rounds left-over columns differently and a swarm magnifies it."""
        group = _COLUMNS_AT_ONCE // math.gcd(_COLUMNS_AT_ONCE, self._particles)
        return np.concatenate([pixels, np.repeat(pixels[-1:], -len(pixels) % group)])


def _applied(matrix: Array, points: Array) -> Array:
    return steady_product(matrix, points.reshape(len(points), -1)).reshape(-1, *points.shape[1:])


def _squares(gaps: Array) -> Array:
    return np.einsum("ijk,ijk->jk", gaps, gaps)
