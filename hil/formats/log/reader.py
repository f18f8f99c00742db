"""A log as Python users see it: signals as numpy arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import find_signal
from hil.formats.scenario.diagnosis import suggestion

_CACHED_BYTES = 256 * 2**20


class Log:
    """A recorded run. `log["true.rate_b_rad_s"]` is an array with a row for each tick."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stream = LogStream(Path(path))
        self._table: NDArray[np.float64] | None = None
        self.path = self._stream.path
        self.scenario: dict[str, Any] = self._stream.description["scenario"]
        self.versions: dict[str, str] = self._stream.description["versions"]
        self.columns = self._stream.columns.visible()

    def __len__(self) -> int:
        return self._stream.survey.ticks

    def __contains__(self, signal: str) -> bool:
        return bool(find_signal(self.columns, signal))

    def __getitem__(self, signal: str) -> NDArray[Any]:
        """A column, or all the components of a vector. `mode` gives names."""
        places = find_signal(self.columns, signal)
        if not places:
            raise KeyError(f"no signal {signal}{suggestion(signal, self.columns)}")
        if self._table is None and len(self) * len(self.columns) * 8 < _CACHED_BYTES:
            self._table = self._stream.gather(self.columns)
        if self._table is None:
            values = self._stream.gather([self.columns[place] for place in places])
        else:
            values = self._table[:, places]
        if signal == "mode":
            return self._stream.mode_names(values[:, 0])
        return values[:, 0] if signal in self.columns else values

    @property
    def events(self) -> list[dict[str, Any]]:
        """Each has `tick`, `t_s`, `source`, `name` and `text`."""
        return self._stream.survey.events

    @property
    def summary(self) -> dict[str, Any] | None:
        """How the run ended, or None if the log has no end."""
        return self._stream.survey.outcome

    @property
    def damage(self) -> list[str]:
        """What the log lacks, and what else its file holds, in words. Empty if it is whole."""
        return self._stream.damage


def load_log(path: str | os.PathLike[str]) -> Log:
    """Open a log, or the `run.mcap` in a run's folder."""
    return Log(path)
