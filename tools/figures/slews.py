"""Plots of slews on wheels and CMGs, and of the modes around them."""

import numpy as np
from matplotlib.figure import Figure

from tools.figures.drawing import GUIDE, fly, shade, stacked

_GIMBALS = [f"Gimbal {number}" for number in range(1, 5)]


def agile(figure: Figure) -> None:
    run = fly("agile", {"duration_s": 130})
    t_s = run["t_s"] - run.scenario.telecommands[0].at_s
    shown = t_s > -2
    rate, gimbals = stacked(
        figure, "Time since the command (s)", "Body rate (deg/s)", "Gimbal angle (deg)"
    )
    rate.plot(t_s[shown], run["true.rate_deg_s"][shown], label="True rate")
    rate.axhline(run.scenario.fsw.pointing.max_rate_deg_s, label="max_rate_deg_s", **GUIDE)
    angles_deg = np.degrees(np.unwrap(run["true.gimbal_rad"], axis=0))
    gimbals.plot(t_s[shown], angles_deg[shown], label=_GIMBALS)


def cmg_recovery(figure: Figure) -> None:
    rate, measure = stacked(
        figure, "Time since the failure (s)", "Body rate (deg/s)", "Singularity measure"
    )
    for law, recovery in (("paper", "none"), ("robust", "planned")):
        run = fly(
            "cmg-failure", {"duration_s": 60, "fsw.cmg.law": law, "fsw.cmg.recovery": recovery}
        )
        label = f'law = "{law}", recovery = "{recovery}"'
        rate.plot(run["t_s"], run["true.rate_deg_s"], label=label)
        measure.plot(run["t_s"], run["fsw.singularity_measure"], linewidth=1)


def guidance(figure: Figure) -> None:
    orders = [{"at_s": 100.0, "target_deg": [60.0, 0.0, 0.0]}]
    run = fly("nadir", {"duration_s": 220, "telecommands": orders})
    t_s = run["t_s"] - 100
    shown = t_s > -10
    rate, error = stacked(
        figure, "Time since the command (s)", "Roll rate (deg/s)", "Pointing error (deg)"
    )
    rate.plot(t_s[shown], np.degrees(run["true.rate_b_rad_s.x"][shown]), label="True rate")
    rate.axhline(run.scenario.fsw.pointing.max_rate_deg_s, label="max_rate_deg_s", **GUIDE)
    shade(rate, t_s[shown], run["mode"][shown] == "slew", "Mode slew")
    error.semilogy(t_s[shown], run["true.pointing_error_deg"][shown])


def modes(figure: Figure) -> None:
    run = fly("mission", {"duration_s": 2600})
    mode, rate = stacked(figure, "Time (s)", "Mode", "Body rate (deg/s)")
    names = list(dict.fromkeys(run["mode"]))
    mode.step(run["t_s"], [names.index(name) for name in run["mode"]], where="post")
    mode.set_yticks(range(len(names)), names)
    mode.axvline(run.scenario.faults[0].at_s, label="A CMG fails", zorder=1, **GUIDE)
    rate.plot(run["t_s"], run["true.rate_deg_s"])


def panels(figure: Figure) -> None:
    rate, hinge = stacked(figure, "Time (s)", "Roll rate (deg/s)", "Hinge angle (deg)")
    for shaped, label in ((False, "shaped = false"), (True, "Shaped (the default)")):
        run = fly("panels", {"duration_s": 200, "fsw.pointing.shaped": shaped})
        rate.plot(run["t_s"], np.degrees(run["true.rate_b_rad_s.x"]), label=label)
        hinge.plot(run["t_s"], np.degrees(run["true.panel_rad.1"]))


def tracking(figure: Figure) -> None:
    run = fly("track", every=5)
    error, margin = stacked(
        figure, "Time (s)", "Angle from the site (deg)", "Sun outside the\nnearest cone (deg)"
    )
    error.semilogy(run["t_s"], run["true.pointing_error_deg"])
    shade(error, run["t_s"], run["mode"] == "slew", "Mode slew")
    margin.plot(run["t_s"], run["true.keep_out_margin_deg"])
    margin_deg = run.scenario.fsw.pointing.keep_out_margin_deg
    margin.axhline(margin_deg, label="keep_out_margin_deg", **GUIDE)
