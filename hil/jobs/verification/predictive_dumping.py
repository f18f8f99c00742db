"""This project's predictive dumping, beside Son's law and the least time that any law can take."""

from bisect import bisect_left

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import sign_changes
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.analysis.rods import DONE_NMS, dumping_times_s
from hil.jobs.verification.claims import Dossier
from hil.jobs.verification.dumping import HOURS, MOUNTINGS, day_of_cases
from hil.views.report.charts import components, line_chart

_STEP_S, _QUIET_AFTER_S = 10, 600


def shortest_time_s(run: Trace) -> float:
    """By linear programming over the true field: when every axis can first be within bounds."""
    rods = run.scenario.torquers
    assert rods
    rows = slice(None, None, round(_STEP_S / run["t_s"][1]))
    attitudes = Rotation.from_quat(run["true.q_nb"][rows], scalar_first=True).as_matrix()
    torques_b = np.cross(np.array(rods.axes()), run["true.field_b_t"][rows][:, None])
    torques_n = np.einsum("tij,trj->tri", attitudes, torques_b) * rods.max_dipole_am2[0]
    impulses_n = (torques_n[1:] + torques_n[:-1]) * _STEP_S / 2
    start_n = attitudes[0] @ run["true.wheel_momentum_b_nms"][0]

    def reachable(steps: int) -> bool:
        effect, start = (
            impulses_n[:steps].reshape(-1, 3) @ attitudes[steps],
            start_n @ attitudes[steps],
        )
        limits = np.concatenate([DONE_NMS - start, DONE_NMS + start])
        solution = linprog(
            np.zeros(len(effect)), np.vstack([effect.T, -effect.T]), limits, bounds=(-1, 1)
        )
        return bool(solution.success)

    return float(_STEP_S * bisect_left(range(len(impulses_n)), True, lo=1, key=reachable))


def slowest_and_waste(run: Trace) -> tuple[float, float, int]:
    """The slowest axis, and once that is long past, the rods' mean square dipole and reversals."""
    slowest_s = max(dumping_times_s(run))
    dipoles = run["true.dipole_am2"][run["t_s"] > slowest_s + _QUIET_AFTER_S]
    return slowest_s, float(np.mean(dipoles**2)), sign_changes(dipoles, 1.0)


def _with_bound(run: Trace) -> tuple[float, ...]:
    return (*slowest_and_waste(run), shortest_time_s(run))


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        "`dump` at 24 hourly epochs on both mountings. The bound is a linear program over the true "
        f"field, which may end in a corner of the ±{DONE_NMS} N m s box and need not stay in it."
    )
    shape = (len(MOUNTINGS), len(HOURS), -1)
    cross = np.reshape(fleet.measure(day_of_cases("cross"), slowest_and_waste), shape)
    ours = np.reshape(fleet.measure(day_of_cases("predictive"), _with_bound), shape)
    for name, theirs, mine in zip(MOUNTINGS.values(), cross, ours, strict=True):
        time_s, power, chatter, bound_s = mine.T
        dossier.below(f"{name}: worst time ÷ the bound", 1.15, (time_s / bound_s).max())
        dossier.below(
            f"{name}: worst time ÷ the cross-product law's", 1, (time_s / theirs[:, 0]).max()
        )
        dossier.below(f"{name}: median of that", 1, float(np.median(time_s / theirs[:, 0])))
        dossier.below(f"{name}: worst RMS dipole once low (A m²)", 11, np.sqrt(power.max()))
        dossier.below(f"{name}: jumps through zero once low", 1, chatter.max())
        lines = {"cross product": theirs[:, 0], "predictive": time_s, "bound": bound_s}
        chart = line_chart(
            "Hours after the epoch",
            "Time (s)",
            {k: (HOURS, v) for k, v in lines.items()},
            dots=True,
        )
        dossier.plot(f"{name}: the slowest axis", chart)
    [run] = fleet.fly({"one": load_scenario("dump", {"fsw.dump.law": "predictive"})}, 20).values()
    for title, signal, unit, names in (
        ("Wheel momentum", "true.wheel_momentum_b_nms", "N m s", "xyz"),
        ("Rod dipoles", "true.dipole_am2", "A m²", "123"),
    ):
        dossier.plot(
            title, line_chart("Time (s)", unit, components(run["t_s"], run[signal], names))
        )
