"""Which attitudes a log holds, and on which ticks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.runtime.structs import Table
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.framing import estimate_signal

_KNOWN = "fsw.attitude_known"


class History(NamedTuple):
    quaternion: list[str]
    flags: list[str]

    def columns(self) -> list[str]:
        return self.quaternion + self.flags

    def read(self, block: Table, names: Sequence[str]) -> tuple[NDArray[np.bool_], Table]:
        """Which rows have an attitude, and each row's quaternion with its scalar last."""
        values = block[:, [names.index(name) for name in self.columns()]]
        whole = np.abs(np.linalg.norm(values[:, :4], axis=1) - 1) < 0.1
        return whole & (values[:, 4:] > 0).all(axis=1), np.roll(values[:, :4], -1, axis=1)


def histories_of(log: LogStream) -> dict[str, History]:
    """Those of `truth` and `estimate` that it has, in that order."""
    visible, estimate = log.columns.visible(), estimate_signal(log)
    signals = {"truth": "true.q_nb", "estimate": estimate}
    first = next(log.rows(), None)
    if not (first and first.truth):
        del signals["truth"]
    found = {}
    for which, signal in signals.items():
        columns = [name for name in visible if name.rpartition(".")[0] == signal]
        if len(columns) == 4:
            found[which] = History(columns, [_KNOWN] * (signal == "fsw.q_nb" and _KNOWN in visible))
    return found
