"""The events of a run."""

from typing import Any

from fsw.interface.messages import CommandMessage


class Journal:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.tick = 0
        self.waiting: list[dict[str, Any]] = []  # To be logged; the loop empties it.
        self.history: list[dict[str, Any]] = []

    def note(self, source: str, name: str, text: str) -> None:
        self.note_at(self.tick, self.tick / self._rate_hz, source, name, text)

    def note_at(self, tick: int, t_s: float, source: str, name: str, text: str) -> None:
        event = {"tick": tick, "t_s": t_s, "source": source, "name": name, "text": text}
        self.waiting.append(event)
        self.history.append(event)

    def note_reported(self, reply: CommandMessage, after_tick: int, t_s: float) -> None:
        """The new events of a reply, which answers the time `t_s`."""
        for event in reply.events:
            match event:
                case [int(tick), str(name), str(text)] if after_tick < tick <= reply.tick:
                    self.note_at(tick, t_s - (reply.tick - tick) / self._rate_hz, "fsw", name, text)
