"""This project's planned CMG recovery, beside Jin and Leeghim's law."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fsw.devices.actuators import gimballed_axes
from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.toml_files import read_toml
from hil.jobs.analysis.cluster import beyond_envelope, modules_of
from hil.jobs.verification.claims import Dossier
from hil.jobs.verification.cmg_failure import LAYOUTS, SETTLED_DEG_S, STARTS, outcome
from hil.views.report.charts import line_chart

WITHIN_S, HOLD_S, MOST_REVERSALS = 15, 600, 5
_RANDOM_STARTS, _NOISY_STARTS = 200, 100
_SPARE_RATE_DEG_S = 0.1
_OUT_OF_REACH = (
    "No gimbal angles can hold this momentum, so no law can stop the body until the failed rotor "
    "has run down further."
)
_NOISY_SENSORS = read_toml(Path(__file__).with_name("noisy-sensors.toml"))


def case(layout: str, gimbal_deg: Any, changes: dict[str, Any] | None = None) -> Scenario:
    settings = {"cmg.layout": layout, "cmg.gimbal_deg": gimbal_deg, "fsw.cmg.recovery": "planned"}
    return load_scenario(
        "cmg-failure", settings | {"duration_s": WITHIN_S + HOLD_S} | (changes or {})
    )


def random_cases(count: int, noisy: bool) -> dict[int, Scenario]:
    """Half on each layout. Noisy ones also start with momentum that the CMGs must keep."""
    random, cases = np.random.default_rng(int(noisy)), {}
    for number in range(count):
        direction = random.normal(size=3)
        spare = {"initial.rate_b_deg_s": _SPARE_RATE_DEG_S * direction / np.linalg.norm(direction)}
        changes = _NOISY_SENSORS | spare | {"seed": number} if noisy else {}
        cases[number] = case(LAYOUTS[number % 2], random.uniform(-180, 180, 4), changes)
    return cases


def is_within_reach(run: Trace) -> bool:
    """Whether any angles of the three good gimbals could hold the momentum as the fourth fails."""
    cmg = run.scenario.cmg
    assert cmg
    failed_b, _ = gimballed_axes(*cmg.axes()[3], run["true.gimbal_rad.4"][0])
    total_b = run["true.momentum_b_nms"][10 * WITHIN_S] / (
        cmg.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s
    )
    return beyond_envelope(modules_of(cmg, lost=4), total_b - failed_b) < 1e-6


def _outcome_and_reach(run: Trace) -> tuple[tuple[float, int], bool]:
    return outcome(run), is_within_reach(run)


def _judge(dossier: Dossier, name: str, outcomes: list[tuple[float, int]], known: str = "") -> None:
    times_s, counts = zip(*outcomes, strict=True)
    dossier.below(f"{name}: slowest to settle (s)", WITHIN_S, max(times_s), known)
    few = max(counts) <= MOST_REVERSALS
    dossier.judge(f"{name}: most reversals", MOST_REVERSALS, max(counts), few, "at most", known)


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        f"A run settles when the rate is below {SETTLED_DEG_S} deg/s and stays there until "
        f"{WITHIN_S + HOLD_S} s. Times count from the failure, so they include finding it."
    )
    listed = fleet.fly({key: case(*key) for key in product(LAYOUTS, STARTS)})
    _judge(dossier, "The paper's ten starts", [outcome(run) for run in listed.values()])
    _judge(
        dossier,
        f"{_RANDOM_STARTS} random starts",
        fleet.measure(random_cases(_RANDOM_STARTS, False), outcome),
    )
    noisy = fleet.measure(random_cases(_NOISY_STARTS, True), _outcome_and_reach)
    for within, name, known in ((True, "within reach", ""), (False, "out of reach", _OUT_OF_REACH)):
        if chosen := [result for result, reachable in noisy if reachable == within]:
            _judge(dossier, f"Noise and spare momentum, {len(chosen)} {name}", chosen, known)

    for start in ((45, 45, 45, 45), (-90, 90, 90, 95)):
        paper = {"fsw.cmg.recovery": "rearrange", "duration_s": 200}
        runs: dict[str, Trace] = fleet.fly({"the paper's, rearranged": case("box90", start, paper)})
        runs["planned"] = listed["box90", start]
        lines = {
            n: (r["t_s"][:2000], r["true.rate_deg_s"][:2000].clip(1e-5)) for n, r in runs.items()
        }
        chart = line_chart("Time (s)", "Rate (deg/s)", lines, log=True, level=SETTLED_DEG_S)
        dossier.plot(f"box90 from {list(start)}", chart)
