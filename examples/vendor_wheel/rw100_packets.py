"""The serial protocol of the RW-100, an invented reaction wheel. No real product speaks it.

A packet is `eb 90 | code | sequence | length | payload | CRC`, big-endian. The CRC is
CRC-16/CCITT-FALSE of all between the sync word and itself. The wheel only answers, with the same
sequence number and the code's top bit set. It ignores a damaged packet, and answers a copy of the
last one from memory. The reply to IDENTIFY is its model's name, and every other is a STATUS.
"""

import math
import struct
from binascii import crc_hqx
from enum import IntEnum, IntFlag
from typing import NamedTuple

MODEL = b"RW-100"
REPLY = 0x80
SETPOINT = struct.Struct(">i")
STATUS = struct.Struct(">iB")  # The speed, and the flags.
TORQUE_STEP_NM, SPEED_STEP_RAD_S = 1e-6, 0.001 * math.pi / 30
WATCHDOG_S = 1.0  # The motor goes off after this long without a setpoint.
_SYNC, _HEAD_BYTES, _CRC_BYTES, _LONGEST_PAYLOAD = b"\xeb\x90", 5, 2, 8


class Code(IntEnum):
    IDENTIFY = 0x01
    SET_TORQUE = 0x10
    SET_SPEED = 0x11
    MOTOR_OFF = 0x1F


class Flags(IntFlag):
    MOTOR_ON = 0x01
    OVERHEATED = 0x02
    REFUSED = 0x04


class Packet(NamedTuple):
    code: int
    sequence: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = bytes([self.code, self.sequence, len(self.payload)]) + self.payload
        return _SYNC + body + crc_hqx(body, 0xFFFF).to_bytes(_CRC_BYTES)


class Deframer:
    """Finds the sound packets in a stream that may be split anywhere, and may hold junk."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Packet]:
        pending, packets = self._pending + data, []
        while len(pending) >= _HEAD_BYTES:
            code, sequence, length = pending[len(_SYNC) : _HEAD_BYTES]
            if pending.startswith(_SYNC) and length <= _LONGEST_PAYLOAD:
                if len(pending) < _HEAD_BYTES + length + _CRC_BYTES:
                    break
                packet = Packet(code, sequence, pending[_HEAD_BYTES : _HEAD_BYTES + length])
                if pending.startswith(whole := packet.encode()):
                    packets.append(packet)
                    pending = pending[len(whole) :]
                    continue
            pending = pending[1:]  # A true sync word may lie inside the false packet.
        self._pending = pending
        return packets
