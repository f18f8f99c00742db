import pytest

from fsw.interface.frames import Telemetry
from fsw.interface.layout import layout_of
from fsw.interface.messages import Hello, Restarted, decode
from hil.bench.flight_computer import FlightComputer
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario


@pytest.fixture
def computer():
    computer = FlightComputer(load_scenario("nadir"))
    values = len(Telemetry.columns(layout_of(load_scenario("nadir"))))
    computer.answer(Hello(1, {"run": "first", "telemetry": values}))
    return computer


@pytest.fixture
def ticks(short_run):
    return [(decode(r.sensors), decode(r.replies[0])) for r in LogStream(short_run.folder).rows()]


def test_repeated_stale_and_malformed_messages_change_nothing(computer, ticks):
    for previous, (sensors, reply) in zip([None, *ticks], ticks[:50], strict=False):
        assert computer.answer(sensors._replace(sensors=b"short")) is None
        assert computer.answer(sensors) == computer.answer(sensors) == reply
        assert previous is None or computer.answer(previous[0]) is None
    assert computer.health.status(0) == [0, 50, 49, 50]


def test_a_repeated_telecommand_is_obeyed_once_and_events_repeat_until_acknowledged(
    computer, ticks
):
    def orders_reported(tick, acknowledged):
        message = ticks[tick][0]._replace(
            acknowledged=acknowledged, telecommands=[[0, {"dump": False}]]
        )
        return [event[0] for event in computer.answer(message).events if event[1] == "telecommand"]

    assert orders_reported(0, -1) == orders_reported(1, -1) == [0]
    assert orders_reported(2, 1) == []


def test_it_asks_to_be_greeted_and_starts_afresh_for_a_new_run(computer, ticks):
    (first, reply), (second, _), *_ = ticks
    assert type(FlightComputer(load_scenario("nadir")).answer(first)) is Restarted
    computer.answer(first)
    computer.answer(second)
    computer.answer(Hello(1, {"run": "second"}))
    assert computer.answer(first) == reply
