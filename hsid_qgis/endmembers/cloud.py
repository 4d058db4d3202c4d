"""Every candidate pixel in a few dimensions, for extractors to sweep again and again.

A small cloud stays in memory. A large one goes to a temporary file, so that memory stays flat.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import numpy as np

from ..base.arrays import Array
from ..base.products import product
from ..engine.cancel import checkpoint
from ..files.staging import writing

_IN_MEMORY_BYTES = 64 * 2**20
_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True)
class Vertices:
    positions: Array
    points: Array  # (vertices, dimensions)


class Cloud:
    def __init__(self, dimensions: int, memory_bytes: float = _IN_MEMORY_BYTES) -> None:
        self.dimensions = dimensions
        self.banned = np.empty(0, dtype=np.int64)
        self._room = min(memory_bytes, _IN_MEMORY_BYTES)
        self._kept: list[tuple[Array, Array]] = []
        self._spilled: list[int] = []
        self._file: IO[bytes] | None = None

    @staticmethod
    def of(points: Array) -> Cloud:
        cloud = Cloud(points.shape[1])
        cloud.add(np.arange(len(points)), points)
        return cloud

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # closing tries a write that failed once more
                self._file.close()

    def add(self, positions: Array, points: Array) -> None:
        """`positions` must rise."""
        step = max(256, _VALUES_AT_ONCE // self.dimensions)
        for first in range(0, len(positions), step):
            where = positions[first : first + step].astype(np.int64)
            part = np.ascontiguousarray(points[first : first + step].T, dtype=np.float32)
            self._room -= where.nbytes + part.nbytes
            if self._room > 0:
                self._kept.append((where, part))
                continue
            with writing(f"a temporary file in {tempfile.gettempdir()}"):
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                self._file.write(where.tobytes() + part.tobytes())
                self._file.flush()
            self._spilled.append(len(where))

    def parts(self) -> Iterator[tuple[Array, Array]]:
        """Positions, and their points as float64 (dimensions, pixels)."""
        for positions, points in self._stored():
            checkpoint()
            allowed = ~np.isin(positions, self.banned) if len(self.banned) else None
            if allowed is None or allowed.all():
                yield positions, points.astype(np.float64)
            elif allowed.any():
                yield positions[allowed], points[:, allowed].astype(np.float64)

    def _stored(self) -> Iterator[tuple[Array, Array]]:
        yield from self._kept
        if self._file is None:
            return
        self._file.seek(0)
        for count in self._spilled:
            positions = np.frombuffer(self._file.read(8 * count), dtype=np.int64)
            points = np.frombuffer(self._file.read(4 * count * self.dimensions), dtype=np.float32)
            yield positions, points.reshape(self.dimensions, count)

    def best(self, score: Callable[[Array], Array]) -> Vertices:
        """For each row of `score(points)`, the pixel that tops it; the first pixel of a tie."""
        top: Array | None = None
        for positions, points in self.parts():
            scores = np.atleast_2d(score(points))
            winners = scores.argmax(axis=1)
            values = scores[np.arange(len(scores)), winners]
            if top is None:
                top = values
                where = positions[winners]
                found = points[:, winners].T
            better = (values > top) | ((values == top) & (positions[winners] < where))
            top[better] = values[better]
            where[better] = positions[winners[better]]
            found[better] = points[:, winners[better]].T
        return Vertices(where, found)

    def nearest(self, targets: Array, count: int) -> Array:
        """The positions of the `count` pixels nearest to each target."""
        kept = [(np.empty(0), np.empty(0, dtype=np.int64)) for _ in targets]
        for positions, points in self.parts():
            distances = np.einsum("ij,ij->j", points, points) - product(2 * targets, points)
            for index, (best, where) in enumerate(kept):
                near = distances[index] < (best[-1] if len(best) == count else np.inf)
                best = np.append(best, distances[index, near])
                where = np.append(where, positions[near])
                order = np.argsort(best, kind="stable")[:count]
                kept[index] = best[order], where[order]
        return np.unique(np.concatenate([where for _, where in kept]))


def join(parts: list[Vertices]) -> Vertices:
    return Vertices(
        np.concatenate([part.positions for part in parts]),
        np.vstack([part.points for part in parts]),
    )
