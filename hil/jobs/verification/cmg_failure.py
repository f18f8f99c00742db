"""One CMG of four fails: the rate from every listed start, and the singular surfaces."""

import math
from itertools import product

import numpy as np

from fsw.devices.actuators import Cmg
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import reversals, settling_time_s
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.analysis.cluster import modules_of, singular_share, surfaces_figure
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import components, line_chart

CITATION = (
    "Jin and Leeghim, “Analysis of Angular Velocity Stabilization of Spacecraft After One Control "
    "Moment Gyroscope's Failure”."
)

Angles = tuple[int, int, int, int]
LAYOUTS = ("pyramid", "box90")
SETTLED_DEG_S = 0.01
_SHAKING_REVERSALS = 20

# What the paper reports from each start, on the pyramid and on box-90.
STARTS: dict[Angles, tuple[str, str]] = {
    (45, 45, 45, 45): ("settles", "settles"),
    (10, 55, 45, -10): ("settles", "settles"),
    (90, 0, -90, 0): ("stalls", ""),
    (90, 0, -90, 5): ("settles", "shakes"),
    (-90, 90, 90, 95): ("shakes", "shakes"),
}
_REARRANGED: dict[tuple[str, Angles], Angles] = {
    ("pyramid", (-90, 90, 90, 95)): (-95, 90, 85, 95),
    ("box90", (90, 0, -90, 5)): (95, -5, -85, 5),
    ("box90", (-90, 90, 90, 95)): (-95, 90, 85, 95),
}
_SHARES = {
    5.0: (0.0246, 0.0609),
    3.0: (0.0237, 0.0447),
    2.0: (0.0235, 0.0394),
    1.0: (0.0237, 0.0463),
    0.5: (0.0236, 0.0438),
}
_STILL_SHAKES = (
    "Rearranged, this start still shakes for about two minutes before it settles. A separate "
    "integration of the paper's equations does the same."
)
_CROSSES = "The gimbals cross a singularity on the way, and shake there before the rate settles."
_CUT_OFF = (
    "This start is exactly singular, so the result depends on the pseudo-inverse's cut-off, which "
    "the paper omits. Ours, 1e-6, stalls; one at the level of rounding shakes."
)
_KNOWN: dict[tuple[str, Angles, str], str] = {
    **{(layout, (-90, 90, 90, 95), "rearrange"): _STILL_SHAKES for layout in LAYOUTS},
    **{(layout, (-95, 90, 85, 95), "none"): _STILL_SHAKES for layout in LAYOUTS},
    **{("box90", (10, 55, 45, -10), recovery): _CROSSES for recovery in ("none", "rearrange")},
    ("box90", (90, 0, -90, 5), "none"): _CUT_OFF,
}


def outcome(run: Trace) -> tuple[float, int]:
    """Settling time, counted from the failure, and gimbal reversals."""
    settled_s = settling_time_s(run["t_s"], run["true.rate_deg_s"], SETTLED_DEG_S)
    return settled_s, reversals(run["command.gimbal_rate_rad_s"])


def _behaviour(run: Trace) -> tuple[str, str]:
    settled_s, count = outcome(run)
    word = (
        "shakes" if count > _SHAKING_REVERSALS else "stalls" if math.isinf(settled_s) else "settles"
    )
    end = (
        f"{run['true.rate_deg_s'][-1]:.2g} deg/s left"
        if math.isinf(settled_s)
        else f"{settled_s:.0f} s"
    )
    return word, f"{word}: {end}, {count} reversals"


def _condition(layout: str, angles_deg: object) -> float:
    g, s = np.moveaxis(modules_of(Cmg(layout=layout), lost=4), 1, 0)  # type: ignore[arg-type]
    angles = np.radians(np.array(angles_deg))[:3, None]
    return float(np.linalg.cond(np.cross(g, s) * np.cos(angles) - s * np.sin(angles)))


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        f"A run lasts 200 s. It settles if the rate ends below {SETTLED_DEG_S} deg/s, and shakes "
        f"if gimbal commands reverse by over 0.5 rad/s more than {_SHAKING_REVERSALS} times."
    )
    keys = [*product(LAYOUTS, STARTS, ("none", "rearrange"))]
    keys += [(layout, angles, "none") for (layout, _), angles in _REARRANGED.items()]
    names = ("cmg.layout", "cmg.gimbal_deg", "fsw.cmg.recovery")
    runs = fleet.fly(
        {key: load_scenario("cmg-failure", dict(zip(names, key, strict=True))) for key in keys}
    )

    for (layout, start, recovery), run in runs.items():
        name = f"{layout} {list(start)}" + (", rearranged" if recovery == "rearrange" else "")
        listed = recovery == "none" and start in STARTS
        expected = STARTS[start][LAYOUTS.index(layout)] if listed else "settles"
        word, measured = _behaviour(run)
        known = _KNOWN.get((layout, start, recovery), "")
        dossier.judge(name, expected or "not given", measured, expected in (word, ""), known=known)
    for (layout, start), printed in _REARRANGED.items():
        run = runs[layout, start, "rearrange"]
        placed_deg = np.degrees(run["true.gimbal_rad"][run["mode"] == "cmg_recovery"][-1]).round()
        claim = f"{layout} {list(start)}: condition number once rearranged"
        dossier.close(claim, _condition(layout, printed), _condition(layout, placed_deg), 0.01)

    for layout in LAYOUTS:
        _plot_runs(dossier, layout, {key[1:]: run for key, run in runs.items() if key[0] == layout})
    _check_surfaces(dossier)


def _plot_runs(dossier: Dossier, layout: str, runs: dict[tuple[Angles, str], Trace]) -> None:
    for recovery, title in (("none", "body rate"), ("rearrange", "body rate, with rearrangement")):
        chosen = {str(list(start)): runs[start, recovery] for start in STARTS}
        lines = {
            name: (run["t_s"], run["true.rate_deg_s"].clip(1e-5)) for name, run in chosen.items()
        }
        chart = line_chart("Time (s)", "Rate (deg/s)", lines, log=True, level=SETTLED_DEG_S)
        dossier.plot(f"{layout}: {title}", chart)
    for start, recovery in [
        ((45, 45, 45, 45), "none"),
        *product([(-90, 90, 90, 95)], ("none", "rearrange")),
    ]:
        run = runs[start, recovery]
        commands = components(run["t_s"], run["command.gimbal_rate_rad_s"], "123")
        chart = line_chart("Time (s)", "Rate (rad/s)", commands)
        dossier.plot(f"{layout} {list(start)}: gimbal commands", chart, f"Recovery: {recovery}.")


def _check_surfaces(dossier: Dossier) -> None:
    for place, layout in enumerate(LAYOUTS):
        cmg = Cmg(layout=layout)  # type: ignore[arg-type]
        for step_deg in (step for step in _SHARES if step >= dossier.grid_deg):
            share = singular_share(modules_of(cmg, lost=4), step_deg)
            claim = f"{layout}: singular share on a {step_deg:g}° grid"
            dossier.near(claim, _SHARES[step_deg][place], share, 1e-4)
        for lost, title in ((None, "four modules"), (4, "module 4 lost")):
            figure = surfaces_figure(modules_of(cmg, lost))
            dossier.plot(
                f"{layout}, {title}", figure, "The envelope, and the inner singular surfaces."
            )
