"""A slosh pendulum in a spinning upper stage, and in a tumbling satellite."""

import math
from itertools import product
from typing import Any

import numpy as np

from fsw.runtime.structs import Floats
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import across, frequency_rad_s
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.slosh import Stage, circling_start
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import components, heat_map, line_chart

CITATION = (
    "Kang, “Attitude Stability of a Spacecraft with Slosh Mass Subject to Parametric Excitation”."
)

_LB_KG, _LBF_N, _SLUG_FT2 = 0.45359237, 4.4482216, 1.3558179
_CONES_DEG = {4.2: 50.40, 4.72: 55.0, 5.2: 58.43}
_RESONANT_RAD_S = 4.72
_FAR_RAD_S = math.pi  # The paper's point B has no figures, but its torque turns at 0.5 Hz.
_START_SLUG_FT2_S = 20.0
_THRUSTS_LBF = (4000, 8000, 16_000, 32_000, 64_000, 128_000)
_BOBS_LB = (10, 30, 100, 300, 600)
_NO_GROWTH = (
    "Not reproduced. The paper's swing frequency holds the circling rate fixed; a free bob keeps "
    "its angular momentum instead, swings faster, and misses the resonance."
)


def _circling(
    rate_rad_s: float | None, across_slug_ft2_s: float, changes: dict[str, Any]
) -> Scenario:
    """The burn, with the bob on its cone. No rate means the resonant one."""
    stage = Stage.of(load_scenario("slosh", changes))
    rate_rad_s = rate_rad_s or stage.resonance_rad_s() or 0.0
    start = circling_start(stage, rate_rad_s, across_slug_ft2_s * _SLUG_FT2)
    return load_scenario("slosh", changes | start)


def _transverse(run: Trace) -> Floats:
    return across(run["true.momentum_b_nms"], np.eye(3)[2]) / _SLUG_FT2


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append("Momentum is in the paper's slug ft²/s, of 1.356 N m s.")
    _check_cones(dossier, fleet)
    _check_burns(dossier, fleet)
    _map_growth(dossier, fleet)
    _check_flat_spin(dossier, fleet)


def _check_cones(dossier: Dossier, fleet: Fleet) -> None:
    first = load_scenario("slosh")
    stage = Stage.of(first)
    steady = {
        "duration_s": 5,
        "burn.final_mass_kg": stage.mass_kg,
        "burn.final_pendulum_mass_kg": stage.bob_kg,
        "burn.final_inertia_kg_m2": first.body.inertia_kg_m2,
    }
    runs = fleet.fly({rate: _circling(rate, _START_SLUG_FT2_S, steady) for rate in _CONES_DEG})
    for rate, run in runs.items():
        claim = f"Cone angle when circling at {rate} rad/s (deg)"
        dossier.near(
            f"{claim}, equation 10", _CONES_DEG[rate], math.degrees(stage.cone_rad(rate)), 0.1
        )
        dossier.near(f"{claim}, flown", _CONES_DEG[rate], run["true.pendulum_cone_deg"].mean(), 0.2)
    resonance_rad_s = stage.resonance_rad_s() or math.nan
    dossier.near("Circling rate at resonance (rad/s)", _RESONANT_RAD_S, resonance_rad_s, 0.1)

    nudged = _circling(_RESONANT_RAD_S, _START_SLUG_FT2_S, steady | {"duration_s": 20})
    assert nudged.pendulum
    nudge = {"pendulum": nudged.pendulum.model_copy(update={"cone_rate_deg_s": 20.0})}
    [run] = fleet.fly({"nudged": nudged.model_copy(update=nudge)}).values()
    cone_deg = run["true.pendulum_cone_deg"]
    swing_rad_s = frequency_rad_s(run["t_s"], cone_deg - cone_deg.mean())
    claim = "Swing frequency there (rad/s)"
    dossier.close(claim, stage.swing_rad_s(_RESONANT_RAD_S), swing_rad_s, 5, _NO_GROWTH)
    free_rad_s = stage.free_swing_rad_s(_RESONANT_RAD_S)
    dossier.close("The same, against a free conical pendulum‡", free_rad_s, swing_rad_s, 2)

    rates = np.linspace(0, 10, 300)
    lines = {
        f"{thrust:,} lbf": (
            rates,
            np.degrees([*map(stage._replace(thrust_n=thrust * _LBF_N).cone_rad, rates)]),
        )
        for thrust in (10_000, 13_000, 16_000)
    }
    dossier.plot("Quasi-stationary angle", line_chart("Circling (rad/s)", "Cone (deg)", lines))


def _check_burns(dossier: Dossier, fleet: Fleet) -> None:
    far = _circling(_FAR_RAD_S, _START_SLUG_FT2_S, {})
    runs = fleet.fly({"resonant": load_scenario("slosh"), "far from it": far})
    resonant, distant = runs.values()
    burning = resonant["t_s"] <= 30
    largest, far_largest = (_transverse(run)[burning].max() for run in (resonant, distant))
    dossier.close("At resonance: largest transverse momentum", 366, largest, 15, _NO_GROWTH)
    axial = resonant["true.momentum_b_nms.z"][burning][-1] / _SLUG_FT2
    dossier.close("At resonance: axial momentum at burn-out", 2520, axial, 2)
    dossier.judge(
        "Far from resonance: largest transverse momentum",
        "stays near 20",
        far_largest,
        far_largest < 2 * _START_SLUG_FT2_S,
        "under 40",
    )
    momentum = {name: (run["t_s"], _transverse(run)) for name, run in runs.items()}
    dossier.plot(
        "Transverse momentum",
        line_chart("Time (s)", "slug ft²/s", momentum),
        "Burn-out is at 30 s.",
    )
    cones = {name: (run["t_s"], run["true.pendulum_cone_deg"]) for name, run in runs.items()}
    dossier.plot("Pendulum angle", line_chart("Time (s)", "Cone (deg)", cones))
    torques = {
        name: run["true.external_torque_b_nm"][burning][1:, :2].T for name, run in runs.items()
    }
    loops = {name: (x, y) for name, (x, y) in torques.items()}
    dossier.plot("Thrust torque", line_chart("About x (N m)", "About y (N m)", loops))


def _map_growth(dossier: Dossier, fleet: Fleet) -> None:
    def burn(bob_lb: float, thrust_lbf: float) -> Scenario:
        changes = {"duration_s": 30, "rate_hz": 20, "burn.thrust_b_n": [0, 0, thrust_lbf * _LBF_N]}
        changes |= {
            "pendulum.mass_kg": bob_lb * _LB_KG,
            "burn.final_pendulum_mass_kg": 3 * bob_lb * _LB_KG,
        }
        return _circling(None, _START_SLUG_FT2_S, changes)

    runs = fleet.fly({key: burn(*key) for key in product(_BOBS_LB, _THRUSTS_LBF)})
    largest = np.reshape([_transverse(run).max() for run in runs.values()], (len(_BOBS_LB), -1))
    dossier.plot(
        "Where coning does grow: the largest transverse momentum in the burn",
        heat_map("Thrust (lbf)", "Bob at ignition (lb)", _THRUSTS_LBF, _BOBS_LB, largest),
        "Each starts from 20, on its own resonant cone, and its bob triples. The paper's is 10 lb "
        "and 16,000 lbf.",
    )
    reached = [
        bob
        for bob, row in zip(_BOBS_LB, largest, strict=True)
        if row[_THRUSTS_LBF.index(16_000)] > 366
    ]
    measured = reached[0] if reached else f"over {_BOBS_LB[-1]}"
    dossier.judge(
        "Lightest bob on the map that reaches 366 at this thrust (lb)",
        10,
        measured,
        measured == 10,
        known=_NO_GROWTH,
    )


def _check_flat_spin(dossier: Dossier, fleet: Fleet) -> None:
    [run] = fleet.fly({"fall": load_scenario("flat-spin")}, every=10).values()
    t_s, nutation_deg, falling = run["t_s"], run["true.nutation_deg"], run["mode"] == "standby"
    size = np.linalg.norm(run["true.momentum_b_nms"], axis=1)
    dossier.notes.append("‡ This project's own checks: theory gives the expected values.")
    dossier.near("Damped minor-axis spin ends flat (deg)‡", 90, nutation_deg[falling][-1], 5)
    dossier.below(
        "Largest rise in energy as it falls (J)‡",
        1e-12,
        np.diff(run["true.energy_j"][falling]).max(),
    )
    dossier.near("Relative change in momentum‡", 0, np.ptp(size) / size[0], 1e-9)
    dossier.near("Nutation after a dual-spin turn (deg)‡", 0, nutation_deg[-1], 1)
    fall = line_chart("Time (s)", "Nutation (deg)", {"nutation": (t_s, nutation_deg)})
    dossier.plot("The fall into a flat spin, and the turn at 3,000 s", fall)
    rates = components(t_s, np.degrees(run["true.rate_b_rad_s"]), "xyz")
    dossier.plot("Its body rates", line_chart("Time (s)", "Rate (deg/s)", rates))
