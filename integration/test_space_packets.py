import math
import socket

import numpy as np
import pytest

import hil
from hil.formats.scenario.loading import load_scenario
from tests.ground import Dictionary, call, flying
from tests.shell import assert_one_line, invoke


def test_the_packets_hold_the_log_and_commands_are_answered_and_replay(tmp_path):
    invoke("xtce", "nadir", "--out", tmp_path / "nadir.xml")
    dictionary = Dictionary(tmp_path / "nadir.xml")
    options = ["--ccsds", 0, "--ccsds-every", 5, "--paused", "--set", "duration_s=10"]
    with (
        flying("run", "nadir", "--link", "inproc", *options, "--out", tmp_path) as (process, port),
        call(port) as ground,
        call(port) as babbler,
    ):
        stream, packets = dictionary.decoded(ground.makefile("rb")), []

        def answer_to(data, peer=ground):
            peer.sendall(data)
            for packet in stream:
                packets.append(packet)
                if packet.get("event_source") == "bench":
                    return "{event_name} {event_severity} {event_text}".format_map(packet)

        def order(*words):
            return answer_to(dictionary.packet(*words))

        assert order("actuator", "cmgs") == "command_refused warning actuator cmgs needs [cmg]"
        assert "greater than 0" in order("set_rate_kp_per_s", -1)
        assert "command_refused" in order("target_deg", math.nan, 0, 0)
        assert "not the header" in answer_to(b"hello there", babbler)
        assert order("mode", "sun").startswith("command_accepted info mode sun")
        order("run_resume")
        packets += stream
        process.wait()

    log, epoch_s = hil.load_log(tmp_path), load_scenario("nadir").epoch.timestamp()
    for column in log.columns:
        name = column.replace(".", "_")
        found = [packet for packet in packets if name in packet]
        assert [packet["tick"] for packet in found] == list(range(4, len(log), 5)), column
        assert [packet["unix_s"] for packet in found] == list(epoch_s + log["t_s"][4::5])
        np.testing.assert_array_equal([packet[name] for packet in found], log[column][4::5])
    events = [(p["tick"], p["event_source"], p["event_text"]) for p in packets if "event_name" in p]
    logged = [(event["tick"], event["source"], event["text"]) for event in log.events]
    assert [event for event in events if event[1] != "bench"] == logged
    assert (0, "operator", "mode sun") in logged
    assert packets[-1]["event_name"] == "run_ended"
    assert log["fsw.goal_mode"][-1] == 8
    assert hil.replay(tmp_path).passed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--ccsds", "{taken}"], "already in use"),
        (["--ccsds", "70000"], "not a port"),
        (["--ccsds-every", "2"], "--ccsds PORT"),
    ],
)
def test_an_unusable_port_leaves_nothing_behind(tmp_path, options, words):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        options = [option.format(taken=holder.getsockname()[1]) for option in options]
        result = invoke("run", "nadir", "--link", "inproc", *options, "--out", tmp_path / "run")
    assert_one_line(result, 2, words)
    assert not (tmp_path / "run").exists()
