"""Frames, the geodetic nadir and measured orbits, against astropy and sgp4."""

from datetime import UTC, datetime

import numpy as np
import pytest
from astropy import coordinates, time, units
from astropy.utils import iers
from numpy.testing import assert_allclose

from fsw.models.algebra import vector
from fsw.models.goals import geodetic_up
from fsw.models.inertial import states_to_teme, turn_to_teme
from fsw.models.orbit import Orbit
from hil.bench.boards import BoardPlan
from hil.bench.trace import trace
from plant.simulator import Plant
from tests.rig import length, rotation, scenario

iers.conf.auto_download, iers.conf.auto_max_age = False, None
iers.conf.iers_degraded_accuracy = "ignore"
pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")

ARCSEC = np.radians(1 / 3600)
EPOCH = datetime(2026, 3, 20, 12, tzinfo=UTC)
TLES = [
    [
        "1 99999U 26999A   26079.50000000  .00000000  00000-0  10000-3 0    17",
        "2 99999  97.5000  40.1070 0010000  57.2958  17.1887 15.20000000    18",
    ],
    [
        "1 99999U 26999A   26109.50000000  .00000000  00000-0  10000-3 0    11",
        "2 99999  97.5000  40.1070 0010000  57.2958 120.0000 15.20000000    19",
    ],
]


def in_teme(frame, vectors, moment):
    """By astropy."""
    given = frame(
        coordinates.CartesianRepresentation(np.transpose(vectors) * 7e6 * units.m),
        obstime=time.Time(moment),
    )
    return given.transform_to(coordinates.TEME(obstime=given.obstime)).cartesian.xyz.value.T / 7e6


@pytest.mark.parametrize("year", [2004, 2013, 2021, 2024])
def test_j2000_and_earth_fixed_axes_agree_with_astropy(year):
    moment = datetime(year, 4, 9, 7, 30, tzinfo=UTC)
    ut1_less_utc_s = float(time.Time(moment).delta_ut1_utc)
    for axes, frame, most in [
        ("j2000", coordinates.GCRS, 0.01),
        ("earth_fixed", coordinates.ITRS, 1),
    ]:
        ours = turn_to_teme(axes, moment, np.zeros(1), ut1_less_utc_s).apply(np.eye(3))
        assert length(ours - in_teme(frame, np.eye(3), moment)).max() < most * ARCSEC


def test_a_point_on_the_ground_moves_east_with_the_earth():
    states = states_to_teme(
        "earth_fixed", EPOCH, np.array([0.0, 1.0]), np.array([[6.4e6, 0, 0, 0, 0, 0]] * 2)
    )
    assert_allclose(states[1, :3] - states[0, :3], states[:, 3:].mean(axis=0), atol=1e-3)


def test_the_geodetic_up_is_astropys():
    for latitude in np.radians([-89.0, -45.0, 0.0, 20.0, 45.0, 90.0]):
        place = coordinates.EarthLocation.from_geodetic(0, latitude * units.rad, 800 * units.km)
        up = geodetic_up(vector([each.to_value(units.m) for each in place.geocentric]))
        assert length(np.subtract(up, [np.cos(latitude), 0, np.sin(latitude)])) < 0.01 * ARCSEC


def test_the_geodetic_nadir_is_flown_and_judged():
    run = trace("nadir", {"fsw.pointing.nadir": "geodetic", "duration_s": 900}, every=100)
    place = coordinates.EarthLocation.from_geocentric(*run["true.position_n_m"].T, unit=units.m)
    lat, lon = place.lat.rad, place.lon.rad
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    z_n = rotation(run["true.q_nb"]).apply([0, 0, 1])
    centre = run["true.position_n_m"] / length(run["true.position_n_m"])[:, None]
    assert (
        np.degrees(length(z_n + up))[20:].max()
        < 0.03
        < 0.15
        < np.degrees(length(z_n + centre)).max()
    )
    assert run.summary["status"] == "passed"


def test_a_target_a_start_and_elements_in_j2000_are_there():
    settings = {"fsw.mode": "inertial", "fsw.pointing.frame": "j2000", "initial.frame": "j2000"}
    settings |= {"initial.attitude_deg": [0, 0, 0], "orbit.frame": "j2000", "orbit.node_deg": 0}
    run = trace("nadir", settings | {"epoch": EPOCH, "duration_s": 1})
    axes = in_teme(coordinates.GCRS, np.eye(3), EPOCH)
    assert length(rotation(run["true.q_nb"][0]).apply(np.eye(3)) - axes).max() < ARCSEC
    position = run["true.position_n_m"][0]
    assert length(position / length(position) - axes[0]) < ARCSEC
    assert run["true.pointing_error_deg"][0] < 1e-9


def test_a_computer_in_j2000_is_told_and_scored_in_it(tmp_path):
    (tmp_path / "own.py").write_text(
        "class Own:\n    def step(self, s):\n"
        "        return {'fsw.q_nb': s['sensor.q_nb'], 'fsw.seen': s['told.position_n_m']}\n"
    )
    own = {"class": f"{tmp_path}/own.py:Own", "frame": "j2000", "signals": {"q_nb": 4, "seen": 3}}
    run = trace("nadir", {"computer": own, "epoch": EPOCH, "duration_s": 1})
    radius_m = length(run["fsw.seen"][0])
    back = in_teme(coordinates.GCRS, run["fsw.seen"][:1] / radius_m, EPOCH)
    assert length(back - run["true.position_n_m"][0] / radius_m) < ARCSEC
    assert_allclose(run["fsw.q_nb"], run["sensor.q_nb"], atol=1e-14)


def test_each_time_of_a_history_has_its_nearest_set():
    t_s = np.array([0.0, 14.0, 16.0, 30.0]) * 86400
    singles = [Orbit(tle=lines).states_n(EPOCH, t_s) for lines in TLES]
    history = Orbit(tle_history=TLES[::-1]).states_n(EPOCH, t_s)
    assert_allclose(history, np.vstack([singles[0][:2], singles[1][2:]]), rtol=0)


def test_an_orbit_through_states_five_minutes_apart_stays_on_sgp4s():
    known_s, t_s, orbit = np.arange(0, 6001.0, 300), np.arange(0, 6000.0, 7), Orbit(tle=TLES[0])
    states = np.column_stack([known_s, orbit.states_n(EPOCH, known_s)]).tolist()
    apart = Orbit(states=states).states_n(EPOCH, t_s) - orbit.states_n(EPOCH, t_s)
    assert length(apart[:, :3]).max() < 20


def test_a_board_in_j2000_is_sent_and_read_in_it():
    board = {"port": "loop://", "devices": ["star_tracker"], "frame": "j2000"}
    settings = scenario(star_tracker={}, epoch=EPOCH, boards=[board])
    plan, plant = BoardPlan(settings.boards[0], settings, 1.0), Plant(settings)
    plant.step()
    [channel] = plan.sensors
    sent = plan.truth.outward(plant.truth.values, 0.0)[channel.sent]
    assert (
        length(in_teme(coordinates.GCRS, rotation(sent).apply(np.eye(3)), EPOCH) - np.eye(3)).max()
        < ARCSEC
    )
    plant.sensors.values[channel.returned[1:]] = sent
    assert_allclose(
        plan.readings.inward(plant.sensors.values, 0.0)[channel.returned[1:]],
        [1, 0, 0, 0],
        atol=1e-14,
    )
