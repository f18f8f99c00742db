"""The work of `nadir` in Basilisk: four wheels, three rods dumping, gravity gradient, all recorded.

It has a dipole field, ideal sensors and no filter, so it does less than `nadir` does. Its dumping
law prints "no convergence in 30 svdcmp iterations" on about one tick in 9,000, to no ill effect.
"""

import time
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    hillPoint,
    mrpFeedback,
    mtbMomentumManagement,
    rwMotorTorque,
    tamComm,
)
from Basilisk.simulation import MtbEffector, magneticFieldCenteredDipole, magnetometer, simpleNav
from Basilisk.utilities import simSetPlanetEnvironment

from hil.formats.scenario.loading import load_scenario
from tools.basilisk_sim import Twin


def _pointing(twin: Twin, wheels: Any, wheel_config: Any) -> tuple[Any, Any]:
    """The tracking error, and the motor torques that remove it."""
    navigation = twin.add(simpleNav.SimpleNav())
    navigation.scStateInMsg.subscribeTo(twin.craft.scStateOutMsg)
    goal = twin.add(hillPoint.hillPoint())
    goal.transNavInMsg.subscribeTo(navigation.transOutMsg)
    error = twin.add(attTrackingError.attTrackingError())
    error.attNavInMsg.subscribeTo(navigation.attOutMsg)
    error.attRefInMsg.subscribeTo(goal.attRefOutMsg)

    inertia = np.ravel(twin.scenario.body.inertia_kg_m2).tolist()
    vehicle = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=inertia)
    )
    law = twin.add(mrpFeedback.mrpFeedback())
    law.K, law.P, law.Ki = 0.2, 2.0, -1
    law.guidInMsg.subscribeTo(error.attGuidOutMsg)
    law.vehConfigInMsg.subscribeTo(twin.keep(vehicle))
    law.rwParamsInMsg.subscribeTo(wheel_config)
    law.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    motors = twin.add(rwMotorTorque.rwMotorTorque())
    motors.controlAxes_B = np.eye(3).ravel().tolist()
    motors.vehControlInMsg.subscribeTo(law.cmdTorqueOutMsg)
    motors.rwParamsInMsg.subscribeTo(wheel_config)
    return error, motors


def _dumping(twin: Twin, wheels: Any, wheel_config: Any, motors: Any) -> tuple[Any, Any]:
    """The field, and the law that dumps against it."""
    field = twin.add(magneticFieldCenteredDipole.MagneticFieldCenteredDipole())
    simSetPlanetEnvironment.centeredDipoleMagField(field, "earth")
    field.addSpacecraftToModel(twin.craft.scStateOutMsg)
    sensor = twin.add(magnetometer.Magnetometer())
    sensor.stateInMsg.subscribeTo(twin.craft.scStateOutMsg)
    sensor.magInMsg.subscribeTo(field.envOutMsgs[0])
    reading = twin.add(tamComm.tamComm())
    reading.dcm_BS = np.eye(3).ravel().tolist()
    reading.tamInMsg.subscribeTo(sensor.tamDataOutMsg)

    layout = {"numMTB": 3, "GtMatrix_B": np.eye(3).ravel().tolist(), "maxMtbDipoles": [30.0] * 3}
    config = twin.keep(
        messaging.MTBArrayConfigMsg().write(messaging.MTBArrayConfigMsgPayload(**layout))
    )
    law = twin.add(mtbMomentumManagement.mtbMomentumManagement())
    law.cGain, law.wheelSpeedBiases = 0.002, [0.0] * 4
    law.rwParamsInMsg.subscribeTo(wheel_config)
    law.mtbParamsInMsg.subscribeTo(config)
    law.tamSensorBodyInMsg.subscribeTo(reading.tamOutMsg)
    law.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    law.rwMotorTorqueInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)
    rods = twin.add(MtbEffector.MtbEffector())
    rods.mtbCmdInMsg.subscribeTo(law.mtbCmdOutMsg)
    rods.mtbParamsInMsg.subscribeTo(config)
    rods.magInMsg.subscribeTo(field.envOutMsgs[0])
    twin.craft.addDynamicEffector(rods)
    wheels.rwMotorCmdInMsg.subscribeTo(law.rwMotorTorqueOutMsg)
    return field, law


def fly_s() -> float:
    """Wall time of the loop alone. Raises if the spacecraft did not end up pointing and dumped."""
    scenario = load_scenario("nadir")
    twin = Twin(scenario, scenario.rate_hz, [1.0, 0.0, 0.0, 0.0])
    twin.add_orbit()
    wheels, factory = twin.add_wheels(priority=20)
    wheel_config = twin.keep(factory.getConfigMessage())
    error, motors = _pointing(twin, wheels, wheel_config)
    field, law = _dumping(twin, wheels, wheel_config, motors)
    outputs = (error.attGuidOutMsg, wheels.rwSpeedOutMsg, field.envOutMsgs[0], law.mtbCmdOutMsg)
    errors, speeds, *_ = [twin.add(message.recorder()) for message in outputs]

    twin.simulation.InitializeSimulation()
    began = time.perf_counter()
    twin.run_to(scenario.duration_s)
    wall_s = time.perf_counter() - began
    first, last = np.linalg.norm(speeds.wheelSpeeds[[0, -1]], axis=1)
    if not (np.linalg.norm(errors.sigma_BR[-1]) < 1e-3 and last < first / 2):
        raise RuntimeError("Basilisk's spacecraft did not do the work")
    return wall_s
