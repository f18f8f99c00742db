"""This project's fault matrix: how soon each fault is found, and what follows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.verification.claims import Dossier
from plant.faults import WEAKNESSES, Fault

_AT_S, _JUDGED_S, _POINTING_DEG = 150, 100, 0.1
_COARSE_DEG = 0.5  # With only the coarse sensors, which are misaligned by more.
_ALARMS = (
    "sensor_failed",
    "sensor_silent",
    "wheel_failed",
    "rod_failed",
    "cmg_failed",
    "unexplained",
)
_SLEWS = [{"at_s": _AT_S + 5, "target_deg": [10, 5, 10]}]
# An actuator shows that it is dead only when it is used.
_NEEDS_A_SLEW = [("wheel", "dead"), ("cmg", "gimbal_stuck"), ("cmg", "gimbal_free")]
_ORDINARY = {
    "duration_s": 1500,
    "initial": {"frame": "nadir", "attitude_deg": [0, 0, 0], "rate_b_deg_s": [0, -0.06, 0]},
    "fsw.mode": "nadir",
}
_ON_WHEELS = {
    "cmg.enabled": False,
    "wheels.axes_b": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]],
    "wheels.speed_rpm": [600, -200, 300, 100],
    "fsw.dump": {"enabled": True, "gain_per_s": 0.002},
}
_ON_CMGS = {"duration_s": 2000, "fsw.actuator": "cmgs"}
_NUMBERS = {"tachometer": 1, "wheel": 1, "rod": 2, "cmg": 2, "encoder": 2}


class Outcome(NamedTuple):
    found_s: float | None
    evidence: str
    alarms: list[str]
    mode: str
    worst_deg: float
    final_deg: float


def case(device: str, kind: str, seed: int = 0) -> Scenario:
    fault = {"at_s": _AT_S, "device": device, "kind": kind, "number": _NUMBERS.get(device)}
    settings = _ORDINARY | (_ON_CMGS if device in ("cmg", "encoder") else _ON_WHEELS)
    settings |= {"telecommands": _SLEWS if (device, kind) in _NEEDS_A_SLEW else []}
    return load_scenario(
        "mission", settings | {"faults": [fault], "requirements": [], "seed": seed}
    )


def cases() -> Iterator[tuple[str, str]]:
    fitted = load_scenario("mission")
    for device, weakness in WEAKNESSES.items():
        if device != "damper" and Fault.fitted(device, fitted):
            yield from ((device, kind) for kind in weakness.kinds)


def alarms(run: Trace) -> list[dict[str, Any]]:
    return [event for event in run.events if event["name"] in _ALARMS]


def outcome(run: Trace) -> Outcome:
    raised, t_s, error_deg = alarms(run), run["t_s"], run["true.pointing_error_deg"]
    return Outcome(
        raised[0]["t_s"] - _AT_S if raised else None,
        raised[0]["text"] if raised else "",
        [event["text"] for event in raised],
        str(run["mode"][-1]),
        float(np.nanmax(error_deg[t_s >= _AT_S])),
        float(np.nanmax(error_deg[t_s >= t_s[-1] - _JUDGED_S])),
    )


def _limit_deg(device: str) -> float:
    return _COARSE_DEG if device == "star_tracker" else _POINTING_DEG


def is_survived(device: str, kind: str, found: Outcome) -> bool:
    """The right device alone is named, and nadir is held at the end."""
    blamed = {"tachometer": "wheel", "encoder": "cmg"}.get(device, device).replace("_", " ")
    name = f"{blamed} {_NUMBERS.get(device, '')}"
    fair = all(text.lower().startswith(name) for text in found.alarms)
    named = bool(found.alarms) or kind == "spikes"  # Spikes need only be rejected.
    held = found.mode == "nadir" and found.final_deg < _limit_deg(device)
    return fair and named and (found.found_s or 0) >= 0 and held


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        f"Each fault strikes at {_AT_S} s in nadir pointing, on the spacecraft of `mission`, "
        "with its ordinary errors: see the manual's page on faults. A dead wheel and a stuck or "
        "free gimbal are followed 5 s later by a 15° slew, which their worst error includes. "
        f"The last error is that of the last {_JUDGED_S} s."
    )
    runs = fleet.fly({key: case(*key) for key in cases()}, every=5)
    for (device, kind), run in runs.items():
        found = outcome(run)
        when = "never found" if found.found_s is None else f"found in {found.found_s:.1f} s"
        measured = f"{when}; worst {found.worst_deg:.2g}°; {found.mode} at {found.final_deg:.2g}°"
        claim = f"{device} {kind}".replace("_", " ")
        dossier.judge(
            claim,
            "nadir held" if kind == "spikes" else "isolated, and nadir held",
            measured,
            is_survived(device, kind, found),
            f"{_limit_deg(device)}°",
        )
