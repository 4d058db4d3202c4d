"""A job is one run: its budget, its workers, its progress bar and what it tells the user."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from ..base import blas
from ..base.matrices import keep_freed_blocks, release_freed_memory
from ..base.messages import HsidError, Message, Words, doubt, note
from ..base.optional import require_scipy
from . import remote
from .cancel import cancellable, checkpoint
from .cluster import Cluster, client_of, dask_client

Item = TypeVar("Item")
Result = TypeVar("Result")

DEFAULT_MEMORY_MB = 512
_MAX_AUTOMATIC_THREADS = 8
_TRIAL_SECONDS = 4.0  # a step is timed for this long before its length is forecast
_LONG_SECONDS = 60.0
_told_of_slow_blas = threading.Event()


class Monitor:
    """A job reports to its monitor. This one is silent and never cancels."""

    def progress(self, fraction: float) -> None:
        """Receives a number that rises from 0 to 1."""

    def tell(self, message: Message) -> None:
        """Receives each thing that was assumed, left out or doubted, once."""

    def is_cancelled(self) -> bool:
        return False


class _Part(Monitor):
    def __init__(self, whole: Job, outer: Monitor, weight: float) -> None:
        self._whole = whole
        self._outer = outer
        self._weight = weight
        self._done = 0.0

    def progress(self, fraction: float) -> None:
        self._whole.move(self._weight * (fraction - self._done))
        self._done = fraction

    def tell(self, message: Message) -> None:
        if message.code == "forecast":
            self._outer.tell(message)

    def is_cancelled(self) -> bool:
        return self._outer.is_cancelled()


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Job:
    """Maps pure functions over blocks. Outside a `with` block it works on the calling thread."""

    def __init__(
        self,
        memory_mb: float = DEFAULT_MEMORY_MB,
        threads: int = 0,
        executor: Executor | None = None,
        scheduler: str = "",
        monitor: Monitor | None = None,
    ) -> None:
        if not memory_mb > 0 or threads < 0:
            raise HsidError(
                f"The memory budget ({memory_mb} MB) must be above 0, and the number of threads "
                f"({threads}) 0 for automatic or more."
            )
        self.memory_mb = memory_mb
        self.threads = threads or min(usable_cores(), _MAX_AUTOMATIC_THREADS)
        self.messages: list[Message] = []
        self.bands = 0  # of the image, once it is scanned; with many, a pass releases freed memory
        self._monitor = monitor or Monitor()
        self._executor = executor
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self.is_remote = bool(executor or scheduler)
        self._stopped = threading.Event()
        self._resources = ExitStack()
        self._done = 0.0
        self._has_forecast = False
        self._planned = 1.0

    def __enter__(self) -> Job:
        require_scipy()
        keep_freed_blocks()
        with ExitStack() as resources:
            resources.enter_context(blas.single_threaded())
            resources.enter_context(cancellable(self._is_cancelled))
            if not blas.has_fast_blas() and not _told_of_slow_blas.is_set():
                _told_of_slow_blas.set()
                self.tell(blas.SLOW_BLAS)
            self._start_workers(resources)
            resources.callback(self._stopped.set)
            self._resources = resources.pop_all()
        return self

    def _start_workers(self, resources: ExitStack) -> None:
        if not self.is_remote:
            self._executor = resources.enter_context(ThreadPoolExecutor(self.threads, "hsid"))
            return
        if self._executor is None:
            client = resources.enter_context(dask_client(self._scheduler))
            self._executor = client.get_executor(pure=False)
            self.note("dask-cluster", f"Working on the Dask cluster at {self._scheduler}.")
        client = client_of(self._executor)
        if client is None:
            self.threads = getattr(self._executor, "_max_workers", self.threads)
        else:
            self._cluster = resources.enter_context(Cluster(client))
            self.threads = self._cluster.threads

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def tell(self, *messages: Message) -> None:
        """Sends each message to the log and the report, unless it was sent before."""
        for message in messages:
            if message not in self.messages:
                self.messages.append(message)
                self._monitor.tell(message)

    def note(self, code: str, found: Words, remedy: Words = "") -> None:
        self.tell(note(code, found, remedy))

    def doubt(self, code: str, found: Words, remedy: Words) -> None:
        self.tell(doubt(code, found, remedy))

    @property
    def memory_per_task(self) -> float:
        """Returns a task's megabytes. Each thread has a share, and so has a result that waits."""
        return self.memory_mb / (self.threads + 1)

    def block_pixels(self, bytes_per_pixel: int) -> int:
        return max(1, int(self.memory_per_task * 2**20 / bytes_per_pixel))

    def plan(self, passes: float) -> None:
        """Says how much work is left, in units of one read of the cube."""
        self._planned = passes

    def advance(self, weight: float) -> None:
        """Moves the progress bar for work that was not a `map`."""
        checkpoint()
        self.move(weight)

    def move(self, weight: float) -> None:
        """Moves the progress bar for work that stays even if the job was cancelled meanwhile."""
        self._done += self._share(weight)
        self._monitor.progress(self._done)

    @contextmanager
    def part(self, weight: float) -> Iterator[Job]:
        """Yields a job on this machine, with a plan and messages of its own."""
        monitor = _Part(self, self._monitor, weight)
        with Job(self.memory_mb, self.threads, monitor=monitor) as job:
            yield job
        monitor.progress(1.0)

    @contextmanager
    def open_ended(self, weight: float) -> Iterator[Callable[[float], None]]:
        """Yields a function that advances by a share of what is left, for work of any length."""
        left = weight

        def step(share: float) -> None:
            nonlocal left
            self.advance(share * left)
            left -= share * left

        yield step
        step(1.0)

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        count: int,
        weight: float = 1.0,
        task_mb: float = 0.0,
    ) -> Iterator[Result]:
        """Yields results in the order of `items`, so that merging them is repeatable.

        Tasks that cannot be cut to the budget say how large they are, and fewer run at once.
        """
        release_freed_memory(self.bands)
        at_once = self.threads + 1
        if task_mb and not self.is_remote:
            at_once = max(1, min(at_once, int(self.memory_mb / task_mb)))
        start = self._done
        share = self._share(weight)
        self._done += share
        self._has_forecast = False
        began = time.monotonic()
        for finished, result in enumerate(self._results(function, items, at_once), 1):
            yield result
            self._forecast(time.monotonic() - began, finished, count)
            self._monitor.progress(start + share * finished / count)
        release_freed_memory(self.bands)

    def beside(self, work: Callable[[], Result]) -> Future[Result]:
        """Starts `work` on another thread of this machine if the job has one, or does it now."""
        if self._executor is not None and not self.is_remote and self.threads > 1:
            return self._executor.submit(self._run_here, lambda _: work(), None)
        done: Future[Result] = Future()
        done.set_result(work())
        return done

    def _forecast(self, seconds: float, finished: int, count: int) -> None:
        """Tells the log how long a step will take. A report omits it, so as to be repeatable."""
        is_measured = seconds >= _TRIAL_SECONDS and finished >= self.threads
        left = seconds / finished * (count - finished)
        if is_measured and left + seconds > _LONG_SECONDS and not self._has_forecast:
            self._has_forecast = True
            minutes = max(1, round(left / 60))
            span = f"{left / 3600:.1f} hours" if left > 5400 else f"{minutes} minute(s)"
            self._monitor.tell(note("forecast", f"This step will take about {span} more."))

    def _share(self, weight: float) -> float:
        """Returns the work's share of the bar. Unplanned work takes a part of what is left."""
        self._planned = max(self._planned, 1.05 * weight, 1e-9)
        share = (1 - self._done) * weight / self._planned
        self._planned -= weight
        return share

    def _results(
        self, function: Callable[[Item], Result], items: Iterable[Item], at_once: int
    ) -> Iterator[Result]:
        pending: deque[Future[Any]] = deque()
        try:
            for item in items:
                checkpoint()
                if self._executor is None:
                    yield function(item)
                    continue
                pending.append(self._submit(self._executor, function, item))
                if len(pending) >= at_once:
                    yield self._collect(pending)
            while pending:
                yield self._collect(pending)
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, executor: Executor, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        if self.is_remote:
            return executor.submit(remote.Entry(), *remote.pack(function, item))
        return executor.submit(self._run_here, function, item)

    def _run_here(self, function: Callable[[Item], Result], item: Item) -> Result:
        with cancellable(self._is_cancelled):
            checkpoint()
            return function(item)

    def _collect(self, pending: deque[Future[Any]]) -> Any:
        while not pending[0].done():
            wait([pending[0]], timeout=0.1)
            checkpoint()
            if self._cluster is not None:
                self._cluster.require_alive()
        future = pending.popleft()
        if not self.is_remote:
            return future.result()
        try:
            return remote.unpack(future.result())
        except HsidError:
            raise
        except Exception as error:
            raise HsidError(
                f"A task failed on the cluster ({type(error).__name__}: {error}). Check that the "
                "scheduler and workers still run, and that each has enough memory and the same "
                "hsid_qgis and NumPy as this machine."
            ) from error

    def _is_cancelled(self) -> bool:
        return self._stopped.is_set() or self._monitor.is_cancelled()
