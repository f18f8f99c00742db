"""The devices that a board can stand in for, and the numbers that each is sent and returns."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from fsw.devices.sensor import Unit
from fsw.interface.frames import sensor_places
from fsw.interface.layout import Layout
from hil.links.settings import Board, Counts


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
    "thruster": Device(20, ("thruster_on_s",), ("thruster_on_s",)),
}
_NUMBERED = ("wheel", "rod", "cmg", "thruster")
_SWITCHES = ("wheel_holds_speed", "rotor_stop", "damper_on")


class Binding(NamedTuple):
    kind: str
    number: int | None  # On the spacecraft, from 1.
    unit: int  # Among the board's devices of this kind, from 0.


class Route(NamedTuple):
    """One signal of one device, going one way."""

    binding: Binding
    direction: str
    signal: str  # As its frame names it.


def _sensor_of(binding: Binding, layout: Layout) -> Unit | None:
    wanted = (binding.kind, binding.number or 1)
    return next((unit for unit in layout.units if (unit.kind.name, unit.number) == wanted), None)


def device_of(binding: Binding, layout: Layout, stimulus: bool = True) -> Device:
    if unit := _sensor_of(binding, layout):
        returned = tuple(signal.name for signal in unit.sensed())
        return Device(unit.kind.board_code, unit.kind.stimulus if stimulus else (), returned)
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
        if numbers := range(1, fitted.get(f"{kind}s", 0) + 1):
            choices[f"{kind}s"] = [(kind, number) for number in numbers]
            choices |= {f"{kind}.{number}": [(kind, number)] for number in numbers}
    return choices


def bindings(board: Board, layout: Layout) -> list[Binding]:
    choices, units = _choices(layout), Counter[str]()
    bound = []
    for name in board.devices:
        if name not in choices:
            raise ValueError(
                f"no device here is called {name}; a board can take {', '.join(choices)}"
            )
        for kind, number in choices[name]:
            bound.append(Binding(kind, number, units[kind]))
            units[kind] += 1
    return bound


def _quantities(board: Board, layout: Layout) -> dict[Route, str]:
    """What can be given in counts, each by a name that all the devices of its kind share."""
    names: dict[Route, str] = {}
    for binding in bindings(board, layout):
        _, sent, returned = device_of(binding, layout, board.stimulus)
        shared = returned
        if unit := _sensor_of(binding, layout):
            returned, shared = returned[1:], tuple(each.name for each in unit.kind.readings)
        names |= {Route(binding, "sent", name): name for name in sent}
        for own, name in zip(returned, shared, strict=True):
            names[Route(binding, "returned", own)] = name
    return {route: name for route, name in names.items() if name not in _SWITCHES}


def _routes(counts: Counts, board: Board, layout: Layout) -> list[Route]:
    names = _quantities(board, layout)
    if counts.device is not None:
        bound = {binding[:2] for binding in bindings(board, layout)}
        choices = {name: each for name, each in _choices(layout).items() if bound.issuperset(each)}
        if counts.device not in choices:
            raise ValueError(
                f"device: this board has no {counts.device}; it has {', '.join(choices)}"
            )
        names = {r: name for r, name in names.items() if r.binding[:2] in choices[counts.device]}
    if counts.signal not in names.values():
        known = ", ".join(dict.fromkeys(names.values())) or "none"
        raise ValueError(f"signal: {counts.signal} is not among those that can be counts: {known}")
    routes = [route for route, name in names.items() if name == counts.signal]
    if not (routes := [each for each in routes if counts.direction in ("both", each.direction)]):
        raise ValueError(f"direction: {counts.signal} is not {counts.direction} on this board")
    return routes


def counted_routes(board: Board, layout: Layout) -> dict[Route, Counts]:
    """Which of the board's `counts` tables governs each signal that has one."""
    counted: dict[Route, Counts] = {}
    for index, counts in enumerate(board.counts):
        lowest, highest = counts.limits()
        try:
            for route in _routes(counts, board, layout):
                if route in counted:
                    raise ValueError(f"signal: an earlier table already covers {counts.signal}")
                is_command = route.direction == "sent" and route.binding.kind in ACTUATORS
                if is_command and not lowest <= counts.offset <= highest:
                    raise ValueError(
                        f"offset: must be from {lowest} to {highest}, so that the safe command "
                        f"of zero can be sent, not {counts.offset:g}"
                    )
                counted[route] = counts
        except ValueError as error:
            raise ValueError(f"counts[{index}].{error}") from None
    return counted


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
        try:
            counted_routes(board, layout)
        except ValueError as error:
            raise ValueError(f"boards[{index}].{error}") from None
