"""A run kept in memory, for studies that fly many cases and want no files."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.interface.frames import whole_telemetry
from fsw.interface.messages import Replies, SensorMessage
from hil.base.progress import Progress
from hil.bench.conducting import conduct
from hil.bench.wiring import Wiring
from hil.formats.log.stretch import Stretch
from hil.formats.scenario.columns import Columns, find_signal
from hil.formats.scenario.loading import Overrides, load_scenario
from hil.formats.scenario.schema import Scenario


class Trace:
    """Every `every`-th tick of a lockstep run. Index it like a log."""

    def __init__(self, scenario: Scenario, every: int = 1) -> None:
        self.scenario, self._every = scenario, every
        self._names: list[str] = []
        self._values = bytearray()
        self.events: list[dict[str, Any]] = []
        wiring = Wiring("inproc", admits_class=True)
        self.summary = conduct(scenario, wiring, self._open, Progress())
        if self.summary["reason"] == "interrupted":
            raise KeyboardInterrupt

    def __getitem__(self, signal: str) -> NDArray[Any]:
        if not (places := find_signal(self._names, signal)):
            raise KeyError(signal)
        values = self._table[:, places[0] if signal in self._names else places]
        if signal == "mode":
            return np.array([*self.scenario.mode_names(), ""]).take(
                np.nan_to_num(values, nan=-1).astype(int)
            )
        return values

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        return np.frombuffer(self._values).reshape(-1, len(self._names))

    def _open(self, description: dict[str, Any]) -> "Trace":
        columns = Columns(**description["columns"])
        self._names, self._telemetry_bytes = columns.every(), 8 * len(columns.telemetry)
        return self

    def record(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        if sensors[0] % self._every == 0:
            telemetry = whole_telemetry(replies[-1].telemetry, self._telemetry_bytes)
            self._values += sensors.sensors + replies[-1].commands + telemetry + truth

    def record_stretch(self, stretch: Stretch) -> None:
        self._values += stretch.table[-stretch.first_tick % self._every :: self._every].tobytes()

    def record_event(self, event: dict[str, Any]) -> None:
        self.events.append(event)

    def close(self, outcome: dict[str, Any]) -> None:
        """There is nothing to release."""

    def discard(self) -> None:
        self._values.clear()


def trace(source: str, overrides: Overrides | None = None, every: int = 1) -> Trace:
    return Trace(load_scenario(source, overrides), every)
