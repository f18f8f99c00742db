"""The orbit's short table, fed by the ground or left to coast."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from fsw.event_words import drain, glossary
from fsw.events import build_event_queue
from fsw.models import earth
from fsw.models.orbit import modelled_state_n
from fsw.models.sky import LOOKAHEAD_S
from fsw.onboard_orbit import Knot, OnboardOrbit, extend_orbit, take_knot
from fsw.software import sky_keeper
from hil.bench.preparing import Preparer
from hil.formats.scenario.loading import load_scenario

NADIR = load_scenario("nadir")


def onboard():
    return OnboardOrbit(ephemeris=sky_keeper(NADIR).sky.ephemeris, received=Knot())


def load(orbit, knots):
    for knot in knots:
        orbit.received._words[:] = np.frombuffer(knot)
        assert take_knot(orbit)


def miss_m(orbit, t_s):
    true_m = NADIR.orbit.states_n(NADIR.epoch, np.array([t_s]))[0, :3]
    return np.linalg.norm(true_m - modelled_state_n(orbit.ephemeris, t_s)[0])


def test_knots_that_are_sent_until_acknowledged_keep_the_orbit_through_losses():
    orbit, ground, events = onboard(), Preparer(NADIR), build_event_queue()
    heard, draw = -1, np.random.default_rng(0)
    for tick, t_s in enumerate(np.arange(0.0, 20_000, 17.0).tolist()):
        knots = ground.knots(tick, heard, t_s, 4)
        if draw.random() < 0.7:
            load(orbit, knots)
            extend_orbit(orbit, t_s, events)
            heard = tick if draw.random() < 0.7 else heard
            assert miss_m(orbit, t_s) < 0.5 and miss_m(orbit, t_s + LOOKAHEAD_S - 400) < 0.5
    assert not events.posted


def test_software_that_starts_late_has_the_present_on_its_first_tick():
    orbit = onboard()
    load(orbit, Preparer(NADIR).knots(0, -1, 50_000.0, 4))
    extend_orbit(orbit, 50_000.0, build_event_queue())
    assert miss_m(orbit, 50_000.0) < 0.5


def test_with_nothing_sent_up_it_follows_an_oblate_earths_gravity_and_says_so_once():
    def potential(r):
        size = np.sqrt(r @ r)
        bulge = earth.J2 * (earth.RADIUS_M / size) ** 2 * (1.5 * (r[2] / size) ** 2 - 0.5)
        return earth.GRAVITY_M3_S2 / size * (1 - bulge)

    def newton(_, state):
        return [*state[3:], *(potential(state[:3] + 1e-9j * e).imag * 1e9 for e in np.eye(3))]

    orbit, events = onboard(), build_event_queue()
    table = orbit.ephemeris
    start_s, start = (table.end_knot - 1) * table.knot_s, table.states_n[-1].copy()
    for t_s in np.arange(0.0, start_s + 6000, 50.0).tolist():
        extend_orbit(orbit, t_s, events)
    path = solve_ivp(newton, (start_s, t_s), start, "DOP853", rtol=1e-12, atol=1e-6)
    assert_allclose(modelled_state_n(table, t_s)[0], path.y[:3, -1], atol=5)
    assert [name for name, _ in drain(events, glossary([]))] == ["orbit_coasts"]


def test_a_knot_that_is_no_orbit_changes_nothing():
    orbit = onboard()
    for words in ([5, *[0] * 6], [np.nan, 7e6, 0, 0, 0, 7e3, 0], [5, 7e6, 0, 0, np.nan, 0, 0]):
        orbit.received._words[:] = words
        assert not take_knot(orbit) and miss_m(orbit, 300.0) < 0.5
