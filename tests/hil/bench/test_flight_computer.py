import pytest

from fsw.interface.messages import Hello, SensorMessage, decode, encode
from hil.bench.flight_computer import FlightComputer
from hil.log.stream import LogStream
from hil.scenario.loading import load_scenario


@pytest.fixture
def computer():
    computer = FlightComputer(load_scenario("nadir"))
    computer.answer(encode(Hello(1, {})))
    return computer


@pytest.fixture
def rows(short_run):
    return list(LogStream(short_run.folder).rows())


def test_repeated_stale_and_malformed_messages_change_nothing(computer, rows):
    for previous, row in zip([None, *rows], rows[:50], strict=False):
        assert computer.answer(b"\xc1junk") is None
        assert computer.answer(encode(SensorMessage(row.tick, -1, b"short", []))) is None
        assert computer.answer(row.sensors) == computer.answer(row.sensors) == row.replies[0]
        assert previous is None or computer.answer(previous.sensors) is None


def test_a_repeated_telecommand_is_obeyed_once_and_events_repeat_until_acknowledged(computer, rows):
    def orders_reported(tick, acknowledged):
        sensors = decode(rows[tick].sensors).sensors
        message = SensorMessage(tick, acknowledged, sensors, [[0, {"dump": False}]])
        events = decode(computer.answer(encode(message))).events
        return [event[0] for event in events if event[1] == "telecommand"]

    assert orders_reported(0, -1) == orders_reported(1, -1) == [0]
    assert orders_reported(2, 1) == []
