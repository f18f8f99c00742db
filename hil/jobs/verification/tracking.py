"""This project's ground tracking and keep-out cones."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.control.guidance import attitude_error_b_rad
from fsw.models.algebra import unit
from fsw.models.earth import days_since_j2000
from fsw.models.goals import least_margin_rad
from fsw.models.rotations import from_roll_pitch_yaw, from_rotation_vector, unrotate
from fsw.models.sun import sun_position_n_m
from fsw.models.units import DEG
from fsw.settings import Pointing
from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

WITHIN_DEG, _PASS_FROM_S = 0.1, 360
_SLEWS, _SLEW_S, _CLEAR_RAD = 60, 500, 5 * DEG


def _needs_a_detour(pointing: Pointing, vehicle: Scenario, start_deg: list[float]) -> bool:
    """Whether both ends are clear of the cones, and the short way between them is not."""
    cones, sun_n = pointing.cones(vehicle), unit(sun_position_n_m(days_since_j2000(vehicle.epoch)))
    start_q, end_q = from_roll_pitch_yaw(start_deg), from_roll_pitch_yaw(pointing.target_deg)
    turn_b_rad = attitude_error_b_rad(start_q, end_q)
    path = (start_q * from_rotation_vector(turn_b_rad * (step / 10)) for step in range(11))
    margins_rad = [least_margin_rad(cones, unrotate(q_nb, sun_n)) for q_nb in path]
    return min(margins_rad[0], margins_rad[-1]) > _CLEAR_RAD and min(margins_rad) < 0


def random_slews(count: int, seed: int) -> dict[int, Scenario]:
    """In daylight, among three cones that may overlap, of which one at least is in the way."""
    random, base, cases = np.random.default_rng(seed), load_scenario("track"), dict[int, Scenario]()
    while len(cases) < count:
        attitudes = Rotation.from_quat(random.normal(size=(2, 4)))
        start_deg, end_deg = attitudes.as_euler("xyz", degrees=True).tolist()
        cones = [
            {"axis_b": random.normal(size=3).tolist(), "half_angle_deg": random.uniform(15, 45)}
            for _ in range(3)
        ]
        pointing = {"target_deg": end_deg, "keep_out": cones}
        if _needs_a_detour(Pointing.model_validate(pointing), base, start_deg):
            changes = {
                "seed": len(cases),
                "duration_s": _SLEW_S,
                "initial": {"frame": "inertial", "attitude_deg": start_deg},
                "fsw": {"mode": "inertial", "pointing": pointing},
                "requirements": [],
            }
            cases[len(cases)] = load_scenario("track", changes)
    return cases


def slew_outcome(run: Trace) -> tuple[float, bool, bool]:
    """The least margin, whether it was diverted, and whether it arrived."""
    diverted = any(event["name"] == "slew_diverted" for event in run.events)
    return run["true.keep_out_margin_deg"].min(), diverted, "inertial" in run["mode"]


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        "Each run is `track`, whose software is not told of its hardware's errors."
    )
    runs = fleet.fly(
        {
            "favouring the Sun": load_scenario("track"),
            "along the track": load_scenario("track", {"fsw.pointing.track_sun_axis_b": None}),
        }
    )
    lines = {name: (run["t_s"], run["true.pointing_error_deg"]) for name, run in runs.items()}
    for name, (t_s, error_deg) in lines.items():
        worst_deg = error_deg[t_s >= _PASS_FROM_S].max()
        dossier.below(f"Overhead pass at 500 km, {name}: worst error (deg)", WITHIN_DEG, worst_deg)
    chart = line_chart("Time (s)", "Pointing error (deg)", lines, log=True, level=WITHIN_DEG)
    dossier.plot("A slew, then an overhead pass at 600 s", chart)

    outcomes = fleet.measure(random_slews(_SLEWS, seed=7), slew_outcome)
    margins_deg, diverted, arrived = zip(*outcomes, strict=True)
    name = f"{_SLEWS} random slews, {sum(diverted)} diverted"
    dossier.above(f"{name}: least margin (deg)", 0, min(margins_deg))
    dossier.judge(f"{name}: arrived", _SLEWS, sum(arrived), all(arrived))
