"""A control law and a device model, as a user would write them. They import nothing of Gyrostat."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class PdLaw:
    """Proportional-derivative pointing, critically damped at a chosen bandwidth."""

    def __init__(self, bandwidth_rad_s: float) -> None:
        self.bandwidth_rad_s = bandwidth_rad_s

    def step(self, state: Mapping[str, Any]) -> dict[str, Any]:
        rate_error = state["goal_rate_b_rad_s"] - state["rate_b_rad_s"]
        w = self.bandwidth_rad_s
        acceleration = w**2 * state["error_b_rad"] + 2 * w * rate_error
        return {"torque_b_nm": state["inertia_kg_m2"] @ acceleration}


class Cryocooler:
    """Shakes the body about x, and its motor's field reaches the magnetometer."""

    def __init__(self, torque_nm: float, period_s: float, field_nt: float) -> None:
        self.torque_nm, self.period_s, self.field_t = torque_nm, period_s, 1e-9 * field_nt

    def stroke(self, signals: Mapping[str, Any]) -> Any:
        return np.array([np.sin(2 * np.pi * signals["t_s"] / self.period_s), 0, 0])

    def sense(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        stray_t = self.field_t * self.stroke(signals)
        return {"sensor.field_b_t": signals["sensor.field_b_t"] + stray_t}

    def actuate(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        return {"torque_b_nm": self.torque_nm * self.stroke(signals)}
