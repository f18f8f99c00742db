"""Measures the errors and tallies the requirements on every tick."""

import math
from collections.abc import Sequence
from typing import Any

from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import layout_of
from fsw.models.algebra import Vec3, vector
from fsw.models.compiled import bind, kernel
from fsw.models.structs import Floats, Struct
from hil.log.columns import columns_for, find_signal
from hil.scenario.schema import Scenario
from hil.scoring.errors import Errors, measure_errors
from hil.scoring.requirements import Tally, build_tally, count_sample, verdict
from plant.truth import Truth


class Score(Struct):
    sensors: Sensors
    commands: Floats
    telemetry: Telemetry
    truth: Truth
    errors: Errors
    sun_axis_b: Vec3
    tallies: Sequence[Tally]
    fresh: bool = True  # Whether the telemetry answers this very tick.
    mode: float = math.nan
    mode_t_s: float = 0.0


@kernel
def _score(score: Score) -> bool:
    """Returns whether the commands are finite."""
    t_s, mode = score.sensors.t_s, score.telemetry.mode
    measure_errors(score.errors, score.truth, score.telemetry, score.fresh, score.sun_axis_b)
    if mode != score.mode:
        score.mode, score.mode_t_s = mode, t_s
    for tally in score.tallies:
        count_sample(tally, t_s, mode, t_s - score.mode_t_s)
    total = 0.0
    for command in score.commands:
        total += command
    return math.isfinite(total)


class Scorer:
    """Fill `telemetry`, call `update`, and read `errors`."""

    def __init__(
        self,
        scenario: Scenario,
        sensors: Sensors,
        commands: Commands,
        truth: Truth,
        health: Floats | None,
    ) -> None:
        self._scenario = scenario
        layout = layout_of(scenario)
        self.telemetry, self.errors = Telemetry.of(layout), Errors.of(layout)
        frames = (sensors, commands, self.telemetry, truth, self.errors)
        self._values = [frame.values for frame in frames] + ([] if health is None else [health])
        self.score = Score(
            sensors=sensors,
            commands=commands.values,
            telemetry=self.telemetry,
            truth=truth,
            errors=self.errors,
            sun_axis_b=vector(scenario.fsw.pointing.sun_axis_b),
            tallies=[build_tally(each, self._view(each.signal)) for each in scenario.requirements],
        )
        self.update = bind(_score, self.score, ("plant", "hil.scoring"))

    def _view(self, signal: str) -> Floats:
        places = find_signal(columns_for(self._scenario, monitored=True).every(), signal)
        start = places[0]
        for values in self._values:
            if start < len(values):
                return values[start : start + len(places)]
            start -= len(values)
        raise KeyError(signal)

    def verdicts(self) -> list[dict[str, Any]]:
        pairs = zip(self._scenario.requirements, self.score.tallies, strict=True)
        return [verdict(each, tally, self._scenario.duration_s) for each, tally in pairs]
