import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.interface.messages import decode
from fsw.software import FlightSoftware
from hil.bench.trace import trace
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario
from tests.rig import length, rotation, scenario


@pytest.mark.parametrize("star_tracker", [True, False])
def test_told_the_truth_errors_agree_with_the_covariance(star_tracker):
    attitude, bias = [], []
    for seed in range(12):
        settings = {"seed": seed, "duration_s": 600, "star_tracker.enabled": star_tracker}
        run = trace(
            "nadir",
            settings | {"orbit.true_anomaly_deg": 30 * seed, "fsw.estimator.uncertainty_scale": 0},
            every=50,
        )
        error_rad = np.radians(run["true.knowledge_error_b_deg"])
        attitude.append((error_rad / run["fsw.attitude_sigma_b_rad"])[60:])
        drift = run["true.gyro_bias_b_rad_s"] - run["fsw.gyro_bias_b_rad_s"]
        bias.append((drift / run["fsw.gyro_bias_sigma_b_rad_s"])[60:])
    for in_sigmas in (np.array(attitude), np.array(bias)):
        assert 0.75 < np.sqrt(np.mean(in_sigmas**2)) < 1.25
        assert np.mean(np.abs(in_sigmas) < 3) > 0.98


def test_nadir_holds_a_tenth_of_a_degree_with_consistent_innovations():
    run = trace("nadir", {"fsw.estimator.uncertainty_scale": 0}, every=5)
    assert [verdict["status"] for verdict in run.summary["requirements"]] == ["pass", "pass"]
    for sensor, mean in (("magnetometer", 2), ("sun_sensor", 2), ("star_tracker", 3)):
        assert np.nanmean(run[f"fsw.{sensor}_nis"]) == pytest.approx(mean, rel=0.05)


@pytest.mark.parametrize(
    ("absent", "within_deg"),
    [
        (["sun_sensor", "magnetometer", "torquers"], 0.03),
        (["star_tracker"], 0.1),
        (["star_tracker", "sun_sensor"], 1.0),
        (["gyro"], 0.1),
    ],
)
def test_it_starts_from_any_attitude_on_whichever_sensors_there_are(absent, within_deg):
    for angles in Rotation.random(3, rng=1).as_euler("xyz", degrees=True):
        settings = {f"{device}.enabled": False for device in absent}
        settings |= {"initial.attitude_deg": angles, "duration_s": 1500, "fsw.dump.enabled": False}
        settings["fsw.estimator.uncertainty_scale"] = 0
        run = trace("nadir", settings, every=100)
        assert run["true.knowledge_error_deg"][-1] < within_deg
        assert run["mode"][-1] == "nadir"


def flown_again(run, tamper):
    scenario = load_scenario("nadir", {"fsw.fdir.enabled": False})  # The actuators are recorded.
    software = FlightSoftware(scenario.flight_vehicle(), scenario.fsw, scenario.rate_hz)
    names = []
    for row in LogStream(run.folder).rows():
        software.sensors.values[:] = np.frombuffer(decode(row.sensors).sensors)
        tamper(row.tick, software.sensors)
        names += [name for name, _ in software.step()]
        assert np.isfinite(software.commands.values).all()
    error = rotation(software.telemetry.q_nb).inv() * rotation(run["true.q_nb"][-1])
    return length(error.as_rotvec(degrees=True)), names


def test_outliers_are_rejected(short_run):
    def glitch(tick, frame):
        if tick > 100 and tick % 35 in (0, 20):
            frame.q_nb, frame.sun_b = (0, 1, 0, 0), (1, 0, 0)

    error_deg, names = flown_again(short_run, glitch)
    assert error_deg < 0.02
    assert "attitude_lost" not in names


def test_a_false_first_fix_is_given_up(short_run):
    def mislead(tick, frame):
        if tick < 50:
            frame.q_nb = (0, 1, 0, 0)

    error_deg, names = flown_again(short_run, mislead)
    assert error_deg < 0.02
    assert "attitude_corrected" in names


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e300])
def test_poisoned_frames_do_no_lasting_harm(short_run, poison):
    def spoil(tick, frame):
        if 200 < tick < 400:
            frame.values[1 + tick % (len(frame.values) - 1)] = poison

    assert flown_again(short_run, spoil)[0] < 0.02


def test_a_magnetometer_that_sends_nanotesla_is_flagged_once(short_run):
    def mis_scale(_, frame):
        frame.field_b_t = frame.field_b_t * 1e9

    assert flown_again(short_run, mis_scale)[1].count("field_implausible") == 1


@pytest.mark.parametrize(("step_s", "noise_deg"), [(1, 0.01), (10, 0.01), (10, 1), (30, 2)])
def test_attitudes_alone_are_followed_through_manoeuvres_that_nothing_reports(step_s, noise_deg):
    settings = scenario(
        body={"inertia_kg_m2": [1, 1, 1]},
        star_tracker={"noise_arcsec": 60},
        fsw={"estimator": {"star_alignment_sigma_deg": 0}},
        rate_hz=1 / step_s,
    )
    software = FlightSoftware(settings.flight_vehicle(), settings.fsw, settings.rate_hz)
    draw, attitude, rate_deg_s, errors = (
        np.random.default_rng(1),
        Rotation.identity(),
        [0, 0, 0],
        [],
    )
    for tick in range(300):
        rate_deg_s = draw.normal(0, 1, 3) if tick % 20 == 1 else rate_deg_s
        attitude *= Rotation.from_rotvec(np.multiply(rate_deg_s, step_s), degrees=True)
        seen = attitude * Rotation.from_rotvec(draw.normal(0, noise_deg, 3), degrees=True)
        frame = software.sensors
        frame.t_s, frame.star_tracker_valid = tick * step_s, 1.0
        frame.q_nb = tuple(seen.as_quat(scalar_first=True))
        software.step()
        off_deg = np.degrees((rotation(software.telemetry.q_nb).inv() * attitude).magnitude())
        errors.append([off_deg, length(np.degrees(software.telemetry.rate_b_rad_s) - rate_deg_s)])
    usual_deg, usual_deg_s = np.median(errors, axis=0)
    assert usual_deg < 3 * noise_deg and usual_deg_s < 5 * noise_deg / step_s
