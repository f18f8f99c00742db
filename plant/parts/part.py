"""What the dynamics asks of a moving part, and what it tells one."""

from typing import ClassVar

from fsw.interface.frames import Commands
from fsw.models.algebra import NULL, ZERO, Mat3, Vec3
from fsw.models.rotations import NO_ROTATION, Quat
from fsw.runtime.interfaces import Interface, method
from fsw.runtime.structs import Floats, Struct
from plant.burn import Motor
from plant.environment import Surroundings
from plant.faults import Fault
from plant.truth import Truth


class Hub(Struct):
    """The body that the parts ride on, at the state last given to the dynamics."""

    motor: Motor
    outside: Surroundings
    remaining: float = 0.0  # Of the tick, from 1 to 0.
    q_nb: Quat = NO_ROTATION
    rate_b_rad_s: Vec3 = ZERO
    compliance: Mat3 = NULL  # J⁻¹
    # The parts add to these.
    inertia_kg_m2: Mat3 = NULL  # J and h, in H = J ω + h.
    carried_b_nms: Vec3 = ZERO
    loose_kg_m2: Mat3 = NULL  # What J would gain if every part seized, which gravity acts on too.
    torque_b_nm: Vec3 = ZERO  # From outside.
    force_b_n: Vec3 = ZERO  # Of the thrusters, through this tick.


class Part(Interface):
    """It owns `states` numbers of the state, from `slot` on."""

    device: ClassVar[str]  # As a fault names it.
    states: ClassVar[int]

    index: int = 0  # Among its kind.
    slot: int = 0

    def state_count(self) -> int:
        return self.states

    def connect(self, commands: Commands, truth: Truth) -> None:
        """Keep views of any signals that it appends to these frames."""

    def loose_inertia(self) -> Mat3:
        """The part of the body's stated inertia that is this part's, and does not turn with it."""
        return NULL

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        raise NotImplementedError

    def fail(self, fault: Fault, hub: Hub, state: Floats) -> None:
        raise NotImplementedError

    @method
    def obey(self, commands: Commands, tick: int, hub: Hub, state: Floats) -> None:
        """Take the commands to hold through this tick."""

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        raise NotImplementedError

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        """Write its states' rates of change, now that the hub's rate is known."""
        raise NotImplementedError

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        """Bounds on its fastest turn or swing (rad/s), and on its fastest decay (1/s)."""
        raise NotImplementedError

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        """Write its own fields of the truth, and add its kinetic energy."""
        raise NotImplementedError
