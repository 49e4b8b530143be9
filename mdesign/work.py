"""Threads, seeds, effort and the clock for one run.

Results must not depend on the number of threads. So BLAS is held to one thread, and work is cut into
pieces by its size alone, before it is handed out.
"""

import os
import sys
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[str], None]


@lru_cache(maxsize=1)
def _loaded_libraries(modules: int) -> ThreadpoolController:
    """Return the libraries that have threads. The search is slow, and only an import can add one."""
    return ThreadpoolController()


class Meter(ABC):
    """A `Progress` that is also told how far the step has come."""

    @abstractmethod
    def __call__(self, step: str) -> None: ...

    @abstractmethod
    def advance(self, share: float) -> None: ...


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Work:
    def __init__(
        self,
        seed: int = 0,
        jobs: int | None = None,
        effort: float = 1.0,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self.jobs = jobs or _cores()
        self.effort = effort
        self.deadline = None if time_limit is None else time.monotonic() + time_limit
        self.cut_short = False
        self.in_comparison = False
        """Among many designs, a solver that takes long to load gives way to one with the same answer."""
        self._progress = progress
        self._prefix = ""
        self._span = (0.0, 1.0)
        self._threads: ThreadPoolExecutor | None = None
        self._abandoned = False

    @contextmanager
    def running(self) -> Iterator["Work"]:
        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit covers it)

        self._threads = ThreadPoolExecutor(self.jobs)
        try:
            with _loaded_libraries(len(sys.modules)).limit(limits=1):
                yield self
        except BaseException:
            self._abandoned = True
            raise
        finally:
            self._threads.shutdown(cancel_futures=True)
            self._threads = None

    def report(self, step: str, done: float = 0, total: float = 1, size: float = 1) -> None:
        """Report that a part of this `size` starts, with `done` of the `total` behind it.

        The text of `step` up to a comma names the stage.
        """
        self._span = done / total, size / total
        if self._progress:
            self._progress(self._prefix + step)
        self.advance(0)

    def advance(self, share: float) -> None:
        """Report that this share of the latest part is done."""
        if isinstance(self._progress, Meter):
            self._progress.advance(min(self._span[0] + share * self._span[1], 1))

    def nested_in(self, outer: "Work", name: str) -> "Work":
        """Return this work, which now reports its progress as a named part of the outer work."""
        self._progress = outer._progress
        self._prefix = f"{name}: "
        return self

    def tracked(
        self, task: Callable[[Item], Result], items: Sequence[Item], costs: Sequence[float] = ()
    ) -> list[Result]:
        """Return the results of `map` as a list, and report them as the progress of the latest part."""
        shares = np.cumsum(costs or np.ones(len(items)))
        results = []
        for result, share in zip(self.map(task, items), shares, strict=True):
            results.append(result)
            self.advance(share / shares[-1])
        return results

    def seeded(
        self, task: Callable[[slice, np.random.Generator], Result], parts: Sequence[slice]
    ) -> list[Result]:
        """Return what `tracked` does, giving each part its own random numbers.

        So the order in which the threads run changes nothing.
        """
        items = list(zip(parts, self.seeds(len(parts)).tolist(), strict=True))
        return self.tracked(lambda item: task(item[0], np.random.default_rng(item[1])), items)

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def out_of_time(self) -> bool:
        """Say whether the run must stop. Ask only when there is more to do: a yes marks it as cut short."""
        if self._abandoned or self.seconds_left() == 0:
            self.cut_short = True
        return self.cut_short

    def seeds(self, count: int) -> np.ndarray:
        return self.rng.integers(0, 2**64, count, dtype=np.uint64)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield the results in the items' order, with only a few held in memory. Tasks must not call map."""
        if self._threads is None or self.jobs == 1:
            yield from map(task, items)
            return
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self._threads.submit(task, item))
            if len(pending) > 2 * self.jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def pieces(count: int, size: float) -> list[slice]:
    """Return range(count) cut into slices of at most `size`."""
    step = max(1, int(size))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]
