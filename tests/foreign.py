"""Flies a scenario with a flight computer that is not ours, and that says whatever it likes."""

import numpy as np

from fsw.interface.frames import Commands, Telemetry, whole_telemetry
from fsw.interface.messages import CommandMessage
from hil.bench.flight_computer import FlightComputer


def answer_with(monkeypatch, answer):
    """On every tick, so none may be flown without Python."""
    monkeypatch.setattr("hil.bench.conducting._is_plain", lambda *_: False)
    monkeypatch.setattr("hil.jobs.replaying.replay._is_plain", lambda *_: False)
    monkeypatch.setattr(FlightComputer, "answer", answer)


def tamper(monkeypatch, change):
    """`change(reply, commands, telemetry)` edits the frames, and may return another reply."""
    answer = FlightComputer.answer

    def tampered(computer, message):
        if type(reply := answer(computer, message)) is not CommandMessage:
            return reply
        commands, telemetry = (kind.of(computer.software.layout) for kind in (Commands, Telemetry))
        commands.values[:] = np.frombuffer(reply.commands)
        telemetry.values[:] = np.frombuffer(
            whole_telemetry(reply.telemetry, telemetry.values.nbytes)
        )
        return change(reply, commands, telemetry) or reply._replace(
            commands=commands.values.tobytes(), telemetry=telemetry.values.tobytes()
        )

    answer_with(monkeypatch, tampered)
