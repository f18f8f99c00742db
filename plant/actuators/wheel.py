"""A reaction wheel. Its one state is its absolute momentum about its axis."""

from fsw.models.algebra import Vec3, clip
from fsw.models.compiled import kernel
from fsw.models.hardware.actuators import STICTION_RAD_S, Wheels, wheel_friction_nm
from fsw.models.settings import nth
from fsw.models.structs import Floats, Struct
from fsw.models.units import RPM


class Wheel(Struct):
    slot: int
    axis_b: Vec3
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    viscous_nm_s: float
    dry_nm: float
    servo_lag_s: float
    seized: bool = False
    holds_speed: bool = False
    torque_command_nm: float = 0.0
    speed_command_rad_s: float = 0.0


def build_wheels(settings: Wheels | None, first_slot: int) -> list[Wheel]:
    if settings is None:
        return []
    return [
        Wheel(
            slot=first_slot + index,
            axis_b=axis,
            inertia_kg_m2=nth(settings.inertia_kg_m2, index),
            max_torque_nm=nth(settings.max_torque_nm, index),
            max_speed_rad_s=nth(settings.max_speed_rpm, index) * RPM,
            viscous_nm_s=nth(settings.viscous_friction_nm_s, index),
            dry_nm=nth(settings.dry_friction_nm, index),
            servo_lag_s=settings.servo_lag_s,
        )
        for index, axis in enumerate(settings.axes())
    ]


def start_wheel(wheel: Wheel, state: Floats, rate_b_rad_s: Vec3, speed_rad_s: float) -> None:
    state[wheel.slot] = wheel.inertia_kg_m2 * (speed_rad_s + wheel.axis_b @ rate_b_rad_s)


@kernel
def wheel_speed_rad_s(wheel: Wheel, state: Floats, rate_b_rad_s: Vec3) -> float:
    return float(state[wheel.slot]) / wheel.inertia_kg_m2 - wheel.axis_b @ rate_b_rad_s


@kernel
def wheel_torque_nm(wheel: Wheel, speed_rad_s: float) -> float:
    """Motor torque less friction. The speed servo also enforces the speed limit."""
    friction_nm = wheel_friction_nm(speed_rad_s, wheel.viscous_nm_s, wheel.dry_nm)
    stiffness = wheel.inertia_kg_m2 / wheel.servo_lag_s
    if wheel.seized:
        return -stiffness * speed_rad_s
    motor_nm = wheel.torque_command_nm
    if wheel.holds_speed:
        motor_nm = friction_nm + stiffness * (wheel.speed_command_rad_s - speed_rad_s)
    motor_nm = min(motor_nm, friction_nm + stiffness * (wheel.max_speed_rad_s - speed_rad_s))
    motor_nm = max(motor_nm, friction_nm - stiffness * (wheel.max_speed_rad_s + speed_rad_s))
    return clip(motor_nm, wheel.max_torque_nm) - friction_nm


@kernel
def wheel_decay_per_s(wheel: Wheel) -> float:
    """The fastest first-order decay in the wheel's equation."""
    friction = (wheel.viscous_nm_s + wheel.dry_nm / STICTION_RAD_S) / wheel.inertia_kg_m2
    return max(1.0 / wheel.servo_lag_s, friction)
