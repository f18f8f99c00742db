import numpy as np
import pytest
from scipy.optimize import linprog

from fsw.devices.thrusters import Thrusters
from hil.bench.trace import trace
from hil.jobs.verification.thrusters import detumbling_cost
from tests.rig import events, length

RODS = {"torquers.max_dipole_am2": 100, "magnetometer.noise_nt": 5, "duration_s": 100}


def test_the_sharing_is_as_cheap_as_a_linear_programs():
    random = np.random.default_rng(3)
    positions, directions = random.normal(size=(2, 12, 3)).tolist()
    thrusts = random.uniform(1, 3, 12).tolist()
    thrusters = Thrusters(
        positions_b_m=positions, directions_b=directions, thrust_n=thrusts, propellant_kg=1
    )
    levers, senses = np.transpose(thrusters.torques_b_nm()), np.vstack([np.eye(3), -np.eye(3)])
    for times, sense in zip(thrusters.on_times_s_per_nms().T, senses, strict=True):
        assert levers @ times == pytest.approx(sense, abs=1e-9)
        assert times @ thrusts == pytest.approx(linprog(thrusts, A_eq=levers, b_eq=sense).fun, 1e-3)


def test_they_stop_a_tumble_and_dump_while_the_wheels_point():
    run = trace("geostationary", {"duration_s": 4000, "environment.torque_b_nm": [2e-3, 0, 1e-3]})
    assert run.summary["status"] == "passed"
    assert detumbling_cost(run) < 3**0.5
    assert [each for each in events(run, "dump_ended") if each["t_s"] > 2000]
    pulses = run["command.thruster_on_s"]
    assert pulses[pulses > 0].min() >= 0.02 and pulses.max() <= 0.5


def test_they_stop_and_say_so_when_the_propellant_is_spent():
    run = trace("geostationary", {"duration_s": 1000, "thrusters.propellant_kg": 0.005})
    [spent] = events(run, "propellant_spent")
    assert not run["command.thruster_on_s"][run["t_s"] >= spent["t_s"]].any()
    assert "no propellant" in events(run, "waiting")[0]["text"]
    assert "tank was empty" in str(run.summary)


@pytest.mark.parametrize(("axis_km", "by_rods"), [(7000, True), (42164, False)])
def test_rods_are_preferred_where_the_field_is_useful(axis_km, by_rods):
    run = trace("geostationary", RODS | {"orbit.semi_major_axis_km": axis_km})
    assert run["command.dipole_am2"].any() == by_rods
    assert run["command.thruster_on_s"].any() != by_rods


def test_with_no_wheels_they_fall_quiet_once_the_body_is_slow():
    alone = {"wheels.enabled": False, "fsw.pointing.goal": "none", "fsw.dump.enabled": False}
    run = trace("geostationary", alone | {"duration_s": 200, "requirements": []})
    assert np.degrees(length(run["true.rate_b_rad_s"][-1])) < 0.06
    assert not run["command.thruster_on_s"][run["t_s"] > 150].any()
