"""A Python class as the computer, which shows all that any computer declares and is told."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hil
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from tests.rig import WHEELS, closed_loop, length, rotation

EXAMPLE = str(Path(__file__).parents[4] / "examples/computers/quaternion-feedback.toml")


def computer(folder, body="def step(self, s): pass", **declared):
    (folder / "own.py").write_text(f"class Own:\n    {body}\n")
    return {"class": f"{folder}/own.py:Own"} | declared


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    own = [
        {"signal": "true.pointing_error_deg", "mode": "pointing", "settle_s": 60, "below": 0.1},
        {"signal": "true.knowledge_error_deg", "below": 0.1},
        {"signal": "fsw.error_b_rad", "from_s": 60, "below": 0.002},
    ]
    settings = {"duration_s": 100, "telecommands[0].at_s": 50, "requirements": own}
    return hil.run(EXAMPLE, settings, out=tmp_path_factory.mktemp("class"))


def test_its_modes_signals_and_telecommands_are_logged_and_judged_by_their_own_names(flown):
    assert flown.passed and not flown.summary["warnings"]
    assert flown["mode"][-1] == "pointing"
    assert [c for c in flown.log.columns if c.startswith("fsw.")] == [
        *(f"fsw.estimate.{n}" for n in "1234"),
        *(f"fsw.error_b_rad.{n}" for n in "123"),
    ]
    assert_array_equal(flown["told.bandwidth_rad_s"], np.where(flown["t_s"] >= 50, 0.4, 0))
    assert flown["told.bandwidth_rad_s_count"][-1] == 1
    assert "fsw.error_b_rad" in (flown.folder / "report.html").read_text()
    apart = rotation(flown["fsw.estimate"]).inv() * rotation(flown["true.q_nb"])
    assert_allclose(flown["true.knowledge_error_deg"], np.degrees(apart.magnitude()), atol=1e-9)


def test_replay_runs_it_only_when_trusted_and_is_then_exact(flown):
    with pytest.raises(hil.BadInput, match="--trust-code"):
        hil.replay(flown.folder)
    with pytest.raises(hil.BadInput, match="--trust-code"):
        hil.replay(flown.folder, {"computer.parameters.bandwidth_rad_s": 1})
    again = hil.replay(flown.folder, trust_code=True)
    assert again.passed and not again.summary["software_changed"]


def test_its_log_replays_through_our_software_and_ours_through_it(flown, tmp_path):
    ours = hil.replay(flown.folder, {"computer.enabled": False}, out=tmp_path / "ours")
    assert np.nanmax(hil.load_log(ours.folder)["true.knowledge_error_deg"][100:]) < 0.1
    assert not [name for name in ours.summary["largest_differences"] if name.startswith("fsw.")]

    plain = hil.run("nadir", {"duration_s": 60}, link="inproc", out=tmp_path / "a", report=False)
    theirs = load_scenario(EXAMPLE).resolved()["computer"]
    log = hil.load_log(hil.replay(plain.folder, {"computer": theirs}, out=tmp_path / "b").folder)
    assert_allclose(
        np.degrees(length(log["fsw.error_b_rad"])), log["true.pointing_error_deg"], atol=0.1
    )


def test_it_is_told_the_time_the_orbit_and_each_goal(tmp_path):
    orders = [
        {"at_s": 10, "target_deg": [10, 20, 30]},
        {"at_s": 20, "mode": "inertial", "target_deg": [5, 0, 0]},
        {"at_s": 30, "mode": "sun"},
    ]
    run = trace("nadir", {"computer": computer(tmp_path), "duration_s": 40, "telecommands": orders})
    assert_allclose(
        run["told.unix_s"], run.scenario.epoch.timestamp() + run["t_s"], rtol=0, atol=1e-6
    )
    assert_allclose(run["told.position_n_m"], run["true.position_n_m"])
    attitude, goal = rotation(run["true.q_nb"]), rotation(run["told.goal_q_nb"])
    assert_allclose(attitude.apply(run["true.field_b_t"]), run["told.field_n_t"], atol=1e-12)
    assert list(run["told.goal"][::100]) == [7, 7, 6, 8]
    error_deg = np.degrees((attitude.inv() * goal).magnitude())
    assert_allclose(error_deg[:300], run["true.pointing_error_deg"][:300], atol=1e-9)
    turned = (goal[150].inv() * goal[151]).as_rotvec()
    assert_allclose(turned / 0.1, run["told.goal_rate_b_rad_s"][150], atol=1e-6)
    sun_axis_b = run.scenario.fsw.pointing.sun_axis_b
    assert_allclose(
        goal[-1].apply(sun_axis_b), attitude[-1].apply(run["true.sun_b"][-1]), atol=1e-9
    )


def test_it_is_told_the_attitude_that_tracks_a_site(tmp_path):
    overhead = {"orbit.true_anomaly_deg": 36, "fsw.pointing.site.longitude_deg": 36.1}
    run = trace("track", overhead | {"computer": computer(tmp_path), "duration_s": 5})
    attitude, goal = rotation(run["true.q_nb"]), rotation(run["told.goal_q_nb"])
    assert set(run["told.goal"]) == {12}
    apart_deg = np.degrees(np.arccos((attitude.inv() * goal).apply([0, 0, 1])[:, 2]))
    assert_allclose(apart_deg, run["true.pointing_error_deg"], atol=1e-6)
    turned = (goal[29].inv() * goal[31]).as_rotvec()
    assert_allclose(turned / 0.2, run["told.goal_rate_b_rad_s"][30], atol=2e-5)


def test_what_only_our_software_needs_is_not_asked_of_it(tmp_path):
    body = "def step(self, s): return {'events': [('heard', o['mode']) for o in s['telecommands']]}"
    run = closed_loop(
        computer=computer(tmp_path, body, modes=["idle", "spin"]),
        fsw={"mode": "sun", "dump": {"enabled": True}},
        telecommands=[{"at_s": 0.5, "mode": "spin"}],
    )
    assert [event["text"] for event in run.events if event["name"] == "heard"] == ["spin"]
    assert list(run["told.mode"][[0, -1]]) == [-1, 1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"computer.library": "a.so", "computer.folder": 3}, "computer.folder"),
        ({"computer": {"library": "a.so", "fmu": "a.fmu"}}, "only one of library and fmu"),
        ({"computer.command": ["./a"]}, "{port}"),
        ({"computer.modes": ["a", "a"]}, "a is listed twice"),
        ({"computer.signals.q_nb": 3}, "standard signal, of 4"),
        ({"computer.attitude": "error_b_rad"}, "no error_b_rad = 4"),
        ({"computer.telecommands.dump": 1}, "already a telecommand dump"),
        ({"computer.telecommands.goal": 1}, "already a signal told.goal"),
        ({"telecommands[0].bandwidth_rad_s": [1, 2]}, "bandwidth_rad_s needs a number"),
        ({"telecommands[0].bandwith_rad_s": 1}, "did you mean bandwidth_rad_s?"),
        ({"telecommands[0].zzz": 1}, "takes bandwidth_rad_s, mode, target_deg"),
        ({"telecommands[0].zzz": 1}, "set, at_s"),
        ({"telecommands[0].mode": "dance"}, "one of waiting, pointing"),
        ({"requirements[0].mode": "nadir"}, "one of waiting, pointing, not 'nadir'"),
        ({"requirements[0].signal": "fsw.torque_b_nm"}, "no signal fsw.torque_b_nm"),
        ({"fsw.law.class": "a.py:A"}, "fsw.law: is part of the software"),
    ],
)
def test_a_wrong_declaration_is_named(settings, words):
    with pytest.raises(hil.BadInput) as error:
        load_scenario(EXAMPLE, settings)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("def step(self, s): return s['sensor.rate_rad_s']", "did you mean sensor.rate_b_rad_s"),
        ("def step(self, s): return s['true.q_nb']", "no signal true.q_nb"),
        ("def step(self, s): return {'mode': 'dance'}", "not 'dance'"),
        ("def step(self, s): return {'command.dipole_am2': [1]}", "needs 3 values"),
        ("def step(self, s): return {'events': ('hi', 'yo')}", "events must be a list of"),
        ("def step(self, s): return {'events': 3}", "events must be a list of"),
    ],
)
def test_a_mistake_in_a_step_aborts_the_run_and_says_what(tmp_path, body, words):
    summary = trace("nadir", {"computer": computer(tmp_path, body)}).summary
    assert summary["status"] == "aborted" and words in summary["reason"]


def test_it_starts_with_a_value_for_each_wheel_and_rod(tmp_path):
    body = """def start(self, craft): self.craft = craft
    def step(self, s):
        lists = [self.craft["wheels"]["max_torque_nm"], self.craft["torquers"]["max_dipole_am2"]]
        return {"events": [("told", lists)]}"""
    torquers = {"max_dipole_am2": 2, "axes_b": [[1, 0, 0], [0, 1, 0]]}
    run = closed_loop(computer=computer(tmp_path, body), wheels=WHEELS, torquers=torquers)
    assert run.events[0]["text"] == "[[0.1, 0.1, 0.1], [2.0, 2.0]]"


@pytest.mark.parametrize(
    ("outputs", "ticks"),
    [
        ("{'fsw.q_nb': [0, 0, 0, 0]}", 4),
        ("{'fsw.q_nb': [2, 0, 0, 0]}", 4),
        ("{'fsw.q_nb': [1, 0, 0, float('nan')]}", 4),
        ("{'fsw.q_nb': [0, 0, 0, 0], 'fsw.attitude_known': 0}", 0),
        ("{}", 0),
    ],
)
def test_an_estimate_that_is_no_unit_quaternion_is_warned_of(tmp_path, outputs, ticks):
    body = f"def step(self, s): return {outputs} if s['t_s'] > 0.55 else {{'fsw.q_nb': [1,0,0,0]}}"
    warnings = closed_loop(computer=computer(tmp_path, body)).summary["warnings"]
    texts = [each["text"] for each in warnings if each["kind"] == "invalid estimate"]
    assert [f"on {ticks} of 10 ticks" in text for text in texts] == [True] * bool(ticks)


def test_a_long_warning_is_cut_between_words(tmp_path):
    body = "def step(self, s): return {'events': [('trouble', 'attitude ' * 40)]}"
    [first, *_] = closed_loop(computer=computer(tmp_path, body)).summary["warnings"]
    assert first["text"].endswith(" attitude…")


def test_a_class_that_has_moved_is_named_with_the_way_to_find_it(tmp_path):
    (old := tmp_path / "old").mkdir()
    own = computer(old) | {"class": "own.py:Own"}
    settings = {"computer": own, "computer.folder": str(old), "duration_s": 1}
    run = hil.run("nadir", settings, link="inproc", out=tmp_path / "run", report=False)
    new = old.rename(tmp_path / "new")
    with pytest.raises(hil.BadInput, match=r"own\.py, which is not there.*computer\.folder=DIR"):
        hil.replay(run.folder, trust_code=True)
    with pytest.raises(hil.BadInput, match="--trust-code"):
        hil.replay(run.folder, {"computer.folder": str(new)})
    with pytest.raises(hil.BadInput, match=r"own\.py: no such file"):
        trace("nadir", settings)
