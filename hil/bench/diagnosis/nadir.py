"""How near a body axis stays to the nadir, which checks an attitude's frame against the orbit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw.models.algebra import Vec3
from fsw.models.goals import geodetic_up
from fsw.runtime.structs import Table
from hil.bench.diagnosis.kinematics import rotations
from hil.bench.diagnosis.roles import ATTITUDE
from hil.formats.log.stream import LogStream
from hil.formats.scenario.schema import Scenario
from hil.formats.spool import Spool, median

_NEAR_DEG = 5.0
_ATTITUDES = {
    "measured": (f"sensor.{ATTITUDE.name}_valid", "sensor.q_nb"),
    "estimated": ("fsw.attitude_known", "fsw.q_nb"),
}


def nadir_offsets(log: LogStream, scenario: Scenario) -> dict[str, Any]:
    """Of the measured and the estimated attitude, each only if an axis of it stays near."""
    if not scenario.orbit:
        return {}
    names = [n for flag, q in _ATTITUDES.values() for n in (flag, *(f"{q}.{p}" for p in "wxyz"))]
    spools = {whose: Spool(7) for whose in _ATTITUDES}
    for block in log.blocks(["t_s", *names]):
        for spool, part in zip(spools.values(), np.hsplit(block[:, 1:], 2), strict=True):
            if (rows := (part[:, 0] > 0) & np.isfinite(part).all(axis=1)).any():
                states = scenario.orbit.states_n(scenario.epoch, block[rows, 0])
                spool.append(np.hstack([states[:, :3], part[rows, 1:]]))
    offsets = {whose: _offsets(spool) for whose, spool in spools.items() if len(spool)}
    return {whose: found for whose, found in offsets.items() if found}


def _nadirs_b(spool: Spool, geodetic: bool) -> Iterator[Table]:
    for block in spool.blocks():
        up = block[:, :3] / np.linalg.norm(block[:, :3], axis=1, keepdims=True)
        if geodetic:
            up = np.array([geodetic_up(Vec3(*position)) for position in block[:, :3].tolist()])
        yield rotations(block[:, 3:]).inv().apply(-up)


def _offsets(spool: Spool) -> dict[str, Any]:
    total = np.sum([nadirs.sum(axis=0) for nadirs in _nadirs_b(spool, False)], axis=0)
    place = int(np.abs(total).argmax())
    axis = np.eye(3)[place] * np.copysign(1, total[place])
    found: dict[str, Any] = {"axis": "-+"[int(axis[place] > 0)] + "xyz"[place]}
    for kind in ("geocentric", "geodetic"):
        angles_deg = Spool(1)
        for nadirs in _nadirs_b(spool, kind == "geodetic"):
            sines = np.linalg.norm(np.cross(nadirs, axis), axis=1)
            angles_deg.append(np.degrees(np.arctan2(sines, nadirs @ axis))[:, None])
        angles_deg = angles_deg.sorted()
        middle_deg = median(block[:, 0] for block in angles_deg.blocks())
        if middle_deg > _NEAR_DEG:
            return {}
        found[kind] = {"median_deg": middle_deg, "worst_deg": angles_deg.span()[1]}
    return found
