"""Pointing with rods alone and on one wheel, on hardware that is not as the software was told."""

from hil.bench.fleet import Fleet
from hil.formats.scenario.loading import load_scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

_NODES_DEG = (20, 140, 260)


def study(dossier: Dossier, fleet: Fleet) -> None:
    for name in ("rods-only", "field-only", "momentum-bias"):
        cases = {node: load_scenario(name, {"orbit.node_deg": node}) for node in _NODES_DEG}
        runs = fleet.fly(cases, 20)
        for node, run in runs.items():
            for verdict in run.summary["requirements"]:
                claim = f"{name}, node {node}°, once settled. {verdict['name']}"
                dossier.below(claim, verdict["below"], verdict["measured"])
        lines = {f"node {n}°": (r["t_s"], r["true.pointing_error_deg"]) for n, r in runs.items()}
        chart = line_chart("Time (s)", "Error (deg)", lines, log=True, level=verdict["below"])
        dossier.plot(name, chart)
