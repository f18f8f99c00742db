"""Pointing with rods alone and on one wheel, on hardware that is not as the software was told."""

import numpy as np

from hil.bench.fleet import Fleet
from hil.formats.scenario.loading import load_scenario
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import line_chart

CITATION = "This project's own results, not a paper's."

_NODES_DEG = (20, 140, 260)
_FIELD_ONLY = {"gyro.enabled": False, "sun_sensor.enabled": False}
_SETTLED_S, _KNOWLEDGE_DEG = 15_000, 5.0


def study(dossier: Dossier, fleet: Fleet) -> None:
    for name in ("rods-only", "momentum-bias"):
        cases = {node: load_scenario(name, {"orbit.node_deg": node}) for node in _NODES_DEG}
        runs = fleet.fly(cases, 20)
        for node, run in runs.items():
            verdict = run.summary["requirements"][-1]
            claim = f"{name}, node {node}°: worst error once settled (deg)"
            dossier.below(claim, verdict["below"], verdict["measured"])
        lines = {f"node {n}°": (r["t_s"], r["true.pointing_error_deg"]) for n, r in runs.items()}
        chart = line_chart("Time (s)", "Error (deg)", lines, log=True, level=verdict["below"])
        dossier.plot(name, chart)
    cases = {n: load_scenario("rods-only", _FIELD_ONLY | {"orbit.node_deg": n}) for n in _NODES_DEG}
    for node, run in fleet.fly(cases, 20).items():
        errors_deg = run["true.knowledge_error_deg"][run["t_s"] >= _SETTLED_S]
        claim = f"a magnetometer and no other sensor, node {node}°: RMS knowledge error (deg)"
        dossier.below(claim, _KNOWLEDGE_DEG, float(np.sqrt(np.mean(errors_deg**2))))
