"""Device boards in the loop: their readings replace the plant's, and their responses drive it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import Frame, layout_of
from fsw.interface.messages import Answer, Request, encode
from fsw.runtime.structs import Floats
from hil.base.errors import Aborted
from hil.bench.reframing import Reframer
from hil.formats.scenario.schema import Scenario
from hil.links.counts import Converter
from hil.links.devices import ACTUATORS, Binding, Route, bindings, counted_routes, device_of
from hil.links.session import Session
from hil.links.settings import Board
from plant.simulator import Plant
from plant.truth import Truth

SAMPLE_WINDOW, DRIVE_WINDOW = (0.0, 0.15), (0.8, 0.95)


class Channel(NamedTuple):
    """One bound device, and where its numbers are in the frames."""

    title: str
    code: int
    unit: int
    sent: list[int]
    returned: list[int]
    outward: Converter
    inward: Converter


class BoardPlan:
    """What crosses one board's line on every tick."""

    def __init__(self, board: Board, scenario: Scenario, safe_after_s: float) -> None:
        layout, rate_hz = layout_of(scenario), scenario.rate_hz
        bound = bindings(board, layout)
        self.truth, self.readings = (
            Reframer(board.frame, scenario.epoch, frame.spans(layout)) for frame in (Truth, Sensors)
        )
        self.devices = dict(Counter(each.kind for each in bound))
        self._timing = (round(1e6 / rate_hz), math.ceil(1e3 * safe_after_s))

        counted = counted_routes(board, layout)

        def leg(
            each: Binding, direction: str, frame: type[Frame], names: Sequence[str]
        ) -> tuple[list[int], Converter]:
            part = each.number if each.kind in ACTUATORS else None
            tables = [
                counted.get(Route(each, direction, name))
                for name in names
                for _ in frame.places(layout, [name], part)
            ]
            return frame.places(layout, names, part), Converter(tables)

        def channel(each: Binding, source: type[Frame], target: type[Frame]) -> Channel:
            device = device_of(each, layout, board.stimulus)
            sent, outward = leg(each, "sent", source, device.sent)
            returned, inward = leg(each, "returned", target, device.returned)
            title = f"{each.kind.replace('_', ' ')} {each.number or ''}".strip()
            return Channel(title, device.code, each.unit, sent, returned, outward, inward)

        self.sensors = [channel(e, Truth, Sensors) for e in bound if e.kind not in ACTUATORS]
        self.actuators = [channel(e, Commands, Commands) for e in bound if e.kind in ACTUATORS]
        self.wheels = [each.number - 1 for each in bound if each.kind == "wheel" and each.number]

    def request(self, number: int, channels: list[Channel], source: Floats) -> Request:
        items = [
            [each.code, each.unit, each.outward.to_counts(source[each.sent]).tobytes()]
            for each in channels
        ]
        return Request(number, *self._timing, items)

    def traffic(self, channels: list[Channel]) -> list[bytes]:
        """A request and its answer, at their longest."""
        sent = [[each.code, each.unit, bytes(8 * len(each.sent))] for each in channels]
        returned = [[each.code, each.unit, bytes(8 * len(each.returned))] for each in channels]
        return [
            encode(Request(2**31, *self._timing, sent)),
            encode(Answer(2**31, returned, [2**16] * 4)),
        ]

    def saturations(self) -> Iterator[str]:
        for each in (*self.sensors, *self.actuators):
            for way, converter in (("sent to", each.outward), ("returned by", each.inward)):
                for signal, ticks in converter.saturated.items():
                    yield (
                        f"The counts of {signal} {way} {each.title} saturated on {ticks:,} "
                        f"tick{'s' * (ticks > 1)}: check its per_unit, offset, bits and signed."
                    )


class AttachedBoard:
    def __init__(self, plan: BoardPlan, session: Session[Answer], hold_ticks: int) -> None:
        self.plan, self.session, self._hold_ticks = plan, session, hold_ticks
        self._responses: list[Floats] = []
        self._responded_tick, self._made_safe = -1, False

    def take_readings(self, tick: int, sensors: Floats) -> None:
        for channel in self.plan.sensors:
            sensors[channel.returned[0]] = 0.0
        for answer in self.session.collect(SAMPLE_WINDOW):
            if answer.number == 2 * tick:
                for channel, values in zip(self.plan.sensors, self._values(answer), strict=True):
                    sensors[channel.returned] = values
                    in_teme = self.plan.readings.inward(sensors, sensors.item(0))
                    sensors[channel.returned] = in_teme[channel.returned]
            else:
                self._note_response(answer)

    def take_responses(self, tick: int, commands: Commands) -> None:
        for answer in self.session.collect(DRIVE_WINDOW):
            self._note_response(answer)
        for channel in self.plan.actuators:
            commands.values[channel.sent] = 0.0
        self._note_silence(tick - self._responded_tick)
        if self._responses and not self._made_safe:
            commands.wheel_holds_speed[self.plan.wheels] = 1.0
            for channel, values in zip(self.plan.actuators, self._responses, strict=True):
                commands.values[channel.returned] = values

    def _note_silence(self, ticks: int) -> None:
        if self._made_safe == (ticks > self._hold_ticks):
            return
        self._made_safe, peer = not self._made_safe, self.session.peer
        if self._made_safe:
            peer.tell("made_safe", f"no response from {peer.name} for {ticks} ticks")
        else:
            peer.tell("commands_resumed", f"{peer.name} responds again")

    def _note_response(self, answer: Answer) -> None:
        if answer.number % 2:
            self._responses, self._responded_tick = self._values(answer), answer.number // 2
            if not all(np.isfinite(values).all() for values in self._responses):
                raise Aborted(f"{self.session.peer.name} sent a NaN or infinite response")

    def _values(self, answer: Answer) -> list[Floats]:
        channels = self.plan.actuators if answer.number % 2 else self.plan.sensors
        wanted = [(each.code, each.unit, 8 * len(each.returned)) for each in channels]
        if (given := [_shape(item) for item in answer.channels]) != wanted:
            raise Aborted(
                f"{self.session.peer.name} answered with (device, unit, bytes) {given}, "
                f"not {wanted}"
            )
        counts = [np.frombuffer(item[2]) for item in answer.channels]
        is_sample = channels is self.plan.sensors  # Whose first value says whether it is valid.
        return [
            each.inward.to_si(given, measured=is_sample and given[0] > 0)
            for each, given in zip(channels, counts, strict=True)
        ]


def _shape(item: Any) -> tuple[int, int, int] | None:
    match item:
        case [int(code), int(unit), bytes(values)]:
            return code, unit, len(values)
    return None


def sample_boards(boards: Sequence[AttachedBoard], plant: Plant) -> None:
    """All are asked before any is waited for, so that their lines work side by side."""
    t_s = plant.sensors.values.item(0)
    sensing, number = [board for board in boards if board.plan.sensors], 2 * plant.tick
    for board in sensing:
        board.session.ask(
            board.plan.request(
                number, board.plan.sensors, board.plan.truth.outward(plant.truth.values, t_s)
            )
        )
    for board in sensing:
        board.take_readings(plant.tick, plant.sensors.values)


def drive_boards(boards: Sequence[AttachedBoard], plant: Plant) -> None:
    driven, number = [board for board in boards if board.plan.actuators], 2 * plant.tick + 1
    for board in driven:
        request = board.plan.request(number, board.plan.actuators, plant.commands.values)
        board.session.ask(request)
    for board in driven:
        board.take_responses(plant.tick, plant.commands)
