import json
from itertools import product

import numpy as np
import pytest

from fsw.devices.actuators import Cmg
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.analysis import cluster, turn
from tests.shell import assert_one_line, gyrostat, invoke


def test_the_singular_share_matches_numpys_condition_numbers():
    modules = cluster.modules_of(Cmg(), lost=2)
    angles = np.radians(list(product(range(0, 360, 15), repeat=3)))[..., None]
    gimbal, spin = modules[:, 0], modules[:, 1]
    torque_axes = np.cross(gimbal, spin) * np.cos(angles) - spin * np.sin(angles)
    assert cluster.singular_share(modules, 15) == np.mean(np.linalg.cond(torque_axes) >= 100)


def test_three_orthogonal_gimbals_reach_two_rotors_in_their_worst_direction():
    modules = np.stack([np.eye(3), np.roll(np.eye(3), 1, axis=1)], axis=1)
    assert cluster.least_reach(modules) == pytest.approx(2)


@pytest.mark.parametrize("margin", [0.85, 1.15])
def test_the_least_wheel_speed_separates_turns_that_work_from_those_that_do_not(margin):
    findings = {f.quantity: f.value for f in turn.analyse(load_scenario("dst"), None).findings}
    speed_rpm = margin * findings["Spin about z: least wheel speed"]
    settings = {"wheel_speed_rpm": speed_rpm, "direction": "positive"}
    overrides = {"fsw.dst": settings, "wheels.max_speed_rpm": 9000, "damper.enabled": False}
    run = trace("dst", overrides | {"duration_s": 2000}, every=10)
    assert (run["true.nutation_deg"][-300:].mean() < 15) == (margin > 1)


def test_analyze_runs_the_topics_that_apply(tmp_path):
    result = gyrostat("analyze", "slosh", "--json", "--out", tmp_path)
    rows = {row["quantity"]: row["value"] for row in json.loads(result.stdout)}
    assert rows["Ignition: circling at resonance"] == pytest.approx(4.7, abs=0.05)
    assert "Slosh resonance" in (tmp_path / "report.html").read_text()


def test_analyze_says_what_a_topic_needs(tmp_path):
    assert_one_line(gyrostat("analyze", "dst", "rods", cwd=tmp_path), 2, "[orbit] and [torquers]")
    assert not list(tmp_path.iterdir())


def test_analyze_gives_the_gains_and_the_margins_on_the_true_plant(tmp_path):
    late = ["gyro.latency_s=3", "fsw.model.gyro.latency_s=0", "fsw.rate.kp_per_s=0.9"]
    found = []
    for assignments in ([], late):
        options = [word for each in assignments for word in ("--set", each)]
        folder = tmp_path / str(len(found))
        result = invoke("analyze", "nadir", "loop", "--json", "--out", folder, *options)
        found.append({row["quantity"]: row["value"] for row in json.loads(result.stdout)})
        assert "Open loop, wheels by" in (folder / "report.html").read_text()
    states = [{value for name, value in rows.items() if "closed loop" in name} for rows in found]
    assert states == [{"stable"}, {"unstable"}]
    assert "fsw.rate.kp_per_s, derived" in found[0]
    assert found[1]["fsw.rate.kp_per_s, given"] == 0.9
