"""Replays uneventful ticks without returning to Python, for as long as the answers are the same.

Like a run's express, it stops with the software stepped, and the loop finishes that tick.
"""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fsw.cycle import Reporting
from fsw.interface.frames import CORE_TELEMETRY_BYTES
from fsw.runtime.calls import Call, call, call_of
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.lanes import copy_floats
from fsw.runtime.structs import Floats, Struct, Table
from fsw.software import FlightSoftware
from hil.bench.flight_computer import FlightComputer
from hil.formats.log.chunk import Chunk
from hil.formats.log.plain_ticks import PlainTicks, plain_ticks
from hil.formats.log.stream import LogStream

_CORE_VALUES = CORE_TELEMETRY_BYTES // 8
_CHUNKS_AHEAD = 4


class Rerun(Struct):
    software: Call
    reporting: Reporting
    sensors: Floats
    commands: Floats
    telemetry: Floats
    table: Table
    sent: Floats


@kernel
def _is_same(values: Floats, row: Floats, start: int) -> bool:
    same = True
    for i, new in enumerate(values):
        old = row[start + i]
        equal = new == old and math.copysign(1.0, new) == math.copysign(1.0, old)
        same &= equal or (math.isnan(new) and math.isnan(old))
    return same


@kernel
def _replay(rerun: Rerun) -> int:
    """Returns how many ticks it has finished."""
    commands_at, last = len(rerun.sensors), len(rerun.sent) - 1
    for done in range(last + 1):
        row, sent = rerun.table[done], int(rerun.sent[done])
        copy_floats(row[:commands_at], rerun.sensors, 0)
        rerun.reporting.learnt = sent > _CORE_VALUES
        posted = call(rerun.software)
        agrees = _is_same(rerun.commands, row, commands_at) and _is_same(
            rerun.telemetry[:sent], row, commands_at + len(rerun.commands)
        )
        if posted or done == last or not agrees:
            return done
    return 0


def read_ahead(log: LogStream) -> Iterator[tuple[Chunk, PlainTicks | None]]:
    """A thread unpacks the next chunks while this one is flown."""
    columns = log.columns._replace(truth=[])
    unpacked = ((chunk, plain_ticks(chunk, columns)) for chunk in log.chunks())
    with ThreadPoolExecutor(1, "log") as reader:
        coming = deque(reader.submit(next, unpacked, None) for _ in range(_CHUNKS_AHEAD))
        while item := coming.popleft().result():
            coming.append(reader.submit(next, unpacked, None))
            yield item


class ReplayExpress:
    def __init__(self, computer: FlightComputer, rate_hz: float) -> None:
        software = computer.software
        assert isinstance(software, FlightSoftware)
        self._computer, self._software, self._rate_hz = computer, software, rate_hz
        self._rerun = Rerun(
            software=call_of(software.kernel),
            reporting=software.reporting,
            sensors=software.sensors.values,
            commands=software.commands.values,
            telemetry=software.telemetry.values,
            table=np.zeros((0, 0)),
            sent=np.zeros(0),
        )
        self._replay = bind(_replay, self._rerun, ("fsw.cycle", __name__), frees_python=True)

    def fly(self, ticks: PlainTicks) -> int:
        """Returns how many of them have given the recorded answer."""
        computer, software = self._computer, self._software
        if software is not computer.software or not computer.is_quiet_before(ticks.first_tick):
            return 0
        times_s, last_s = ticks.table[:, 0], software.last_free_tick() / self._rate_hz
        if not software.sensors.t_s <= times_s.min() <= times_s.max() <= last_s:
            return 0
        self._rerun.table, self._rerun.sent = ticks.table, ticks.sent
        done = self._replay()
        software.reporting.learnt = software.stepped = True
        computer.tick += done
        return done
