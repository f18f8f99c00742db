import math
from datetime import UTC, datetime

import numpy as np
import ppigrf
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from sgp4.api import Satrec, jday
from sgp4.propagation import gstime

from fsw.models import earth
from fsw.models.algebra import vector
from fsw.models.geomagnetism import build_igrf, field_e_t
from fsw.models.orbit import Orbit
from fsw.models.sky import SkyKeeper, observe
from fsw.models.sun import sun_position_n_m
from hil import BadInput
from tests.hil.formats.scenario.test_loading import TLE
from tests.rig import scenario

EPOCH = datetime(2026, 3, 20, 12, tzinfo=UTC)


def observed(orbit, times_s, name, epoch=EPOCH):
    keeper, values = SkyKeeper(epoch, orbit, None), []
    for t_s in times_s:
        keeper.cover(t_s)
        observe(keeper.sky, t_s)
        values.append(getattr(keeper.sky, name))
    return np.array(values)


@pytest.mark.parametrize("year", [1965, 2018, 2029])
def test_the_field_is_within_a_nanotesla_of_ppigrf_poles_included(year):
    random = np.random.default_rng(year).uniform
    # ppigrf divides by zero at a pole, so it is asked a hair away; ours is asked at the pole.
    colatitude = np.array([1e-6, 180 - 1e-6, *random(0, 180, 60)])
    longitude, radius_km = random(-180, 180, 62), random(6371, 9000, 62)
    parts = ppigrf.igrf_gc(radius_km, colatitude, longitude, datetime(year, 7, 1))
    theta, phi = np.radians([colatitude, longitude])
    up = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    east = np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi])
    expected_nt = sum(p.T * a for p, a in zip(parts, (up, np.cross(east, up), east), strict=True))

    up[:2] = [[0, 0, 1], [0, 0, -1]]
    model = build_igrf(datetime(year, 7, 1, tzinfo=UTC))
    ours = [field_e_t(model, vector(place), 0.0) for place in up * radius_km[:, None] * 1e3]
    assert_allclose(np.array(ours) * 1e9, expected_nt, rtol=0, atol=1)


def test_nanotesla_given_as_tesla_is_flagged():
    with pytest.raises(BadInput, match="looks like nanotesla"):
        scenario(uniform_field={"field_n_t": [0, 0, 30000]})


def test_sidereal_time_matches_sgp4():
    for days in (-9000.3, 0.0, 9575.25):
        expected = gstime(earth.J2000_JULIAN_DATE + days)
        assert earth.sidereal_angle_rad(days) == pytest.approx(expected, abs=1e-7)


def test_the_sun_matches_meeus_example_25a():
    days = earth.days_since_j2000(datetime(1992, 10, 13, tzinfo=UTC))
    x, y, z = sun_position_n_m(days)
    assert math.degrees(math.atan2(y, x)) % 360 == pytest.approx(198.381, abs=0.01)
    assert math.degrees(math.atan2(z, math.hypot(x, y))) == pytest.approx(-7.785, abs=0.01)


def test_an_equatorial_orbit_at_equinox_is_dark_while_the_earth_covers_the_sun():
    period_s = math.tau * math.sqrt(7e6**3 / earth.GRAVITY_M3_S2)
    sunlit = observed(Orbit(j2=False), np.linspace(0, period_s, 400), "sunlit")
    assert 1 - sunlit.mean() == pytest.approx(math.asin(earth.RADIUS_M / 7e6) / math.pi, abs=0.003)


def test_an_orbit_without_j2_follows_newton():
    orbit = Orbit(
        semi_major_axis_km=12000, eccentricity=0.4, inclination_deg=63, node_deg=20, j2=False
    )
    times_s = np.linspace(0, 20_003, 40)

    def newton(_, state):
        return [*state[3:], *(-earth.GRAVITY_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    start = orbit.states_n(EPOCH, np.zeros(1))[0]
    path = solve_ivp(newton, times_s[[0, -1]], start, "DOP853", times_s, rtol=1e-13, atol=1e-9)
    assert_allclose(observed(orbit, times_s, "position_n_m"), path.y[:3].T, atol=0.01)


def test_a_sun_synchronous_orbit_turns_its_node_once_a_year():
    orbit = Orbit(semi_major_axis_km=7078, inclination_deg=98.19)
    [state] = orbit.states_n(EPOCH, np.array([30 * 86400.0]))
    x, y, _ = np.cross(state[:3], state[3:])
    assert math.degrees(math.atan2(x, -y)) == pytest.approx(360 * 30 / 365.2422, rel=0.003)


def test_a_tle_follows_sgp4_between_knots():
    position = observed(
        Orbit(tle=TLE), [4003.0], "position_n_m", datetime(2019, 12, 10, tzinfo=UTC)
    )
    _, expected_km, _ = Satrec.twoline2rv(*TLE).sgp4(*jday(2019, 12, 10, 1, 6, 43))
    assert_allclose(position[0], np.array(expected_km) * 1e3, atol=0.1)
