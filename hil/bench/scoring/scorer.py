"""Measures the errors and tallies the requirements on every tick."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fsw.interface.frames import Commands, Mode, Sensors, Telemetry
from fsw.interface.layout import layout_of
from fsw.models.goals import Cone
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.structs import Floats, Struct
from fsw.telecommands import Telecommand
from hil.bench.scoring.attainment import (
    NEAR_DEG,
    NEAR_ON_RODS_DEG,
    Attainment,
    begin_goal,
    follow_goal,
    shortfall,
)
from hil.bench.scoring.blame import Blame
from hil.bench.scoring.errors import is_invalid_estimate, measure_errors, measure_knowledge
from hil.bench.scoring.goal import Goal, final_mode, first_goal, move_goal, moves_goal
from hil.bench.scoring.lapses import Lapses, begin_lapses, close_lapses, follow_lapses
from hil.bench.scoring.saturation import Gauge, build_gauge, limits_of, read_gauge, saturations
from hil.bench.scoring.tallies import Tally, build_tally, count_sample, coverage_gap, verdict
from hil.bench.scoring.troubles import Trouble, trouble
from hil.formats.scenario.columns import columns_for, find_signal
from hil.formats.scenario.schema import Scenario
from plant.truth import Errors, Truth

_FALLBACKS = (Mode.SAFE, Mode.DETUMBLE, Mode.STANDBY, Mode.ACQUISITION)
_NO_SUCH_MODE = -2.0
_DECEIVED_DEG, _DECEIVED_S = 20.0, 30.0


class Score(Struct):
    sensors: Sensors
    commands: Floats
    telemetry: Telemetry
    truth: Truth
    errors: Errors
    goal: Goal
    cones: Sequence[Cone]
    attainment: Attainment
    lapses: Lapses
    tallies: Sequence[Tally]
    gauges: Sequence[Gauge]
    modes: int  # How many the software has.
    codes: Floats  # Its number for each of Gyrostat's modes.
    estimate_q_nb: Floats
    fresh: bool = True  # Whether the telemetry answers this very tick.
    has_telemetry: bool = False
    arrived: bool = False  # The software has been in the goal's mode since that was commanded.
    ticks: int = 0
    invalid_estimates: int = 0
    deceived_ticks: int = 0  # It said that it knew the attitude, and was far out.
    mode: float = math.nan
    mode_t_s: float = 0.0
    unknown_mode: float = math.nan


@kernel
def _follow_mode(score: Score, t_s: float) -> float:
    """The mode is the last one reported, or if none ever was, the one commanded.

    Returns the goal's mode if the software has fallen out of it, and otherwise NaN.
    """
    wanted, mode = score.codes[final_mode(score.goal).value], score.telemetry.mode
    if math.isnan(mode):
        mode = score.mode if score.has_telemetry else wanted
    else:
        score.has_telemetry = True
    if mode != score.mode:
        score.mode, score.mode_t_s = mode, t_s
    score.arrived |= wanted == _NO_SUCH_MODE or (score.has_telemetry and mode == wanted)
    fallen = score.has_telemetry and not (0.0 <= mode < score.modes and mode == int(mode))
    score.unknown_mode = mode if fallen else score.unknown_mode
    for fallback in _FALLBACKS:
        fallen |= mode == score.codes[fallback.value]
    return float(wanted) if score.arrived and fallen else math.nan


@kernel
def _score(score: Score) -> int:
    """Returns 1 if the commands are finite."""
    t_s = score.sensors.t_s
    score.ticks += 1
    measure_errors(score.errors, score.truth, score.goal, score.cones, t_s)
    regulating = score.telemetry.mode == score.codes[Mode.LQG.value]
    measure_knowledge(
        score.errors, score.truth, score.telemetry, score.estimate_q_nb, regulating, score.fresh
    )
    if score.fresh and not regulating:
        score.invalid_estimates += is_invalid_estimate(score.telemetry, score.estimate_q_nb)
        is_sure = score.telemetry.attitude_known == 1.0
        score.deceived_ticks += is_sure and score.errors.knowledge_error_deg > _DECEIVED_DEG
    follow_goal(score.attainment, score.goal, score.errors, t_s)
    fallen_from = _follow_mode(score, t_s)
    arrived = score.arrived or not score.has_telemetry
    follow_lapses(score.lapses, score.attainment, score.goal, arrived)
    for tally in score.tallies:
        count_sample(tally, t_s, score.mode, fallen_from, t_s - score.mode_t_s)
    for gauge in score.gauges:
        read_gauge(gauge)
    total = 0.0
    for command in score.commands:
        total += command
    return int(math.isfinite(total))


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
        self._scenario, self._limits = scenario, list(limits_of(scenario))
        self._columns = columns_for(scenario, monitored=True).every()
        self._of_past_goals: list[Trouble] = []
        self.blame = Blame(scenario)
        layout = layout_of(scenario)
        self.telemetry, self.errors = Telemetry.of(layout), Errors.of(layout)
        self.telemetry.values[:] = math.nan
        frames = (sensors, commands, self.telemetry, truth, self.errors)
        self._values = [frame.values for frame in frames] + ([] if health is None else [health])
        modes, computer = scenario.mode_names(), scenario.computer
        own_modes, ours = bool(computer and computer.modes), [mode.name.lower() for mode in Mode]
        self.score = Score(
            modes=len(modes),
            codes=np.array([modes.index(n) if n in modes else _NO_SUCH_MODE for n in ours], float),
            estimate_q_nb=self.telemetry.view((computer and computer.attitude) or "q_nb"),
            sensors=sensors,
            commands=commands.values,
            telemetry=self.telemetry,
            truth=truth,
            errors=self.errors,
            goal=first_goal(scenario.fsw, scenario.epoch),
            cones=scenario.fsw.pointing.cones(scenario),
            attainment=Attainment(
                slow_deg_s=scenario.fsw.detumble.done_deg_s,
                near_deg=NEAR_DEG if scenario.wheels or scenario.cmg else NEAR_ON_RODS_DEG,
            ),
            lapses=Lapses(tick_s=1.0 / scenario.rate_hz),
            tallies=[
                build_tally(each, modes, own_modes, self._view) for each in scenario.requirements
            ],
            gauges=[build_gauge(limit, self._view(limit.signal)) for limit in self._limits],
        )
        self.update = bind(_score, self.score, ("plant", "hil.bench.scoring"))

    def command(self, order: Telecommand, t_s: float) -> None:
        """Take note of an order as it is sent."""
        score = self.score
        if moves_goal(score.goal, order):
            past = list(self._goal_troubles(t_s))
            move_goal(score.goal, order)
            self._of_past_goals += past
            begin_goal(score.attainment, t_s)
            begin_lapses(score.lapses)
            score.arrived &= not order.mode

    def hear(self, events: Sequence[dict[str, Any]]) -> None:
        """Take note of the flight software's events as they arrive."""
        self.blame.note_events(events)
        self.errors.healthy_isolated = float(len(self.blame.wronged))

    def _view(self, signal: str) -> Floats:
        places = find_signal(self._columns, signal)
        start = places[0]
        for values in self._values:
            if start < len(values):
                return values[start : start + len(places)]
            start -= len(values)
        raise KeyError(signal)

    def verdicts(self) -> list[dict[str, Any]]:
        pairs = zip(self._scenario.requirements, self.score.tallies, strict=True)
        duration_s, has_telemetry = (
            self._scenario.duration_s,
            self.score.has_telemetry or bool(self._scenario.computer),
        )
        return [verdict(each, tally, duration_s, has_telemetry) for each, tally in pairs]

    def _goal_troubles(self, replaced_t_s: float | None = None) -> Iterator[Trouble]:
        score = self.score
        if text := close_lapses(score.lapses, score.attainment, score.goal):
            yield trouble("goal lost and regained", text)
        if text := shortfall(score.attainment, score.goal, replaced_t_s):
            yield trouble("goal missed", text)

    def troubles(self) -> Iterator[Trouble]:
        score = self.score
        yield from self._of_past_goals
        yield from self._goal_troubles()
        if (out := self.telemetry.devices_out) > 0:
            yield trouble("device out", f"Devices that the software has out at the end: {out:g}.")
        yield from self.blame.troubles()
        for limit, gauge in zip(self._limits, score.gauges, strict=True):
            for text in saturations(limit, gauge, score.ticks, self._scenario.rate_hz):
                yield trouble("actuator saturated", text)
        for requirement, tally in zip(self._scenario.requirements, score.tallies, strict=True):
            if gap := coverage_gap(requirement, tally):
                yield trouble("requirement partly judged", gap)
        if score.invalid_estimates:
            yield trouble(
                "invalid estimate",
                f"The attitude estimate was not a unit quaternion on {score.invalid_estimates:,} "
                f"of {score.ticks:,} ticks, so distrust the knowledge error: zeros are not scored.",
            )
        if (deceived_s := score.deceived_ticks / self._scenario.rate_hz) >= _DECEIVED_S:
            yield trouble(
                "wrong attitude believed",
                f"For {deceived_s:,.0f} s the software said that it knew the attitude, and was "
                f"over {_DECEIVED_DEG:g}° wrong.",
            )
        if not math.isnan(score.unknown_mode):
            text = f"The flight computer reported mode {score.unknown_mode:g}, which is no mode."
            yield trouble("malformed reply", text)
        if score.ticks and not (score.has_telemetry or self._scenario.computer):
            yield trouble(
                "no telemetry",
                "The flight computer sent no usable telemetry, so its knowledge is not scored, "
                "and its mode is taken to be the commanded one.",
            )
