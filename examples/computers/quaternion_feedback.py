"""Flight software as one class: it carries the tracker's attitude on the gyro, and points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation


def _rotation(q: Any) -> Any:
    return Rotation.from_quat(np.roll(q, -1))  # Gyrostat puts the scalar first.


class QuaternionFeedback:
    def __init__(self, bandwidth_rad_s: float) -> None:
        self.bandwidth_rad_s = bandwidth_rad_s
        self.attitude: Any = None

    def start(self, spacecraft: dict[str, Any]) -> None:
        self.period_s = 1.0 / spacecraft["rate_hz"]
        self.inertia_kg_m2 = np.array(spacecraft["body"]["inertia_kg_m2"])
        axes_b = np.array(spacecraft["wheels"]["axes_b"], float)
        self.shares = np.linalg.pinv(axes_b.T / np.linalg.norm(axes_b, axis=1))

    def step(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        rate_b_rad_s = signals["sensor.rate_b_rad_s"]
        if signals["sensor.star_tracker_valid"]:
            self.attitude = _rotation(signals["sensor.q_nb"])
        elif self.attitude is None:
            return {"mode": "waiting"}
        else:
            self.attitude *= Rotation.from_rotvec(rate_b_rad_s * self.period_s)
        if signals["told.bandwidth_rad_s_count"]:
            self.bandwidth_rad_s = signals["told.bandwidth_rad_s"]

        to_goal = self.attitude.inv() * _rotation(signals["told.goal_q_nb"])
        slip_b_rad_s = to_goal.apply(signals["told.goal_rate_b_rad_s"]) - rate_b_rad_s
        error_b_rad, bandwidth = to_goal.as_rotvec(), self.bandwidth_rad_s
        wanted_b_rad_s2 = bandwidth**2 * error_b_rad + 2.0 * bandwidth * slip_b_rad_s
        return {
            "command.wheel_torque_nm": -self.shares @ self.inertia_kg_m2 @ wanted_b_rad_s2,
            "mode": "pointing",
            "fsw.estimate": np.roll(self.attitude.as_quat(), 1),
            "fsw.error_b_rad": error_b_rad,
        }
