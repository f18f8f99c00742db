"""Fits each wheel's friction, and its motor's gain, to how its speed followed its commands."""

import numpy as np

from fsw.devices.actuators import STICTION_RAD_S, Wheels
from fsw.models.settings import nth
from fsw.models.units import RPM
from fsw.runtime.structs import Table
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.findings import Finding, Place, judge
from hil.jobs.calibrating.series import Series, lengths, running_sum, windows_up_to
from hil.jobs.calibrating.solver import (
    CannotShow,
    Model,
    Solution,
    Term,
    Values,
    require_rows,
    solve,
)
from hil.jobs.calibrating.wheel_speeds import wheel_speeds_rad_s

WHEELS = Place("wheels")
DRY, VISCOUS, GAIN = "dry_friction_nm", "viscous_friction_nm_s", "torque_scale"
_DOUBT, _WORST = 0.1, 0.001  # Of the motor's full torque.
_GAIN_DOUBT, _WORST_GAIN, _DELAY_DOUBT_S = 0.1, 0.01, 0.2
_SPAN_S = 5.0
_NEAR_REST_RAD_S, _NEAR_LIMIT = 3.0, 0.97
_ONE = ("it",)
_STEADY = "its speed varied too little to tell dry friction from viscous"


def _fit_wheel(
    evidence: Evidence, wheels: Wheels, index: int, speeds: Series, rates: Series | None
) -> Solution:
    inertia, most_nm = nth(wheels.inertia_kg_m2, index), nth(wheels.max_torque_nm, index)
    most_rad_s = nth(wheels.max_speed_rpm, index) * RPM
    torques, holds = evidence.commands("wheel_torque_nm"), evidence.speed_holds()
    is_torque = np.isfinite(torques.values[:, index]) & (holds[:, index] == 0)
    commands = Series(
        torques.t_s + wheels.command_delay_s, np.nan_to_num(torques.values[:, [index]])
    )
    speeds = Series(speeds.t_s, speeds.values[:, [index]])
    t_s, size_rad_s = speeds.t_s, np.abs(speeds.values[:, 0])

    # Stiction rules near rest, and the speed servo near the limit.
    rest_rad_s = _NEAR_REST_RAD_S + 5 * np.median(np.abs(speeds.like_noise(seed=0)))
    free = (size_rad_s > rest_rad_s) & (size_rad_s < _NEAR_LIMIT * most_rad_s)
    unknown = np.interp(t_s, commands.t_s, running_sum(1.0 * ~is_torque[:-1]))
    linked = speeds.linked & commands.spans(t_s) & (np.diff(unknown) == 0) & free[1:] & free[:-1]
    linked &= speeds.values[1:, 0] * speeds.values[:-1, 0] > 0
    body_rad_s = np.zeros((len(t_s), 1))
    if rates:
        linked &= rates.spans(t_s)
        body_rad_s = rates.at(t_s) @ np.array(wheels.axes()[index])[:, None]
    windows = windows_up_to(_SPAN_S, t_s, linked)
    require_rows(len(windows), "stretches of turning under a torque command")
    spans_s = windows.change(t_s)[:, None]

    def model_of(speeds_rad_s: Table) -> Model:
        gained_nms = inertia * windows.change(speeds_rad_s + body_rad_s)
        turned_rad = windows.gain(speeds_rad_s)
        rubbed_s = windows.gain(speeds_rad_s / np.hypot(speeds_rad_s, STICTION_RAD_S))

        def residuals(values: Values) -> Table:
            motor = Series(commands.t_s, np.clip(values[GAIN] * commands.values, -most_nm, most_nm))
            given_nms = windows.change(motor.held_integral().at(t_s - values["delay_s"]))
            lost_nms = values[VISCOUS] * turned_rad + values[DRY] * rubbed_s
            return np.asarray((gained_nms - given_nms + lost_nms) / spans_s)

        return residuals

    terms = {
        DRY: Term(nth(wheels.dry_friction_nm, index), _DOUBT * most_nm),
        VISCOUS: Term(nth(wheels.viscous_friction_nm_s, index), _DOUBT * most_nm / most_rad_s),
        GAIN: Term(nth(wheels.torque_scale, index), _GAIN_DOUBT),
        "delay_s": Term(0.0, _DELAY_DOUBT_S),
    }
    allowance_nm = 0.05 * inertia * lengths(windows.change(speeds.values) / spans_s)
    return solve(terms, model_of(speeds.values), model_of(speeds.shaken(1).values), allowance_nm)


def _judged(solution: Solution) -> list[Finding]:
    worst = {
        key: max(_WORST / _DOUBT * solution.terms[key].doubt, 0.2 * solution.terms[key].believed)
        for key in (DRY, VISCOUS)
    }
    return [
        judge(solution, WHEELS, DRY, worst[DRY], _STEADY, _ONE),
        judge(solution, WHEELS, VISCOUS, worst[VISCOUS], _STEADY, _ONE),
        judge(solution, WHEELS, GAIN, _WORST_GAIN, "its torque varied too little", _ONE),
    ]


def _together(each_wheel: tuple[Finding, ...]) -> Finding:
    """A scenario's key has a value for every wheel. Noise may leave one just under zero."""
    shown: dict[str, tuple[float, float]] = {}
    lacks: dict[str, list[str]] = {}
    for number, each in enumerate(each_wheel, start=1):
        if each.value is None:
            lacks.setdefault(each.why_not, []).append(str(number))
        else:
            shown[f"wheel {number}"] = (max(float(each.value[0]), 0.0), float(each.sigma[0]))
    key = each_wheel[0].key
    if lacks:
        why_not = "; ".join(f"wheel {', '.join(which)}: {why}" for why, which in lacks.items())
        return Finding(WHEELS, key, why_not=why_not, parts=shown)
    return Finding(WHEELS, key, *np.transpose(list(shown.values())))


def fit_friction(evidence: Evidence, wheels: Wheels, rates: Series | None) -> list[Finding]:
    evidence.commands("wheel_torque_nm")  # Their lack is said once, not for each wheel.
    speeds, found = wheel_speeds_rad_s(evidence), []
    for index in range(len(wheels.axes_b)):
        try:
            found.append(_judged(_fit_wheel(evidence, wheels, index, speeds, rates)))
        except CannotShow as lack:
            found.append([Finding(WHEELS, key, why_not=str(lack)) for key in (DRY, VISCOUS, GAIN)])
    return [_together(each_wheel) for each_wheel in zip(*found, strict=True)]
