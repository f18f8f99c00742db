import json
import subprocess
from random import Random

import msgpack
import numpy as np
import pytest
import serial

import hil
from fsw.interface.messages import Bye, Hello, Request, Restarted, Welcome, decode, encode
from hil.links.framing import pack, unpack
from tests.board.flights import MAGNETIC, fly
from tests.protocol_examples import EXAMPLES, frames_from
from tests.rig import length
from tests.shell import gyrostat

HELLO = frames_from("host")[1]


def converse(program, data):
    result = subprocess.run([program, "-"], input=data, capture_output=True, timeout=60)
    assert result.returncode == 0, result.stderr
    return result


def replies(result):
    return [decode(unpack(frame)[1]) for frame in result.stdout.split(b"\0") if frame]


def framed(sequence, message):
    return b"\0" + pack(sequence, message) + b"\0"


def spin_up(number):
    return encode(Request(number, 100_000, 200, [[16, 0, np.array([0, 0.064, 0]).tobytes()]]))


def test_the_c_code_sends_the_documented_bytes(board_program):
    result = converse(board_program, b"".join(frames_from("host")))
    assert result.stdout == b"".join(frames_from("board"))
    assert result.stderr == b"actuators safe\n"


def test_it_acts_once_on_repeated_stale_and_damaged_requests(board_program):
    numbered = [(2, 1), (2, 3), (3, 1), (4, 3), (3, 5), (5, 1), (6, 5)]
    frames = [framed(sequence, spin_up(number)) for sequence, number in numbered]
    *_, last = answers = replies(converse(board_program, HELLO + b"junk".join(frames)))[1:]
    assert [np.frombuffer(a.channels[0][2])[0] for a in answers] == pytest.approx([1, 1, 2, 3])
    assert last.status == [0, 6, 2, 2]


def hello(**about):
    return encode(Hello(1, about))


def say(program, *messages):
    return replies(converse(program, b"".join(map(framed, range(len(messages)), messages))))


A, B, NAMELESS, PROBE = hello(run="a"), hello(run="b"), hello(), hello(probe=True)


@pytest.mark.parametrize(
    ("script", "speeds"),
    [
        ([A, 5, A, 5, 7], [1, 1, 2]),
        ([A, 5, A, 3, 7], [1, 2]),
        ([A, 5, PROBE, 5, hello(run="b", probe=True), 5], [1, 1, 1]),
        ([A, 5, B, 1], [1, 2]),
        ([A, 1, B, 1], [1, 2]),
        ([A, 1, NAMELESS, 1], [1, 2]),
        ([NAMELESS, 5, NAMELESS, 5, 7, 5], [1, 1, 2]),
        ([NAMELESS, 5, NAMELESS, 1, 1, 3], [1, 2, 2, 3]),
        ([NAMELESS, 1, encode(Bye("")), NAMELESS, 1], [1, 2]),
    ],
)
def test_only_a_new_run_makes_it_forget_its_last_request(board_program, script, speeds):
    heard = say(board_program, *(spin_up(s) if type(s) is int else s for s in script))
    answers = [reply for reply in heard if type(reply) is not Welcome]
    assert [np.frombuffer(a.channels[0][2])[0] for a in answers] == pytest.approx(speeds)


def test_a_probe_is_no_greeting_whatever_else_its_map_holds(board_program):
    odd = [None, 1.5, -1, -200, 2**40, "x" * 40, b"yz", [[{}]] * 17, {"probe": False}]
    odd += [
        msgpack.ExtType(1, b"ab"),
        msgpack.ExtType(1, b"abc"),
        dict.fromkeys("abcdefghijklmnop"),
    ]
    heard = say(board_program, hello(odd=odd, probe=True), spin_up(1), hello(probes=1), spin_up(1))
    assert [type(reply) for reply in heard[:3]] == [Welcome, Restarted, Welcome]
    assert heard[3].status == [0, 0, 0, 0]


def test_it_counts_unknown_and_short_messages(board_program):
    unusable = [[9], [7, 1, [], []], [6, 1], [0, 1], [0, 1, 5], [3], "text"]
    messages = [*map(msgpack.packb, unusable), A[:-1], spin_up(1)[:-1], spin_up(1) + b"\0"]
    _, last = say(board_program, A, *messages, PROBE)
    assert last.about["status"] == [0, len(messages), 0, 0]


def test_the_longest_answer_fits_and_a_request_for_more_is_refused_whole(board_program):
    rod = [17, 0, np.array([1.0]).tobytes()]
    requests = [encode(Request(2**31 + n, 100_000, 200, [rod] * n)) for n in (15, 14)]
    _, answer = say(board_program, A, *requests)
    assert (len(answer.channels), answer.status) == (14, [0, 1, 0, 0])


def test_no_bytes_upset_it(board_program):
    random, data = Random(0), HELLO
    for sequence in range(2, 5000):
        message = bytearray(random.choice([m for _, m, _ in EXAMPLES] + [spin_up(sequence)]))
        for _ in range(random.randrange(3)):
            message[random.randrange(len(message))] = random.randrange(256)
        message = message[: random.randrange(1, 2 * len(message))] + bytes(
            random.choice([0, 0, 700])
        )
        data += framed(sequence, bytes(message)) + random.randbytes(random.choice([0, 0, 9]))
    assert replies(converse(board_program, data + HELLO))[-1].about["name"] == "reference board"


def test_it_goes_safe_when_the_host_falls_silent(board_program, launch):
    board = launch(board_program)
    with serial.Serial(board.port) as port:
        port.write(HELLO + framed(2, spin_up(1)))
        assert board.stderr.readline() == "actuators safe\n"


def test_a_probe_names_the_board(board_program, launch):
    found = json.loads(gyrostat("ports", launch(board_program).port, "--json").stdout)
    assert found["identity"]["devices"] == {"magnetometer": 1, "rod": 3, "wheel": 1}
    assert (found["lost"], found["far_damaged"]) == (0, 0)
    assert found["round_trip_s"] > 0


def test_a_run_does_not_count_what_the_board_dropped_in_the_last(board_program, launch, tmp_path):
    board = {"port": launch(board_program).port, "devices": MAGNETIC}
    noisy, clean = (
        fly(tmp_path / str(len(faults)), "dump", {"duration_s": 3}, board | faults)
        for faults in ({"bit_error_rate": 5e-4}, {})
    )
    assert noisy.summary["links"]["board1"]["far_damaged"] > 0
    assert clean.summary["links"]["board1"]["far_damaged"] == 0


def test_two_boards_fly_nadir_and_noise_on_their_lines_changes_nothing(
    board_program, launch, tmp_path
):
    settings = {"duration_s": 60, "wheels.speed_rpm[1]": 0, "magnetometer.bias_b_nt": [0, 0, 0]}
    settings |= {"magnetometer.pickup_nt_per_am2": 0}
    clean, noisy = (
        fly(
            tmp_path / str(len(faults)),
            "nadir",
            settings,
            {"port": launch(board_program).port, "devices": MAGNETIC} | faults,
            {"port": launch(board_program).port, "devices": ["wheel.2"]} | faults,
        )
        for faults in ({}, {"loss": 0.05, "bit_error_rate": 1e-4})
    )
    assert np.abs(clean["sensor.field_b_t"] - clean["true.field_b_t"]).max() < 6.6e-9
    np.testing.assert_allclose(
        clean["true.dipole_am2"][1:], 0.97 * clean["command.dipole_am2"][:-1]
    )
    boards_own_rad_s = clean["command.wheel_torque_nm.2"].sum() * 0.1 / 0.0064
    assert clean["true.wheel_speed_rad_s.2"][-1] == pytest.approx(boards_own_rad_s, rel=0.02)
    assert clean["true.pointing_error_deg"][-1] < 0.1
    np.testing.assert_array_equal(noisy["true.q_nb"], clean["true.q_nb"])
    assert noisy["link.retries.board2"][-1] > 30
    assert hil.replay(noisy.folder).passed


def test_in_real_time_a_silent_board_gives_no_reading_and_no_dipole(
    board_program, launch, tmp_path
):
    board = {"port": launch(board_program).port, "devices": MAGNETIC}
    board["outages"] = [{"at_s": 3, "duration_s": 2}]
    run = fly(tmp_path, "dump", {"duration_s": 8}, board, realtime=True, speed=4)
    valid, dipole = run["sensor.magnetometer_valid"], length(run["true.dipole_am2"])
    assert not valid[30:50].any()
    assert not dipole[37:50].any()
    assert valid[:30].any()
    assert dipole[55:].any()
    told = [e["name"] for e in run.log.events if board["port"] in e["text"]]
    assert told[-2:] == ["made_safe", "commands_resumed"]


def test_a_board_that_lacks_a_device_is_refused(board_program, launch, tmp_path):
    with pytest.raises(hil.BadInput, match="wheel is 4 here and 1 there"):
        fly(tmp_path, "nadir", {}, {"port": launch(board_program).port, "devices": ["wheels"]})
    with pytest.raises(hil.BadInput, match=r"boards\[0\].devices: no device here is called rod.4"):
        fly(tmp_path, "nadir", {}, {"port": "unused", "devices": ["rod.4"]})
