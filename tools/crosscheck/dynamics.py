"""The same open-loop motion in the plant and in Basilisk. Each case gives both body rates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    extForceTorque,
    hingedRigidBodyStateEffector,
    sphericalPendulum,
    vscmgStateEffector,
)

from fsw.interface.frames import Commands
from fsw.interface.layout import layout_of
from fsw.models.units import DEG
from fsw.runtime.structs import Floats, Table
from hil.formats.scenario.columns import find_signal
from hil.formats.scenario.loading import Layer, resolve
from plant.simulator import Plant
from plant.truth import Truth
from tools.basilisk_sim import Twin

Pair = tuple[Table, Table]

_COMMON = {
    "body": {"inertia_kg_m2": [[18, 1, -2], [1, 15, 0.5], [-2, 0.5, 22]], "mass_kg": 150},
    "initial": {"attitude_deg": [20, -35, 50], "rate_b_deg_s": [4, -3, 5]},
    "integrator": {"max_step_s": 0.01, "max_step_rad": 0.01},
}
# An input read after a step is integrated acts from that step's end, as the plant's does.
_AFTER_THE_CRAFT = 5
_SERVO_RAD_S = 200.0
_CMG = {"gimbal_deg": [10, 55, 45, -10], "rotor_drag_nm_s": 0, "gimbal_drag_nm_s": 0}


class Flown:
    """The plant's truth on every tick, with `drive` in place of the flight software."""

    def __init__(self, drive: Callable[[float, Commands], None] | None, **tables: Any) -> None:
        self.scenario = scenario = resolve([Layer("cross-check", _COMMON | tables)])
        plant, rows, self.commands = Plant(scenario), [], []
        for tick in range(scenario.ticks + 1):
            plant.step()
            for fault in scenario.faults if tick == 0 else ():
                plant.inject(fault)
            rows.append(plant.truth.values.copy())
            if drive:
                drive(tick / scenario.rate_hz, plant.commands)
            self.commands.append(plant.commands.wheel_torque_nm.tolist())
        self._table, self._names = np.array(rows), Truth.columns(layout_of(scenario))

    def __getitem__(self, name: str) -> Table:
        return self._table[:, find_signal([f"true.{n}" for n in self._names], f"true.{name}")]

    def twin(self, steps_per_tick: int) -> Twin:
        return Twin(self.scenario, steps_per_tick * self.scenario.rate_hz, self["q_nb"][0].tolist())

    def beside(self, twin: Twin, feed: Callable[[int], None] | None = None) -> Pair:
        """`feed` writes a tick's inputs, which Basilisk reads as that tick begins."""
        scenario = self.scenario
        twin.simulation.InitializeSimulation()
        for tick in range(scenario.ticks if feed else 0):
            assert feed
            feed(tick)
            twin.run_to((tick + 0.999) / scenario.rate_hz)
        twin.run_to(scenario.duration_s)
        theirs = twin.rates_b_rad_s()
        return self["rate_b_rad_s"], theirs[:: (len(theirs) - 1) // scenario.ticks]


def _waves(t_s: float, size: float) -> Floats:
    return np.array([size * math.sin(pace * t_s) for pace in (0.3, 0.5, 0.7, 1.1)])


def tumbling_with_wheels() -> Pair:
    def drive(t_s: float, commands: Commands) -> None:
        commands.wheel_torque_nm[:] = _waves(t_s, 0.08)

    axes = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
    wheels = {"axes_b": axes, "inertia_kg_m2": 0.01, "max_torque_nm": 0.1}
    flown = Flown(drive, duration_s=300, wheels=wheels | {"speed_rpm": [900, -400, 300, 1500]})
    twin, message = flown.twin(10), messaging.ArrayMotorTorqueMsg()
    twin.add_wheels(_AFTER_THE_CRAFT)[0].rwMotorCmdInMsg.subscribeTo(message)

    def feed(tick: int) -> None:
        message.write(messaging.ArrayMotorTorqueMsgPayload(motorTorque=flown.commands[tick]))

    return flown.beside(twin, feed)


def _add_cmgs(twin: Twin) -> tuple[Any, Any]:
    """The effector, and the message that carries the motor torques, which start as zeros."""
    cmg = twin.scenario.cmg
    assert cmg
    effector = twin.add(vscmgStateEffector.VSCMGStateEffector(), _AFTER_THE_CRAFT)
    for (gimbal, spin), angle_deg in zip(cmg.axes(), cmg.gimbal_deg, strict=True):
        module = messaging.VSCMGConfigMsgPayload()
        module.VSCMGModel = vscmgStateEffector.vscmgBalancedWheels
        module.ggHat_B, module.gsHat0_B = list(gimbal), list(spin)
        module.gtHat0_B = np.cross(gimbal, spin).tolist()
        module.gamma, module.Omega = angle_deg * DEG, cmg.rotor_speed_rad_s
        module.IW1, module.IW2 = cmg.rotor_inertia_kg_m2, cmg.transverse_inertia_kg_m2
        module.IW3 = cmg.gimbal_inertia_kg_m2
        for limit in ("Omega_max", "gammaDot_max", "u_s_max", "u_g_max"):
            setattr(module, limit, -1)
        effector.AddVSCMG(twin.keep(module))
    twin.craft.addStateEffector(effector)
    message = twin.keep(messaging.VSCMGArrayTorqueMsg())
    effector.cmdsInMsg.subscribeTo(message.write(messaging.VSCMGArrayTorqueMsgPayload()))
    return effector, message


def cmgs_with_free_gimbals() -> Pair:
    faults = [
        {"device": "cmg", "number": number, "kind": kind}
        for number in range(1, 5)
        for kind in ("gimbal_free", "rotor_stop")
    ]
    flown = Flown(None, duration_s=10, cmg=_CMG, faults=faults)
    twin = flown.twin(200)
    _add_cmgs(twin)
    return flown.beside(twin)


def cmgs_with_driven_gimbals() -> Pair:
    """Basilisk takes motor torques, so a servo makes its gimbals follow the plant's."""

    def drive(t_s: float, commands: Commands) -> None:
        commands.gimbal_rate_rad_s[:] = _waves(t_s, 0.9)

    flown = Flown(drive, duration_s=10, rate_hz=2000, cmg=_CMG)
    cmg, rate_hz = flown.scenario.cmg, flown.scenario.rate_hz
    assert cmg
    gimbal, zero_spin = np.moveaxis(np.array(cmg.axes()), 1, 0)
    rate, angle, gimbal_rad_s = (
        flown[x] for x in ("rate_b_rad_s", "gimbal_rad", "gimbal_rate_rad_s")
    )
    along, beside = rate @ zero_spin.T, rate @ np.cross(gimbal, zero_spin).T
    about_spin = along * np.cos(angle) + beside * np.sin(angle)
    about_torque = beside * np.cos(angle) - along * np.sin(angle)
    rotor_nms = cmg.rotor_inertia_kg_m2 * (flown["rotor_speed_rad_s"] + about_spin)
    gimbal_nms = cmg.gimbal_inertia_kg_m2 * (gimbal_rad_s + rate @ gimbal.T)
    gyroscopic_nm = about_torque * (rotor_nms - cmg.transverse_inertia_kg_m2 * about_spin)
    gimbal_nm = np.diff(gimbal_nms, axis=0) * rate_hz - (gyroscopic_nm[1:] + gyroscopic_nm[:-1]) / 2
    rotor_nm = np.diff(rotor_nms, axis=0) * rate_hz

    twin = flown.twin(1)
    effector, message = _add_cmgs(twin)

    def feed(tick: int) -> None:
        last, shafts = max(tick - 1, 0), effector.speedOutMsg.read()
        behind_rad = angle[last] - shafts.gimbalAngles[:4] if tick else 0.0
        behind_rad_s = gimbal_rad_s[last] - shafts.gimbalRates[:4]
        servo = _SERVO_RAD_S * (_SERVO_RAD_S * behind_rad + 2 * behind_rad_s)
        gimbal_nm[tick] += cmg.gimbal_inertia_kg_m2 * servo
        torques = {"wheelTorque": rotor_nm[tick].tolist(), "gimbalTorque": gimbal_nm[tick].tolist()}
        message.write(messaging.VSCMGArrayTorqueMsgPayload(**torques))

    return flown.beside(twin, feed)


def _add_motor(twin: Twin, thrust_b_n: Any) -> None:
    motor = twin.add(extForceTorque.ExtForceTorque(), priority=20)
    motor.extForce_B = thrust_b_n
    twin.craft.addDynamicEffector(motor)


def _pendulum(thrust_n: float) -> Pair:
    bob = {"mass_kg": 12, "length_m": 0.4, "pivot_b_m": [0.1, -0.05, -0.5], "cone_deg": 20}
    burn = {"duration_s": 20, "thrust_b_n": [0, 0, thrust_n]}
    flown = Flown(None, duration_s=20, pendulum=bob, burn=burn)
    twin, cone = flown.twin(100), 20 * DEG
    pendulum = twin.keep(sphericalPendulum.SphericalPendulum())
    pendulum.massInit, pendulum.pendulumRadius = bob["mass_kg"], bob["length_m"]
    pendulum.d, pendulum.D = bob["pivot_b_m"], np.zeros((3, 3)).tolist()
    pendulum.phiDotInit = pendulum.thetaDotInit = 0.0
    pendulum.pHat_01, pendulum.pHat_02 = [math.sin(cone), 0, -math.cos(cone)], [0, 1, 0]
    pendulum.pHat_03 = [math.cos(cone), 0, math.sin(cone)]
    twin.craft.addStateEffector(pendulum)
    _add_motor(twin, burn["thrust_b_n"])
    return flown.beside(twin)


def _panels(thrust_n: float) -> Pair:
    """Three unlike panels, far from rest, so that the centre of mass moves along every axis."""
    panels = {
        "hinges_b_m": [[0.1, 0.4, 0], [0, -0.4, 0.1], [0.3, 0, -0.2]],
        "axes_b": [[1, 0, 0], [1, 0, 1], [0, 1, 0]],
        "outward_b": [[0, 1, 0], [0, -1, 0], [1, 0, -1]],
        "mass_kg": [4, 3, 5],
        "length_m": [1.5, 1.8, 1.0],
        "width_m": 0.8,
        "frequency_hz": [0.3, 0.2, 0.5],
        "damping_ratio": [0.01, 0, 0.03],
        "angle_deg": [25, -15, 30],
    }
    burn = {"duration_s": 20, "thrust_b_n": [0, 0, thrust_n]}
    body = {"inertia_kg_m2": [[48, 1, -2], [1, 40, 0.5], [-2, 0.5, 52]], "mass_kg": 150}
    flown = Flown(None, duration_s=20, body=body, panels=panels, burn=burn)
    twin, settings = flown.twin(100), flown.scenario.panels
    assert settings
    hub, (mass_kg, centre_m, inertia) = twin.craft.hub, settings.hub(flown.scenario.body)
    hub.mHub, hub.r_BcB_B, hub.IHubPntBc_B = mass_kg, centre_m.tolist(), inertia.tolist()
    for plate, angle_deg in zip(settings.plates(), settings.angle_deg, strict=True):
        panel = twin.keep(hingedRigidBodyStateEffector.HingedRigidBodyStateEffector())
        panel.mass, panel.d, panel.r_HB_B = plate.mass_kg, plate.arm_m, list(plate.hinge_b_m)
        panel.k, panel.c = plate.stiffness_nm_rad(), plate.damping_nm_s()
        moments = plate.outward_kg_m2, plate.along_kg_m2, plate.outward_kg_m2 + plate.along_kg_m2
        panel.IPntS_S = np.diag(moments).tolist()
        # Basilisk's first axis runs from the panel to its hinge.
        inward = -plate.outward_b
        panel.dcm_HB = [list(inward), list(plate.axis_b), np.cross(inward, plate.axis_b).tolist()]
        panel.thetaInit, panel.thetaDotInit = angle_deg * DEG, 0.0
        twin.craft.addStateEffector(panel)
    _add_motor(twin, burn["thrust_b_n"])
    return flown.beside(twin)


def gravity_gradient() -> Pair:
    orbit = {"semi_major_axis_km": 6900, "eccentricity": 0.01, "inclination_deg": 51.6, "j2": False}
    at_rest = {"attitude_deg": [20, -35, 50]}
    torques = {"gravity_gradient": True}
    flown = Flown(
        None, duration_s=6000, orbit=orbit, environment=torques, initial=at_rest, integrator={}
    )
    twin = flown.twin(1)
    twin.add_orbit()
    return flown.beside(twin)


CASES: dict[str, Callable[[], Pair]] = {
    "Tumbling body with four driven wheels, 300 s": tumbling_with_wheels,
    "Four CMGs with driven gimbals, 10 s": cmgs_with_driven_gimbals,
    "Four CMGs with free gimbals and rotors, 10 s": cmgs_with_free_gimbals,
    "Pendulum in a tumbling body, 20 s": lambda: _pendulum(0.0),
    "Pendulum under thrust, 20 s": lambda: _pendulum(100.0),
    "Three hinged panels on a tumbling body, 20 s": lambda: _panels(0.0),
    "Three hinged panels under thrust, 20 s": lambda: _panels(100.0),
    "Gravity gradient from rest, one orbit": gravity_gradient,
}
