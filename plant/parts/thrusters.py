"""On-off thrusters on one tank. A pulse's impulse is exact, and is spread over its tick."""

from collections.abc import Iterator

import numpy as np

from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats, Struct
from plant.faults import Fault
from plant.parts.part import Hub, Part
from plant.settings import PlantSettings
from plant.truth import Truth


class Tank(Struct):
    capacity_kg: float
    used_kg: float = 0.0


class Jet(Part):
    device, states = "thruster", 0

    tank: Tank
    force_b_n: Vec3
    torque_b_nm: Vec3
    flow_kg_s: float
    min_on_s: float
    period_s: float
    # Views of the frames.
    commands_s: Floats
    opened_s: Floats
    used_kg: Floats
    dead: bool = False
    stuck_open: bool = False
    on_s: float = 0.0

    def connect(self, commands: Commands, truth: Truth) -> None:
        self.commands_s = commands.view("thruster_on_s")
        self.opened_s, self.used_kg = truth.view("thruster_on_s"), truth.view("propellant_used_kg")

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        """It has no states."""

    def fail(self, fault: Fault, hub: Hub, state: Floats) -> None:
        self.dead, self.stuck_open = fault.kind == "dead", fault.kind == "stuck_open"

    @method
    def obey(self, commands: Commands, tick: int, hub: Hub, state: Floats) -> None:
        tank, asked_s = self.tank, self.commands_s[self.index]
        on_s = min(asked_s, self.period_s) if asked_s >= self.min_on_s and not self.dead else 0.0
        wanted_kg = self.flow_kg_s * (self.period_s if self.stuck_open else on_s)
        used_kg = min(tank.used_kg + wanted_kg, tank.capacity_kg)
        self.on_s = min(wanted_kg, tank.capacity_kg - tank.used_kg) / self.flow_kg_s
        tank.used_kg = used_kg
        hub.force_b_n += self.force_b_n * (self.on_s / self.period_s)

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        """The propellant is too light to change the inertia."""

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        hub.torque_b_nm += self.torque_b_nm * (self.on_s / self.period_s)

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        return 0.0, 0.0

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        self.opened_s[self.index], self.used_kg[0] = self.on_s, self.tank.used_kg


def build_jets(plant: PlantSettings) -> Iterator[Part]:
    if (settings := plant.thrusters) is None:
        return
    tank, torques_b_nm = Tank(capacity_kg=settings.propellant_kg), settings.torques_b_nm()
    for index, force_b_n in enumerate(settings.forces_b_n()):
        yield Jet(
            index=index,
            tank=tank,
            force_b_n=force_b_n,
            torque_b_nm=torques_b_nm[index],
            flow_kg_s=settings.flow_kg_s(index),
            min_on_s=settings.min_on_s,
            period_s=1.0 / plant.rate_hz,
            commands_s=np.zeros(0),
            opened_s=np.zeros(0),
            used_kg=np.zeros(0),
        )
