"""The flight software's slowest tick while it plans, as a share of a 10 Hz period."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw.software import FlightSoftware
from hil.bench.trace import trace
from hil.formats.scenario.columns import columns_for
from tools.benchmarks.results import Result

_PERIOD_S, _REPEATS = 0.1, 3
_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "planned CMG recovery": ("cmg-failure", {"fsw.cmg.recovery": "planned", "cmg.layout": "box90"}),
    "predictive dumping": ("dump", {"fsw.dump.law": "predictive", "duration_s": 4000}),
}


def measure() -> Iterator[Result]:
    for name, (source, overrides) in _CASES.items():
        run = trace(source, overrides)
        scenario, rounds = run.scenario, []
        columns = columns_for(scenario).sensors
        frames = np.column_stack([run[column] for column in columns])
        for _ in range(_REPEATS):
            software = FlightSoftware(scenario.flight_vehicle(), scenario.fsw, scenario.rate_hz)
            rounds.append([_step_s(software, frame) for frame in frames])
        # The work of a tick is the same on each repeat, so its least time leaves out the noise.
        worst_s = float(np.min(rounds, axis=0).max())
        yield Result(
            f"Worst tick ÷ period: {name}", f"{1e3 * worst_s:.2f} ms", worst_s / _PERIOD_S, 0.1
        )


def _step_s(software: FlightSoftware, frame: Any) -> float:
    software.sensors.values[:] = frame
    began = time.perf_counter()
    software.step()
    return time.perf_counter() - began
