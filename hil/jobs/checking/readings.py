"""The numbers that a check sends: a spacecraft at rest, or one that barely moves."""

import math
import struct
from collections.abc import Sequence

_TURN_RAD = 0.001
_AT_REST: dict[str, tuple[float, ...]] = {
    # The first name that ends a signal's is taken, and the goal must not stir with the body.
    "goal_q_nb": (1.0, 0.0, 0.0, 0.0),
    "goal_rate_b_rad_s": (0.0, 0.0, 0.0),
    "field_b_t": (26e-6, 0.0, -13e-6),
    "field_n_t": (26e-6, 0.0, -13e-6),
    "rate_b_rad_s": (0.0, 0.0, 0.0),
    "sun_b": (1.0, 0.0, 0.0),
    "sun_n": (1.0, 0.0, 0.0),
    "sunlit": (1.0,),
    "q_nb": (1.0, 0.0, 0.0, 0.0),
    "position_n_m": (7e6, 0.0, 0.0),
    "velocity_n_m_s": (0.0, 0.0, 7546.0),
}
_STIRRED = _AT_REST | {
    "field_b_t": (26e-6, -1e-6, -13e-6),
    "rate_b_rad_s": (0.0, 0.0, 0.001),
    "sun_b": (math.cos(_TURN_RAD), -math.sin(_TURN_RAD), 0.0),
    "q_nb": (math.cos(_TURN_RAD / 2), 0.0, 0.0, math.sin(_TURN_RAD / 2)),
    "position_n_m": (7e6, 0.0, 755.0),
}
# Every other command stays 0. Above all, stopping a rotor cannot be undone.
SMALL_COMMANDS = {
    "wheel_torque_nm": 1e-4,
    "dipole_am2": 0.01,
    "gimbal_rate_rad_s": 0.001,
    "damper_on": 1.0,
}
CAUTION = (
    "This drives real hardware, for a few seconds: wheels at 0.1 mN m, rods at 0.01 A m², gimbals "
    "and a rate table at 1 mrad/s, a field of 29 µT, and the damper on. It ends with zeros."
)
COMPUTER_CAUTION = (
    "The software will be told that it barely moves, and sent mode standby. Any actuators that "
    "are wired to it will follow its commands."
)


def reading(signal: str, stirred: bool) -> tuple[float, ...]:
    """Empty if the signal's size depends on the spacecraft. A further unit reads as the first."""
    table = _STIRRED if stirred else _AT_REST
    return next((table[name] for name in table if signal.endswith(name)), ())


def to_bytes(values: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(values)}d", *values)


def from_bytes(data: bytes) -> tuple[float, ...]:
    return struct.unpack(f"<{len(data) // 8}d", data)
