"""Ticks that are flown without Python, beside the same ticks flown one at a time."""

import numpy as np
import pytest

import hil
from hil.bench import conducting
from hil.bench.express import Express
from hil.bench.trace import trace
from hil.formats.log.stream import LogStream
from tests.shell import assert_one_line, invoke

BUSY = {
    "duration_s": 200,
    "telecommands": [{"at_s": 30, "target_deg": [5, 0, 0]}, {"at_s": 30.1, "dump": False}],
    "faults": [
        {"at_s": 51.2, "device": "wheel", "number": 2, "kind": "stuck"},
        {"at_s": 180, "device": "gyro", "kind": "dead"},
    ],
}
# Past tick 65,536, where a tick's number grows, and past the ends of both orbit tables.
LONG = {"duration_s": 6700}


def fly(folder, name, settings, **options):
    return hil.run(name, settings, link="inproc", out=folder, report=False, **options)


@pytest.mark.parametrize(
    ("name", "settings", "thin"),
    [
        ("nadir", BUSY, 1),
        ("nadir", BUSY, 10),
        ("two-trackers", {"duration_s": 60}, 7),
        ("nadir", LONG, 1),
    ],
)
def test_the_log_is_the_same_bytes_either_way(tmp_path, monkeypatch, name, settings, thin):
    monkeypatch.setattr("hil.formats.log.recorder._FLUSH_S", 600)  # A busy machine may stall.
    flown, fly_stretch = [], Express.fly
    monkeypatch.setattr(
        Express, "fly", lambda *given: flown.append(went := fly_stretch(*given)) or went
    )
    fast = fly(tmp_path / "fast", name, settings, thin=thin)
    monkeypatch.setattr(conducting, "_is_plain", lambda *_: False)
    slow = fly(tmp_path / "slow", name, settings, thin=thin)
    assert any(flown) and fast.log.path.read_bytes() == slow.log.path.read_bytes()


def test_a_trace_has_the_rows_of_the_log(tmp_path):
    log, kept = fly(tmp_path, "nadir", BUSY), trace("nadir", BUSY, every=7)
    for signal in ("t_s", "true.q_nb", "fsw.gyro_scale", "command.dipole_am2"):
        np.testing.assert_array_equal(kept[signal], log[signal][::7])


def test_a_thinned_log_is_under_half_the_size_and_still_replays_and_catches_a_change(tmp_path):
    whole, thinned = fly(tmp_path / "a", "nadir", BUSY), fly(tmp_path / "b", "nadir", BUSY, thin=10)
    assert thinned.log.path.stat().st_size < 0.5 * whole.log.path.stat().st_size
    assert thinned.summary["requirements"] == whole.summary["requirements"]
    for signal in ("sensor.q_nb", "command.wheel_torque_nm", "fsw.gyro_scale"):
        np.testing.assert_array_equal(thinned[signal], whole[signal])
    np.testing.assert_array_equal(thinned["true.q_nb"][::10], whole["true.q_nb"][::10])
    assert np.isnan(thinned["true.q_nb"][1::10]).all() and not thinned.log.damage
    again = hil.replay(thinned.folder)
    assert (again.summary["ticks"], again.summary["mismatches"]) == (2000, 0)
    changed = hil.replay(thinned.folder, {"fsw.rate.kp_per_s": 0.9}, out=tmp_path / "c")
    assert changed.summary["mismatches"] > 1900


def test_a_thinned_log_is_drawn_without_holes(tmp_path):
    log = LogStream(fly(tmp_path, "nadir", {"duration_s": 300}, thin=10).folder)
    rows = np.vstack([*log.drawn_blocks(["mode", "true.q_nb.w", "fsw.gyro_scale.x"])])
    assert len(rows) == 300 and np.isfinite(rows[1:]).all()
    assert invoke("export", log.path, "--aem", tmp_path / "a.aem").returncode == 0
    assert (tmp_path / "a.aem").read_text().count("DATA_START") == 1


def test_thinning_to_nothing_is_refused(tmp_path):
    assert_one_line(
        invoke("run", "nadir", "--thin", 0, "--out", tmp_path / "a"), 2, "thin: must be"
    )
    assert not (tmp_path / "a").exists()
