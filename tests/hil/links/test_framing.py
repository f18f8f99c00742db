import time
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.interface.messages import Bye, Hello, Request, decode, encode
from hil.links.framing import LARGEST_FRAME, Checked, Splitter, pack, wire_bytes
from hil.links.health import Health
from tests.protocol_examples import EXAMPLES

MESSAGES = st.lists(st.binary(max_size=600).map(lambda data: b"\x92\x03" + data), max_size=5)


class Wire:
    """A line that has already received these chunks."""

    def __init__(self, *chunks):
        self.health, self.sent = Health(), b""
        self.splitter = Splitter(self.health)
        for chunk in chunks:
            self.splitter.feed(chunk)
            assert len(self.splitter.partial) <= LARGEST_FRAME + 1

    def send(self, frame):
        self.sent += b"\0" + frame + b"\0"

    def receive(self, timeout_s):
        return self.splitter.frames.popleft() if self.splitter.frames else None

    def messages(self):
        checked = Checked(self, self.health)
        return list(iter(lambda: checked.receive(60), None))


def stream(messages, sequences=None):
    numbered = zip(sequences or range(len(messages)), messages, strict=True)
    return b"".join(b"\0" + pack(*each) + b"\0" for each in numbered)


@pytest.mark.parametrize("sender", ["host", "board"])
def test_the_documented_frames_are_what_is_sent_and_understood(sender):
    messages, frames = zip(*[(m, f) for who, m, f in EXAMPLES if who == sender], strict=True)
    wire = Wire(*frames)
    assert wire.messages() == list(messages)
    sending = Checked(wire, Health())
    for message in messages:
        sending.send(encode(decode(message)))
    assert wire.sent == b"".join(frames)


def test_the_documented_request_means_what_its_title_says():
    assert len(EXAMPLES) == 9
    assert decode(EXAMPLES[6][1]) == Request(1, 100_000, 500, [[17, 0, np.float64(10).tobytes()]])


@given(MESSAGES, st.lists(st.integers(0, 3000)))
def test_any_chunking_decodes_the_same(messages, cuts):
    data = stream(messages)
    chunks = [data[a:b] for a, b in pairwise([0, *sorted(cuts), None])]
    assert Wire(*chunks).messages() == messages
    assert len(data) <= sum(map(wire_bytes, messages))


@given(st.lists(st.binary(max_size=300) | st.just(b"\xff" * 9000), max_size=8))
def test_after_any_bytes_the_next_frame_decodes(noise):
    assert Wire(*noise, stream([b"good"])).messages() == [b"good"]


@given(MESSAGES.filter(len), st.integers(0, 10**6), st.integers(1, 255))
def test_a_damaged_byte_costs_at_most_its_frame_and_is_counted(messages, place, flip):
    data = bytearray(stream(messages))
    data[place % len(data)] ^= flip
    wire = Wire(bytes(data), b"\0")
    received = wire.messages()
    assert len(received) >= len(messages) - 1
    assert all(message in messages for message in received)
    assert wire.health.damaged or received == messages


def test_an_endless_frame_holds_no_memory_and_is_counted_once():
    wire = Wire(*[b"x" * 4096] * 5000, stream([b"good"]))
    assert (wire.messages(), wire.health.damaged) == ([b"good"], 1)


def test_endless_damaged_frames_do_not_stall_a_receiver():
    wire = Wire()
    wire.receive = lambda timeout_s: time.sleep(0.001) or b"noise"
    assert Checked(wire, wire.health).receive(0.01) is None
    assert wire.health.damaged


def test_stale_and_repeated_frames_are_dropped_but_a_greeting_starts_the_count_again():
    byes, hello = [encode(Bye(str(n))) for n in range(6)], encode(Hello(1, {}))
    wire = Wire(stream([*byes[:5], hello, byes[5]], [2**32 - 1, 7, 7, 3, 8, 0, 1]))
    assert wire.messages() == [byes[0], byes[1], byes[4], hello, byes[5]]
    assert (wire.health.repeated, wire.health.stale) == (1, 1)
