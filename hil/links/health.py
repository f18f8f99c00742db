"""What one end of a link counts and times."""

import math
from dataclasses import dataclass, fields


@dataclass(slots=True)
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

    def status(self, compute_s: float) -> list[int]:
        """The `status` item of a reply."""
        return [round(compute_s * 1e6), self.damaged, self.stale, self.repeated]

    def take_status(self, status: object) -> None:
        match status:
            case [int(compute_us), int(damaged), int(stale), int(repeated)]:
                self.compute_s = compute_us * 1e-6 if compute_us else math.nan
                self.far_damaged, self.far_stale, self.far_repeated = damaged, stale, repeated

    def counts(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in FIGURES if not name.endswith("_s")}


FIGURES = tuple(field.name for field in fields(Health))


def peer_names(boards: int) -> list[str]:
    return ["fsw", *(f"board{number}" for number in range(1, boards + 1))]


def health_columns(boards: int) -> list[str]:
    timing = [f"link.{name}" for name in ("lateness_s", "overruns", "made_safe")]
    return timing + [f"link.{name}.{peer}" for name in FIGURES for peer in peer_names(boards)]
