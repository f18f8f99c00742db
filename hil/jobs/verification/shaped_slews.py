"""This project's shaped slews, beside the same slews unshaped."""

import numpy as np

from fsw.models.units import DEG
from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

_TRUE_HZ, _MOST_SHARE = 0.1, 0.1
_STILL_FROM_S = 230.0


def case(told_share: float, shaped: bool) -> Scenario:
    """The first slew of `panels`, with the frequency told as this share of the truth."""
    told = {"fsw.model.panels.frequency_hz": told_share * _TRUE_HZ, "fsw.pointing.shaped": shaped}
    return load_scenario("panels", told | {"duration_s": 299})


def ringing_deg(run: Trace) -> float:
    """The largest deflection, once the slew has ended and no longer bends the panels."""
    return float(np.abs(run["true.panel_rad"][run["t_s"] >= _STILL_FROM_S]).max()) / DEG


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        f"A 40° roll starts at 50 s. Ringing is the largest deflection from {_STILL_FROM_S:g} s."
    )
    for told_share in (0.85, 1.0, 1.15):
        runs = fleet.fly({"shaped": case(told_share, True), "unshaped": case(told_share, False)})
        name, shaped = f"Told {told_share:.0%} of the frequency", runs["shaped"]
        share = ringing_deg(shaped) / ringing_deg(runs["unshaped"])
        dossier.below(f"{name}: ringing over that of an unshaped slew", _MOST_SHARE, share)
        error_deg = shaped["true.pointing_error_deg"][shaped["t_s"] >= _STILL_FROM_S].max()
        dossier.below(f"{name}: pointing error after it (deg)", 0.05, error_deg)
        lines = {key: (run["t_s"], run["true.panel_rad.1"] / DEG) for key, run in runs.items()}
        dossier.plot(name, line_chart("Time (s)", "Deflection (deg)", lines))
