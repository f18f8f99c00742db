import select
import socket
import time
import tracemalloc
from contextlib import ExitStack, contextmanager

import pytest
import zmq

from fsw.interface.messages import CommandMessage, Hello, Restarted, Welcome, decode, encode
from hil.errors import Aborted, BadInput
from tests.peers import HANG_S, echo, exchange, listen_until, repeating, session_on

ANY = "tcp://127.0.0.1:*"
OLD_GREETING = b"\xff" + bytes(8) + b"\x7f\x01\x00" + b"\0\0"  # ZMTP 2: a PAIR with no name.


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


def reply(tick, status=()):
    return encode(CommandMessage(tick, b"", b"", [], 0, [], list(status)))


@pytest.mark.parametrize("endpoint", [ANY, "0", "tcp://lo:*", "ipc://link"])
def test_a_pair_socket_exchanges_messages_of_any_allowed_size(endpoint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with session_on(endpoint, False) as session, computer(session.address):
        session.greet()
        for tick, size in enumerate([0, *range(235, 260), 70_000, 2**20 - 100]):
            assert exchange(session, tick, size).commands == b"\xff" * size
        assert session.events == []


@pytest.mark.parametrize("endpoint", ["inproc://a", "tcp://127.0.0.1:x", "ipc:///no/such/folder"])
def test_an_unusable_endpoint_is_bad_input(endpoint):
    with pytest.raises(BadInput, match=endpoint), session_on(endpoint, False):
        pass


def test_an_old_library_is_understood_a_byte_at_a_time():
    welcome = encode(Welcome(1, {}))
    with session_on(ANY, False) as session, dial(session.address) as stream:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        data = iter(OLD_GREETING + bytes([0, len(welcome)]) + welcome)

        def drip():
            time.sleep(0.002)
            if (byte := next(data, None)) is not None:
                stream.send(bytes([byte]))

        with repeating(drip):
            session.greet()
        assert stream.recv(14)[10:] == b"\x03\0\0\0"


def test_a_half_open_connection_gives_way_to_a_restarted_computer():
    with session_on(ANY, False) as session, ExitStack() as stack:
        relay = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        with computer(f"tcp://127.0.0.1:{relay.getsockname()[1]}"):
            ends = [stack.enter_context(e) for e in (relay.accept()[0], dial(session.address))]

            def carry():
                for source in select.select(ends, [], [], 0.01)[0]:
                    ends[source is ends[0]].sendall(source.recv(4096))

            with repeating(carry):
                session.greet()
                exchange(session, 0)

        heard = set()  # The relay stays open, so the plant hears of no end.

        def restarted(data):
            heard.add(type(decode(data)))
            return [encode(echo(data) if Hello in heard else Restarted())]

        with computer(session.address, restarted):
            assert exchange(session, 1).tick == 1
        assert session.peer.health.restarts == 1
        assert any("a new connection took its place" in text for text in session.events)


def test_a_slow_computer_keeps_its_place_against_a_second_one():
    def slowly(data):
        time.sleep(next(delays_s, 0) if type(decode(data)) is not Hello else 0)
        return [encode(echo(data))]

    delays_s, second_heard = iter([1.5]), []
    with session_on(ANY, False) as session, computer(session.address, slowly):
        session.greet()
        with computer(session.address, lambda data: second_heard.append(data) or []):
            assert exchange(session, 0).tick == 0
        assert second_heard == []
        assert session.events == ["the peer has a second caller on its port, which is not served"]


def test_a_frozen_computer_keeps_its_place_and_a_stranger_does_not_take_it():
    with session_on(ANY, False) as session, dial(session.address) as frozen:
        welcome = encode(Welcome(1, {}))
        frozen.sendall(OLD_GREETING + bytes([0, len(welcome)]) + welcome)
        session.greet()
        with dial(session.address) as stranger, dial(session.address):
            stranger.sendall(b"GET / HTTP/1.0\r\n\r\n")
            listen_until(session, lambda: session.events)
            time.sleep(0.8)
        frozen.sendall(bytes([0, len(reply(0))]) + reply(0))
        assert exchange(session, 0).tick == 0
        [event] = session.events
        assert "not a ZeroMQ PAIR socket" in event


def test_a_computers_heartbeats_are_answered_while_the_plant_is_busy():
    beats = {"heartbeat_ivl": 50, "heartbeat_timeout": 600}
    with session_on(ANY, False) as session, computer(session.address, **beats):
        session.greet()
        time.sleep(1.0)
        exchange(session, 0)
        assert session.events == []


def test_an_oversize_message_is_named_and_never_held():
    answer = after_greeting(bytes(20_000_000))
    with session_on(ANY, False) as session, computer(session.address, answer):
        session.greet()
        tracemalloc.start()
        try:
            with pytest.raises(Aborted, match="of 20000000 bytes, and the limit is 1048576"):
                exchange(session, 0)
            time.sleep(0.3)
            assert tracemalloc.get_traced_memory()[1] < 2**21
        finally:
            tracemalloc.stop()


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
