import math

import control
import numpy as np
import pytest

from hil.bench.trace import Trace
from hil.formats.scenario.bundle import bundled
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.margins import margins_of, pointing_loops
from tests.rig import WHEELS, length, scenario

MOMENTS = np.array([18.0, 15.0, 22.0])


def loops_of(case):
    return pointing_loops(case, case.flight_vehicle(), case.fsw)


def spacecraft(drive, kp=0.8, ki=0.06, gain=0.2, rate_hz=2, told=1.0, wheels=None, **tables):
    """The rate is a tick late, of which the software knows nothing."""
    fsw = {
        "rate": {"kp_per_s": kp, "ki_per_s2": ki, "drive": drive.replace("cmg", "auto")},
        "pointing": {"gain_per_s": gain},
        "model": {"body": {"inertia_kg_m2": list(told * MOMENTS)}, "gyro": {"latency_s": 0}},
    } | tables.pop("fsw", {})
    if "star_tracker" in tables:
        fsw["model"]["star_tracker"] = {"latency_s": 0}
    actuator = {"wheels": WHEELS | {"servo_lag_s": 0.3} | (wheels or {})}
    return scenario(
        rate_hz=rate_hz,
        body={"inertia_kg_m2": list(MOMENTS)},
        gyro={"latency_s": 1 / rate_hz},
        fsw=fsw,
        **({"cmg": {"gimbal_lag_s": 0.3}} if drive == "cmg" else actuator),
        **tables,
    )


def oracle(drive, kp, ki, gain, strength, late_ticks, period_s=0.5):
    s, z = control.tf("s"), control.tf([1, 0], [1], period_s)
    rate = {
        "torque": control.c2d(1 / s, period_s),
        "speed": control.c2d(1 / (0.3 * s + 1), period_s) * period_s * z / (z - 1),
        "cmg": control.c2d(1 / (s * (0.3 * s + 1)), period_s),
    }[drive]
    pointing = 1 + gain * control.c2d(1 / s, period_s, "tustin")
    law = kp + ki * control.c2d(1 / s, period_s, "euler") if ki else kp
    return strength * law * pointing * rate / z**late_ticks


def is_stable(open_loop):
    return np.abs(control.feedback(open_loop).poles()).max() < 1


@pytest.mark.parametrize("drive", ["torque", "speed", "cmg"])
@pytest.mark.parametrize("gains", [(0.4, 0.016, 0.1), (0.3, 0.0, 0.05), (0.2, 0.01, 0.1)])
def test_margins_match_the_control_package(drive, gains):
    case = spacecraft(drive, *gains, told=1.2, wheels={"command_delay_s": 0.5})
    found = margins_of(loops_of(case)[0])
    strength = 1.2 * 18 / (18 - 0.01 * (drive == "torque"))
    loop = oracle(drive, *gains, strength, 1 if drive == "cmg" else 2)
    sampled = control.frd(loop, np.geomspace(1e-3, 6, 500))
    ratios, [phase_deg], _, _, [crossover], _ = control.stability_margins(sampled, returnall=True)
    ratios_db = 20 * np.log10(ratios)
    assert found.stable and is_stable(loop)
    assert found.phase_deg == pytest.approx(phase_deg, abs=0.02)
    assert found.crossover_rad_s == pytest.approx(crossover, rel=1e-3)
    assert found.delay_s == pytest.approx(math.radians(phase_deg) / crossover, rel=1e-3)
    assert found.gain_up_db == pytest.approx(ratios_db[ratios_db > 0].min(), abs=0.02)
    down_db = -ratios_db[ratios_db < 0].max(initial=-math.inf)
    assert found.gain_down_db == pytest.approx(down_db, abs=0.02)


def test_stability_matches_the_closed_loops_poles():
    rng, verdicts = np.random.default_rng(1), []
    for drive in ["torque", "speed", "cmg"] * 25:
        gains = (10 ** rng.uniform([-1.5, -3, -2], [1, 0, 0.3])).tolist()
        loop = loops_of(spacecraft(drive, *gains))[0]
        late_ticks = int(rng.integers(0, 5))
        verdicts.append(margins_of(loop._replace(rate_age_s=0.5 * late_ticks)).stable)
        assert verdicts[-1] == is_stable(oracle(drive, *gains, loop.strength, late_ticks)), gains
    assert 10 < sum(verdicts) < 65


def test_a_loop_with_no_delay_fails_at_the_nyquist_frequency():
    loop = loops_of(spacecraft("torque", 1.0, 0.0, 0.1))[0]._replace(rate_age_s=0.0, strength=1.0)
    assert margins_of(loop).gain_up_db == pytest.approx(20 * math.log10(4), abs=0.01)


def test_each_axis_has_its_own_error_of_inertia():
    loops = loops_of(spacecraft("speed", told=np.array([1.1, 1.2, 0.8])))
    assert {loop.axis: loop.strength for loop in loops} == pytest.approx(
        {"x": 1.1, "y": 1.2, "z": 0.8}
    )


@pytest.mark.parametrize("drive", ["torque", "speed", "cmg"])
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_flight_rings_up_only_beyond_the_gain_margin(drive, share):
    margin_db = min(margins_of(loop).gain_up_db for loop in loops_of(spacecraft(drive)))
    factor = share * 10 ** (margin_db / 20)
    case = spacecraft(
        drive,
        0.8 * factor,
        0.06 * factor,
        duration_s=200,
        initial={"rate_b_deg_s": [1e-4, 1e-4, 1e-4]},
        star_tracker={"latency_s": 0.5},
        fsw={"mode": "inertial", "fdir": {"enabled": False}},
    )
    rates = length(Trace(case)["true.rate_b_rad_s"])
    growth = rates[-40:].max() / rates[:40].max()
    assert growth > 10 if share > 1 else growth < 0.5
    assert ("is unstable" in case.warnings()[0]) == (share > 1)


def drawn_spacecraft(rng):
    """Delays are told or not. Those that are not stay within 0.1 s and a third of a period."""
    rate_hz = math.exp(rng.uniform(math.log(0.2), math.log(20)))
    told_s = rng.uniform(0, [0.3 + 1 / rate_hz, 0.1 + 0.5 / rate_hz]) * rng.integers(0, 2, 2)
    true_s = told_s + rng.dirichlet([1, 1, 1])[:2] * (0.1 + 0.33 / rate_hz)
    drive, lag_s = str(rng.choice(["torque", "speed", "cmg"])), rng.uniform(0.02, 0.5)
    moments = np.array([18.0, 17.0, 19.0])
    model = {
        "body": {"inertia_kg_m2": list(moments * rng.choice([0.8, 1.2], 3))},
        "gyro": {"latency_s": told_s[0]},
    }
    actuator = {"cmg": {"gimbal_lag_s": lag_s}}
    if drive != "cmg":
        actuator = {"wheels": WHEELS | {"servo_lag_s": lag_s, "command_delay_s": true_s[1]}}
        model["wheels"] = {"command_delay_s": told_s[1]}
    return scenario(
        rate_hz=rate_hz,
        body={"inertia_kg_m2": list(moments)},
        gyro={"latency_s": true_s[0], "rate_hz": rate_hz / rng.choice([1, 1, 2, 4])},
        fsw={"model": model, "rate": {"drive": drive.replace("cmg", "auto")}},
        **actuator,
    )


def test_derived_gains_leave_sound_margins_on_ordinary_spacecraft():
    rng = np.random.default_rng(13)
    found = [margins_of(loop) for _ in range(150) for loop in loops_of(drawn_spacecraft(rng))]
    assert all(margins.stable for margins in found)
    assert min(margins.phase_deg for margins in found) > 30
    assert min(min(margins.gain_up_db, margins.gain_down_db) for margins in found) > 6


def test_a_poor_gain_is_named_with_the_value_that_would_be_derived():
    [unstable] = load_scenario("nadir", {"fsw.rate.kp_per_s": 30}).warnings()
    assert "With fsw.rate.kp_per_s = 30, the pointing loop is unstable" in unstable
    assert "would use 1," in unstable
    [poor] = load_scenario("nadir", {"fsw.pointing.gain_per_s": 5}).warnings()
    assert "fsw.pointing.gain_per_s = 5" in poor and "margins of only" in poor
    assert load_scenario("nadir", {"fsw.rate.kp_per_s": 0.5}).warnings() == []


@pytest.mark.parametrize("gain", [1e-9, 1e9])
@pytest.mark.parametrize("key", ["rate.kp_per_s", "rate.ki_per_s2", "pointing.gain_per_s"])
@pytest.mark.filterwarnings("error")
def test_extreme_gains_are_judged(key, gain):
    warnings = load_scenario("nadir", {f"fsw.{key}": gain}).warnings()
    assert bool(warnings) == (gain > 1)


def test_a_gain_without_actuators_is_not_judged():
    assert scenario(fsw={"rate": {"kp_per_s": 100}}).warnings() == []


@pytest.mark.parametrize("name", bundled())
def test_bundled_scenarios_do_not_warn(name):
    assert load_scenario(name).warnings() == []


def flexible(frequency_hz, kp):
    """One panel that swings about x alone, and the same loop from its equations of motion."""
    panel = {"hinges_b_m": [[0, 0.5, 0]], "axes_b": [[1, 0, 0]], "outward_b": [[0, 1, 0]]}
    panel |= {"mass_kg": 3, "length_m": 2, "width_m": 0.5, "frequency_hz": frequency_hz}
    case = scenario(
        rate_hz=2,
        body={"inertia_kg_m2": list(MOMENTS), "mass_kg": 50},
        panels=panel,
        wheels=WHEELS | {"inertia_kg_m2": 1e-6, "command_delay_s": 0.5},
        gyro={},
        fsw={"rate": {"drive": "torque"} | ({"kp_per_s": kp} if kp else {})},
    )
    loop, s, rad_s = loops_of(case)[0], control.tf("s"), math.tau * frequency_hz
    hinge = (4 - 3**2 / 50) * s**2 + 4 * (0.01 * rad_s * s + rad_s**2)
    # In state space, because polynomials lose poles that crowd round z = 1.
    body = control.c2d(control.ss(18 * hinge / (s * (18 * hinge - 5.5**2 * s**2))), 0.5)
    kp, ki, gain = loop.gains.kp_per_s, loop.gains.ki_per_s2, loop.gains.pointing_per_s
    memory = loop.gains.filter_s / (loop.gains.filter_s + 0.5)
    law = control.ss(
        kp * control.tf([1 - memory, 0], [1, -memory], 0.5) + ki * control.c2d(1 / s, 0.5, "euler")
    )
    pointing = control.ss(1 + gain * control.c2d(1 / s, 0.5, "tustin"))
    return case, margins_of(loop), law * pointing * body * control.ss(0, 1, 1, 0, 0.5)


def test_stability_with_a_panel_matches_the_closed_loops_poles():
    verdicts = []
    for frequency_hz in (0.03, 0.1, 0.2, 0.35, 0.6, 0.9, 1.3):
        for kp in (0.02, 0.3):
            case, found, loop = flexible(frequency_hz, kp)
            verdicts.append(found.stable)
            assert found.stable == is_stable(loop), (frequency_hz, kp)
            assert found.stable or "is unstable about x" in case.warnings()[0]
    assert 2 < sum(verdicts) < 13


def test_margins_with_a_panel_match_the_control_package():
    _, found, loop = flexible(0.1, 0.3)
    sampled = control.frd(loop, np.geomspace(1e-2, 6, 4000))
    phases_deg = control.stability_margins(sampled, returnall=True)[1]
    assert len(phases_deg) == 3
    assert found.phase_deg == pytest.approx(np.abs(phases_deg).min(), abs=0.05)


@pytest.mark.parametrize("frequency_hz", [0.03, 0.1, 0.2, 0.35, 0.6, 1.3])
def test_default_gains_respect_a_panel(frequency_hz):
    case, found, loop = flexible(frequency_hz, None)
    assert is_stable(loop) and not case.warnings()
    factor = 10 ** (found.gain_up_db / 20)
    assert is_stable(0.97 * factor * loop) and not is_stable(1.03 * factor * loop)
