"""Picks one run out of a file that may also hold repeats of it, or other runs."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from hil.formats.log.chunk import Chunk
from hil.formats.log.format import RUN


@dataclass
class Surplus:
    """What a file holds besides its first run."""

    repeated_chunks: int = 0
    repeated_ticks: int = 0
    other_chunks: int = 0
    other_ticks: int = 0

    def notes(self) -> list[str]:
        notes = []
        if self.repeated_chunks:
            repeated = _amount(self.repeated_chunks, self.repeated_ticks)
            notes.append(f"the file repeats {repeated} of this run, and the repeats are not read")
        if self.other_chunks:
            other = _amount(self.other_chunks, self.other_ticks)
            notes.append(
                f"the file goes on with {other} from another run or out of order, "
                "and only the first run is read"
            )
        return notes


def _amount(chunks: int, ticks: int) -> str:
    count, unit = (ticks, "tick") if ticks else (chunks, "chunk")
    return f"{count:,} {unit}{'s' * (count != 1)}"


def parse_description(data: bytes) -> dict[str, Any]:
    """Empty if it is not one."""
    try:
        description = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return description if isinstance(description, dict) else {}


def first_run(chunks: Iterable[Chunk], surplus: Surplus) -> Iterator[Chunk]:
    """Each chunk of the first run, once.

    The run is over at its outcome, or at a chunk that it cannot have written next.
    """
    seen: set[tuple[int, int]] = set()
    scenario, next_tick, now_ns, ended = None, 0, 0, False
    for chunk in chunks:
        if not len(chunk.starts):
            continue
        ticks, told = chunk.sensed_ticks().tolist(), [*map(parse_description, chunk.messages(RUN))]
        mark, start_ns = (len(chunk.data), chunk.crc), int(chunk.times_ns[0])
        # A paused run may truly write the same event twice, at the same time.
        if mark in seen and (ticks or told or ended or start_ns < now_ns):
            if not surplus.other_chunks:
                surplus.repeated_chunks += 1
                surplus.repeated_ticks += len(ticks)
                continue
        elif told and seen:
            ended |= "outcome" not in told[0] or scenario not in (None, told[0].get("scenario"))
        elif ticks:
            ended |= ticks[0] < next_tick
        if ended:
            surplus.other_chunks += 1
            surplus.other_ticks += len(ticks)
            continue
        seen.add(mark)
        next_tick, now_ns = ticks[-1] + 1 if ticks else next_tick, int(chunk.times_ns[-1])
        if told:
            scenario, ended = told[-1].get("scenario"), "outcome" in told[-1]
        yield chunk
