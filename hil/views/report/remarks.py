"""Sentences that go with a section of a run's report: why it lacks a plot, or what one shows."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from hil.views.report.history import History
from hil.views.report.panels import BY_SPEED, KEEP_OUT_MARGIN, Panel
from hil.views.report.plotting import has_content
from hil.views.report.wording import share_text


def friction_remark(panels: Sequence[Panel], history: History) -> str:
    """Read from the commands, since with `drive = "auto"` the scenario does not say."""
    friction = [p for p in panels if BY_SPEED in p.unplotted and p.signals[0] in history.curves]
    if not friction or BY_SPEED not in history.curves:
        return ""
    share = fmean(curve.mean for curve in history.curves[BY_SPEED].values())
    plotted = any(has_content(panel, history) for panel in friction)
    if not (0.5 if plotted else 0.0) < share <= 1.0:
        return ""
    return (
        f"Wheel friction was {'learnt for only part of the run' if plotted else 'not learnt'}: "
        f"that takes torque commands, and the wheels were driven by speed for "
        f"{share_text(share, 0)} of the time (see fsw.rate.drive)."
    )


def margin_remark(panels: Sequence[Panel], history: History) -> str:
    if not any(KEEP_OUT_MARGIN in p.signals and has_content(p, history) for p in panels):
        return ""
    [curve] = history.curves[KEEP_OUT_MARGIN].values()
    least = np.nanargmin(curve.values)
    return (
        f"The least margin was {curve.values[least]:.2f}° between the Sun and a keep-out cone, "
        f"at {curve.t_s[least]:,.1f} s."
    )
