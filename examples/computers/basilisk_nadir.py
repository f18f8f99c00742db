"""Basilisk's guidance and feedback modules as the flight computer, stepped without its scheduler.

hillPoint → attTrackingError → mrpFeedback → rwMotorTorque. This class only carries messages, and
holds the tracker's attitude on the gyro between samples.
It needs the basilisk extra: `pip install '.[basilisk]'`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback, rwMotorTorque
from Basilisk.utilities import RigidBodyKinematics as kinematics

# The nadir frame's axes in the Hill frame's: x along the track, y against the normal, z down.
_NADIR_FROM_HILL = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, -1.0], [-1.0, 0.0, 0.0]])
_MOST_WHEELS = len(messaging.RWSpeedMsgPayload().wheelSpeeds)


def _padded(values: Any, each: int = 1) -> list[float]:
    """Basilisk's arrays have room for every wheel that it allows."""
    flat = np.ravel(values).tolist()
    return [*flat, *[0.0] * (each * _MOST_WHEELS - len(flat))]


class BasiliskNadir:
    def __init__(self, stiffness_nm: float, damping_nm_s: float) -> None:
        self.guidance, self.error = hillPoint.hillPoint(), attTrackingError.attTrackingError()
        self.feedback, self.sharing = mrpFeedback.mrpFeedback(), rwMotorTorque.rwMotorTorque()
        self.modules = (self.guidance, self.error, self.feedback, self.sharing)
        self.feedback.K, self.feedback.P, self.feedback.Ki = stiffness_nm, damping_nm_s, -1.0
        self.error.sigma_R0R = kinematics.C2MRP(_NADIR_FROM_HILL.T)
        self.sharing.controlAxes_B = np.eye(3).ravel().tolist()
        self.orbit, self.attitude = messaging.NavTransMsg(), messaging.NavAttMsg()
        self.speeds = messaging.RWSpeedMsg()
        self.q_nb: Any = None

    def start(self, spacecraft: dict[str, Any]) -> None:
        axes_b = np.array(spacecraft["wheels"]["axes_b"], float)
        self.period_s, self.wheels = 1.0 / spacecraft["rate_hz"], len(axes_b)
        body = messaging.VehicleConfigMsgPayload()
        body.ISCPntB_B = np.ravel(spacecraft["body"]["inertia_kg_m2"]).tolist()
        wheels = messaging.RWArrayConfigMsgPayload()
        wheels.numRW = self.wheels
        wheels.GsMatrix_B = _padded(axes_b / np.linalg.norm(axes_b, axis=1, keepdims=True), 3)
        wheels.JsList = _padded(np.broadcast_to(spacecraft["wheels"]["inertia_kg_m2"], self.wheels))
        self.body_message = messaging.VehicleConfigMsg().write(body)
        self.wheels_message = messaging.RWArrayConfigMsg().write(wheels)

        for module in self.modules:
            module.SelfInit()
        self.guidance.transNavInMsg.subscribeTo(self.orbit)
        self.error.attNavInMsg.subscribeTo(self.attitude)
        self.error.attRefInMsg.subscribeTo(self.guidance.attRefOutMsg)
        self.feedback.guidInMsg.subscribeTo(self.error.attGuidOutMsg)
        self.feedback.vehConfigInMsg.subscribeTo(self.body_message)
        self.feedback.rwParamsInMsg.subscribeTo(self.wheels_message)
        self.feedback.rwSpeedsInMsg.subscribeTo(self.speeds)
        self.sharing.vehControlInMsg.subscribeTo(self.feedback.cmdTorqueOutMsg)
        self.sharing.rwParamsInMsg.subscribeTo(self.wheels_message)
        for module in self.modules:
            module.Reset(0)

    def step(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        if signals["sensor.star_tracker_valid"]:
            self.q_nb = signals["sensor.q_nb"]
        elif self.q_nb is None:
            return {"mode": "waiting"}
        else:
            turn = kinematics.MRP2EP(signals["sensor.rate_b_rad_s"] * (self.period_s / 4.0))
            self.q_nb = kinematics.addEP(self.q_nb, turn)
        self._write_inputs(signals)
        for module in self.modules:
            module.UpdateState(round(signals["t_s"] * 1e9))
        torques_nm = self.sharing.rwMotorTorqueOutMsg.read().motorTorque[: self.wheels]
        return {
            "command.wheel_torque_nm": torques_nm,
            "mode": "nadir",
            "fsw.q_nb": self.q_nb,
            "fsw.sigma_br": self.error.attGuidOutMsg.read().sigma_BR,
        }

    def _write_inputs(self, signals: Mapping[str, Any]) -> None:
        orbit, attitude = messaging.NavTransMsgPayload(), messaging.NavAttMsgPayload()
        orbit.r_BN_N, orbit.v_BN_N = signals["told.position_n_m"], signals["told.velocity_n_m_s"]
        attitude.sigma_BN = kinematics.EP2MRP(self.q_nb)
        attitude.omega_BN_B = signals["sensor.rate_b_rad_s"]
        speeds = messaging.RWSpeedMsgPayload()
        speeds.wheelSpeeds = _padded(signals["sensor.wheel_speed_rad_s"])
        self.orbit.write(orbit)
        self.attitude.write(attitude)
        self.speeds.write(speeds)
