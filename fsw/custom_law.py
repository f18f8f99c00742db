"""A user's own control law: what it is given, and where its demands go."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.belief import Belief
from fsw.control.controller import Demand
from fsw.control.guidance import Guidance
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, vector
from fsw.models.rotations import from_rotation_vector
from fsw.models.sky import Sky
from fsw.runtime.structs import Floats

Law = Callable[[dict[str, Any]], dict[str, Floats]]


class CustomLaw:
    """`own` has a view of each signal that users' code adds to the frames, by its name in a log."""

    def __init__(self, law: Law, modes: Sequence[str], own: dict[str, Floats]) -> None:
        self._law, self._modes = law, modes
        self._sensed = {name: view for name, view in own.items() if name.startswith("sensor.")}
        self._written = {name: view for name, view in own.items() if name not in self._sensed}

    def consult(
        self,
        mode: str,
        belief: Belief,
        sky: Sky,
        guidance: Guidance,
        actuators: Actuators,
        demand: Demand,
    ) -> None:
        """Between the estimate and the control of one tick."""
        outputs = {}
        if mode in self._modes:
            sensed = {n: v.item() if len(v) == 1 else v.copy() for n, v in self._sensed.items()}
            inputs = _inputs(belief, guidance, actuators) | sky_inputs(sky) | sensed
            outputs = self._law(inputs | {"mode": mode})
        demand.has_torque, demand.has_dipole = "torque_b_nm" in outputs, "dipole_b_am2" in outputs
        demand.torque_b_nm = vector(outputs.get("torque_b_nm", ZERO))
        demand.dipole_b_am2 = vector(outputs.get("dipole_b_am2", ZERO))
        for name, view in self._written.items():
            view[:] = outputs.get(name, 0.0 if name.startswith("command.") else math.nan)


def sky_inputs(sky: Sky) -> dict[str, Any]:
    """The onboard orbit, and the models along it."""
    names = ("position_n_m", "velocity_n_m_s", "sun_n", "field_n_t")
    return {name: np.array(getattr(sky, name)) for name in names} | {"sunlit": sky.sunlit}


def _inputs(belief: Belief, guidance: Guidance, actuators: Actuators) -> dict[str, Any]:
    arrays = {
        "q_nb": belief.q_nb,
        "rate_b_rad_s": belief.rate_b_rad_s,
        "error_b_rad": guidance.error_b_rad,
        "goal_q_nb": belief.q_nb * from_rotation_vector(guidance.error_b_rad),
        "goal_rate_b_rad_s": guidance.frame_rate_b_rad_s,
        "field_b_t": belief.field_b_t,
        "sun_b": belief.sun_b,
        "stored_momentum_b_nms": stored_momentum_b_nms(actuators),
        "inertia_kg_m2": actuators.inertia_kg_m2,
    }
    facts: dict[str, Any] = {
        "t_s": belief.t_s,
        "dt_s": belief.dt_s,
        "attitude_known": belief.attitude_known,
    }
    facts |= {"goal": "none" if guidance.goal == Mode.STANDBY else guidance.goal.name.lower()}
    return facts | {name: np.array(value) for name, value in arrays.items()}
