"""Where the time goes in a tick that Python flies: `python -m tools.benchmarks.anatomy`."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import hil
from fsw.software import FlightSoftware
from hil.bench.simulation import Simulation
from hil.formats.log.recorder import Recorder
from plant.simulator import Plant

_ROUNDS = 9
_PARTS = {
    "plant: dynamics, IGRF, sensors": (Plant, "step"),
    "flight software: filter, IGRF, monitors, laws": (FlightSoftware, "step"),
    "taking commands, and scoring": (Simulation, "actuate"),
    "logging": (Recorder, "record"),
}


def _tick_us() -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        summary = hil.run("nadir", link="inproc", out=folder, report=False).summary
    return 1e6 * summary["loop_wall_s"] / summary["ticks"], summary["ticks"]


@patch("hil.bench.conducting._is_plain", lambda *_: False)
def main() -> None:
    spent_ns = Counter[str]()

    def timed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            began = time.perf_counter_ns()
            result = method(*arguments)
            spent_ns[name] += time.perf_counter_ns() - began
            return result

        return wrapper

    whole_us, ticks = min(_tick_us() for _ in range(_ROUNDS))
    with ExitStack() as patches:
        for name, (owner, method) in _PARTS.items():
            patches.enter_context(patch.object(owner, method, timed(name, getattr(owner, method))))
        parts_us = dict.fromkeys(_PARTS, whole_us)
        for _ in range(_ROUNDS):
            spent_ns.clear()
            _tick_us()
            parts_us = {
                name: min(us, spent_ns[name] / ticks / 1e3) for name, us in parts_us.items()
            }
    parts_us["messages and the loop"] = max(whole_us - sum(parts_us.values()), 0.0)
    for name, microseconds in (parts_us | {"whole tick": whole_us}).items():
        print(f"{name:<48}{microseconds:5.1f} µs")


if __name__ == "__main__":
    main()
