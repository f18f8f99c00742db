"""Trials of a board's making safe. The wire shows that only in the `safe` of a WELCOME."""

import secrets
import time
from contextlib import suppress

from fsw.interface.messages import Bye
from hil.jobs.checking.board import Board
from hil.jobs.checking.dialogue import Dialogue
from hil.jobs.checking.rules import Broken, NotCheckable, Rule
from hil.jobs.checking.trials import Trial

_SHORT_MS, _LONG_MS = 200, 3000
_GOODBYES, _PARTING_S = 3, 1.0
_OWN_WORD = "by its own report"


def _board(dialogue: Dialogue) -> Board:
    assert isinstance(dialogue.subject, Board)
    return dialogue.subject


def _is_safe(dialogue: Dialogue) -> bool:
    if not isinstance(safe := dialogue.probe().about.get("safe"), bool):
        raise NotCheckable("its WELCOME has no `safe`, so watch the actuators yourself")
    return safe


def _drive(dialogue: Dialogue, safe_after_ms: int, stirred: bool = True) -> None:
    question = _board(dialogue).question((dialogue.number + 1) | 1, stirred)
    dialogue.ask(question._replace(safe_after_ms=safe_after_ms))


def _is_driven(dialogue: Dialogue) -> bool:
    """Drives it, and says whether it then reports so."""
    if not _board(dialogue).actuators:
        raise NotCheckable("it has no actuators")
    _is_safe(dialogue)  # Nothing is driven for a trial that could show nothing.
    began = time.monotonic()
    _drive(dialogue, _LONG_MS)
    safe = _is_safe(dialogue)
    if safe and 1e3 * (time.monotonic() - began) > _LONG_MS:
        raise NotCheckable("it answers too slowly to be seen driving")
    return not safe


def _begin_driving(dialogue: Dialogue) -> None:
    if not _is_driven(dialogue):
        raise NotCheckable("it says that it is safe even while it is driven")


def _safe_after(dialogue: Dialogue) -> str:
    _begin_driving(dialogue)
    # Other traffic must not feed its watchdog, so that has to come well within safe-after.
    safe_after_ms = max(_SHORT_MS, round(8e3 * dialogue.round_trip_s))
    _drive(dialogue, safe_after_ms)
    board, until = _board(dialogue), time.monotonic() + 3e-3 * safe_after_ms
    while True:
        dialogue.pause()
        is_overdue = time.monotonic() > until
        if board.sensors:
            sample = board.question(2 * (dialogue.number // 2 + 1))
            dialogue.ask(sample._replace(safe_after_ms=safe_after_ms))
        safe = _is_safe(dialogue)
        if is_overdue and safe:
            return _OWN_WORD
        if is_overdue:
            raise Broken(f"it still drove after three times a safe-after of {safe_after_ms} ms")


def _take_over(dialogue: Dialogue) -> str:
    if not _is_driven(dialogue):
        raise Broken("it says that it is safe just after a drive request")
    _drive(dialogue, _SHORT_MS, stirred=False)
    return _OWN_WORD


def _safe_on_bye(dialogue: Dialogue) -> str:
    began = time.monotonic()
    _begin_driving(dialogue)
    say_goodbye(dialogue)
    try:
        safe = _is_safe(dialogue)
    except Broken:
        raise NotCheckable("it answers nothing after BYE, which is allowed") from None
    if not safe:
        raise Broken("it still drove after BYE")
    if 1e3 * (time.monotonic() - began) > _LONG_MS:
        raise NotCheckable("it answered so late that safe-after had passed too")
    return _OWN_WORD


def say_goodbye(dialogue: Dialogue) -> None:
    for _ in range(_GOODBYES):
        dialogue.wire.send(Bye(""))
    with suppress(Broken):  # It may say goodbye too.
        dialogue.pause()


def zero_actuators(dialogue: Dialogue) -> bool:
    """Whether it answered a request of zeros. Tries a new run too, in case the last is over."""
    dialogue.patience_s = min(dialogue.patience_s, _PARTING_S)
    with suppress(Broken):
        _drive(dialogue, _SHORT_MS, stirred=False)
        return True
    dialogue.run = secrets.token_hex(4)
    with suppress(Broken):
        dialogue.greet()
    with suppress(Broken):
        _drive(dialogue, _SHORT_MS, stirred=False)
        return True
    return False


_NEEDS = (Rule.GAPS, Rule.PROBE)
WATCHDOG_TRIALS = (
    Trial(Rule.SAFE_AFTER, _safe_after, _NEEDS),
    Trial(Rule.TAKE_OVER, _take_over, _NEEDS),
)
GOODBYE_TRIAL = Trial(Rule.SAFE_ON_BYE, _safe_on_bye, _NEEDS)
