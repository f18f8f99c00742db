"""Sentences that say why a section of a run's report lacks a plot."""

from collections.abc import Sequence
from statistics import fmean

from hil.views.report.history import History
from hil.views.report.panels import BY_SPEED, Panel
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
