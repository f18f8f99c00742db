"""Plots of what the software makes of its sensors."""

import numpy as np
from matplotlib.figure import Figure

from tools.figures.drawing import GUIDE, fly, shade, stacked

_NT_PER_T = 1e9


def magnetometer_bias(figure: Figure) -> None:
    run = fly("mission", {"duration_s": 300})
    learnt_nt = run["fsw.magnetometer_bias_b_t"] * _NT_PER_T
    sent = np.isfinite(learnt_nt[:, 0])  # Learnt values come on one tick in ten.
    t_s, learnt_nt = run["t_s"][sent], learnt_nt[sent]
    sigma_nt = run["fsw.magnetometer_bias_sigma_b_t"][sent] * _NT_PER_T
    true_nt = run.scenario.model_dump()["magnetometer"]["bias_b_nt"]
    rows = stacked(figure, "Time (s)", *(f"Bias on {axis} (nT)" for axis in "xyz"))
    for i, axes in enumerate(rows):
        labels = ["Learnt", "±1σ", "True"] if i == 0 else [None] * 3
        value_nt, doubt_nt = learnt_nt[:, i], sigma_nt[:, i]
        axes.plot(t_s, value_nt, label=labels[0])
        axes.fill_between(t_s, value_nt - doubt_nt, value_nt + doubt_nt, alpha=0.2, label=labels[1])
        axes.axhline(true_nt[i], label=labels[2], **GUIDE)


def lqg(figure: Figure) -> None:
    run = fly("lqg", every=50)
    t_h = run["t_s"] / 3600
    [tilt] = stacked(figure, "Time (h)", "Angle (deg)")
    tilt.plot(t_h, run["true.pointing_error_deg"], label="True tilt from the field")
    tilt.plot(t_h, run["true.knowledge_error_deg"], linewidth=1, label="Error of the estimate")


def photodiodes(figure: Figure) -> None:
    faces = np.vstack([np.eye(3), -np.eye(3)]).tolist()
    diodes = {"normals_b": faces, "noise": 0.01, "albedo": 0.3}
    blind = {"sun_sensor.enabled": False, "star_tracker.enabled": False}
    run = fly("nadir", {"photodiodes": diodes, **blind}, every=50)
    t_min = run["t_s"] / 60
    light, error = stacked(
        figure, "Time (min)", "Light on each diode\n(Sun head-on = 1)", "Attitude error (deg)"
    )
    names = [f"{sign}{axis}" for sign in "+−" for axis in "xyz"]
    light.plot(t_min, run["sensor.illumination"], linewidth=1, label=names)
    error.plot(t_min, run["true.knowledge_error_deg"])
    shade(error, t_min, run["true.sunlit"] < 1, "Eclipse")
