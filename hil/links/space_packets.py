"""The primary header of a CCSDS space packet (CCSDS 133.0-B)."""

import struct

PRIMARY = struct.Struct(">HHH")
LONGEST_DATA = 2**16
TELECOMMAND_APID = 16
_TELECOMMAND, _HAS_SECONDARY, _UNSEGMENTED, _COUNTS = 0x1000, 0x0800, 0xC000, 2**14


def telemetry_header(apid: int, count: int, data_bytes: int) -> bytes:
    return PRIMARY.pack(_HAS_SECONDARY | apid, _UNSEGMENTED | count % _COUNTS, data_bytes - 1)


def telecommand_header(data_bytes: int) -> bytes:
    return PRIMARY.pack(_TELECOMMAND | TELECOMMAND_APID, _UNSEGMENTED, data_bytes - 1)


def telecommand_size(start: bytes | bytearray) -> int | None:
    """Of the whole packet that begins so, or None if it is not a telecommand of ours."""
    identity, sequence, length = PRIMARY.unpack_from(start)
    ours = identity == _TELECOMMAND | TELECOMMAND_APID and sequence >= _UNSEGMENTED
    return PRIMARY.size + length + 1 if ours else None
