"""Compares recorded replies with new ones, a block at a time."""

from itertools import zip_longest
from typing import Any

import numpy as np

from fsw.interface.frames import CORE_TELEMETRY_BYTES, whole_telemetry
from fsw.interface.messages import CommandMessage
from hil.formats.scenario.columns import Columns

_BLOCK = 2048


def _event_text(one_or_none: Any) -> str:
    match one_or_none:
        case []:
            return "none"
        case [[int(), str(name), str(text)]]:
            return f'"{name}: {text}"'
    return f"{one_or_none[0]!r:.200}"


class Comparison:
    """Bit for bit, or with a `tolerance` to within tolerance × (1 + the recorded size).

    Commands that were `flown` came from other software than the recorded telemetry did. Their
    differences are listed, but count only against a flight computer that sends nothing else.
    """

    def __init__(
        self,
        recorded: Columns,
        replayed: Columns,
        tolerance: float,
        flown: bool = False,
        thinned: bool = False,
    ) -> None:
        self._sides, self._tolerance, self._flown = (recorded, replayed), tolerance, flown
        self._thinned = thinned
        old, new = (side.commands + side.telemetry for side in self._sides)
        self._names = [name for name in old if name in new]
        self._places = [[side.index(name) for name in self._names] for side in (old, new)]
        # What a log does not show, such as a signal that is not declared, is not judged.
        hidden = {*recorded.unused, *replayed.unused}
        self._hidden = [place for place, name in enumerate(self._names) if name in hidden]
        self._commands = len(recorded.commands)
        self._unequal: list[tuple[float, CommandMessage, CommandMessage]] = []
        self._largest: dict[str, dict[str, Any]] = {}
        self._first: dict[str, Any] | None = None
        self.ticks = self._mismatches = 0

    def add(self, t_s: float, old: CommandMessage, new: CommandMessage) -> None:
        self.ticks += 1
        if self._thinned and not old.telemetry:
            new = new._replace(telemetry=b"")
        if old[:4] != new[:4]:
            self._unequal.append((t_s, old, new))
            if len(self._unequal) >= _BLOCK:
                self._examine()

    def summary(self) -> dict[str, Any]:
        self._examine()
        largest = {name: self._largest[name] for name in self._names if name in self._largest}
        return {
            "ticks": self.ticks,
            "mismatches": self._mismatches,
            "first_mismatch": self._first,
            "largest_differences": largest,
        } | ({"flown_commands": True} if self._flown else {})

    def _examine(self) -> None:
        unequal, self._unequal = self._unequal, []
        if not unequal:
            return
        times_s, olds, news = zip(*unequal, strict=True)
        old, new = self._table(olds, 0), self._table(news, 1)
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.nan_to_num(np.abs(new - old), nan=np.inf, posinf=np.inf)
        differs = old.view(np.uint64) != new.view(np.uint64)
        differs &= ~(np.isnan(old) & np.isnan(new))
        differs[:, self._hidden] = False
        # Telemetry is optional, so a flight computer that sends none is judged on its commands.
        silent = [not (a.telemetry and b.telemetry) for a, b in zip(olds, news, strict=True)]
        differs[silent, self._commands :] = False
        brief = [len(a.telemetry) != len(b.telemetry) for a, b in zip(olds, news, strict=True)]
        differs[brief, self._commands + CORE_TELEMETRY_BYTES // 8 :] = False
        self._note_largest(np.where(differs, sizes, -1.0), times_s)
        if self._flown:
            differs[np.logical_not(silent), : self._commands] = False
        if self._tolerance:
            differs &= ~(sizes <= self._tolerance * (1 + np.abs(old)))

        for row, (a, b) in enumerate(zip(olds, news, strict=True)):
            has_events = not silent[row] or (self._thinned and not a.telemetry)
            if differs[row].any() or (has_events and self._events(a) != self._events(b)):
                self._mismatches += 1
                if not self._first:
                    when = {"tick": a.tick, "t_s": times_s[row]}
                    self._first = when | self._what_differs(differs[row], a, b)

    def _what_differs(self, differs: Any, *replies: CommandMessage) -> dict[str, str]:
        if differs.any():
            return {"field": self._names[differs.argmax()]}
        pairs = zip_longest(*map(self._events, replies))
        place = next(place for place, (old, new) in enumerate(pairs) if old != new)
        old, new = (_event_text(reply.events[place : place + 1]) for reply in replies)
        return {"field": "events", "recorded": old, "replayed": new}

    def _events(self, reply: CommandMessage) -> Any:
        """Their texts hold numbers, which a tolerance lets differ."""
        return [str(event[:2]) for event in reply.events] if self._tolerance else [*reply.events]

    def _table(self, replies: tuple[CommandMessage, ...], side: int) -> Any:
        commands, telemetry = (8 * len(names) for names in self._sides[side][1:3])
        data = b"".join(
            (reply.commands if len(reply.commands) == commands else b"\xff" * commands)
            + whole_telemetry(reply.telemetry, telemetry)
            for reply in replies
        )
        return np.frombuffer(data).reshape(len(replies), -1).take(self._places[side], axis=1)

    def _note_largest(self, sizes: Any, times_s: tuple[float, ...]) -> None:
        """A value on one side only has no size, and is counted apart."""
        one_sided = np.isinf(sizes)
        finite = np.where(one_sided, 0.0, sizes)
        for column in np.flatnonzero(finite.max(axis=0) >= 0):
            row = finite[:, column].argmax()
            entry = self._largest.setdefault(
                self._names[column], {"difference": 0.0, "t_s": times_s[row], "one_sided_ticks": 0}
            )
            entry["one_sided_ticks"] += int(one_sided[:, column].sum())
            if finite[row, column] > entry["difference"]:
                entry |= {"difference": float(finite[row, column]), "t_s": times_s[row]}
