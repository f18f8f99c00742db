"""The Kalman filter and the regulator on the nonlinear plant, beside on-off control."""

import numpy as np

from fsw.control.lqg import tilt_model
from fsw.runtime.structs import Table
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import settling_time_s
from hil.bench.trace import Trace
from hil.formats.scenario.loading import Overrides, load_scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import components, line_chart

CITATION = (
    "Kim, Choi, Oh and Heo, “Design of Attitude Estimator and Controller for Multi-Purpose "
    "Satellite under Torque Disturbance”."
)

_PRINTED_OBSERVER = [-67.2384, 75.6767, -3.6805, 2.4395]
_PRINTED_REGULATOR = [-7495.0, 32.0, -423.0, -90622.0]
_GOAL_DEG, _HOLDING_FROM_S, _LIMIT_AM2 = 0.1, 70_000, 300.0
_EVERY, _PLOTTED = 3, 13  # Neither divides the spin's period, so all its phases are sampled.
_SATURATED = (
    "Both laws spend the recovery at the dipole limit, so neither can be much the faster. "
    "On-off keeps full authority near zero, and pays for it in effort."
)


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        "The paper gives no weights, noise levels or limit. Here: 0.1° of tilt costs as much as "
        "the full 300 A m², the torque is 1e-4 N m (1σ) each second, and roll is measured to "
        "0.08°. On-off control uses the same filter and the sign of the regulator's demand."
    )
    cases: dict[str, Overrides] = {
        "level": {"initial.attitude_deg": [0, 0, 0], "duration_s": 30_000},
        "LQR": {},
        "on-off": {"fsw.lqg.law": "on_off"},
    }
    runs = fleet.fly({name: load_scenario("lqg", each) for name, each in cases.items()}, _EVERY)
    level = runs.pop("level")
    for axis, name in (("x", "Yaw"), ("y", "Roll")):
        error_deg = np.abs(level[f"true.knowledge_error_b_deg.{axis}"]).max()
        dossier.below(f"{name} estimation error under random torque (deg)", _GOAL_DEG, error_deg)
    _compare_laws(dossier, runs)
    _check_printed_gains(dossier)

    shown = level["t_s"] > 28_000
    estimate_deg = np.degrees(np.column_stack([level["fsw.yaw_rad"], level["fsw.roll_rad"]]))
    both = np.hstack([_tilt_deg(level), estimate_deg])[shown]
    lines = components(level["t_s"][shown], both, ["yaw", "roll", "yaw estimate", "roll estimate"])
    dossier.plot(
        "True and estimated tilt under random torque", line_chart("Time (s)", "deg", lines)
    )
    errors = components(
        level["t_s"][::4], level["true.knowledge_error_b_deg"][::4], ["yaw", "roll"]
    )
    dossier.plot("Estimation error", line_chart("Time (s)", "deg", errors, level=_GOAL_DEG))


def _tilt_deg(run: Trace) -> Table:
    field = run["true.field_b_t"]
    return np.asarray(np.degrees(np.column_stack([field[:, 1], -field[:, 0]]) / field[:, 2:]))


def _compare_laws(dossier: Dossier, runs: dict[str, Trace]) -> None:
    t_s = runs["LQR"]["t_s"]
    holding = t_s > _HOLDING_FROM_S
    tilts = {name: run["true.pointing_error_deg"] for name, run in runs.items()}
    shares = {name: run["true.dipole_am2.1"] / _LIMIT_AM2 for name, run in runs.items()}
    dossier.below(
        "From −1° of yaw: largest tilt once recovered (deg)", _GOAL_DEG, tilts["LQR"][holding].max()
    )
    for quantity, (lqr, on_off), known in (
        (
            "time to 0.1° (s)",
            [settling_time_s(t_s, x, _GOAL_DEG) for x in tilts.values()],
            _SATURATED,
        ),
        (
            "RMS tilt once recovered (deg)",
            [np.sqrt(np.mean(x[holding] ** 2)) for x in tilts.values()],
            _SATURATED,
        ),
        ("mean square dipole share, whole run", [np.mean(u**2) for u in shares.values()], ""),
        (
            "mean square dipole share once recovered",
            [np.mean(u[holding] ** 2) for u in shares.values()],
            "",
        ),
    ):
        measured = f"{lqr:.5g} and {on_off:.5g}"
        dossier.judge(
            f"LQR and on-off: {quantity}", "LQR is lower", measured, lqr < on_off, known=known
        )

    thinned = slice(None, None, _PLOTTED)
    lines = {name: (t_s[thinned], tilt[thinned].clip(1e-3)) for name, tilt in tilts.items()}
    dossier.plot(
        "Recovery from −1° of yaw",
        line_chart("Time (s)", "Tilt (deg)", lines, log=True, level=_GOAL_DEG),
    )
    angles = components(t_s[thinned], _tilt_deg(runs["LQR"])[thinned], ["yaw", "roll"])
    dossier.plot(
        "Yaw and roll under the LQR", line_chart("Time (s)", "deg", angles), "The spin swaps them."
    )
    last = t_s > t_s[-1] - 600
    lines = {name: (t_s[last], share[last] * _LIMIT_AM2) for name, share in shares.items()}
    dossier.plot("The dipole in the last ten minutes", line_chart("Time (s)", "A m²", lines))


def _check_printed_gains(dossier: Dossier) -> None:
    a, g = tilt_model(np.array([1989.0, 1876.0, 407.0]), 0.098988)
    b = g @ [154.062, -257.419] * 6.8616e-8
    observer = np.linalg.eigvals(a - np.outer(_PRINTED_OBSERVER, [0, 1, 0, 0])).real.max()
    regulator = np.linalg.eigvals(a - np.outer(b, _PRINTED_REGULATOR)).real.max()
    dossier.below("Printed observer gain: rightmost pole (1/s)", 0, observer)
    dossier.below(
        "Printed regulator gain: rightmost pole (1/s)",
        0,
        regulator,
        "The printed matrices have misprints, and this gain is unstable on the corrected model.",
    )
