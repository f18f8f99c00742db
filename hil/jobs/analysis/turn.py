"""Wheel direction, sizing and stability of a dual-spin turn."""

import math

import numpy as np

from fsw.actuators import build_actuators
from fsw.models.algebra import Vec3, norm, unit, vector
from fsw.models.units import DEG, RPM
from fsw.runtime.structs import Floats
from fsw.sequencing.dual_spin import (
    build_turn,
    least_wheel_momentum_nms,
    size_ramp,
    wheel_direction,
)
from hil.bench.fleet import Fleet
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.findings import Answer

_REFERENCE_SPIN_RAD_S = 1.0 * DEG

Moments = tuple[float, float, float]  # The wheel is on the second, and the damper on the third.


def nutation_polynomial(moments: Moments, spin_rad_s: float, wheel_nms: float, b: float) -> Floats:
    """Of the rates across the wheel axis, about a steady spin on it. `b` is the damper's."""
    i1, i2, i3 = moments
    stiffness = (spin_rad_s * (i2 - i1) + wheel_nms) * (spin_rad_s * (i2 - i3) + wheel_nms)
    return np.array([i1 * i3, b * i1, stiffness])


def roll_yaw_polynomial(moments: Moments, spin_rad_s: float, wheel_nms: float, b: float) -> Floats:
    """Seo and Rhee's equation 9. It factors into nutation, and a tilt that nothing restores."""
    nutation = nutation_polynomial(moments, spin_rad_s, wheel_nms, b)
    return np.asarray(np.polymul(nutation, [1, 0, spin_rad_s**2]))


def routh_column(quartic: Floats) -> list[float]:
    a4, a3, a2, a1, a0 = quartic.tolist()
    third = a2 - a4 * a1 / a3
    return [a4, a3, third, a1 - a3 * a0 / third, a0]


def lacks(scenario: Scenario) -> str:
    turn = build_turn(scenario, scenario.fsw.dst)
    able = scenario.wheels and size_ramp(turn, build_actuators(scenario, scenario.rate_hz))[0]
    return "" if able else "[wheels] that can spin about a principal body.spin_axis_b"


def analyse(scenario: Scenario, _: Fleet) -> Answer:
    turn, actuators = (
        build_turn(scenario, scenario.fsw.dst),
        build_actuators(scenario, scenario.rate_hz),
    )
    size_nms, load = size_ramp(turn, actuators)
    rpm_per_nms = (
        max(abs(w.share_b @ turn.axis_b) / w.inertia_kg_m2 for w in actuators.wheels) / RPM
    )
    rate_b_rad_s = vector(scenario.initial.rate_b_deg_s) * DEG
    spin_rad_s = norm(rate_b_rad_s - turn.axis_b * (turn.axis_b @ rate_b_rad_s))
    if spin_rad_s < turn.min_spin_rad_s:
        spin_rad_s = _REFERENCE_SPIN_RAD_S

    answer = Answer(
        f"For a flat spin of {spin_rad_s / DEG:.3g} deg/s about each principal axis across the "
        "wheel axis. Wheel speeds scale with the spin. The end state keeps the first momentum."
    )
    answer.add("Planned wheel speed", size_nms * rpm_per_nms, "rpm")
    answer.add("Share of the wheels' speed or torque that the ramp takes", 100 * load, "%")

    def moment(axis_b: Vec3) -> float:
        return axis_b @ (actuators.inertia_kg_m2 @ axis_b)

    def damping(axis_b: Vec3) -> float:
        damper = scenario.damper
        return (
            damper.coefficient_nm_s * (unit(vector(damper.axis_b)) @ axis_b) ** 2 if damper else 0
        )

    pair = (turn.first_across_b, turn.second_across_b)
    for spin_b, other_b in (pair, pair[::-1]):
        other, axial, spun = moments = (moment(other_b), moment(turn.axis_b), moment(spin_b))
        about = f"Spin about {_axis_name(spin_b)}"
        momentum_nms, direction = spun * spin_rad_s, wheel_direction(spun, other)
        least_nms = least_wheel_momentum_nms(momentum_nms, axial, spun, other)
        end_rad_s = (momentum_nms - direction * size_nms) / axial
        inertia, _, stiffness = nutation_polynomial(moments, end_rad_s, direction * size_nms, 0.0)
        stable = size_nms > least_nms and stiffness > 0

        sign = "positive" if direction > 0 else "negative"
        answer.add(f"{about}: wheel direction", "none" if math.isclose(spun, other) else sign)
        answer.add(f"{about}: least wheel speed", least_nms * rpm_per_nms, "rpm")
        if direction > 0:
            answer.add(
                f"{about}: wheel speed that stops the body", momentum_nms * rpm_per_nms, "rpm"
            )
        answer.add(f"{about}: end state", "stable" if stable else "not reached")
        if stable:
            answer.add(f"{about}: spin at the end", end_rad_s / DEG, "deg/s")
            answer.add(f"{about}: nutation period", math.tau * math.sqrt(inertia / stiffness), "s")
    if decay_per_s := sum(damping(axis_b) / (2 * moment(axis_b)) for axis_b in pair):
        answer.add("Time constant of the damper", 1 / decay_per_s, "s")
    return answer


def _axis_name(axis_b: Vec3) -> str:
    return "xyz"[int(np.argmax(np.abs(axis_b)))]
