"""What one end of a link counts and times."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

NOT_READING = "is not reading, so messages to it are dropped"
HUNG_UP = "closed its connection"
_MOST_NOTES = 20

Drops = tuple[int, int, int]  # Damaged, stale and repeated.


@dataclass
class Health:
    """Times are the last exchange's. Counts run from the start. `far` is what the peer reports."""

    round_trip_s: float = math.nan
    compute_s: float = math.nan
    missed: int = 0
    retries: int = 0
    damaged: int = 0
    stale: int = 0
    repeated: int = 0
    far_damaged: int = 0
    far_stale: int = 0
    far_repeated: int = 0
    restarts: int = 0
    unplugged: int = 0

    def __post_init__(self) -> None:
        self.notes: dict[str, None] = {}  # In order. Not a field, because fields are logged.
        self.flaw = ""  # Of the last unsound frame.
        self._far_drops: Drops = (0, 0, 0)  # As last reported, which is since the peer's reset.

    def drop_frame(self, flaw: str) -> None:
        """Noise is to be expected on a line, so it is no trouble until nothing else comes."""
        self.damaged += 1
        self.flaw = flaw

    def explain_noise(self) -> str:
        return f"no sound frame came, and the last one {self.flaw}"

    def note(self, trouble: str) -> None:
        """Keep what a count cannot say, as words that follow the peer's name."""
        if len(self.notes) < _MOST_NOTES:
            self.notes[trouble] = None

    def reject(self, what: str) -> None:
        """Count something that the peer sent and that cannot be used."""
        self.damaged += 1
        self.note(f"sent {what}")

    def drops(self) -> Drops:
        return self.damaged, self.stale, self.repeated

    def explain_silence(self, before: Drops, troubles: Iterable[str]) -> str:
        """The end of a time-out's message, if the silence was not mere silence."""
        counts = zip(("damaged", "stale", "repeated"), self.drops(), before, strict=True)
        dropped = ", ".join(f"{now - then} {name}" for name, now, then in counts if now > then)
        if self.flaw and self.damaged > before[0]:
            dropped += f"; the last unsound frame {self.flaw}"
        clauses = [f"; it {trouble}" for trouble in list(troubles)[-3:]]
        return "".join(clauses) + (f"; messages dropped meanwhile: {dropped}" if dropped else "")

    def status(self, compute_s: float) -> list[int]:
        """The `status` item of a reply."""
        return [round(compute_s * 1e6), self.damaged, self.stale, self.repeated]

    def take_status(self, status: Any) -> None:
        """Counts what the peer has dropped since its last status."""
        if (drops := _drops_in(status)) is None:
            return self.reject("a status that is not four counts")
        self.compute_s = status[0] * 1e-6 if status[0] else math.nan
        if drops != self._far_drops:
            new = [now - then for now, then in zip(drops, self._far_drops, strict=True)]
            damaged, stale, repeated = drops if min(new) < 0 else new  # Only a reset lowers one.
            self.far_damaged += damaged
            self.far_stale += stale
            self.far_repeated += repeated
            self._far_drops = drops

    def count_from(self, status: Any) -> None:
        """Leave out what the peer had dropped by its WELCOME, as in an earlier run."""
        self._far_drops = _drops_in(status) or self._far_drops

    def counts(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in FIGURES if not name.endswith("_s")}


FIGURES = tuple(field.name for field in fields(Health))


def _drops_in(status: Any) -> Drops | None:
    match status:
        case [int(), int(damaged), int(stale), int(repeated)] if min(status) >= 0:
            return damaged, stale, repeated
    return None


def peer_names(boards: int) -> list[str]:
    return ["fsw", *(f"board{number}" for number in range(1, boards + 1))]


def health_columns(boards: int) -> list[str]:
    timing = [f"link.{name}" for name in ("lateness_s", "overruns", "made_safe")]
    return timing + [f"link.{name}.{peer}" for name in FIGURES for peer in peer_names(boards)]
