import select
import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from fsw.interface.messages import Bye, decode, encode
from hil.base.errors import Aborted, BadInput
from hil.links import serial_line
from hil.links.clocks import Clock
from hil.links.framing import Splitter, pack, unpack
from hil.links.health import NOT_READING, Health
from hil.links.impairment import Impaired
from hil.links.ports import PseudoTerminal, open_port
from hil.links.probe import probe
from hil.links.serial_line import SerialLine
from hil.links.settings import Line
from tests.peers import HANG_S, echo, exchange, repeating, session_on

# pyserial's RFC 2217 client names its thread the old way.
pytestmark = pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")


class Server:
    """A serial server on loopback, with an echoing flight computer behind it."""

    def __init__(self, scheme):
        self.door = socket.socket()
        self.door.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self.door.bind(("127.0.0.1", 0))
        self.door.listen()
        self.url = f"{scheme}://127.0.0.1:{self.door.getsockname()[1]}"
        self.stream, self.manager, self.hangs_up = None, None, False
        self.deaf, self.sent, self.splitter = False, 0, Splitter(Health())

    def step(self):
        watched = [] if self.deaf else [self.door, *filter(None, [self.stream])]
        ready = select.select(watched, [], [], 0.01)[0]
        if self.door in ready:
            self.hang_up()
            self.stream = self.door.accept()[0]
            if self.url.startswith("rfc2217"):
                writer = SimpleNamespace(write=self.stream.sendall)
                self.manager = rfc2217.PortManager(serial.serial_for_url("loop://"), writer)
        elif ready:
            self.answer(self.stream.recv(4096))

    def answer(self, data):
        if not data or self.hangs_up:
            self.hang_up()
            return
        self.splitter.feed(b"".join(self.manager.filter(data)) if self.manager else data)
        while self.splitter.frames:
            message, self.sent = unpack(self.splitter.frames.popleft())[1], self.sent + 1
            if type(decode(message)) is Bye:
                continue
            frame = b"\0" + pack(self.sent, encode(echo(message))) + b"\0"
            self.stream.sendall(b"".join(self.manager.escape(frame)) if self.manager else frame)

    def hang_up(self):
        if self.stream:
            self.stream.close()
        self.stream, self.hangs_up = None, False

    def close(self):
        self.hang_up()
        self.door.close()


@contextmanager
def serving(scheme):
    with closing(Server(scheme)) as server, repeating(server.step):
        yield server


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_network_port_carries_ticks_and_comes_back_after_a_drop(scheme):
    with serving(scheme) as server, session_on(server.url, True) as session:
        session.greet()
        for tick in range(20):
            if tick == 10:
                server.hangs_up = True
            assert exchange(session, tick, 400).commands == b"\xff" * 400
        assert (session.peer.health.unplugged, session.peer.health.damaged) == (1, 0)


@pytest.mark.parametrize("kind", ["pty", "device", "socket", "rfc2217"])
def test_a_peer_that_stops_reading_ends_in_a_time_out_that_says_so(kind):
    with ExitStack() as stack:
        endpoint, server = kind, SimpleNamespace()
        if kind == "device":
            endpoint = stack.enter_context(closing(PseudoTerminal())).name
        elif kind != "pty":
            endpoint = (server := stack.enter_context(serving(kind))).url
        session = stack.enter_context(session_on(endpoint, True, 0.3))
        server.deaf, deadline = True, time.monotonic() + HANG_S
        while not session.peer.health.notes:
            assert time.monotonic() < deadline
            session.part("x" * 500)
        with pytest.raises(Aborted, match=f"within 0.3 s; it {NOT_READING}"):
            exchange(session, 0)


class StuckPort:
    """Blocks in every call until released, as a Windows port or a lost server can."""

    in_waiting = 0

    def __init__(self, released):
        self.read = self.write = self.close = lambda *_: released.wait(HANG_S) and b""


def test_a_port_that_blocks_in_every_call_does_not_hold_the_line(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: StuckPort(released))
    monkeypatch.setattr(serial_line, "_DRAIN_S", 0.05)
    threads = set(threading.enumerate())
    began, line = time.monotonic(), SerialLine("COM3", 115_200, health := Health())
    for _ in range(100):
        line.send(b"x" * 4000)
        assert line.receive(0.0) is None
    line.close()
    released.set()
    assert NOT_READING in health.notes
    assert time.monotonic() - began < HANG_S / 2
    for thread in set(threading.enumerate()) - threads:
        thread.join(2)
        assert not thread.is_alive()


def test_a_slow_reopening_does_not_hold_the_line_and_a_late_port_is_closed(monkeypatch):
    opening, released, closed = (threading.Event() for _ in range(3))

    def open_slowly(name, baud):
        opening.set()
        assert released.wait(HANG_S)
        return SimpleNamespace(drain=lambda patience_s: None, close=closed.set)

    terminal, began = PseudoTerminal(), time.monotonic()
    line = SerialLine(terminal.name, 115_200, health := Health())
    monkeypatch.setattr(serial_line, "open_port", open_slowly)
    terminal.close()
    while not opening.is_set():
        line.receive(0.01)
    line.send(b"frame")
    assert line.receive(0.01) is None
    line.close()
    assert time.monotonic() - began < HANG_S / 2
    released.set()
    assert closed.wait(HANG_S)
    assert health.unplugged == 1


def test_a_flood_does_not_stretch_a_wait_on_a_faulty_line():
    flood, clock = SimpleNamespace(receive=lambda timeout_s: b"frame"), Clock()
    clock.wait(0.0)
    outage = Line(outages=[{"at_s": 0, "duration_s": HANG_S}])
    assert Impaired(flood, outage, clock, "", None).receive(0.01) is None


def test_a_probe_outlasts_a_peer_that_never_stops_talking():
    with closing(PseudoTerminal()) as terminal:
        welcome = b"\0" + pack(0, b"\x93\x04\x01\x80") + b"\0"

        def talk():
            if select.select([], [terminal], [], 0.01)[1]:
                terminal.write(welcome)

        with repeating(talk):
            assert probe(terminal.name, 115_200, HANG_S)["protocol_version"] == 1


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("could not open port 'COM3': FileNotFoundError(2, 'Introuvable.', None, 2)", "no such"),
        ("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)", "busy"),
        ("could not open port 'COM3': OSError(22, 'Timeout.', None, 121)", "does not respond"),
        ("Cannot configure port. Original message: OSError(22, 'Wrong.', None, 87)", "the baud"),
        ("could not open port 'COM3': OSError(22, 'Unheard of.', None, 999)", "Unheard of"),
    ],
)
def test_windows_errors_get_advice(monkeypatch, text, advice):
    def refuse(*_, **__):
        raise serial.SerialException(text)

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(BadInput, match=f"COM3: .*{advice}"):
        open_port("COM3", 115_200)


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_an_address_that_cannot_be_used_gets_advice(scheme):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(BadInput, match="nothing listens there"):
            open_port(f"{scheme}://127.0.0.1:{unheard.getsockname()[1]}", 115_200)
    for port in ("", ":x", ":70000"):
        with pytest.raises(BadInput):
            open_port(f"{scheme}://127.0.0.1{port}", 115_200)
