"""Reads the signals that some panels need from a log, in one pass and in flat memory."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import find_signal
from hil.views.report.decimation import Array, Curve, Decimator
from hil.views.report.panels import Panel, Signal

_TRUTH_WITNESS = "true.q_nb.w"


class History(NamedTuple):
    """Only what has samples is listed."""

    span_s: tuple[float, float] | None
    has_truth: bool
    modes: dict[int, Curve]  # By code: present while the mode is in force.
    curves: dict[Signal, dict[str, Curve]]  # By component, which is "" for a single column.


def read_history(log: LogStream, panels: Iterable[Panel]) -> History:
    visible, modes = log.columns.visible(), log.description["modes"]
    signals = dict.fromkeys(
        signal for panel in panels for signal in panel.signals + panel.unplotted
    )
    lines = [
        (signal, visible[at])
        for signal in signals
        for at in find_signal(visible, signal.name)
        if not signal.only or visible[at].rpartition(".")[2] in signal.only
    ]
    flags = [signal.valid for signal, _ in lines if signal.valid]
    names = list(dict.fromkeys(["t_s", "mode", _TRUTH_WITNESS, *flags, *(n for _, n in lines)]))

    decimator = Decimator(1 + len(modes) + len(lines), log.survey.ticks // log.thin)
    has_truth = False
    last = dict.fromkeys(["mode", *(name for signal, name in lines if signal.held)], np.nan)
    for block in log.drawn_blocks(names):
        columns = dict(zip(names, block.T, strict=True))
        has_truth |= bool(np.isfinite(columns[_TRUTH_WITNESS]).any())
        silent = np.isnan(columns["mode"])
        for name, before in last.items():
            held = _held(columns[name], before)
            last[name] = held[-1]
            # A tick whose reply was lost is shown in the mode of the last one that came.
            columns[name] = held if name == "mode" else np.where(silent, np.nan, held)
        in_mode = [np.where(columns["mode"] == code, 0.0, np.nan) for code in range(len(modes))]
        values = [_usable(signal, name, columns, modes) for signal, name in lines]
        decimator.add(columns["t_s"], np.array([columns["t_s"], *in_mode, *values]).T)

    clock, *thinned = decimator.finish()
    curves: dict[Signal, dict[str, Curve]] = {}
    for (signal, name), curve in zip(lines, thinned[len(modes) :], strict=True):
        if curve.t_s.size and not (signal.stand_in and has_truth):
            curves.setdefault(signal, {})[name[len(signal.name) + 1 :]] = curve
    return History(
        (float(clock.t_s.min()), float(clock.t_s.max())) if clock.t_s.size else None,
        has_truth,
        {code: curve for code, curve in enumerate(thinned[: len(modes)]) if curve.t_s.size},
        curves,
    )


def _held(values: Array, before: float) -> Array:
    """Each NaN gives way to the last value before it."""
    values = np.append(before, values)
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))][1:]


def _usable(signal: Signal, name: str, columns: dict[str, Array], modes: list[str]) -> Array:
    with np.errstate(over="ignore"):
        values = columns[name] / signal.unit
    if signal.valid:
        values[~(columns[signal.valid] > 0)] = np.nan
    if signal.modes:
        codes = [code for code, mode in enumerate(modes) if mode in signal.modes]
        values[~np.isin(columns["mode"], codes)] = np.nan
    return values
