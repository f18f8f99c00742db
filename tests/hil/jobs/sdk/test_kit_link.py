"""The kit's side of the protocol, under sanitizers, with a law that counts its steps."""

import subprocess
from datetime import datetime
from pathlib import Path
from random import Random

import numpy as np
import pytest

from fsw.interface.frames import Sensors
from fsw.interface.handshake import frames_crc, identity
from fsw.interface.layout import layout_of
from fsw.interface.messages import (
    Bye,
    CommandMessage,
    Hello,
    Restarted,
    SensorMessage,
    Welcome,
    decode,
    encode,
)
from hil.bench.computers.guest import LONGEST_EVENT_NAME
from hil.bench.preparing import LONGEST_EVENT_TEXT
from hil.formats.scenario.loading import load_scenario
from hil.jobs import sdk
from hil.links.framing import pack, unpack
from tests.kits import PROGRAM, SANITIZED, built

LAW = r"""
#include <string.h>
#include "law.h"
static double steps, period, epoch;
int law_init(double period_s, double epoch_unix_s) {
    steps = 0, period = period_s, epoch = epoch_unix_s;
    return 0;
}
int law_step(const gs_sensors *in, gs_commands *out, gs_telemetry *telemetry) {
    put_vec(out->dipole_am2, (vec3){++steps, period, epoch});
    for (int i = 0; i < 30 && i < in->gyro_valid; i++) gs_post_event("note", "text");
    if (in->sun_sensor_valid == 1) {
        char text[300] = "\xff";
        for (int i = 0; i < 140; i++) strcat(text, "\xc2\xb0");
        gs_post_event("long", text);
        telemetry->rod_gain[0] = 1;
    }
    return in->magnetometer_valid == 1 ? -70 : 0;
}
"""
SCENARIO = load_scenario("nadir", {"computer": {}})
LAYOUT = layout_of(SCENARIO)


@pytest.fixture(scope="module")
def say(tmp_path_factory):
    kit = built(tmp_path_factory.mktemp("link"), "nadir", {}, PROGRAM, SANITIZED, law=LAW)

    def converse(*messages, status=3):
        coded = [each if type(each) is bytes else encode(each) for each in messages]
        sent = b"".join(b"\0" + pack(*each) + b"\0" for each in enumerate(coded))
        result = subprocess.run([kit / PROGRAM, "-"], input=sent, capture_output=True, timeout=60)
        assert result.returncode == status, result.stderr
        return [decode(unpack(frame)[1]) for frame in result.stdout.split(b"\0") if frame]

    return converse


def hello(run="a", **about):
    return Hello(1, {"run": run, "told": LAYOUT.told, "status": True} | about)


def tick(number, acknowledged=-1, **values):
    frame = Sensors.of(LAYOUT)
    for name, value in values.items():
        frame.view(name)[:] = value
    return SensorMessage(number, acknowledged, frame.values.tobytes(), [[0, {"mode": "sun"}]])


def outputs(replies):
    return [np.frombuffer(r.commands)[-3:].tolist() for r in replies if type(r) is CommandMessage]


@pytest.mark.parametrize(
    ("script", "steps"),
    [
        ([hello(), 5, hello(), 5, 6], [1, 1, 2]),
        ([hello(), 5, 3, 7], [1, 2]),
        ([hello(), 5, 6, hello("b", probe=True), 6], [1, 2, 2]),
        ([hello(), 5, 6, hello("b"), 0], [1, 2, 1]),
    ],
)
def test_it_steps_once_for_each_tick_until_the_run_changes(say, script, steps):
    replies = say(*(tick(each) if type(each) is int else each for each in script))
    assert [output[0] for output in outputs(replies)] == steps


def test_neither_a_probe_nor_a_strangers_goodbye_counts(say):
    replies = say(Hello(1, {"probe": True}), Bye(""), tick(0), hello(), Bye(""), tick(0), status=0)
    assert [type(reply) for reply in replies] == [Welcome, Restarted, Welcome]
    wanted = identity(LAYOUT, 10) | {"frames_crc": frames_crc(LAYOUT, SCENARIO.mode_names())}
    assert wanted.items() <= replies[0].about.items()


@pytest.mark.parametrize(
    "epoch", ["2024-02-29T23:59:58.123456Z", "1969-01-01T00:00:00.5-03:30", "2100-03-01T09:00:00Z"]
)
def test_the_rate_and_the_epoch_are_the_hosts(say, epoch):
    replies = say(hello(rate_hz=3.0, epoch=epoch), tick(0))
    assert replies[0].about["rate_hz"] == 3
    assert outputs(replies) == [[1, 1 / 3, datetime.fromisoformat(epoch).timestamp()]]


def test_events_and_skips_are_repeated_until_acknowledged(say):
    _, *replies = say(hello(), tick(2, gyro_valid=1), tick(5), tick(7, 2), tick(8, 7))
    assert [reply.started for reply in replies] == [2] * 4
    assert [reply.events for reply in replies] == [[[2, "note", "text"]]] * 2 + [[]] * 2
    assert [reply.skipped for reply in replies] == [[], [[3, 4]], [[3, 4], [6, 6]], []]


def test_a_backlog_of_any_size_fits_a_frame_and_says_what_it_dropped(say):
    ticks = [tick(100_000 + 2 * n, sun_sensor_valid=1) for n in range(200)]
    *_, last, flooded = say(hello(), *ticks, tick(200_000, 199_999, gyro_valid=30))
    assert [event[1] for event in last.events] == ["events_dropped"] + ["long"] * 19
    assert last.events[-1][2] == "?" + "°" * 99 and len(last.skipped) == 150
    assert [event[1] for event in flooded.events] == ["note"] * 15 + ["events_dropped"]


def test_an_event_has_the_same_limits_as_in_python():
    header = (Path(sdk.__file__).parent / "support/event.h").read_text()
    assert f"#define GS_LONGEST_EVENT_TEXT {LONGEST_EVENT_TEXT}\n" in header
    assert f"name[{LONGEST_EVENT_NAME} + 1]" in header


@pytest.mark.parametrize(("asked", "filled", "sent"), [(107, 1, 107), (107, 0, 37), (37, 1, 37)])
def test_the_telemetrys_tail_is_sent_if_wanted_and_filled(say, asked, filled, sent):
    _, reply = say(hello(telemetry=asked), tick(0, sun_sensor_valid=filled))
    assert len(reply.telemetry) == 8 * sent


def test_status_counts_what_was_dropped_if_the_host_wants_it(say):
    unusable = [tick(9)._replace(sensors=b""), Restarted(), encode(tick(9)) + b"\0"]
    *_, last = say(hello(), tick(4), tick(4), tick(3), tick(2), *unusable, tick(5))
    assert last.status[0] > 0 and last.status[1:] == [3, 2, 1]
    assert say(hello(status=False), tick(0))[1].status == []


def test_it_says_why_it_cannot_go_on(say):
    _, *replies = say(hello(), tick(0, magnetometer_valid=1), tick(0), tick(1))
    assert replies == [Bye("gs_step returned -70")] * 3
    assert "[computer]" in say(Hello(1, {}), tick(0))[1].reason


def test_no_message_upsets_it(say):
    random, messages = Random(0), []
    greeting = hello(rate_hz=10.0, epoch="2026-03-20T12:00:00.5+01:00")
    for number in range(4000):
        message = bytearray(encode(random.choice([greeting, tick(number, number - 3)])))
        for _ in range(random.randrange(4)):
            message[random.randrange(2, min(len(message), 90))] = random.randrange(256)
        messages.append(bytes(message[: random.randrange(2, 2 * len(message))]))
    assert outputs(say(*messages, hello("last"), tick(0)))[-1][0] == 1
