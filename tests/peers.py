"""A session on a real link, and scripted far ends for it."""

import threading
import time
from contextlib import closing, contextmanager, suppress

from fsw.interface.messages import CommandMessage, Hello, SensorMessage, Welcome, decode
from hil.links.clocks import Clock
from hil.links.opening import Weather, open_link
from hil.links.session import Peer, Session
from hil.links.settings import Line
from hil.links.transport import Coded

HANG_S = 20  # Only a hang takes this long.


@contextmanager
def session_on(endpoint, serial, timeout_s=HANG_S):
    """The session gains `address`, and `events`, the text of each that it raised."""
    events = []
    peer = Peer("the peer", Hello(1, {}), timeout_s, HANG_S, lossy=serial)
    peer.tell = lambda name, text: events.append(text)
    transport, address = open_link(endpoint, serial, Line(), peer.health, Weather(Clock(), ""))
    with closing(transport):
        session = Session(Coded(transport, peer.health), peer, CommandMessage)
        session.address, session.events = address, events
        yield session


def exchange(session, tick, size=8):
    session.ask(SensorMessage(tick, tick - 1, b"\xff" * size, []))
    return session.collect((0, 1))[0]


def echo(data):
    """A flight computer whose commands are its sensors."""
    if type(message := decode(data)) is Hello:
        return Welcome(1, {})
    return CommandMessage(message.tick, message.sensors, b"", [], 0, [], [])


@contextmanager
def repeating(step):
    """Calls `step` over and over in a thread, until the block ends or its connection does."""
    done = threading.Event()

    def run():
        with suppress(OSError):
            while not done.is_set():
                step()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(HANG_S)


def listen_until(session, condition):
    deadline = time.monotonic() + HANG_S
    while not condition():
        assert time.monotonic() < deadline, session.events
        session.keep_alive()
        time.sleep(0.02)
