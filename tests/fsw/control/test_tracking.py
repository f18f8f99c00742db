"""Ground tracking: the geometry against astropy and closed forms, and passes in closed loop."""

import math

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import TEME, EarthLocation
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.models import earth
from fsw.models.algebra import Vec3
from fsw.models.goals import site_at_n_m
from fsw.models.site import sight_frame
from fsw.settings import Pointing
from fsw.software import FlightSoftware
from hil.base.errors import BadInput
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario

SITE = {"latitude_deg": -33.9, "longitude_deg": 151.2, "altitude_m": 800.0}
ALONG_TRACK = {
    "fsw.pointing.track_sun_axis_b": None,
    "fsw.pointing.keep_out": [],
    "requirements": [],
}


def test_the_site_is_where_astropy_puts_it():
    time = Time("2020-06-01T03:00:00")
    place = EarthLocation.from_geodetic(151.2, -33.9, 800.0)
    with iers.conf.set_temp("auto_download", False):
        expected = place.get_itrs(time).transform_to(TEME(obstime=time)).cartesian.xyz
        ut1_ahead_s = float(time.delta_ut1_utc)
    frames = Pointing(site=SITE).frames(earth.J2000.replace(year=2020, month=6, hour=0))
    # Polar motion, which is left out, is about 15 m.
    assert_allclose(site_at_n_m(frames, 10_800 + ut1_ahead_s), expected.to_value(units.m), atol=20)


def test_rate_and_acceleration_are_those_of_a_pass_over_the_pole():
    radius_m, pole_m, short_rad = 6.878e6, 6.357e6, 0.04
    orbit_rad_s = math.sqrt(earth.GRAVITY_M3_S2 / radius_m**3)
    sine, cosine = math.sin(short_rad), math.cos(short_rad)
    position, velocity = Vec3(-sine, 0.0, cosine), Vec3(cosine, 0.0, sine)
    _, rate, acceleration = sight_frame(
        Vec3(0.0, 0.0, pole_m), position * radius_m, velocity * (radius_m * orbit_rad_s)
    )
    range_m2 = radius_m**2 + pole_m**2 - 2 * radius_m * pole_m * cosine
    turning = orbit_rad_s * radius_m * (radius_m - pole_m * cosine) / range_m2
    gaining = orbit_rad_s**2 * radius_m * pole_m * (radius_m**2 - pole_m**2) * sine / range_m2**2
    assert_allclose([rate, acceleration], [[0, turning, 0], [0, gaining, 0]], 1e-4, 1e-12)


def test_the_bundled_pass_is_overhead_held_and_sunlit_on_the_array():
    run = trace("track", every=5)
    passing = run["t_s"] >= 360
    assert set(run["mode"][passing]) == {"track"}
    assert run["true.pointing_error_deg"][passing].max() < 0.1
    assert run["true.rate_deg_s"][passing].max() > 0.85
    assert run["true.keep_out_margin_deg"].min() > 0
    assert "slew_diverted" in [event["name"] for event in run.events]
    sun_b = run["true.sun_b"][-1]
    assert math.degrees(math.atan2(sun_b[0], -sun_b[1])) == pytest.approx(0, abs=5)


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        (
            "track",
            {"fsw.pointing.max_rate_deg_s": 0.2, "fsw.pointing.max_acceleration_deg_s2": 1e-3},
        ),
        ("agile", {"fsw.rate.kp_per_s": 0.8}),
    ],
)
def test_a_parameter_set_in_flight_reaches_every_law_that_has_it(name, limits):
    scenario = load_scenario(name)
    changed = load_scenario(name, limits)
    flown, told = (FlightSoftware(s.flight_vehicle(), s.fsw, 10) for s in (scenario, changed))
    flown.step([{"set": limits}])
    ours, theirs = flown._flight.controller, told._flight.controller
    for limit in ("max_rate_rad_s", "max_acceleration_rad_s2"):
        assert getattr(ours.guidance.tracking, limit) == getattr(theirs.guidance.tracking, limit)
    assert ours.agile.kp_per_s == theirs.agile.kp_per_s


def test_a_telecommand_moves_another_axis_to_a_site_below_the_horizon():
    orders = [{"at_s": 20, "site": SITE}]
    changes = {"duration_s": 300, "telecommands": orders, "fsw.pointing.track_axis_b": [1, 0, 0]}
    run = trace("track", ALONG_TRACK | changes | {"initial.attitude_deg": [0, 0, 0]}, every=10)
    frames = Pointing(site=SITE).frames(run.scenario.epoch)
    to_site = np.array(site_at_n_m(frames, run["t_s"][-1])) - run["true.position_n_m"][-1]
    axis_n = Rotation.from_quat(np.roll(run["true.q_nb"][-1], -1)).apply([1, 0, 0])
    error_deg = math.degrees(math.acos(axis_n @ to_site / np.linalg.norm(to_site)))
    assert run["true.pointing_error_deg"][-1] == pytest.approx(error_deg, abs=1e-6)
    assert (run["mode"][-1], error_deg < 0.1) == ("track", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fsw.mode": "track"}, "fsw.mode: mode track needs fsw.pointing.site"),
        ({"fsw.pointing.site": SITE | {"latitude_deg": 91}}, "fsw.pointing.site.latitude_deg"),
        ({"fsw.pointing.track_sun_axis_b": [0, 0, -2]}, "track_sun_axis_b lies along"),
        ({"telecommands": [{"at_s": 1, "mode": "sun", "site": SITE}]}, "site has no meaning"),
        ({"fsw.pointing.keep_out": [{"axis_b": [1, 0, 0]}]}, "give axis_b and half_angle_deg"),
        ({"fsw.pointing.keep_out": [{"star_tracker": 2}]}, r"keep_out\[0\]: star tracker 2 is not"),
    ],
)
def test_bad_input_names_its_key(changes, words):
    with pytest.raises(BadInput, match=words):
        load_scenario("nadir", changes)
