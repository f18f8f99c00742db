"""Two processes on a serial cable, which is pulled out or loses its far end."""

import time

import numpy as np

import hil
from tests.cable import Cable
from tests.shell import finish, gyrostat, start, wait_until


def test_a_pulled_cable_changes_no_result(tmp_path):
    cable, length = Cable(tmp_path), ["--set", "duration_s=200"]
    plant = start("plant", "nadir", *length, "--listen", cable.ends[0], "--out", tmp_path / "run")
    software = start("fsw", "nadir", "--connect", cable.ends[1])
    wait_until(lambda: cable.carried > 100_000)
    cable.pull()
    time.sleep(0.5)
    cable.plug_in()
    assert (finish(plant).returncode, finish(software).returncode) == (0, 0)
    cable.pull()
    log = hil.load_log(tmp_path / "run")
    alone = hil.run(
        "nadir", {"duration_s": 200}, link="inproc", out=tmp_path / "alone", report=False
    )
    np.testing.assert_array_equal(log["true.q_nb"], alone["true.q_nb"])
    assert "unplugged" in [event["name"] for event in log.events]


def test_a_flight_computer_that_resets_rejoins_and_the_log_replays(tmp_path):
    cable = Cable(tmp_path)
    options = ["--set", "duration_s=400", "--set", "requirements=[]", "--out", tmp_path / "run"]
    plant = start("plant", "nadir", *options, "--listen", cable.ends[0])
    first = start("fsw", "nadir", "--connect", cable.ends[1])
    wait_until(lambda: cable.carried > 100_000)
    first.kill()
    finish(first)
    assert gyrostat("fsw", "nadir", "--connect", cable.ends[1]).returncode == 0
    assert finish(plant).returncode == 0
    cable.pull()
    assert hil.load_log(tmp_path / "run")["link.restarts.fsw"][-1] == 1
    replayed = hil.replay(tmp_path / "run").summary
    assert (replayed["ticks"], replayed["mismatches"]) == (4000, 0)
