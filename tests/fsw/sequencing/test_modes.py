from itertools import groupby

import pytest

from hil.bench.trace import trace
from tests.rig import events


def modes(run):
    return [mode for mode, _ in groupby(run["mode"])]


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_mission_goes_through_every_phase_and_meets_its_requirements(seed):
    run = trace("mission", {"seed": seed}, every=5)
    assert {verdict["status"] for verdict in run.summary["requirements"]} == {"pass"}
    assert " ".join(mode for mode in modes(run) if mode != "acquisition") == (
        "dual_spin_turn rate_damping slew nadir slew nadir "
        "cmg_recovery rate_damping slew nadir slew nadir"
    )


def test_detumbling_hands_over_to_pointing():
    settings = {"fsw.mode": "detumble", "fsw.pointing.goal": "sun", "duration_s": 3000}
    run = trace("nadir", settings | {"initial.rate_b_deg_s": [1, 1, -1]}, every=5)
    assert modes(run) == ["detumble", "rate_damping", "slew", "sun"]


def test_a_telecommand_that_cannot_be_obeyed_is_refused_whole():
    orders = [
        {"at_s": 1, "mode": "sun"},
        {"at_s": 2, "target_deg": [9, 0, 0], "dump": False},
    ]
    run = trace("nadir", {"duration_s": 3, "telecommands": orders})
    assert [event["t_s"] for event in events(run, "telecommand_refused")] == [2]
    assert run["command.dipole_am2"][-1].any()


def test_losing_two_cmgs_of_four_ends_control():
    faults = [{"device": "cmg", "number": n, "kind": "rotor_stop", "at_s": n} for n in (1, 2)]
    run = trace("cmg-failure", {"duration_s": 5, "faults": faults})
    assert modes(run)[-2:] == ["rate_damping", "standby"]
