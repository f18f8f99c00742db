"""A log's columns with the inertial ones in other axes, each row at its own time."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby

import numpy as np

from fsw.models.inertial import Inertial, turn_to_teme
from fsw.runtime.structs import Table
from hil.bench.reframing import inertial_starts
from hil.formats.log.stream import LogStream


def epoch_of(log: LogStream) -> datetime:
    return datetime.fromisoformat(log.description["scenario"]["epoch"])


def estimate_signal(log: LogStream) -> str:
    """Another computer may give its attitude a name of its own."""
    return f"fsw.{log.description['scenario'].get('computer', {}).get('attitude') or 'q_nb'}"


def framed_blocks(
    log: LogStream, names: Sequence[str], frame: Inertial, ticks: int = 2048, drawn: bool = False
) -> Iterator[Table]:
    """`names` starts with `t_s`. With `drawn`, the ticks that were thinned out are left out."""
    spans = {}
    for signal, run in groupby(range(len(names)), lambda place: names[place].rpartition(".")[0]):
        places = list(run)
        spans[signal] = range(places[0], places[-1] + 1)
    vectors, attitudes = inertial_starts(spans, estimate_signal(log))
    for block in log.drawn_blocks(names) if drawn else log.blocks(names, ticks):
        if frame != "teme":
            turn = turn_to_teme(frame, epoch_of(log), np.nan_to_num(block[:, 0])).inv()
            matrices, q = turn.as_matrix(), turn.as_quat(canonical=True)
            for vector in (block[:, start : start + 3] for start in vectors):
                vector[:] = np.einsum("nij,nj->ni", matrices, vector)
            for attitude in (block[:, start : start + 4] for start in attitudes):
                attitude[:] = _product(q[:, 3:], q[:, :3], attitude[:, :1], attitude[:, 1:])
        yield block


def _product(w: Table, vector: Table, other_w: Table, other: Table) -> Table:
    """scipy's would refuse the zeros and gaps of ticks with no sample."""
    scalar = w * other_w - np.sum(vector * other, axis=1, keepdims=True)
    return np.hstack([scalar, w * other + other_w * vector + np.cross(vector, other)])
