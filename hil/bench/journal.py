"""The events of a run."""

from collections.abc import Sequence
from typing import Any

from fsw.interface.messages import CommandMessage


class Journal:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._reported: Sequence[Any] = ()
        self._complaints: set[str] = set()
        self.tick = 0
        self.waiting: list[dict[str, Any]] = []  # To be logged; the loop empties it.
        self.history: list[dict[str, Any]] = []
        self.malformed = 0

    def note(self, source: str, name: str, text: str) -> None:
        self.note_at(self.tick, self.tick / self._rate_hz, source, name, text)

    def note_at(self, tick: int, t_s: float, source: str, name: str, text: str) -> None:
        event = {"tick": tick, "t_s": t_s, "source": source, "name": name, "text": text}
        self.waiting.append(event)
        self.history.append(event)

    def note_malformed(self, part: str, text: str) -> None:
        """All are counted, but only the first of each part of a reply raises an event."""
        self.malformed += 1
        if part not in self._complaints:
            self._complaints.add(part)
            self.note("link", "malformed", f"the flight computer sent {text}")

    def note_reported(self, reply: CommandMessage, after_tick: int, t_s: float) -> None:
        """The new events of a reply, which answers the time `t_s`."""
        for event in reply.events:
            match event:
                case [int(tick), str(name), str(text)] if 0 <= tick <= reply.tick:
                    if tick > after_tick or event not in self._reported:
                        then_s = t_s - (reply.tick - tick) / self._rate_hz
                        self.note_at(tick, then_s, "fsw", name, text)
                case _:
                    wanted = f"[a tick up to {reply.tick}, name, text]"
                    self.note_malformed("events", f"the event {event!r:.80}, not {wanted}")
        self._reported = reply.events
