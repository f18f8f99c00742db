"""The flight software's end of the protocol."""

import time
from contextlib import suppress
from typing import Any

from fsw.interface.messages import (
    Bye,
    CommandMessage,
    Hello,
    ProtocolError,
    SensorMessage,
    decode,
    disagreement,
    encode,
    hello,
)
from fsw.software import FlightSoftware
from hil.errors import Aborted, BadInput
from hil.links.transport import Transport
from hil.scenario.schema import Scenario

_POLL_S = 0.2


class FlightComputer:
    """Steps the flight software once for each new sensor message, however often that arrives."""

    def __init__(self, scenario: Scenario) -> None:
        self._software = software = FlightSoftware(
            scenario.flight_vehicle(), scenario.fsw, scenario.rate_hz
        )
        self._hello = hello(software.layout, scenario.rate_hz)
        self._sensors = software.sensors.values.data.cast("B")
        self._commands, self._telemetry = software.commands.values, software.telemetry.values
        self._reply = b""
        self._telecommand = -1
        self._events: list[list[Any]] = []
        self.tick = -1
        self.greeted = False
        self.mismatch = ""
        self.farewell: Bye | None = None

    def answer(self, data: bytes) -> bytes | None:
        try:
            message = decode(data)
        except ProtocolError:
            return None
        if type(message) is SensorMessage and len(message.sensors) == len(self._sensors):
            if message.tick > self.tick:
                self._step(message)
            return self._reply if message.tick == self.tick else None
        if type(message) is Hello:
            self.greeted, self.mismatch = True, disagreement(self._hello, message)
            return encode(self._hello)
        if type(message) is Bye:
            self.farewell = message
        return None

    def _step(self, message: SensorMessage) -> None:
        tick, acknowledged, self._sensors[:], telecommands = message
        events = self._software.step(self._new_orders(telecommands) if telecommands else ())
        if events or self._events:
            self._events = [event for event in self._events if event[0] > acknowledged]
            self._events += [[tick, *event] for event in events]
        commands, telemetry = self._commands.tobytes(), self._telemetry.tobytes()
        self._reply = encode(CommandMessage(tick, (), commands, telemetry, self._events))
        self.tick = tick

    def _new_orders(self, telecommands: Any) -> list[Any]:
        orders = []
        for item in telecommands:
            with suppress(TypeError, ValueError):
                number, table = item
                if number > self._telecommand:
                    self._telecommand = number
                    orders.append(table)
        return orders


def serve(computer: FlightComputer, transport: Transport, first_s: float, silence_s: float) -> None:
    """Answer the plant until it says goodbye. It has `first_s` to appear."""
    quiet_since = None
    try:
        while computer.farewell is None:
            if data := transport.receive(_POLL_S):
                quiet_since = None
                if reply := computer.answer(data):
                    transport.send(reply)
                if computer.mismatch:
                    raise BadInput(f"the plant does not match: {computer.mismatch}")
                continue
            quiet_since = quiet_since or time.monotonic() - _POLL_S
            if time.monotonic() - quiet_since > (silence_s if computer.greeted else first_s):
                raise Aborted(
                    f"the plant fell silent after tick {computer.tick}"
                    if computer.greeted
                    else f"no plant called in {first_s:g} s"
                )
    except KeyboardInterrupt:
        transport.send(encode(Bye("interrupted")))
        raise
    if computer.farewell.reason:
        raise Aborted(f"the plant stopped: {computer.farewell.reason}")
