"""The estimator's innovations against its own covariance, which needs no truth."""

from typing import Any

import numpy as np

from hil.log.stream import LogStream

# The mean and the 95th percentile of χ² for the degrees of freedom that each sensor gives.
_EXPECTED = {"magnetometer": (2, 5.991), "sun_sensor": (2, 5.991), "star_tracker": (3, 7.815)}


def estimator_consistency(log: LogStream) -> dict[str, Any]:
    visible = log.columns.visible()
    sensors = [name for name in _EXPECTED if f"fsw.{name}_nis" in visible]
    gate = log.description["scenario"]["fsw"]["estimator"]["gate"]
    bounds = np.array([_EXPECTED[name][1] for name in sensors])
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
                "expected_nis": _EXPECTED[name][0],
            }
            for name, (samples, accepted, within, total) in zip(
                sensors, totals.T.tolist(), strict=True
            )
            if samples
        },
    }
