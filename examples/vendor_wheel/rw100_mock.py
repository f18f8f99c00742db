"""Stands in for an RW-100 on a pseudo-terminal. It prints the name, and each change of power."""

import argparse
import os
import select
import sys
import time
import tty
from contextlib import suppress
from itertools import count

from rw100_packets import (
    MODEL,
    REPLY,
    SETPOINT,
    SPEED_STEP_RAD_S,
    STATUS,
    TORQUE_STEP_NM,
    WATCHDOG_S,
    Code,
    Deframer,
    Flags,
    Packet,
)

INERTIA_KG_M2, MAX_TORQUE_NM, MAX_SPEED_RAD_S = 0.0064, 0.1, 628.0


def say(line: str) -> None:
    sys.stdout.write(line + "\n")
    sys.stdout.flush()


def clip(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


class MockWheel:
    """Each setpoint acts for one period, whatever the clock says, so lockstep runs work too."""

    def __init__(self, period_s: float, overheats_after: int | None) -> None:
        self._period_s, self._overheats_after = period_s, overheats_after
        self._speed_rad_s, self._flags = 0.0, Flags(0)
        self._setpoints, self._driven_at = 0, 0.0
        self._last: tuple[Packet, Packet] | None = None

    def answer(self, packet: Packet) -> Packet:
        if not self._last or self._last[0] != packet:
            self._last = packet, Packet(packet.code | REPLY, packet.sequence, self._obey(packet))
        return self._last[1]

    def watch(self) -> None:
        if time.monotonic() - self._driven_at > WATCHDOG_S:
            self._power(False, "watchdog")

    def _obey(self, packet: Packet) -> bytes:
        refused = Flags(0)
        if packet.code == Code.IDENTIFY:
            return MODEL
        if packet.code == Code.MOTOR_OFF:
            self._power(False, "commanded")
        elif (
            packet.code in (Code.SET_TORQUE, Code.SET_SPEED)
            and len(packet.payload) == SETPOINT.size
        ):
            self._drive(packet.code, *SETPOINT.unpack(packet.payload))
        else:
            refused = Flags.REFUSED
        return STATUS.pack(round(self._speed_rad_s / SPEED_STEP_RAD_S), self._flags | refused)

    def _drive(self, code: int, counts: int) -> None:
        self._power(True, "commanded")
        self._setpoints, self._driven_at = self._setpoints + 1, time.monotonic()
        if self._setpoints == self._overheats_after:
            self._flags |= Flags.OVERHEATED
        rad_s_per_nm = self._period_s / INERTIA_KG_M2
        if code == Code.SET_TORQUE:
            torque_nm = counts * TORQUE_STEP_NM
        else:
            torque_nm = (counts * SPEED_STEP_RAD_S - self._speed_rad_s) / rad_s_per_nm
        change_rad_s = clip(torque_nm, MAX_TORQUE_NM) * rad_s_per_nm
        self._speed_rad_s = clip(self._speed_rad_s + change_rad_s, MAX_SPEED_RAD_S)

    def _power(self, on: bool, why: str) -> None:
        if on != (Flags.MOTOR_ON in self._flags):
            self._flags ^= Flags.MOTOR_ON
            say(f"motor {'on' if on else 'off'}: {why}")


def serve(wheel: MockWheel, damage_every: int) -> None:
    near, far = os.openpty()  # Holding the far end open lets the line outlive each run.
    tty.setraw(far)
    say(os.ttyname(far))
    deframer, replies = Deframer(), count(1)
    while True:
        if select.select([near], [], [], 0.05)[0]:
            for packet in deframer.feed(os.read(near, 256)):
                reply = bytearray(wheel.answer(packet).encode())
                if damage_every and next(replies) % damage_every == 0:
                    reply[-4] ^= 0x40
                os.write(near, reply)
        wheel.watch()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--period-s", type=float, default=0.1, help="the scenario's tick")
    parser.add_argument("--damage-every", type=int, default=0, help="flip a bit in each Nth reply")
    parser.add_argument("--overheat-after", type=int, help="raise the flag at the Nth setpoint")
    options = parser.parse_args()
    with suppress(KeyboardInterrupt):
        serve(MockWheel(options.period_s, options.overheat_after), options.damage_every)
