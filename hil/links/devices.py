"""The devices that a board can stand in for, and the numbers that each is sent and returns."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from fsw.interface.frames import SENSOR_FIELDS
from fsw.interface.layout import Layout
from hil.links.settings import Board


class Device(NamedTuple):
    code: int
    sent: tuple[str, ...]  # Of the truth for a sensor, and of the commands for an actuator.
    returned: tuple[str, ...]  # Into the sensor frame, or into the commands that the plant obeys.


_SENSOR_CODES = {
    "magnetometer": 1,
    "gyro": 2,
    "sun_sensor": 3,
    "star_tracker": 4,
    "tachometers": 5,
    "encoders": 6,
}
# The truth has a field of the same name for each reading.
SENSORS = {
    name: Device(
        code, SENSOR_FIELDS[name][1:] + ("sunlit",) * (name == "sun_sensor"), SENSOR_FIELDS[name]
    )
    for name, code in _SENSOR_CODES.items()
}
ACTUATORS = {
    "wheel": Device(
        16, ("wheel_holds_speed", "wheel_torque_nm", "wheel_speed_rad_s"), ("wheel_speed_rad_s",)
    ),
    "rod": Device(17, ("dipole_am2",), ("dipole_am2",)),
    "cmg": Device(18, ("gimbal_rate_rad_s", "rotor_stop"), ("gimbal_rate_rad_s",)),
    "damper": Device(19, ("damper_on",), ("damper_on",)),
}
_NUMBERED = ("wheel", "rod", "cmg")


class Binding(NamedTuple):
    kind: str
    number: int | None  # On the spacecraft, from 1.
    unit: int  # Among the board's devices of this kind, from 0.


def _choices(layout: Layout) -> dict[str, list[tuple[str, int | None]]]:
    fitted = layout._asdict() | {
        "tachometers": layout.wheels + layout.cmgs,
        "encoders": layout.cmgs,
    }
    choices: dict[str, list[tuple[str, int | None]]] = {
        kind: [(kind, None)] for kind in (*SENSORS, "damper") if fitted[kind]
    }
    for kind in _NUMBERED:
        if numbers := range(1, fitted[f"{kind}s"] + 1):
            choices[f"{kind}s"] = [(kind, number) for number in numbers]
            choices |= {f"{kind}.{number}": [(kind, number)] for number in numbers}
    return choices


def bindings(board: Board, layout: Layout) -> list[Binding]:
    choices, units = _choices(layout), Counter[str]()
    bound = []
    for name in board.devices:
        if name not in choices:
            raise ValueError(f"this spacecraft has no {name}; it has {', '.join(choices)}")
        for kind, number in choices[name]:
            bound.append(Binding(kind, number, units[kind]))
            units[kind] += 1
    return bound


def check_boards(boards: Sequence[Board], layout: Layout) -> None:
    taken: set[tuple[str, int | None]] = set()
    for index, board in enumerate(boards):
        if any(board.port == other.port for other in boards[:index]):
            raise ValueError(f"boards[{index}].port: another board has {board.port}")
        try:
            for kind, number, _ in bindings(board, layout):
                if (kind, number) in taken:
                    raise ValueError(f"{kind}{f'.{number}' if number else ''} is bound twice")
                taken.add((kind, number))
        except ValueError as error:
            raise ValueError(f"boards[{index}].devices: {error}") from None
