import numpy as np
import pytest

from fsw.interface.frames import Commands
from fsw.interface.layout import layout_of
from hil.base.errors import BadInput
from tests.rig import WHEELS, OpenLoop, scenario

ONE = {"positions_b_m": [[0, 0.5, 0]], "directions_b": [[0, 0, 1]], "thrust_n": 2}
ONE |= {"propellant_kg": 1, "specific_impulse_s": 100}
FLOW_KG_S = 2 / 980.665


def pulsed(on_s, thrusters=ONE, **tables):
    def command(t_s, commands):
        commands.view("thruster_on_s")[:] = on_s

    return OpenLoop(command, body={"inertia_kg_m2": [18, 15, 22]}, thrusters=thrusters, **tables)


@pytest.mark.parametrize(
    ("asked_s", "open_s"), [(0.019, 0), (0.02, 0.02), (0.07, 0.07), (5, 0.1), (-1, 0), (np.nan, 0)]
)
def test_a_pulse_gives_its_impulse_between_the_minimum_and_a_tick(asked_s, open_s):
    run = pulsed(asked_s)
    assert run["true.momentum_b_nms"][-1] == pytest.approx([10 * open_s, 0, 0])
    assert run["true.propellant_used_kg"][-1] == pytest.approx(10 * open_s * FLOW_KG_S)


def test_thrust_ends_with_the_propellant():
    run = pulsed(0.1, ONE | {"propellant_kg": 0.25 * FLOW_KG_S})
    assert run["true.thruster_on_s.1"][1:5] == pytest.approx([0.1, 0.1, 0.05, 0])
    assert run["true.momentum_b_nms.x"][-1] == pytest.approx(0.25)


@pytest.mark.parametrize(("kind", "asked_s", "nms"), [("dead", 0.1, 0.4), ("stuck_open", 0, 0.6)])
def test_a_failed_valve_ignores_its_commands(kind, asked_s, nms):
    run = pulsed(asked_s, faults=[{"device": "thruster", "kind": kind, "at_s": 0.4}])
    assert run["true.momentum_b_nms.x"][-1] == pytest.approx(nms)


def test_their_commands_follow_all_the_old_ones():
    old, new = (
        Commands.columns(layout_of(scenario(wheels=WHEELS, **t))) for t in ({}, {"thrusters": ONE})
    )
    assert new == [*old, "thruster_on_s.1"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"rate_hz": 100}, "thrusters.min_on_s: exceeds a tick"),
        ({"fsw": {"mode": "detumble"}}, "fsw.mode: .* both ways about each axis"),
        ({"thrusters": ONE | {"directions_b": [[1, 0, 0]] * 2}}, "directions_b has 2 values"),
        ({"fsw": {"thrusters": {"stop_share": 0.6}}}, "stop_share: must be below"),
    ],
)
def test_unusable_thrusters_are_refused_by_key(tables, words):
    with pytest.raises(BadInput, match=words):
        scenario(**{"thrusters": ONE} | tables)
