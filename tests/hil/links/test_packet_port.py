import io
import socket
from contextlib import ExitStack, closing, suppress

import pytest

from hil.links import packet_port
from hil.links.packet_port import MOST_PEERS, PacketPort
from hil.links.space_packets import telecommand_header, telemetry_header
from tests.ground import call, packets_in

ORDER = telecommand_header(4) + b"abcd"


@pytest.fixture
def port():
    with closing(PacketPort("0")) as port:
        yield port


@pytest.fixture
def dial(port):
    with ExitStack() as peers:

        def dial():
            peer = peers.enter_context(call(int(port.endpoint.rpartition(":")[2])))
            assert port.receive(1) is None
            return peer

        yield dial


def arrival(port):
    return next(filter(None, (port.receive(0.05) for _ in range(100))))


def test_packets_are_found_however_the_stream_is_cut(port, dial):
    peer = dial()
    for byte in ORDER[:-1]:
        peer.send(bytes([byte]))
        assert port.receive(1) is None
    peer.send(ORDER[-1:] + ORDER)
    peer.close()
    assert [arrival(port).packet for _ in range(2)] == [ORDER, ORDER]


@pytest.mark.parametrize(
    ("sent", "flaw"), [(b"hello there" + ORDER, "is not the header"), (ORDER[:8], "after 8 bytes")]
)
def test_a_peer_that_loses_step_is_dropped_alone(port, dial, monkeypatch, sent, flaw):
    monkeypatch.setattr(packet_port, "_WHOLE_WITHIN_S", 0.05)
    lost, sound = dial(), dial()
    lost.send(sent)
    assert flaw in arrival(port).flaw
    assert lost.recv(1) == b""
    sound.send(ORDER)
    assert arrival(port).packet == ORDER


def test_a_peer_that_does_not_read_loses_whole_packets_and_still_gets_events(port, dial):
    peer, received = dial(), b""
    for count in range(400):
        port.send(telemetry_header(1, count, 60_000) + bytes(60_000))
    port.send(event := telemetry_header(5, 0, 60_000) + b"e" * 60_000, urgent=True)
    peer.settimeout(0.01)
    for _ in range(5000):
        port.receive(0)
        with suppress(TimeoutError):
            received += peer.recv(2**22)
        if received.endswith(event):
            break
    *kept, last = packets_in(io.BytesIO(received))
    assert (last, {len(packet) for packet in kept}) == (event, {60_006})
    assert 60 < len(kept) < 400


def test_callers_that_come_and_go_do_not_displace_a_listener(port, dial):
    listener = dial()
    for _ in range(3 * MOST_PEERS):
        dial().close()
        port.receive(0.01)
    listener.shutdown(socket.SHUT_WR)
    for _ in range(3):
        port.receive(0)
        port.send(b"x")
    assert listener.makefile("rb").read(3) == b"xxx"
