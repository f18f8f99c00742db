"""What is said of a peer that sends only unsound frames."""

import zlib

import pytest
import serial
from cobs import cobs

from hil.base.errors import Aborted
from tests.peers import session_on

BODY = bytes(4) + b"message"


@pytest.mark.parametrize(
    ("frame", "has_baud", "ending"),
    [
        (cobs.encode(BODY + bytes(4)), False, "had a wrong CRC"),
        (cobs.encode(BODY + zlib.crc32(BODY).to_bytes(4, "big")), False, "must be little-endian"),
        (cobs.encode(b"hi"), False, "too short for a number, a message and a CRC"),
        (b"\xf0\xf8", True, "was not COBS; check the baud"),
    ],
)
def test_their_flaw_is_named_and_the_baud_only_if_there_is_one(frame, has_baud, ending):
    with session_on("pty", True) as session, serial.Serial(session.address) as port:
        session.peer.connect_timeout_s, session.peer.has_baud = 0.1, has_baud
        port.write(b"\0" + frame + b"\0")
        with pytest.raises(Aborted, match=f"{ending}$"):
            session.greet()
