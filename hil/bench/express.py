"""Flies uneventful in-process ticks without returning to Python.

It calls the same three compiled functions as the loop does. It stops halfway through its last
tick, with the software stepped, and the loop finishes that one: so events have only one path.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from time import perf_counter

import numpy as np

from fsw.cycle import Reporting
from fsw.interface.frames import CORE_TELEMETRY_BYTES, whole_every
from fsw.runtime.calls import Call, call, call_of
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.lanes import copy_floats
from fsw.runtime.structs import Floats, Struct, Table
from fsw.software import FlightSoftware
from hil.base.interrupts import uninterrupted
from hil.base.progress import Progress
from hil.bench.flight_computer import FlightComputer
from hil.bench.scoring.scorer import Scorer
from hil.formats.log.stretch import Stretch
from plant.noise import BLOCK_TICKS
from plant.simulator import Plant

_CORE_VALUES = CORE_TELEMETRY_BYTES // 8
_FEWEST_TICKS = 4
_LONGEST_S = 0.1  # Meanwhile nothing is written, and Ctrl-C is not heard.


class Wire(Struct):
    source: Floats
    sink: Floats


class Run(Struct):
    plant: Call
    software: Call
    reporting: Reporting
    scorer: Call
    sensors: Wire
    commands: Wire
    telemetry: Wire
    truth: Floats
    errors: Floats
    whole_every: int
    table: Table  # Has no rows if nothing is kept.
    first_tick: int = 0
    ticks: int = 0
    outcome: int = 0  # The plant's.


@kernel
def _is_finite(values: Floats) -> bool:
    total = 0.0
    for value in values:
        total += value
    return math.isfinite(total)


@kernel
def _fly(run: Run) -> int:
    """Returns how many ticks it has finished."""
    sensors, commands, telemetry = run.sensors, run.commands, run.telemetry
    for done in range(run.ticks):
        run.outcome = call(run.plant)
        if run.outcome:
            return done
        copy_floats(sensors.source, sensors.sink, 0)
        is_whole = (run.first_tick + done + 1) % run.whole_every == 0
        run.reporting.learnt = is_whole
        posted = call(run.software)
        run.reporting.learnt = True
        if posted or done == run.ticks - 1 or not _is_finite(commands.source):
            return done
        copy_floats(commands.source, commands.sink, 0)
        copy_floats(telemetry.source, telemetry.sink, 0)
        if not is_whole:
            for i in range(_CORE_VALUES, len(telemetry.sink)):
                telemetry.sink[i] = math.nan
        call(run.scorer)
        if len(run.table):
            start = 0
            for values in (sensors.source, commands.sink, telemetry.sink, run.truth, run.errors):
                start = copy_floats(values, run.table[done], start)
    return 0


class Express:
    def __init__(
        self,
        plant: Plant,
        computer: FlightComputer,
        scorer: Scorer,
        keep: Callable[[Stretch], None] | None,
        progress: Progress,
    ) -> None:
        software = computer.software
        assert isinstance(software, FlightSoftware)
        self._plant, self._computer, self._software = plant, computer, software
        self._keep, self._progress, self._most_ticks = keep, progress, 4 * _FEWEST_TICKS
        frames = (plant.sensors, plant.commands, scorer.telemetry, plant.truth, scorer.errors)
        sensors, commands, telemetry, _, width = np.cumsum([len(f.values) for f in frames]).tolist()
        self._ends = (sensors, commands, telemetry)
        self._run = Run(
            plant=call_of(plant.advance),
            software=call_of(software.kernel),
            reporting=software.reporting,
            scorer=call_of(scorer.update),
            sensors=Wire(source=plant.sensors.values, sink=software.sensors.values),
            commands=Wire(source=software.commands.values, sink=plant.commands.values),
            telemetry=Wire(source=software.telemetry.values, sink=scorer.telemetry.values),
            truth=plant.truth.values,
            errors=scorer.errors.values,
            whole_every=whole_every(software.layout),
            table=np.zeros((BLOCK_TICKS if keep else 0, width)),
        )
        self._fly = bind(_fly, self._run, ("fsw.cycle", "hil.bench.express"), frees_python=True)

    def fly(self, last_tick: int) -> bool:
        """Go as far as it can, up to this tick. False if it is not worth starting."""
        plant, software, run = self._plant, self._software, self._run
        last_tick = int(min(last_tick, plant.make_ready(), software.last_free_tick()))
        if last_tick - plant.tick < _FEWEST_TICKS:
            return False
        run.first_tick, run.ticks = plant.tick + 1, min(last_tick - plant.tick, self._most_ticks)
        with uninterrupted() if self._keep else nullcontext():  # So that no tick is lost.
            began_s, done = perf_counter(), self._fly()
            self._most_ticks = 1 + int((done + 1) * _LONGEST_S / (perf_counter() - began_s + 1e-6))
            if self._keep and done:
                table = run.table[:done]
                self._keep(
                    Stretch(run.first_tick, plant.rate_hz, run.whole_every, table, self._ends)
                )
            self._progress.done += done
        plant.catch_up(done + 1, run.outcome)
        self._computer.tick, software.stepped = plant.tick - 1, True
        return True
