"""The estimator's innovations against its own covariance, which needs no truth."""

from typing import Any

import numpy as np

from fsw.devices.vehicle import units_among
from hil.bench.diagnosis.causes import likely_causes
from hil.formats.log.stream import LogStream

_CHI_SQUARED_95 = {2: 5.991, 3: 7.815}  # By degrees of freedom, which are also its mean.
_LEAST_KNOWN_SHARE, _LEAST_WITHIN_SHARE = 0.5, 0.8


def distrusted_sensors(consistency: dict[str, Any]) -> list[str]:
    sensors = consistency["sensors"]
    return [name for name in sensors if sensors[name]["within_95_share"] < _LEAST_WITHIN_SHARE]


def estimator_consistency(log: LogStream) -> dict[str, Any]:
    found = _innovations(log)
    is_unknown = found["attitude_known_share"] < _LEAST_KNOWN_SHARE
    return found | {"causes": likely_causes(log, is_unknown, bool(distrusted_sensors(found)))}


def _innovations(log: LogStream) -> dict[str, Any]:
    sensors = {
        u.label: u.kind.freedom for u in units_among(log.columns.visible()) if u.kind.freedom
    }
    gate = log.description["scenario"]["fsw"]["estimator"]["gate"]
    bounds = np.array([_CHI_SQUARED_95[freedom] for freedom in sensors.values()])
    ticks, known, totals = 0, 0, np.zeros((4, len(sensors)))
    for block in log.blocks(["fsw.attitude_known", *(f"fsw.{name}_nis" for name in sensors)]):
        nis = block[:, 1:]
        ticks, known = ticks + len(block), known + int(np.sum(block[:, 0] > 0))
        counts = [np.sum(chosen, axis=0) for chosen in (nis >= 0, nis <= gate, nis <= bounds)]
        totals += [*counts, np.sum(nis, axis=0, where=nis <= gate)]
    return {
        "attitude_known_share": known / max(ticks, 1),
        "sensors": {
            name: {
                "samples": int(samples),
                "rejected_share": 1 - accepted / samples,
                "within_95_share": within / samples,
                "mean_accepted_nis": total / max(accepted, 1),
                "expected_nis": sensors[name],
            }
            for name, (samples, accepted, within, total) in zip(
                sensors, totals.T.tolist(), strict=True
            )
            if samples
        },
    }
