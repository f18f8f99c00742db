"""The dual-spin turn: six inertias, the damper, sizing, stability and flat-spin recovery."""

import math

import numpy as np

from fsw.models.units import DAY, DEG, RPM
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import frequency_rad_s, settling_time_s
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.analysis.turn import Moments, nutation_polynomial, roll_yaw_polynomial, routh_column
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import components, line_chart

CITATION = "Seo and Rhee, “Investigation of Dual-Spin Turn and Attitude Acquisition of Satellite”."

# Tables 1 to 4: inertia, wheel direction, final spin, polynomial, and Routh's third entry.
CASES: dict[int, tuple[Moments, int, float, list[float], float]] = {
    1: ((451, 381, 560), +1, 27.8, [252560, 902, 60912, 212, 342], 1456),
    2: ((560, 381, 451), -1, 31.2, [252560, 1120, 104498, 332, 8780], 29608),
    3: ((381, 560, 451), +1, -1.3, [171831, 762, 10809, 0.4, 6], 10705),
    4: ((451, 560, 381), -1, 31.1, [171831, 902, 51086, 266, 134], 452),
    5: ((381, 451, 560), +1, 23.5, [213360, 762, 44309, 128, 1419], 8411),
    6: ((560, 451, 381), -1, 38.7, [213360, 1120, 108081, 510, 4897], 10743),
}
# The paper only plots these. The figures are from a separate integration of its equations.
_FLAT_SPIN_NUTATION_DEG = {0.5: 41.8, 0.8: 21.9, 1.0: 19.8}
_WHEEL_KG_M2, _DAMPER_NM_S, _RAMP_S = 0.17, 2.0, 1500
_DIRECTIONS = {+1: "positive", -1: "negative"}


def study(dossier: Dossier, fleet: Fleet) -> None:
    inertias = {n: {"body.inertia_kg_m2": case[0]} for n, case in CASES.items()}
    runs = fleet.fly({n: load_scenario("dst", inertia) for n, inertia in inertias.items()}, 20)
    forced = {n: inertias[n] | {"fsw.dst.direction": _DIRECTIONS[-CASES[n][1]]} for n in CASES}
    inverted = fleet.fly({n: load_scenario("dst", each) for n, each in forced.items()}, 20)
    for number, run in runs.items():
        _check_case(dossier, number, run, inverted[number])
    dossier.near(
        "Case 1: final spin in the text (deg/s)",
        27.3,
        runs[1]["true.rate_b_rad_s.y"][-1] / DEG,
        0.1,
        "A misprint: the paper's own tables give 27.8.",
    )
    _plot_nutation(dossier, "Nutation", {f"case {n}": run for n, run in runs.items()})
    _plot_nutation(
        dossier, "With the wheel reversed", {f"case {n}": r for n, r in inverted.items()}
    )
    for number, run in runs.items():
        momentum, rates = run["true.momentum_b_nms"], run["true.rate_b_rad_s"] / DEG
        momentum = np.column_stack([momentum, np.linalg.norm(momentum, axis=1)])
        for title, unit, lines in (
            ("momentum", "N m s", components(run["t_s"], momentum, ["H1", "H2", "H3", "|H|"])),
            ("rates", "deg/s", components(run["t_s"], rates, ["ω1", "ω2", "ω3"])),
        ):
            dossier.plot(f"Case {number}: {title}", line_chart("Time (s)", unit, lines))
    _check_damper(dossier, fleet, runs[1])
    _check_sizing(dossier, fleet, runs[1])
    _check_flat_spins(dossier, fleet)


def _plot_nutation(dossier: Dossier, title: str, runs: dict[str, Trace], log: bool = False) -> None:
    lines = {name: (run["t_s"], run["true.nutation_deg"].clip(1e-4)) for name, run in runs.items()}
    dossier.plot(title, line_chart("Time (s)", "Nutation (deg)", lines, log=log))


def _check_case(dossier: Dossier, number: int, run: Trace, inverted: Trace) -> None:
    moments, direction, spin_deg_s, polynomial, routh_third = CASES[number]
    case = f"Case {number}:"
    spin_rad_s, wheel_nms = run["true.rate_b_rad_s.y"][-1], run["true.wheel_momentum_b_nms.y"][-1]
    chosen = _DIRECTIONS[1 if wheel_nms > 0 else -1]
    dossier.judge(
        f"{case} wheel direction", _DIRECTIONS[direction], chosen, wheel_nms * direction > 0
    )
    dossier.near(f"{case} final spin (deg/s)", spin_deg_s, spin_rad_s / DEG, 0.1)
    dossier.near(f"{case} final nutation (deg)", 0, run["true.nutation_deg"][-1], 0.1)
    dossier.near(
        f"{case} nutation, wheel reversed (deg)", 180, inverted["true.nutation_deg"][-1], 1
    )

    ours = roll_yaw_polynomial(moments, spin_rad_s, wheel_nms, _DAMPER_NM_S)
    routh = [*polynomial[:2], routh_third, 0, polynomial[4]]
    for name, printed, found in (
        ("polynomial", polynomial, ours.tolist()),
        ("Routh column", routh, routh_column(ours)),
    ):
        holds = bool(np.allclose(found, printed, rtol=0.01, atol=0.5))
        texts = (" ".join(f"{round(x, 1) + 0:g}" for x in each) for each in (printed, found))
        dossier.judge(f"{case} {name}", next(texts), next(texts), holds, "±1% + 0.5")

    late = run["t_s"] > 4000
    root = np.roots(nutation_polynomial(moments, spin_rad_s, wheel_nms, _DAMPER_NM_S))[0]
    flown_rad_s = frequency_rad_s(run["t_s"][late], run["true.rate_b_rad_s.x"][late])
    dossier.close(f"{case} nutation rate, against its root (rad/s)", abs(root.imag), flown_rad_s, 1)


def _check_damper(dossier: Dossier, fleet: Fleet, nominal: Trace) -> None:
    others = fleet.fly(
        {b: load_scenario("dst", {"damper.coefficient_nm_s": b}) for b in (0, 10)}, 20
    )
    runs = {"b = 0": others[0], "b = 2": nominal, "b = 10": others[10]}
    none, weak, strong = (
        settling_time_s(r["t_s"], r["true.nutation_deg"], 0.1) for r in runs.values()
    )
    dossier.judge("No damper: time to 0.1° (s)", "never", none, math.isinf(none))
    dossier.judge(
        "Time to 0.1°, b = 10 and b = 2 (s)",
        "b = 10 is sooner",
        f"{strong:.0f} and {weak:.0f}",
        strong < weak < math.inf,
    )
    _plot_nutation(dossier, "Case 1 with three dampers", runs, log=True)


def _check_sizing(dossier: Dossier, fleet: Fleet, nominal: Trace) -> None:
    orbit_rad_s = math.tau / DAY
    to_absorb_nms = np.linalg.norm(nominal["true.momentum_b_nms"][0]) - 381 * orbit_rad_s
    speed_rpm = float(to_absorb_nms / _WHEEL_KG_M2 / RPM)
    dossier.near("Wheel speed that leaves only the orbit's rate (rpm)", 16469, speed_rpm, 1)
    # Undamped, because the damper takes momentum away.
    settings = {"wheels.max_speed_rpm": 17_000, "fsw.dst.wheel_speed_rpm": speed_rpm}
    settings |= {"fsw.dst.ramp_s": _RAMP_S * speed_rpm / 6000, "damper.coefficient_nm_s": 0}
    [run] = fleet.fly({"sized": load_scenario("dst", settings)}, 20).values()
    dossier.near(
        "Spin left at that speed (deg/s)", 0, run["true.rate_b_rad_s.y"][-200:].mean() / DEG, 0.5
    )


def _check_flat_spins(dossier: Dossier, fleet: Fleet) -> None:
    torque_nm, torque_s = 0.00115, 2800
    common = {
        "body.inertia_kg_m2": [422, 411 + _WHEEL_KG_M2, 588],
        "damper.enabled": False,
        "fsw.dst": {"drive": "torque", "ramp_s": torque_s},
        "fsw.dst.wheel_speed_rpm": torque_nm * torque_s / _WHEEL_KG_M2 / RPM,
    }
    cases = {
        spin: load_scenario("dst", common | {"initial.rate_b_deg_s": [0, 0, spin]})
        for spin in _FLAT_SPIN_NUTATION_DEG
    }
    runs = fleet.fly(cases, 20)
    for spin, run in runs.items():
        dossier.near(
            f"KOMPSAT-2 from {spin} deg/s: mean nutation afterwards (deg)†",
            _FLAT_SPIN_NUTATION_DEG[spin],
            run["true.nutation_deg"][run["t_s"] >= torque_s].mean(),
            1,
        )
    dossier.notes.append("† The paper only plots these; its equations were integrated separately.")
    _plot_nutation(dossier, "KOMPSAT-2", {f"{spin} deg/s": run for spin, run in runs.items()})
