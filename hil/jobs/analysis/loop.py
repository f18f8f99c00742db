"""The gains of the pointing loop, and its margins on the spacecraft as built."""

import math
from collections.abc import Sequence
from itertools import groupby

from hil.bench.fleet import Fleet
from hil.formats.scenario.margins import (
    POOR_GAIN_DB,
    POOR_PHASE_DEG,
    Array,
    Loop,
    frequencies_rad_s,
    gains_by_key,
    margins_of,
    pointing_loops,
    response,
)
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.findings import Answer
from hil.views.report.charts import bode_chart

_METHOD = (
    "The sampled loop, linear about a goal at rest and broken at the torque command. The gains "
    "follow from what the software was told; the inertia, delays and lags are the plant's. Margins "
    f"under {POOR_PHASE_DEG:g}° or {POOR_GAIN_DB:g} dB are poor."
)
_UNMEASURED = (
    " No sensor measures the rate, so these are rough: the filter that supplies it is taken as a "
    "delay, that of the slowest sensor."
)
_BELOW_CROSSOVER, _LOWEST_PHASE_DEG = 0.02, -360.0


def _loops(scenario: Scenario) -> list[Loop]:
    return pointing_loops(scenario, scenario.flight_vehicle(), scenario.fsw)


def lacks(scenario: Scenario) -> str:
    return "" if _loops(scenario) else "[wheels] on three axes, or [cmg] with three modules"


def analyse(scenario: Scenario, _: Fleet) -> Answer:
    loops = _loops(scenario)
    noises = [unit.sensor.rate_noise_rad_s(scenario.rate_hz) for unit in scenario.units()]
    answer = Answer(_METHOD + (_UNMEASURED if all(noise is None for noise in noises) else ""))
    for gain in gains_by_key(loops[0].gains, scenario.fsw):
        answer.add(f"{gain.key}, {'given' if gain.given else 'derived'}", gain.value, gain.unit)
    answer.add("Delay that the software knows of", loops[0].gains.delay_s, "s")
    if filter_s := loops[0].gains.filter_s:
        answer.add("Filter on the proportional term", filter_s, "s")
    for number, mode in enumerate(scenario.flexible_modes(), start=1):
        answer.add(f"Panel mode {number}: frequency", mode.frequency_rad_s / math.tau, "Hz")
        answer.add(f"Panel mode {number}: damping ratio", mode.damping_ratio, "")
        answer.add(f"Panel mode {number}: residue", round(mode.residue, 9), "")
    for drive, grouped in groupby(loops, key=lambda loop: loop.drive):
        axes, title = list(grouped), drive[0].upper() + drive[1:]
        answer.add(f"{title}: true delay", axes[0].rate_age_s + axes[0].command_delay_s, "s")
        for loop in axes:
            _add_margins(answer, f"{title}, {loop.axis}", loop)
        answer.figures[f"Open loop, {drive}"] = bode_chart(_curves(axes), _LOWEST_PHASE_DEG)
    return answer


def _add_margins(answer: Answer, title: str, loop: Loop) -> None:
    margins = margins_of(loop)
    verdict = "stable" if margins.cushion() >= 1.0 else "stable, with poor margins"
    answer.add(f"{title}: closed loop", verdict if margins.stable else "unstable")
    for quantity, value, unit in (
        ("acceleration over that asked for", loop.strength, ""),
        ("gain margin up", margins.gain_up_db, "dB"),
        ("gain margin down", margins.gain_down_db, "dB"),
        ("phase margin", margins.phase_deg, "deg"),
        ("crossover", margins.crossover_rad_s, "rad/s"),
        ("delay margin", margins.delay_s, "s"),
    ):
        if math.isinf(value):
            answer.add(f"{title}: {quantity}", "unlimited")
        elif not math.isnan(value):
            answer.add(f"{title}: {quantity}", value, unit)


def _curves(loops: Sequence[Loop]) -> dict[str, tuple[Array, Array, Array]]:
    curves = {}
    for loop in loops:
        rad_s = frequencies_rad_s(loop)[:-1]
        slowest_rad_s = min(loop.gains.kp_per_s, rad_s[-1])
        rad_s = rad_s[rad_s > _BELOW_CROSSOVER * slowest_rad_s]
        curves[f"about {loop.axis}"] = (rad_s, *response(loop, rad_s))
    return curves
