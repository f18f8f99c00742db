"""The devices that a board can stand in for, and the numbers that each is sent and returns."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from fsw.interface.frames import sensor_places
from fsw.interface.layout import Layout
from hil.links.settings import Board


class Device(NamedTuple):
    code: int
    sent: tuple[str, ...]  # Of the truth for a sensor, and of the commands for an actuator.
    returned: tuple[str, ...]  # Into the sensor frame, or into the commands that the plant obeys.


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


def device_of(binding: Binding, layout: Layout) -> Device:
    for unit in layout.units:
        if (unit.kind.name, unit.number) == (binding.kind, binding.number or 1):
            returned = tuple(signal.name for signal in unit.sensed())
            return Device(unit.kind.board_code, unit.kind.stimulus, returned)
    return ACTUATORS[binding.kind]


def _choices(layout: Layout) -> dict[str, list[tuple[str, int | None]]]:
    fitted, choices = layout.counts, dict[str, list[tuple[str, int | None]]]()
    for unit in layout.units:
        if len(sensor_places(layout, unit)) > 1:
            bound = (unit.kind.name, None if unit.alone else unit.number)
            choices.setdefault(unit.kind.name, []).append(bound)
            choices |= {} if unit.alone else {f"{unit.kind.name}.{unit.number}": [bound]}
    if fitted["damper"]:
        choices["damper"] = [("damper", None)]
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
