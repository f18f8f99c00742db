"""A motor burn: steady thrust, and mass properties that change linearly while it lasts."""

from pydantic import Field

from fsw.models.algebra import NULL, ZERO, Mat3, Vec3, cross, matrix, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.body import Body, Inertia
from fsw.models.settings import NonNegative, Optional, Positive, Vector
from fsw.models.structs import Struct
from plant.pendulum import Pendulum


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


class Motor(Struct):
    """The burn, and the mass properties at the time last given to `burn_to`."""

    start_s: float = 0.0
    duration_s: float = 0.0
    rated_thrust_b_n: Vec3 = ZERO
    nozzle_b_m: Vec3 = ZERO
    exhaust_takes_momentum: bool = False
    first_inertia_kg_m2: Mat3
    first_mass_kg: float
    first_bob_kg: float
    inertia_per_s: Mat3 = NULL
    mass_per_s: float = 0.0
    bob_per_s: float = 0.0

    firing: bool = False
    inertia_kg_m2: Mat3 = NULL
    mass_kg: float = 1.0
    bob_kg: float = 0.0


def build_motor(burn: Burn | None, body: Body, pendulum: Pendulum | None, rate_hz: float) -> Motor:
    inertia, mass_kg = matrix(body.inertia_kg_m2), body.mass_kg or 1.0
    bob_kg = pendulum.mass_kg if pendulum else 0.0
    motor = Motor(first_inertia_kg_m2=inertia, first_mass_kg=mass_kg, first_bob_kg=bob_kg)
    if burn:
        motor.start_s = round(burn.start_s * rate_hz) / rate_hz
        motor.duration_s = duration_s = max(round(burn.duration_s * rate_hz), 1) / rate_hz
        motor.rated_thrust_b_n, motor.nozzle_b_m = vector(burn.thrust_b_n), vector(burn.nozzle_b_m)
        motor.exhaust_takes_momentum = burn.exhaust_takes_momentum
        final_inertia = matrix(burn.final_inertia_kg_m2 or body.inertia_kg_m2)
        motor.inertia_per_s = (final_inertia - inertia) * (1.0 / duration_s)
        motor.mass_per_s = ((burn.final_mass_kg or mass_kg) - mass_kg) / duration_s
        motor.bob_per_s = ((burn.final_pendulum_mass_kg or bob_kg) - bob_kg) / duration_s
    burn_to(motor, 0.0)
    return motor


@kernel
def burn_to(motor: Motor, t_s: float) -> None:
    burnt_s = min(max(t_s - motor.start_s, 0.0), motor.duration_s)
    motor.inertia_kg_m2 = motor.first_inertia_kg_m2 + motor.inertia_per_s * burnt_s
    motor.mass_kg = motor.first_mass_kg + motor.mass_per_s * burnt_s
    motor.bob_kg = motor.first_bob_kg + motor.bob_per_s * burnt_s


@kernel
def ignite(motor: Motor, t_s: float, period_s: float) -> None:
    """Decide whether the motor fires through the tick that ends at `t_s`."""
    motor.firing = 0.0 < t_s - 0.5 * period_s - motor.start_s < motor.duration_s


@kernel
def thrust_b_n(motor: Motor) -> Vec3:
    return motor.rated_thrust_b_n if motor.firing else ZERO


@kernel
def reduced_mass_kg(motor: Motor) -> float:
    return motor.mass_kg * motor.bob_kg / (motor.mass_kg + motor.bob_kg)


@kernel
def burn_torque_b_nm(motor: Motor, rate_b_rad_s: Vec3, bob_b_m: Vec3, bob_b_m_s: Vec3) -> Vec3:
    """About the common centre of mass, which the bob draws off the line of thrust."""
    bob_share = motor.bob_kg / (motor.mass_kg + motor.bob_kg)
    torque = cross(motor.nozzle_b_m - bob_b_m * bob_share, motor.rated_thrust_b_n)
    if motor.exhaust_takes_momentum:
        reduced_per_s = bob_share**2 * motor.mass_per_s + (1.0 - bob_share) ** 2 * motor.bob_per_s
        torque += motor.inertia_per_s @ rate_b_rad_s + cross(bob_b_m, bob_b_m_s) * reduced_per_s
    return torque
