"""Slews about any axis, beside the least time that momentum and the rate limit allow."""

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.cluster import beyond_envelope, modules_of
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

_SLEWS, _START_S = 60, 30


def random_slew(seed: int) -> Scenario:
    draw = np.random.default_rng(seed)
    axis_b = draw.normal(size=3)
    turn = Rotation.from_rotvec(
        axis_b / np.linalg.norm(axis_b) * draw.uniform(10, 90), degrees=True
    )
    order = {"at_s": _START_S, "target_deg": turn.as_euler("xyz", degrees=True)}
    start = {"initial.attitude_deg": [0, 0, 0], "initial.rate_b_deg_s": [0, -0.061, 0]}
    start |= {"fsw.pointing.target_deg": [0, 0, 0], "requirements[0].from_s": _START_S}
    return load_scenario(
        "agile", start | {"seed": seed, "duration_s": 110, "telecommands": [order]}
    )


def over_allowance(run: Trace) -> float:
    """The time to settle, over 1.3 times the bound plus 3 s.

    The bound has no time to speed up, and all the momentum that the envelope holds on that line.
    """
    scenario, cmg = run.scenario, run.scenario.cmg
    assert cmg
    turn_rad = Rotation.from_euler(
        "xyz", scenario.telecommands[0].target_deg, degrees=True
    ).as_rotvec()
    needed = np.array(scenario.body.inertia_kg_m2) @ turn_rad
    modules, toward = modules_of(cmg), -needed / np.linalg.norm(needed)
    reach = brentq(lambda size: beyond_envelope(modules, size * toward), 0, len(modules))
    by_momentum_s = np.linalg.norm(needed) / (
        reach * cmg.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s
    )
    by_rate_s = np.degrees(np.linalg.norm(turn_rad)) / scenario.fsw.pointing.max_rate_deg_s
    settled_s = run.summary["requirements"][0]["measured"] or np.inf
    return float(settled_s / (1.3 * max(by_momentum_s, by_rate_s) + 3.0))


def study(dossier: Dossier, fleet: Fleet) -> None:
    [run] = fleet.fly({"roll": load_scenario("agile")}).values()
    dossier.below("60° roll: time to 0.05° (s)", 25, run.summary["requirements"][0]["measured"])
    shares = fleet.measure({seed: random_slew(seed) for seed in range(_SLEWS)}, over_allowance)
    dossier.below(f"{_SLEWS} random slews: worst time over 1.3 × bound + 3 s", 1, max(shares))
    lines = {
        f"CMG {n}": (run["t_s"][950:], np.degrees(run[f"true.gimbal_rad.{n}"][950:]))
        for n in "1234"
    }
    dossier.plot("The gimbals in the roll", line_chart("Time (s)", "Angle (deg)", lines))
