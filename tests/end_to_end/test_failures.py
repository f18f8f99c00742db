import socket

import pytest

import hil
from tests.shell import assert_one_line, gyrostat, invoke


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("duraton_s=1", "did you mean duration_s?"),
        ("body.inertia_kg_m2=[1,1,9]", "body.inertia_kg_m2"),
        ("initial.rate_b_deg_s=[nan,0,0]", "initial.rate_b_deg_s[0]"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, setting, words):
    assert_one_line(invoke("run", "nadir", "--set", setting, cwd=tmp_path), 2, words)
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_exits_2(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = gyrostat("plant", "nadir", "--listen", f"tcp://127.0.0.1:{port}", cwd=tmp_path)
    assert_one_line(result, 2, port, "in use")
    assert not list(tmp_path.iterdir())


def test_a_folder_that_holds_a_run_is_left_alone(tmp_path):
    (tmp_path / "run.mcap").write_text("precious")
    assert_one_line(gyrostat("run", "nadir", "--out", tmp_path), 2, tmp_path, "already holds a run")
    assert (tmp_path / "run.mcap").read_text() == "precious"


def test_a_diverging_state_exits_3_with_a_readable_log(tmp_path):
    spin_up = "environment.torque_b_nm=[0,0,20000]"
    result = gyrostat("run", "dst", "--set", spin_up, "--link", "inproc", "--out", tmp_path)
    assert_one_line(result, 3, "diverged at t = 5.6 s", "body rate")
    assert len(hil.load_log(tmp_path)) == 56
