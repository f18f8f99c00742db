"""A user's own control law: what it is given, and where its demands go."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsw.actuators import stored_momentum_b_nms
from fsw.models.algebra import ZERO, vector
from fsw.models.structs import Floats
from fsw.state import Flight

Law = Callable[[dict[str, Any]], dict[str, Floats]]


def consult(law: Law, modes: Sequence[str], flight: Flight) -> None:
    """Between the estimate and the control of one tick."""
    mode, demand = flight.modes.mode.name.lower(), flight.demand
    outputs = law(_inputs(flight, mode)) if mode in modes else {}
    demand.has_torque, demand.has_dipole = "torque_b_nm" in outputs, "dipole_b_am2" in outputs
    demand.torque_b_nm = vector(outputs.get("torque_b_nm", ZERO))
    demand.dipole_b_am2 = vector(outputs.get("dipole_b_am2", ZERO))


def _inputs(flight: Flight, mode: str) -> dict[str, Any]:
    navigator, guidance = flight.navigator, flight.guidance
    arrays = {
        "q_nb": navigator.mekf.q_nb,
        "rate_b_rad_s": navigator.rate_b_rad_s,
        "error_b_rad": guidance.error_b_rad,
        "goal_rate_b_rad_s": guidance.frame_rate_b_rad_s,
        "field_b_t": flight.field_b_t,
        "sun_b": flight.sun_b,
        "stored_momentum_b_nms": stored_momentum_b_nms(flight.actuators),
        "inertia_kg_m2": flight.actuators.inertia_kg_m2,
    }
    facts = {"t_s": flight.t_s, "dt_s": flight.dt_s, "mode": mode}
    facts["attitude_known"] = navigator.attitude_known
    return facts | {name: np.array(value) for name, value in arrays.items()}
