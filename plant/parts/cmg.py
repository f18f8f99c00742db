"""A single-gimbal control moment gyro. Its states are gimbal angle, gimbal rate and rotor speed.

A rate that a motor holds is stored relative to the body. A rate left to itself, after a failure,
is stored absolute, because that is the one its own torques change.
"""

import math
from collections.abc import Iterator

from fsw.devices.actuators import gimballed_axes
from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3, clip, norm, outer, trace
from fsw.models.settings import nth
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.faults import Fault
from plant.parts.part import Hub, Part
from plant.settings import PlantSettings
from plant.truth import Truth

_RATE, _ROTOR = 1, 2


class CmgModule(Part):
    device, states = "cmg", 3

    gimbal_axis_b: Vec3
    zero_spin_axis_b: Vec3
    start_rad: float
    held_speed_rad_s: float
    rotor_inertia_kg_m2: float
    gimbal_inertia_kg_m2: float
    transverse_inertia_kg_m2: float
    rotor_drag_nm_s: float
    gimbal_drag_nm_s: float
    lag_s: float
    max_rate_rad_s: float
    rate_command_rad_s: float = 0.0
    gimbal_stuck: bool = False
    gimbal_free: bool = False
    rotor_free: bool = False
    # Set by `add_momentum` for the state it was last given.
    spin_axis_b: Vec3
    torque_axis_b: Vec3

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        state[self.slot : self.slot + self.states] = self.start_rad, 0.0, self.held_speed_rad_s

    def fail(self, fault: Fault, hub: Hub, state: Floats) -> None:
        match fault.kind:
            case "rotor_stop":
                _free_rotor(self, hub, state)
            case "gimbal_stuck":
                self.gimbal_stuck, self.gimbal_free = True, False
                state[self.slot + _RATE] = 0.0
            case "gimbal_free" if not self.gimbal_free:
                self.gimbal_stuck, self.gimbal_free = False, True
                state[self.slot + _RATE] += self.gimbal_axis_b @ hub.rate_b_rad_s

    @method
    def obey(self, commands: Commands, tick: int, hub: Hub, state: Floats) -> None:
        self.rate_command_rad_s = clip(commands.gimbal_rate_rad_s[self.index], self.max_rate_rad_s)
        if commands.rotor_stop[self.index]:
            _free_rotor(self, hub, state)

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        g = self.gimbal_axis_b
        s, t = gimballed_axes(g, self.zero_spin_axis_b, float(state[self.slot]))
        self.spin_axis_b, self.torque_axis_b = s, t
        inertia = outer(t, t * self.transverse_inertia_kg_m2)
        if not self.gimbal_free:
            inertia += outer(g, g * self.gimbal_inertia_kg_m2)
        if not self.rotor_free:
            inertia += outer(s, s * self.rotor_inertia_kg_m2)
        gimbal_nms = self.gimbal_inertia_kg_m2 * float(state[self.slot + _RATE])
        rotor_nms = self.rotor_inertia_kg_m2 * float(state[self.slot + _ROTOR])
        hub.inertia_kg_m2 += inertia
        hub.carried_b_nms += g * gimbal_nms + s * rotor_nms

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        gimbal_rad_s, rotor_rad_s = _relative_rates(self, hub, state)
        acceleration = 0.0
        if self.gimbal_free:
            about_spin = self.spin_axis_b @ hub.rate_b_rad_s
            spin_nms = self.rotor_inertia_kg_m2 * (rotor_rad_s + about_spin)
            spin_nms -= self.transverse_inertia_kg_m2 * about_spin
            gyroscopic_nm = (self.torque_axis_b @ hub.rate_b_rad_s) * spin_nms
            drag_nm = self.gimbal_drag_nm_s * gimbal_rad_s
            acceleration = (gyroscopic_nm - drag_nm) / self.gimbal_inertia_kg_m2
        elif not self.gimbal_stuck:
            acceleration = (self.rate_command_rad_s - gimbal_rad_s) / self.lag_s
        braking_per_s = self.rotor_drag_nm_s / self.rotor_inertia_kg_m2 if self.rotor_free else 0.0
        change[self.slot] = gimbal_rad_s
        change[self.slot + _RATE] = acceleration
        change[self.slot + _ROTOR] = -braking_per_s * rotor_rad_s

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        gimbal_rad_s, rotor_rad_s = _relative_rates(self, hub, state)
        fastest_rad_s = max(abs(gimbal_rad_s), abs(self.rate_command_rad_s))
        decay_per_s = 1.0 / self.lag_s
        if self.gimbal_free:
            rotor_nms = abs(self.rotor_inertia_kg_m2 * rotor_rad_s)
            stiffness = rotor_nms * (rotor_nms * trace(hub.compliance) + norm(hub.rate_b_rad_s))
            fastest_rad_s = max(fastest_rad_s, math.sqrt(stiffness / self.gimbal_inertia_kg_m2))
            decay_per_s = self.gimbal_drag_nm_s / self.gimbal_inertia_kg_m2
        return fastest_rad_s, 2.0 * max(
            decay_per_s, self.rotor_drag_nm_s / self.rotor_inertia_kg_m2
        )

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        (gimbal_rad_s, rotor_rad_s), rate = _relative_rates(self, hub, state), hub.rate_b_rad_s
        truth.gimbal_rad[self.index] = state[self.slot]
        truth.gimbal_rate_rad_s[self.index] = gimbal_rad_s
        truth.rotor_speed_rad_s[self.index] = rotor_rad_s
        truth.cmg_momentum_b_nms += self.spin_axis_b * (self.rotor_inertia_kg_m2 * rotor_rad_s)
        truth.energy_j += 0.5 * (
            self.gimbal_inertia_kg_m2 * (self.gimbal_axis_b @ rate + gimbal_rad_s) ** 2
            + self.rotor_inertia_kg_m2 * (self.spin_axis_b @ rate + rotor_rad_s) ** 2
            + self.transverse_inertia_kg_m2 * (self.torque_axis_b @ rate) ** 2
        )


def build_cmgs(plant: PlantSettings) -> Iterator[Part]:
    if settings := plant.cmg:
        for index, (gimbal, spin) in enumerate(settings.axes()):
            yield CmgModule(
                index=index,
                gimbal_axis_b=gimbal,
                zero_spin_axis_b=spin,
                start_rad=nth(settings.gimbal_deg, index) * DEG,
                held_speed_rad_s=settings.rotor_speed_rad_s,
                rotor_inertia_kg_m2=settings.rotor_inertia_kg_m2,
                gimbal_inertia_kg_m2=settings.gimbal_inertia_kg_m2,
                transverse_inertia_kg_m2=settings.transverse_inertia_kg_m2,
                rotor_drag_nm_s=settings.rotor_drag_nm_s,
                gimbal_drag_nm_s=settings.gimbal_drag_nm_s,
                lag_s=settings.gimbal_lag_s,
                max_rate_rad_s=settings.max_gimbal_rate_rad_s,
                spin_axis_b=spin,
                torque_axis_b=spin,
            )


@kernel
def _free_rotor(cmg: CmgModule, hub: Hub, state: Floats) -> None:
    if not cmg.rotor_free:
        cmg.rotor_free = True
        state[cmg.slot + _ROTOR] += cmg.spin_axis_b @ hub.rate_b_rad_s


@kernel
def _relative_rates(cmg: CmgModule, hub: Hub, state: Floats) -> tuple[float, float]:
    """Gimbal rate and rotor speed, relative to the body."""
    gimbal_rad_s, rotor_rad_s = float(state[cmg.slot + _RATE]), float(state[cmg.slot + _ROTOR])
    if cmg.gimbal_free:
        gimbal_rad_s -= cmg.gimbal_axis_b @ hub.rate_b_rad_s
    if cmg.rotor_free:
        rotor_rad_s -= cmg.spin_axis_b @ hub.rate_b_rad_s
    return gimbal_rad_s, rotor_rad_s
