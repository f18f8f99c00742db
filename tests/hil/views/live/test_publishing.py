import time
from contextlib import closing
from unittest.mock import Mock, patch

import msgpack
import numpy as np
import pytest
import zmq

from fsw.interface.messages import SensorMessage
from hil.formats.log.stream import LogStream
from hil.views.live.drawn import drawn_columns
from hil.views.live.feed import Feed
from hil.views.live.publisher import Publisher
from tests.shell import wait_until


@pytest.fixture
def context():
    context = zmq.Context()
    context.setsockopt(zmq.RCVTIMEO, 60_000)
    yield context
    context.destroy(linger=0)


def test_ticks_that_wait_for_the_console_are_thinned_and_keep_a_spike(short_run, context):
    log = LogStream(short_run.folder)
    every, drawn = log.columns.every(), drawn_columns(log.description)
    sender, console = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
    sender.bind("inproc://rows")
    with closing(Feed(sender, log.description)) as feed:
        values, places = np.zeros(len(every)), [every.index(name) for name in drawn[:2]]
        for tick in range(50_000):
            values[places] = tick / 10, tick == 1234
            feed.add(values.tobytes())
        time.sleep(0.1)
        console.connect("inproc://rows")
        rows = np.empty((0, len(drawn)))
        while not len(rows) or rows[-1, 0] < 4999.9:
            rows = np.vstack([rows, np.frombuffer(console.recv()).reshape(-1, len(drawn))])
    assert len(rows) < 50_000
    assert rows[rows[:, 1] == 1, 0].tolist() == [123.4]
    assert rows[0, 0] == 0 < np.diff(rows[:, 0]).min() <= np.diff(rows[:, 0]).max() < 2.1


@pytest.mark.parametrize("prefix", ["tick", "t", ""])
def test_a_tick_is_packed_only_while_someone_subscribes_to_it(short_run, context, prefix):
    log = LogStream(short_run.folder)
    socket = context.socket(zmq.XPUB)
    socket.bind("inproc://telemetry")
    publisher = Publisher(socket, log.description, Mock(), None)
    row = next(log.rows())
    sensors = log.decode(SensorMessage, row.sensors, 0)

    def packs():
        with patch("msgpack.packb", wraps=msgpack.packb) as pack:
            publisher.record(0.0, sensors, [], row.truth)
        return pack.called

    def subscriber(topic):
        listener = context.socket(zmq.SUB)
        listener.subscribe(topic)
        listener.connect("inproc://telemetry")
        return listener

    with subscriber("event"):
        assert not packs()
        with subscriber(prefix) as staying:
            with subscriber(prefix):
                wait_until(packs, 20)
            time.sleep(0.05)
            assert packs()
            topic, data = staying.recv_multipart()
        wait_until(lambda: not packs(), 20)
    assert topic == b"tick"
    assert set(msgpack.unpackb(data)) == {"tick", *log.columns.visible()}
