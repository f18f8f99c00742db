"""This project's damping and dumping with thrusters, in geostationary orbit."""

import numpy as np

from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

_POINTING_FROM_S = 2000.0


def detumbling_cost(run: Trace) -> float:
    """The propellant used, over what a couple along the momentum would have needed."""
    thrusters, end = run.scenario.thrusters, int(np.argmax(run["mode"] != "detumble"))
    assert thrusters
    first_nms, last_nms = np.linalg.norm(run["true.momentum_b_nms"][[0, end]], axis=1)
    flows_kg_s = [thrusters.flow_kg_s(i) for i in range(len(thrusters.positions_b_m))]
    kg_per_nms = float(np.mean(flows_kg_s @ thrusters.on_times_s_per_nms()))
    return float(run["true.propellant_used_kg"][end] / (kg_per_nms * (first_nms - last_nms)))


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        "The bundled `geostationary`. Couples on the body axes need from 1 to √3 times the "
        "propellant of one that lies along the momentum."
    )
    run = fleet.fly({"run": load_scenario("geostationary")})["run"]
    t_s, stored_nms = run["t_s"], np.linalg.norm(run["true.wheel_momentum_b_nms"], axis=1)
    late = t_s >= _POINTING_FROM_S
    dossier.below("Time to detumble (s)", 120, t_s[np.argmax(run["mode"] != "detumble")])
    dossier.below("Propellant to detumble, over the least", 3**0.5, detumbling_cost(run))
    error_deg = run["true.pointing_error_deg"][late].max()
    dossier.below("Pointing error, dumps included (deg)", 0.1, error_deg)
    dossier.below("Wheel momentum (N m s)", 5.5, stored_nms[late].max())
    lines = {"wheels": (t_s[::10], stored_nms[::10])}
    dossier.plot("Stored momentum", line_chart("Time (s)", "Momentum (N m s)", lines))
