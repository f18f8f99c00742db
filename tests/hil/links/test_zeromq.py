import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
import zmq

from fsw.interface.messages import CommandMessage, Hello, Restarted, Welcome, decode, encode
from hil.base.errors import Aborted, BadInput
from hil.links.health import Health
from hil.links.zeromq import ZmqTransport
from tests.peers import HANG_S, echo, exchange, listen_until, repeating, session_on

ANY = "tcp://127.0.0.1:*"
OLD_GREETING = b"\xff" + bytes(8) + b"\x7f\x01\x00" + b"\0\0"  # ZMTP 2: a PAIR with no name.
ECHO = """
import sys, zmq
from fsw.interface.messages import encode
from tests.peers import echo
pair = zmq.Context().socket(zmq.PAIR)
pair.connect(sys.argv[1])
while True:
    pair.send(encode(echo(pair.recv())))
"""


@contextmanager
def computer(address, answer=lambda data: [encode(echo(data))], **options):
    with zmq.Context() as context, context.socket(zmq.PAIR) as pair:
        for name, value in ({"linger": 0} | options).items():
            setattr(pair, name, value)
        pair.connect(address)

        def step():
            for reply in answer(pair.recv()) if pair.poll(10) else ():
                pair.send(reply)

        with repeating(step):
            yield


def after_greeting(*replies):
    return lambda data: [encode(echo(data))] if type(decode(data)) is Hello else replies


def dial(address):
    return socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])), HANG_S)


def restarted():
    heard = set()

    def answer(data):
        heard.add(type(decode(data)))
        return [encode(echo(data) if Hello in heard else Restarted())]

    return answer


def reply(tick, status=()):
    return encode(CommandMessage(tick, b"", b"", [], 0, [], list(status)))


@pytest.mark.parametrize("endpoint", [ANY, "0", "tcp://lo:*", "ipc://link", "ipc://*"])
def test_a_pair_socket_exchanges_messages_of_any_allowed_size(endpoint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with session_on(endpoint, False) as session, computer(session.address):
        session.greet()
        for tick, size in enumerate([0, *range(235, 260), 70_000, 2**20 - 100]):
            assert exchange(session, tick, size).commands == b"\xff" * size
        assert session.events == []


@pytest.mark.parametrize("endpoint", ["no://a", "tcp://127.0.0.1:x", "ipc:///no/such/folder"])
def test_an_unusable_endpoint_is_bad_input(endpoint):
    with pytest.raises(BadInput, match=endpoint), session_on(endpoint, False):
        pass


@pytest.mark.parametrize("paused", [False, True])
def test_a_half_open_connection_gives_way_to_a_restarted_computer(paused):
    with session_on(ANY, False, 4.0) as session, ExitStack() as stack:
        relay = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        with computer(f"tcp://127.0.0.1:{relay.getsockname()[1]}"):
            ends = [stack.enter_context(e) for e in (relay.accept()[0], dial(session.address))]

            def carry():
                for source in select.select(ends, [], [], 0.01)[0]:
                    ends[source is ends[0]].sendall(source.recv(4096))

            with repeating(carry):
                session.greet()
                exchange(session, 0)

        # The relay stays open, so the plant hears of no end.
        with computer(session.address, restarted()):
            if paused:
                listen_until(session, lambda: session.events)
            assert exchange(session, 1).tick == 1
        assert session.peer.health.restarts == 1
        assert "fell silent while another caller waited" in session.events[0]


@pytest.mark.parametrize("endpoint", [ANY, "ipc://*"])
def test_a_caller_that_came_too_soon_is_served_once_the_first_has_closed(endpoint):
    with session_on(endpoint, False, 4.0) as session, ExitStack() as stack:
        with computer(session.address):
            session.greet()
            stack.enter_context(computer(session.address, restarted()))
            listen_until(session, lambda: session.events)
        assert exchange(session, 0).tick == 0
        assert session.peer.health.restarts == 1


def test_a_second_caller_that_speaks_and_hangs_up_does_no_harm():
    """With heartbeats on, this makes libzmq abort the process."""
    with session_on(ANY, False) as session, computer(session.address):
        session.greet()
        with closing(ZmqTransport(session.address, Health())) as second:
            listen_until(session, lambda: session.events)
            second.send(b"bye")
        time.sleep(1.0)
        assert exchange(session, 0).tick == 0


def test_a_slow_computer_keeps_its_place_against_a_second_one():
    def slowly(data):
        time.sleep(next(delays_s, 0) if type(decode(data)) is not Hello else 0)
        return [encode(echo(data))]

    delays_s, second_heard = iter([1.5]), []
    with session_on(ANY, False) as session, computer(session.address, slowly):
        session.greet()
        with computer(session.address, lambda data: second_heard.append(data) or []):
            assert exchange(session, 0).tick == 0
            listen_until(session, lambda: session.events)
        assert second_heard == []
        assert session.events == ["the peer has a second caller on its port, which is not served"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_stopped_computer_goes_on_as_if_nothing_had_happened():
    with session_on(ANY, False) as session:
        command = [sys.executable, "-c", ECHO, session.address]
        with subprocess.Popen(command, cwd=Path(__file__).parents[3]) as process:
            try:
                session.greet()
                process.send_signal(signal.SIGSTOP)
                threading.Timer(3.0, process.send_signal, [signal.SIGCONT]).start()
                assert [exchange(session, tick).tick for tick in (0, 1)] == [0, 1]
                assert session.events == []
            finally:
                process.kill()


def test_a_stranger_does_not_take_the_place():
    with session_on(ANY, False) as session, computer(session.address):
        session.greet()
        with dial(session.address) as stranger:
            stranger.sendall(b"GET / HTTP/1.0\r\n\r\n")
            listen_until(session, lambda: session.events)
            assert exchange(session, 0).tick == 0
        assert exchange(session, 1).tick == 1


def test_a_computers_heartbeats_are_answered_while_the_plant_is_busy():
    beats = {"heartbeat_ivl": 50, "heartbeat_timeout": 600}
    with session_on(ANY, False) as session, computer(session.address, **beats):
        session.greet()
        time.sleep(1.0)
        exchange(session, 0)
        assert session.events == []


@pytest.mark.parametrize(
    ("size", "words"),
    [
        (2**20 + 1, "sent a message of 1048577 bytes, and the limit is 1048576"),
        (2**24, "sent a message of 16777216 bytes, and the limit is 1048576"),
        (2**24 + 1, "sent a message far over the limit of 1048576 bytes"),
    ],
)
def test_an_oversize_message_is_named(size, words):
    answer = after_greeting(bytes(size))
    with session_on(ANY, False, 1.5) as session, computer(session.address, answer):
        session.greet()
        with pytest.raises(Aborted, match=words):
            exchange(session, 0)


def test_the_computers_end_names_an_oversize_message():
    with zmq.Context() as context, context.socket(zmq.PAIR) as plant:
        plant.bind(ANY)
        with closing(ZmqTransport(plant.last_endpoint.decode(), Health())) as transport:
            plant.send(bytes(2_000_000))
            with pytest.raises(Aborted, match="the plant sent a message of 2000000 bytes"):
                transport.receive(HANG_S)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (b"", r"malformed message \(not a Gyrostat message\).* \d+ damaged"),
        (b"\x92\x02\x00", r"a CommandMessage with the wrong items.* \d+ damaged"),
        (encode(Hello(1, {})), r"sent HELLO, which is not for it to send.* \d+ damaged"),
        (reply(9), r"a tick that had not been sent.* \d+ stale"),
    ],
)
def test_a_flood_ends_at_the_time_out_which_says_what_was_dropped(message, words):
    with session_on(ANY, False, 0.3) as session, dial(session.address) as stream:
        welcome = encode(Welcome(1, {}))
        stream.sendall(OLD_GREETING + bytes([0, len(welcome)]) + welcome)
        session.greet()
        with repeating(lambda: stream.sendall((bytes([0, len(message)]) + message) * 5000)):
            session.keep_alive()
            with pytest.raises(Aborted, match=f"did not answer tick 0 within 0.3 s; .*{words}"):
                exchange(session, 0)
            stream.shutdown(socket.SHUT_RDWR)
        assert session.peer.health.retries <= 2
        assert len(session.events) == 1


@pytest.mark.parametrize("status", [[1, 2], ["a", 0, 0, 0], [0, -1, 0, 0]])
def test_a_malformed_status_is_counted_and_told_once(status):
    answer = after_greeting(reply(0, status), reply(1, status))
    with session_on(ANY, False) as session, computer(session.address, answer):
        session.greet()
        assert [exchange(session, tick).tick for tick in (0, 1)] == [0, 1]
        assert session.peer.health.damaged == 2
        assert session.events == ["the peer sent a status that is not four counts"]
