"""The little wiring that every use of Basilisk here needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import GravityGradientEffector, reactionWheelStateEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, simIncludeGravBody, simIncludeRW

from fsw.models import earth
from fsw.models.settings import nth
from fsw.models.units import DEG
from fsw.runtime.structs import Table
from hil.formats.scenario.schema import Scenario


class Twin:
    """A scenario's rigid body in Basilisk, stepped at `rate_hz`."""

    def __init__(self, scenario: Scenario, rate_hz: float, q_nb: Sequence[float]) -> None:
        self.scenario, self._step_ns = scenario, round(1e9 / rate_hz)
        self.simulation = SimulationBaseClass.SimBaseClass()
        process = self.simulation.CreateNewProcess("process")
        process.addTask(self.simulation.CreateNewTask("task", self._step_ns))
        self._kept: list[Any] = []  # Basilisk holds bare pointers.
        self.craft = self.add(spacecraft.Spacecraft(), priority=10)
        hub = self.craft.hub
        hub.mHub = scenario.body.mass_kg or 100.0
        hub.IHubPntBc_B = scenario.body.inertia_kg_m2
        hub.sigma_BNInit = (np.array(q_nb[1:]) / (1 + q_nb[0])).tolist()
        hub.omega_BN_BInit = [rate * DEG for rate in scenario.initial.rate_b_deg_s]
        self.states = self.add(self.craft.scStateOutMsg.recorder())

    def add(self, model: Any, priority: int = -1) -> Any:
        """Models of a higher priority run earlier in a step."""
        self.simulation.AddModelToTask("task", model, priority)
        return self.keep(model)

    def keep(self, thing: Any) -> Any:
        self._kept.append(thing)
        return thing

    def add_wheels(self, priority: int) -> tuple[Any, Any]:
        """The effector, and the factory that describes it."""
        wheels, factory = self.scenario.wheels, self.keep(simIncludeRW.rwFactory())
        assert wheels
        for index, axis in enumerate(wheels.axes()):
            factory.create(
                "custom",
                list(axis),
                Js=nth(wheels.inertia_kg_m2, index),
                Omega=nth(wheels.speed_rpm, index),
                u_max=nth(wheels.max_torque_nm, index),
                RWModel=messaging.BalancedWheels,
            )
        effector = self.add(reactionWheelStateEffector.ReactionWheelStateEffector(), priority)
        factory.addToSpacecraft("wheels", effector, self.craft)
        return effector, factory

    def add_orbit(self) -> None:
        """A point-mass Earth, and its gradient."""
        orbit, gravity = self.scenario.orbit, self.keep(simIncludeGravBody.gravBodyFactory())
        assert orbit
        planet = gravity.createEarth()
        planet.isCentralBody, planet.mu = True, earth.GRAVITY_M3_S2
        gravity.addBodiesTo(self.craft)
        start = orbit.states_n(self.scenario.epoch, np.zeros(1)).reshape(2, 3).tolist()
        self.craft.hub.r_CN_NInit, self.craft.hub.v_CN_NInit = start
        gradient = self.add(GravityGradientEffector.GravityGradientEffector())
        gradient.addPlanetName(planet.planetName)
        self.craft.addDynamicEffector(gradient)

    def run_to(self, t_s: float) -> None:
        self.simulation.ConfigureStopTime(round(t_s * 1e9))
        self.simulation.ExecuteSimulation()

    def rates_b_rad_s(self) -> Table:
        return np.array(self.states.omega_BN_B)
