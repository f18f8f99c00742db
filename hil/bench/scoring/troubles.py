"""What went wrong in a run, in sentences, whether or not a requirement noticed."""

from collections.abc import Iterator, Sequence
from typing import Any

from hil.base.terminal import abridged

Trouble = dict[str, str]  # Its `kind`, by which a campaign counts it, and its `text`.

DEVICE_EVENTS = ("sensor_failed", "sensor_silent", "wheel_failed", "rod_failed", "cmg_failed")
_KIND_OF_EVENT = dict.fromkeys(DEVICE_EVENTS, "device out") | {
    "telecommand_refused": "order refused",
    "turn_refused": "order refused",
    "turn_abandoned": "order abandoned",
    "goal_kept_out": "goal kept out",
    "unexplained": "unexplained fault",
    "attitude_lost": "attitude lost",
    "attitude_corrected": "attitude lost",
    "orbit_coasts": "orbit not sent up",
    "malformed": "malformed reply",
    "events_dropped": "events dropped",
    "trouble": "link trouble",
    "restarted": "restart",
    "made_safe": "commands lost",
    "doubtful_input": "doubtful input",
}
_MOST_QUOTED, _LONGEST_QUOTE = 4, 200


def trouble(kind: str, text: str) -> Trouble:
    return {"kind": kind, "text": text}


def troubles_in(events: Sequence[dict[str, Any]]) -> Iterator[Trouble]:
    by_kind: dict[str, list[dict[str, Any]]] = {}
    for event in events:
        if kind := _KIND_OF_EVENT.get(event["name"]):
            by_kind.setdefault(kind, []).append(event)
    for kind, found in by_kind.items():
        yield from quoted(kind, found)


def quoted(kind: str, events: Sequence[dict[str, Any]]) -> Iterator[Trouble]:
    for event in events[:_MOST_QUOTED]:
        quote = abridged(event["text"], _LONGEST_QUOTE)
        quote += "" if quote.endswith("…") else "."
        yield trouble(kind, f"{kind.capitalize()} at {event['t_s']:,.1f} s: {quote}")
    if (more := len(events) - _MOST_QUOTED) > 0:
        verb = "is" if more == 1 else "are"
        yield trouble(kind, f"{kind.capitalize()}: {more:,} more {verb} among the events.")
