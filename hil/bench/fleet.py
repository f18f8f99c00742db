"""Flies many scenarios at once, each through the one loop, on every core."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import repeat
from multiprocessing import get_context, parent_process
from typing import Any, TypeVar

from hil.base.errors import Aborted
from hil.base.progress import Progress
from hil.bench.trace import Trace, trace
from hil.formats.scenario.schema import Scenario

Key = TypeVar("Key")
Result = TypeVar("Result")

GRACE_S = 10.0  # For a worker that is told to stop to make its devices safe.


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def follow_parent() -> None:
        if parent := parent_process():
            parent.join()
            signal.raise_signal(signal.SIGTERM)
            time.sleep(GRACE_S)
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def process_pool(workers: int | None = None) -> ProcessPoolExecutor:
    trace("dst", {"duration_s": 0.1})  # Fills the cache, or every worker would compile.
    return ProcessPoolExecutor(workers or usable_cores(), get_context("spawn"), _start_worker)


def _fly_case(scenario: Scenario, every: int, measure: Callable[[Trace], Any] | None) -> Any:
    run = Trace(scenario, every)
    if run.summary["status"] == "aborted":
        raise Aborted(f"{scenario.name}: {run.summary['reason']}")
    return measure(run) if measure else run


class Fleet:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.pool: ProcessPoolExecutor | None = None

    def fly(self, cases: Mapping[Key, Scenario], every: int = 1) -> dict[Key, Trace]:
        """Each case's trace, with every `every`-th tick."""
        return dict(zip(cases, self._map(cases, every, None), strict=True))

    def measure(
        self, cases: Mapping[Key, Scenario], measure: Callable[[Trace], Result], every: int = 1
    ) -> list[Result]:
        """Only what `measure` makes of each trace, which stays in its worker."""
        return list(self._map(cases, every, measure))

    def _map(self, cases: Mapping[Key, Scenario], *arguments: Any) -> Iterator[Any]:
        self.pool = self.pool or process_pool()
        self.progress.done, self.progress.total = 0, len(cases)
        for result in self.pool.map(_fly_case, cases.values(), *map(repeat, arguments)):
            self.progress.done += 1
            yield result


@contextmanager
def open_fleet(progress: Progress) -> Iterator[Fleet]:
    fleet = Fleet(progress)
    try:
        yield fleet
    finally:
        if fleet.pool:
            fleet.pool.shutdown(cancel_futures=True)
