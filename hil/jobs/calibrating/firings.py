"""When the thrusters fired. Their impulse is known too poorly to be part of a fit."""

import numpy as np

from fsw.devices.thrusters import Thrusters
from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.series import Mask, Series, lengths

_MARGIN_S = 1.0  # For latencies that were not told.
_SEEN_SHARE = 0.5  # Wherever a pulse falls, one pair of windows sees at least so much of it.


def unfired_steps(evidence: Evidence, t_s: Floats) -> Mask:
    """For each step between those times, whether no thruster was commanded in or near it."""
    given = evidence.commands("thruster_on_s")
    arrived = ~np.isnan(given.values).any(axis=1)
    # Where no command arrived, the last one may have held.
    last = np.maximum.accumulate(np.arange(len(given)) * arrived)
    firing = (given.values[last] > 0).any(axis=1, keepdims=True)
    fired_s = Series(given.t_s, firing.astype(float)).held_integral()
    return np.asarray(fired_s.at(t_s[1:] + _MARGIN_S) == fired_s.at(t_s[:-1] - _MARGIN_S))[:, 0]


def could_hide_a_pulse(thrusters: Thrusters, unexplained_nms: Table) -> bool:
    least_nms = thrusters.min_on_s * lengths(np.array(thrusters.torques_b_nm())).min()
    return bool(lengths(unexplained_nms).max() > _SEEN_SHARE * least_nms)
