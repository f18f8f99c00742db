"""A reaction wheel. Its one state is its absolute momentum about its axis."""

from collections.abc import Iterator

from fsw.devices.actuators import STICTION_RAD_S, wheel_friction_nm
from fsw.interface.frames import Commands
from fsw.models.algebra import Mat3, Vec3, clip, outer
from fsw.models.settings import nth
from fsw.models.units import RPM
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.delay import Delay, build_delay, row_of
from plant.faults import Fault
from plant.parts.part import Hub, Part
from plant.settings import PlantSettings
from plant.truth import Truth

_AT_REST_RAD_S = 0.2
_USUAL_DRAG_SHARE = 0.2


class Wheel(Part):
    device, states = "wheel", 1

    axis_b: Vec3
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    start_rad_s: float
    viscous_nm_s: float
    dry_nm: float
    stiction_nm: float
    torque_scale: float
    servo_lag_s: float
    delay: Delay
    seized: bool = False
    holds_speed: bool = False
    torque_command_nm: float = 0.0
    speed_command_rad_s: float = 0.0

    def loose_inertia(self) -> Mat3:
        return outer(self.axis_b, self.axis_b) * self.inertia_kg_m2

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        state[self.slot] = self.inertia_kg_m2 * (self.start_rad_s + self.axis_b @ rate_b_rad_s)

    def fail(self, fault: Fault, hub: Hub, state: Floats) -> None:
        match fault.kind:
            case "stuck":
                self.seized = True
            case "dragging":
                self.dry_nm += fault.size_si() or _USUAL_DRAG_SHARE * self.max_torque_nm
            case "dead":
                self.max_torque_nm = 0.0

    @method
    def obey(self, commands: Commands, tick: int, hub: Hub, state: Floats) -> None:
        """Where a delay ends within the tick, the two torques act as their mean."""
        delay, i = self.delay, self.index
        sent = delay.rows[row_of(delay, tick)]
        sent[0], sent[1] = commands.wheel_holds_speed[i], commands.wheel_speed_rad_s[i]
        sent[2] = commands.wheel_torque_nm[i]
        newer, older = (
            delay.rows[row_of(delay, tick - delay.ticks)],
            delay.rows[row_of(delay, tick - delay.ticks - 1)],
        )
        longer = older if delay.share > 0.5 else newer
        self.holds_speed, self.speed_command_rad_s = longer[0] != 0.0, longer[1]
        self.torque_command_nm = self.torque_scale * (
            newer[2] + delay.share * (older[2] - newer[2])
        )

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        hub.carried_b_nms += self.axis_b * float(state[self.slot])

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        change[self.slot] = _torque_nm(self, _speed_rad_s(self, hub, state))

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        friction = (self.viscous_nm_s + self.dry_nm / STICTION_RAD_S) / self.inertia_kg_m2
        return 0.0, max(1.0 / self.servo_lag_s, friction)

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        truth.wheel_speed_rad_s[self.index] = speed_rad_s = _speed_rad_s(self, hub, state)
        truth.wheel_momentum_b_nms += self.axis_b * (self.inertia_kg_m2 * speed_rad_s)
        truth.energy_j += 0.5 * float(state[self.slot]) ** 2 / self.inertia_kg_m2


def build_wheels(plant: PlantSettings) -> Iterator[Part]:
    if settings := plant.wheels:
        for index, axis in enumerate(settings.axes()):
            yield Wheel(
                index=index,
                axis_b=axis,
                inertia_kg_m2=nth(settings.inertia_kg_m2, index),
                max_torque_nm=nth(settings.max_torque_nm, index),
                max_speed_rad_s=nth(settings.max_speed_rpm, index) * RPM,
                start_rad_s=nth(settings.speed_rpm, index) * RPM,
                viscous_nm_s=nth(settings.viscous_friction_nm_s, index),
                dry_nm=nth(settings.dry_friction_nm, index),
                stiction_nm=nth(settings.stiction_nm, index),
                torque_scale=nth(settings.torque_scale, index),
                servo_lag_s=settings.servo_lag_s,
                delay=build_delay(settings.command_delay_s, plant.rate_hz, 3),
            )


@kernel
def _speed_rad_s(wheel: Wheel, hub: Hub, state: Floats) -> float:
    return float(state[wheel.slot]) / wheel.inertia_kg_m2 - wheel.axis_b @ hub.rate_b_rad_s


@kernel
def _torque_nm(wheel: Wheel, speed_rad_s: float) -> float:
    """Motor torque less friction. The speed servo also enforces the speed limit."""
    friction_nm = wheel_friction_nm(speed_rad_s, wheel.viscous_nm_s, wheel.dry_nm)
    stiffness = wheel.inertia_kg_m2 / wheel.servo_lag_s
    motor_nm = wheel.torque_command_nm
    if wheel.holds_speed:
        motor_nm = friction_nm + stiffness * (wheel.speed_command_rad_s - speed_rad_s)
    motor_nm = min(motor_nm, friction_nm + stiffness * (wheel.max_speed_rad_s - speed_rad_s))
    motor_nm = max(motor_nm, friction_nm - stiffness * (wheel.max_speed_rad_s + speed_rad_s))
    motor_nm = clip(motor_nm, wheel.max_torque_nm)
    if wheel.seized:
        return -stiffness * speed_rad_s
    if abs(speed_rad_s) < _AT_REST_RAD_S and abs(motor_nm) < wheel.stiction_nm:
        return clip(-stiffness * speed_rad_s - motor_nm, wheel.stiction_nm) + motor_nm
    return motor_nm - friction_nm
