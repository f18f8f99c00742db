"""The mounting angle of the rods that dumps momentum fastest on an orbit."""

import math
from datetime import timedelta

import numpy as np

from fsw.models import earth
from fsw.models.units import DEG, RPM
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import settling_time_s
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.findings import Answer
from hil.views.report.charts import line_chart

# Son's case: 7 N m s on each axis, rods of 110 A m², done below 0.6 N m s.
START_NMS, DONE_NMS, _RODS_AM2 = 7.0, 0.6, 110.0
_ANGLES_DEG = range(0, 90, 15)
_EPOCHS, _ORBITS = 6, 2

# Dumping is slow, so a sweep can fly it at a low rate.
COARSE = {"rate_hz": 1, "wheels.servo_lag_s": 1, "integrator.max_step_s": 1} | {
    "fsw.rate": {"kp_per_s": 0.5, "ki_per_s2": 0.03},
    "fsw.pointing.gain_per_s": 0.1,
}


def dumping_times_s(run: Trace, done_nms: float = DONE_NMS) -> list[float]:
    """Until each body axis stays below the threshold."""
    return [settling_time_s(run["t_s"], h, done_nms) for h in run["true.wheel_momentum_b_nms"].T]


def lacks(scenario: Scenario) -> str:
    return "" if scenario.orbit and scenario.torquers else "[orbit] and [torquers]"


def analyse(scenario: Scenario, fleet: Fleet) -> Answer:
    orbit, rods = scenario.orbit, scenario.torquers
    assert orbit and rods
    scale = max(rods.max_dipole_am2) / _RODS_AM2
    position, velocity = orbit.states_n(scenario.epoch, np.zeros(1)).reshape(2, 3)
    radius_m = float(np.linalg.norm(position))
    duration_s = _ORBITS * math.tau * math.sqrt(radius_m**3 / earth.GRAVITY_M3_S2)
    pitch_rad_s = float(np.linalg.norm(np.cross(position, velocity))) / radius_m**2
    common = COARSE | {
        "name": scenario.name,
        "duration_s": min(duration_s, 1e5),
        "orbit": orbit.model_dump(exclude_none=True),
        "initial.rate_b_deg_s": [0, -pitch_rad_s / DEG, 0],
        "body.inertia_kg_m2": [100 * scale] * 3,
        "wheels": {"inertia_kg_m2": 0.05 * scale, "max_torque_nm": scale},
        "wheels.speed_rpm": START_NMS / 0.05 / RPM,
        "torquers": rods.model_dump(),
        "fsw.dump.gain_per_s": scenario.fsw.dump.gain_per_s,
    }
    epochs = [scenario.epoch + timedelta(days=n / _EPOCHS) for n in range(_EPOCHS)]
    cases = {
        (angle, epoch): load_scenario(
            "dump", common | {"torquers.rotation_x_deg": angle, "epoch": epoch}
        )
        for angle in _ANGLES_DEG
        for epoch in epochs
    }
    runs = fleet.fly(cases, every=10).values()
    times_s = np.array([max(dumping_times_s(run, DONE_NMS * scale)) for run in runs])
    unfinished = int(np.isinf(times_s).sum())
    times_s = times_s.clip(max=duration_s).reshape(len(_ANGLES_DEG), _EPOCHS)

    answer = Answer(
        f"Closed loop on this orbit, rods and gain, pointing at nadir with ideal sensors: the time "
        f"until {START_NMS * scale:.3g} N m s on each axis is below {DONE_NMS * scale:.3g} on all, "
        f"for {_EPOCHS} epochs over a day."
    )
    mean_s = times_s.mean(axis=1)
    best = "none finishes" if unfinished == times_s.size else _ANGLES_DEG[int(mean_s.argmin())]
    answer.add("Best torquers.rotation_x_deg", best)
    for angle, time_s in zip(_ANGLES_DEG, mean_s, strict=True):
        answer.add(f"Mean time at {angle}°", time_s, "s")
    if unfinished:
        answer.add(f"Runs unfinished after {_ORBITS} orbits, and counted as that", unfinished)
    spread = {"slowest": times_s.max(axis=1), "mean": mean_s, "fastest": times_s.min(axis=1)}
    lines = {name: (_ANGLES_DEG, values) for name, values in spread.items()}
    answer.figures["Dumping time over the epochs"] = line_chart(
        "Rotation about x (deg)", "Time (s)", lines, dots=True
    )
    return answer
