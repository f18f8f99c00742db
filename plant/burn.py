"""A motor burn: steady thrust, and mass properties that change linearly while it lasts."""

from fsw.devices.body import Body
from fsw.models.algebra import NULL, ZERO, Mat3, Vec3, cross, matrix, vector
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from plant.settings import Burn, Pendulum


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
def burn_torque_b_nm(motor: Motor, rate_b_rad_s: Vec3) -> Vec3:
    """About the body's own centre of mass."""
    torque = cross(motor.nozzle_b_m, motor.rated_thrust_b_n)
    return torque + motor.inertia_per_s @ rate_b_rad_s if motor.exhaust_takes_momentum else torque
