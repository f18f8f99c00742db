import json
import resource

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hil
from tests.shell import assert_one_line, finish, gyrostat, invoke, start, wait_until


@settings(max_examples=30)
@given(st.floats(0.03, 1), st.integers(0, 5000), st.booleans())
def test_whatever_is_cut_or_overwritten_the_rest_is_true_and_the_loss_is_named(
    short_run, tmp_path_factory, share, size, cut
):
    data, path = short_run.log.path.read_bytes(), tmp_path_factory.mktemp("damaged") / "x.mcap"
    place = int(share * len(data))
    path.write_bytes(data[:place] + (b"" if cut else b"\xa5" * size + data[place + size :]))
    log = hil.load_log(path)
    ticks = np.round(log["t_s"] * 10).astype(int)
    np.testing.assert_array_equal(log["true.q_nb"], short_run["true.q_nb"][ticks])
    assert len(log) == 1000 or log.damage
    assert hil.replay(path).summary["mismatches"] == 0


def test_a_hole_is_named_by_replay_export_and_report(short_run, tmp_path):
    data = bytearray(short_run.log.path.read_bytes())
    data[int(0.4 * len(data))] ^= 1
    (tmp_path / "run.mcap").write_bytes(data)
    [hole] = hil.load_log(tmp_path).damage
    first = int(hole.split()[1])
    result = invoke("replay", tmp_path, "--json")
    assert json.loads(result.stdout)["ticks"] == first
    assert hole in result.stderr
    assert hole in invoke("export", tmp_path, "--csv", tmp_path / "x.csv").stderr
    assert hole in invoke("report", tmp_path).stderr
    assert hole in (tmp_path / "report.html").read_text()


def test_a_disk_that_fills_aborts_the_run_and_keeps_the_log(tmp_path, short_run):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    result = gyrostat("run", "nadir", "--link", "inproc", "--out", tmp_path, preexec_fn=little_room)
    assert_one_line(result, 3, "cannot write the log")
    assert hil.replay(tmp_path).summary["ticks"] > 500
    assert invoke("report", tmp_path).returncode == 0


@pytest.mark.parametrize("pace", [["--realtime"], ["--set", "link.delay_s=0.05"]])
def test_a_slow_run_is_on_disk_long_before_a_chunk_fills(tmp_path, pace, short_run):
    def ticks_on_disk():
        try:
            return len(hil.load_log(tmp_path))
        except hil.BadInput:
            return 0

    process = start("run", "nadir", "--link", "inproc", *pace, "--out", tmp_path)
    wait_until(lambda: ticks_on_disk() > 5)
    process.kill()
    finish(process)
    assert 5 < hil.replay(tmp_path).summary["ticks"] < 200
