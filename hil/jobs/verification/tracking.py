"""This project's ground tracking and keep-out cones."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.models.algebra import vector
from fsw.models.earth import days_since_j2000
from fsw.models.goals import least_margin_rad
from fsw.models.rotations import from_roll_pitch_yaw, unrotate
from fsw.models.sun import sun_position_n_m
from fsw.models.units import DEG
from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

CITATION = "This project's own results, not a paper's."

WITHIN_DEG, _PASS_FROM_S = 0.1, 360
_SLEWS, _SLEW_S, _CLEAR_RAD = 60, 500, 5 * DEG


def random_slews(count: int, seed: int, cones: int = 3) -> dict[int, Scenario]:
    """In daylight, among cones that may overlap, with both ends clear of them all."""
    random, cases = np.random.default_rng(seed), dict[int, Scenario]()
    while len(cases) < count:
        axes_b, half_angles_deg = random.normal(size=(cones, 3)), random.uniform(15, 45, cones)
        ends_deg = Rotation.from_quat(random.normal(size=(2, 4))).as_euler("xyz", degrees=True)
        pointing = {
            "target_deg": ends_deg[1].tolist(),
            "keep_out": [
                {"axis_b": axis_b.tolist(), "half_angle_deg": float(half_angle_deg)}
                for axis_b, half_angle_deg in zip(axes_b, half_angles_deg, strict=True)
            ],
        }
        changes = {
            "seed": len(cases),
            "duration_s": _SLEW_S,
            "initial": {"frame": "inertial", "attitude_deg": ends_deg[0].tolist()},
            "fsw.mode": "inertial",
            "requirements": [],
        }
        case = load_scenario(
            "track", changes | {f"fsw.pointing.{k}": v for k, v in pointing.items()}
        )
        sun_n = vector(sun_position_n_m(days_since_j2000(case.epoch)))
        suns_b = [unrotate(from_roll_pitch_yaw(end_deg), sun_n) for end_deg in ends_deg]
        if min(least_margin_rad(case.fsw.pointing.cones(case), s) for s in suns_b) > _CLEAR_RAD:
            cases[len(cases)] = case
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
