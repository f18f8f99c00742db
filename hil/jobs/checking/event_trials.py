"""Trials of what a flight computer repeats, and is sent again, until it is acknowledged."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from hil.jobs.checking.computer import is_event
from hil.jobs.checking.dialogue import Dialogue
from hil.jobs.checking.rules import Broken, NotCheckable, Rule
from hil.jobs.checking.trials import Trial

_ORDER = {"mode": "standby"}  # It moves nothing, and obeying or refusing it may raise an event.
_NO_EVENT = "it raised no event, even for a telecommand"


def _events_after(dialogue: Dialogue, acknowledged: int, orders: Sequence[int] = ()) -> list[Any]:
    question: Any = dialogue.subject.question(dialogue.next_number())
    telecommands = [[number, _ORDER] for number in orders]
    question = question._replace(acknowledged=acknowledged, telecommands=telecommands)
    try:
        reply = dialogue.ask(question)
    except Broken as error:
        blamed = error.rule or (Rule.TELECOMMANDS if orders else Rule.REPLY)
        raise Broken(("with a telecommand, " if orders else "") + str(error), blamed) from None
    return list(filter(is_event, reply.events))


def _events(dialogue: Dialogue) -> None:
    """It comes first in the run, to catch the events that software raises as it starts."""
    held = dialogue.answered
    replies = [_events_after(dialogue, held, orders) for orders in ([], [0], [0], [0])]
    for earlier, later in pairwise(replies):
        lost = [event for event in earlier if event not in later]
        if lost and all(name != "events_dropped" for _, name, _ in later):
            raise Broken(f"it dropped {lost[0]!r:.60} before that was acknowledged")
    acknowledged = dialogue.answered
    if kept := [event for event in _events_after(dialogue, acknowledged) if event in replies[-1]]:
        raise Broken(f"it still sent {kept[0]!r:.60} with tick {acknowledged} acknowledged")
    if not any(replies[:-1]):
        raise NotCheckable(_NO_EVENT)


def _telecommands(dialogue: Dialogue) -> None:
    """An event shows obedience if it comes with each new number, and not without one."""
    held = dialogue.answered

    def raised(acknowledged: int, *orders: int) -> set[str]:
        events = _events_after(dialogue, acknowledged, orders)
        return {name for tick, name, _ in events if tick == dialogue.answered}

    first, repeats = raised(held, 1), raised(held, 1) & raised(held, 1)
    unprompted = raised(dialogue.answered)
    if not (signs := (first & raised(dialogue.answered, 2)) - unprompted):
        raise NotCheckable("no event shows when it obeys a telecommand")
    if again := signs & repeats:
        raise Broken(f"it raised {min(again)!r:.40} for each copy of one telecommand")


EVENT_TRIALS = (Trial(Rule.EVENTS, _events), Trial(Rule.TELECOMMANDS, _telecommands))
