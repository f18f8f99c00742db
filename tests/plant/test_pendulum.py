import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.plant.test_dynamics import TUMBLE, stir
from tests.rig import BODY, WHEELS, OpenLoop, length, rotation

HEAVY = BODY | {"mass_kg": 100}
BOB = {"mass_kg": 10, "length_m": 0.3, "pivot_b_m": [0.1, -0.2, 0.4], "cone_deg": 40}


def momentum_from_positions(run):
    """Inertial momentum of body, wheels and bob, with the bob's velocity by differencing."""
    turn = rotation(run["true.q_nb"])
    r = turn.apply(BOB["pivot_b_m"] + 0.3 * run["true.pendulum_b"])
    v = (r[:-4] - 8 * r[1:-3] + 8 * r[3:-1] - r[4:]) / (12 * run.t_s[1])
    rigid = run["true.rate_b_rad_s"] @ BODY["inertia_kg_m2"] + run["true.wheel_momentum_b_nms"]
    return turn.apply(rigid)[2:-2] + 100 * 10 / 110 * np.cross(r[2:-2], v)


@pytest.mark.parametrize("damping", [0.0, 0.2])
def test_unforced_motion_keeps_momentum_and_damping_only_loses_energy(damping):
    pendulum = BOB | {"damping_nm_s": damping, "azimuth_rate_deg_s": 20}
    run = OpenLoop(duration_s=200, body=HEAVY, initial=TUMBLE, pendulum=pendulum, wheels=WHEELS)
    momentum, energy = momentum_from_positions(run), run["true.energy_j"]
    assert length(momentum - momentum[0]).max() < 1e-6 * length(momentum[0])
    if damping:
        assert np.diff(energy).max() < 0
    else:
        assert np.ptp(energy) < 1e-7 * energy[0]


def test_it_works_beside_driven_wheels_and_cmgs():
    tables = {"body": HEAVY, "initial": TUMBLE, "pendulum": BOB, "wheels": WHEELS}
    run = OpenLoop(stir, duration_s=100, rate_hz=50, cmg={"gimbal_inertia_kg_m2": 1e-9}, **tables)
    cmgs = rotation(run["true.q_nb"]).apply(run["true.cmg_momentum_b_nms"])[2:-2]
    momentum = momentum_from_positions(run) + cmgs
    # What is left is the modules' own 0.003 kg m², which this sum leaves out.
    assert length(momentum - momentum[0]).max() < 1e-3 * length(momentum[0])


def test_under_thrust_it_swings_at_the_simple_pendulums_frequency():
    run = OpenLoop(
        duration_s=10,
        rate_hz=50,
        body={"inertia_kg_m2": [1e9] * 3, "mass_kg": 100},
        pendulum=BOB | {"cone_deg": 0.01},
        burn={"duration_s": 10, "thrust_b_n": [0, 0, 300]},
    )
    expected = np.radians(0.01) * np.cos(np.sqrt(300 / 100 / 0.3) * run.t_s)
    assert_allclose(run["true.pendulum_b.x"], expected, atol=1e-9)


@pytest.mark.parametrize(("takes_momentum", "spin_up"), [(False, 1.25), (True, 1.0)])
def test_a_body_that_loses_inertia_spins_up_unless_its_exhaust_takes_the_spin(
    takes_momentum, spin_up
):
    burn = {"start_s": 1, "duration_s": 5, "thrust_b_n": [0, 0, 50]}
    burn |= {"final_inertia_kg_m2": [15, 15, 8], "exhaust_takes_momentum": takes_momentum}
    body, initial = {"inertia_kg_m2": [20, 20, 10]}, {"rate_b_deg_s": [0, 0, 60]}
    spin = OpenLoop(duration_s=8, body=body, initial=initial, burn=burn)["true.rate_b_rad_s.z"]
    assert spin[[10, 60, 80]] / spin[0] == pytest.approx([1, spin_up, spin_up])


def test_thrust_off_the_centre_of_mass_turns_the_body_while_it_lasts():
    burn = {"start_s": 1, "duration_s": 2, "thrust_b_n": [0, 0, 5], "nozzle_b_m": [0, 0.1, -1]}
    run = OpenLoop(duration_s=5, body={"inertia_kg_m2": [20, 20, 10]}, burn=burn)
    assert_allclose(run["true.momentum_b_nms.x"], 0.5 * np.clip(run.t_s - 1, 0, 2), atol=1e-12)


def test_a_pendulum_in_orbit_librates_about_the_vertical():
    motion = np.sqrt(3.986004418e14 / 7e6**3)
    run = OpenLoop(
        duration_s=3000,
        rate_hz=1,
        body={"inertia_kg_m2": [10, 10, 10], "mass_kg": 100},
        orbit={"j2": False},
        environment={"gravity_gradient": True},
        initial={"frame": "nadir", "rate_b_deg_s": [0, -np.degrees(motion), 0]},
        pendulum=BOB | {"pivot_b_m": [0, 0, 0], "cone_deg": 0.1},
    )
    expected = np.radians(0.1) * np.cos(np.sqrt(3) * motion * run.t_s)
    assert_allclose(run["true.pendulum_b.x"], expected, atol=1e-7)
