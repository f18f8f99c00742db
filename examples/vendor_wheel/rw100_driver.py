"""A plug-in device that puts a wheel with its own serial protocol in place of a simulated one."""

import time
from collections.abc import Mapping
from typing import Any

import serial
from rw100_packets import (
    MODEL,
    REPLY,
    SETPOINT,
    SPEED_STEP_RAD_S,
    STATUS,
    TORQUE_STEP_NM,
    Code,
    Deframer,
    Flags,
    Packet,
)

_LARGEST_SETPOINT = 2**31 - 1


class Rw100:
    def __init__(self, port: str, wheel: int, timeout_s: float = 0.05, attempts: int = 5) -> None:
        self._wheel, self._timeout_s, self._attempts = wheel, timeout_s, attempts
        self._sequence, self._retries = 0, 0
        self._line = serial.serial_for_url(
            port, 115_200, timeout=timeout_s, write_timeout=timeout_s
        )
        try:
            if (model := self._ask(Code.IDENTIFY)) != MODEL:
                raise ValueError(f"{port} has {model!r}, not {MODEL!r}")
        except BaseException:
            self._line.close()
            raise

    def actuate(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        holds_speed, torque, speed = (
            f"command.wheel_{name}.{self._wheel}"
            for name in ("holds_speed", "torque_nm", "speed_rad_s")
        )
        if signals[holds_speed]:
            code, counts = Code.SET_SPEED, signals[speed] / SPEED_STEP_RAD_S
        else:
            code, counts = Code.SET_TORQUE, signals[torque] / TORQUE_STEP_NM
        setpoint = round(max(-_LARGEST_SETPOINT, min(counts, _LARGEST_SETPOINT)))
        measured, flags = STATUS.unpack(self._ask(code, SETPOINT.pack(setpoint)))
        if trouble := Flags(flags) & ~Flags.MOTOR_ON:
            raise RuntimeError(f"the wheel reports {trouble.name}")
        # The simulated wheel follows the real one's speed, and so turns the spacecraft.
        followed = {holds_speed: 1.0, torque: 0.0, speed: measured * SPEED_STEP_RAD_S}
        return followed | {"true.rw100_retries": self._retries}

    def close(self) -> None:
        """The bench has just commanded zero torque, but that leaves the motor powered."""
        with self._line:
            _, flags = STATUS.unpack(self._ask(Code.MOTOR_OFF))
        if flags & Flags.MOTOR_ON:
            raise RuntimeError("the motor is still on")

    def _ask(self, code: Code, payload: bytes = b"") -> bytes:
        """A retry keeps its sequence number, so the wheel acts once even if its reply was lost."""
        self._sequence = (self._sequence + 1) % 256
        for _ in range(self._attempts):
            self._line.write(Packet(code, self._sequence, payload).encode())
            deframer, deadline = Deframer(), time.monotonic() + self._timeout_s
            while time.monotonic() < deadline:
                for reply in deframer.feed(self._line.read(self._line.in_waiting or 1)):
                    if (reply.code, reply.sequence) == (code | REPLY, self._sequence):
                        return reply.payload
            self._retries += 1
        raise TimeoutError(
            f"{self._line.port} did not answer {code.name} in {self._attempts} tries"
        )
