"""Live frames, as users' Python code sees them: by the names that a log gives their signals."""

from collections.abc import Iterator, Mapping
from typing import Any

from fsw.interface.layout import Frame
from fsw.runtime.structs import Floats
from hil.formats.scenario.columns import Columns, find_signal
from hil.formats.scenario.diagnosis import suggestion


class Signals(Mapping[str, Any]):
    """A column is a float, and a vector a copy. `frames` are named as the parts of `Columns`."""

    def __init__(self, columns: Columns, **frames: Frame) -> None:
        self.views: dict[str, Floats] = {}
        self.others: dict[str, Any] = {}
        self._scalars = set(columns.every())
        for part, frame in frames.items():
            names = getattr(columns, part)
            fitted = [name for name in names[: len(frame.values)] if name not in columns.unused]
            for signal in (*fitted, *(name.rpartition(".")[0] for name in fitted)):
                if places := find_signal(names, signal):
                    self.views[signal] = frame.values[places[0] : places[-1] + 1]

    def __getitem__(self, signal: str) -> Any:
        if (view := self.views.get(signal)) is not None:
            return view.item() if signal in self._scalars else view.copy()
        if signal not in self.others:
            raise KeyError(f"no signal {signal}{suggestion(str(signal), list(self))}")
        return self.others[signal]

    def __iter__(self) -> Iterator[str]:
        return iter((*self.views, *self.others))

    def __len__(self) -> int:
        return len(self.views) + len(self.others)

    def sizes(self, prefix: str = "") -> dict[str, int]:
        return {name: len(view) for name, view in self.views.items() if name.startswith(prefix)}
