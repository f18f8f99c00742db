"""Lateness of real-time ticks, beside an empty loop on the same clock."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

import hil
from hil.links.clocks import WallClock, undisturbed
from tools.benchmarks.results import Result

# The machine's own noise comes in bursts, so the two loops take turns and their medians compare.
_ROUNDS, _ROUND_S = 7, 4


def _empty_p99_s(rate_hz: int) -> float:
    clock, lateness_s = WallClock(rate_hz, 1.0), []
    with undisturbed():
        for tick in range(rate_hz * _ROUND_S):
            clock.wait(tick / rate_hz)
            lateness_s.append(clock.lateness_s)
    return float(np.percentile(lateness_s, 99))


def _flown_p99_s(rate_hz: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"rate_hz": rate_hz, "duration_s": _ROUND_S}
        run = hil.run("nadir", settings, realtime=True, out=folder, report=False)
        return float(np.percentile(run["link.lateness_s"], 99))


@contextmanager
def _busy_process() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def measure() -> Iterator[Result]:
    for company, setting in (("quiet", nullcontext), ("busy", _busy_process)):
        for rate_hz in (100, 1000):
            with setting():
                rounds = [(_flown_p99_s(rate_hz), _empty_p99_s(rate_hz)) for _ in range(_ROUNDS)]
            flown_us, empty_us = 1e6 * np.median(rounds, axis=0)
            figures = f"{flown_us:.0f} µs over ZeroMQ, {empty_us:.0f} µs empty"
            name = f"p99 lateness ÷ an empty loop's: {rate_hz} Hz, {company}"
            yield Result(name, figures, flown_us / empty_us, 1.5)
