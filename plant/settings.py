"""The parts of a scenario that only the plant knows."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fsw.devices.body import Inertia
from fsw.devices.vehicle import Vehicle
from fsw.models.settings import NonNegative, Optional, Positive, Section, Vector
from plant.faults import Fault


class Initial(Section):
    """The state at tick 0."""

    frame: Literal["inertial", "teme", "j2000", "nadir"] = Field(
        "inertial",
        description="The frame that `attitude_deg` is measured from. `inertial` is TEME.",
    )
    attitude_deg: Vector = Field([0.0, 0.0, 0.0], description="Roll, pitch and yaw.")
    rate_b_deg_s: Vector = Field([0.0, 0.0, 0.0], description="Inertial rate in body axes.")
    cancel_momentum: bool = Field(
        False, description="Add the rate whose momentum cancels that of the wheels and CMGs."
    )


class Surface(Optional):
    """The outside of the spacecraft, as a box on the body axes."""

    area_m2: list[NonNegative] = Field(
        min_length=3, max_length=3, description="Seen along x, y and z."
    )
    centre_b_m: Vector = Field(description="Centre of pressure, from the centre of mass.")
    drag_coefficient: NonNegative = Field(2.2, description="On the projected area.")
    reflectance: float = Field(0.3, ge=0, le=1, description="Share of sunlight sent back.")


class Environment(Section):
    """Disturbance torques. Each is off unless asked for."""

    gravity_gradient: bool = Field(False, description="Needs an orbit.")
    drag: bool = Field(False, description="Needs an orbit and `surface`.")
    solar_pressure: bool = Field(False, description="Needs `surface`.")
    residual_dipole_b_am2: Vector = Field([0.0, 0.0, 0.0], description="The body's own magnetism.")
    torque_b_nm: Vector = Field([0.0, 0.0, 0.0], description="A constant torque.")
    random_torque_nm: NonNegative = Field(0.0, description="1σ on each axis, drawn every tick.")


class Pendulum(Optional):
    """A spherical pendulum that stands for sloshing liquid. Needs `body.mass_kg`."""

    mass_kg: Positive = Field(description="Of the bob.")
    length_m: Positive = Field(ge=1e-4, description="From the pivot to the bob.")
    pivot_b_m: Vector = Field(description="From the body's centre of mass.")
    damping_nm_s: NonNegative = Field(0.0, description="Pivot torque per rad/s of relative swing.")
    cone_deg: float = Field(0.0, description="Start: angle from body −z.")
    azimuth_deg: float = Field(0.0, description="Start: angle about z, from x.")
    cone_rate_deg_s: float = Field(0.0, description="Start: relative to the body.")
    azimuth_rate_deg_s: float = Field(0.0, description="Start: relative to the body.")


class Burn(Optional):
    """One burn, which starts and stops on a tick. It does not change the orbit."""

    start_s: NonNegative = Field(0.0, description="Ignition.")
    duration_s: Positive = Field(description="From ignition to burn-out.")
    thrust_b_n: Vector = Field(description="Fixed in the body.")
    nozzle_b_m: Vector = Field([0.0, 0.0, 0.0], description="From the body's centre of mass.")
    final_mass_kg: Positive | None = Field(None, description="Of the body, if it changes.")
    final_inertia_kg_m2: Inertia | None = Field(None, description="Of the body, if it changes.")
    final_pendulum_mass_kg: Positive | None = Field(None, description="If it changes.")
    exhaust_takes_momentum: bool = Field(
        False,
        description="Mass comes and goes with the spin it has. If false, as in Kang's paper, "
        "it takes no momentum, and a body that loses inertia spins up.",
    )


class Integrator(Section):
    """Fourth-order Runge-Kutta, in as many equal steps per tick as these limits ask for."""

    max_step_s: Positive = Field(0.1, ge=1e-6, description="Longest step.")
    max_step_rad: Positive = Field(
        0.05, le=1, description="Most that the body turns, or any oscillation advances, in a step."
    )


class PlantSettings(Vehicle):
    rate_hz: Positive = Field(10.0, ge=1e-3, le=1e5, description="Ticks per simulated second.")
    seed: int = Field(0, ge=0, lt=2**63, description="Chooses all noise.")
    initial: Initial = Field(default_factory=Initial)
    environment: Environment = Field(default_factory=Environment)
    surface: Surface | None = None
    pendulum: Pendulum | None = None
    burn: Burn | None = None
    integrator: Integrator = Field(default_factory=Integrator)
    faults: list[Fault] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_plant(self) -> Self:
        torques, burn = self.environment, self.burn
        bob_grows = burn and burn.final_pendulum_mass_kg
        needs = [
            ("initial.frame", self.initial.frame == "nadir", "[orbit]", self.orbit),
            ("environment.gravity_gradient", torques.gravity_gradient, "[orbit]", self.orbit),
            ("environment.drag", torques.drag, "[orbit]", self.orbit),
            ("environment.drag", torques.drag, "[surface]", self.surface),
            ("environment.solar_pressure", torques.solar_pressure, "[surface]", self.surface),
            ("pendulum", self.pendulum, "body.mass_kg", self.body.mass_kg),
            ("burn.final_mass_kg", burn and burn.final_mass_kg, "body.mass_kg", self.body.mass_kg),
            ("burn.final_pendulum_mass_kg", bob_grows, "[pendulum]", self.pendulum),
        ]
        for key, wanted, table, present in needs:
            if wanted and not present:
                raise ValueError(f"{key}: needs {table}")
        if self.panels and self.pendulum:
            raise ValueError("panels: cannot be fitted with [pendulum]")
        if self.panels and burn and (burn.final_mass_kg or burn.final_inertia_kg_m2):
            raise ValueError("panels: cannot be fitted with a [burn] that changes mass or inertia")
        if self.thrusters and self.thrusters.min_on_s > 1.0 / self.rate_hz:
            raise ValueError(f"thrusters.min_on_s: exceeds a tick, which is {1 / self.rate_hz:g} s")
        if burn and burn.final_inertia_kg_m2:
            self.check_holds_wheels(burn.final_inertia_kg_m2, "burn.final_inertia_kg_m2")
        for index, fault in enumerate(self.faults):
            if reason := fault.missing_from(self):
                raise ValueError(f"faults[{index}]: {reason}")
        return self
