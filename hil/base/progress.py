"""How far a job has got."""

from dataclasses import dataclass


@dataclass(slots=True)
class Progress:
    """Written by a job, and read by whatever displays it, from any thread."""

    stage: str = "starting"
    done: int = 0
    total: int = 0
