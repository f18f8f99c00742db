"""Finds the peer, runs the trials in an order that any peer survives, and leaves it safe."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from fsw.interface.messages import PROTOCOL_VERSION, Hello, Welcome
from hil.base.errors import Aborted, BadInput
from hil.base.interrupts import uninterrupted
from hil.jobs.checking.board import Board
from hil.jobs.checking.computer import Computer
from hil.jobs.checking.dialogue import RETRY_S, Dialogue
from hil.jobs.checking.event_trials import EVENT_TRIALS
from hil.jobs.checking.line_trials import DAMAGE_TRIALS, LINE_TRIALS
from hil.jobs.checking.rules import (
    COMMON_RULES,
    FAIL,
    NOT_CHECKABLE,
    PASS,
    Broken,
    Findings,
    NotCheckable,
    Rule,
)
from hil.jobs.checking.safety_trials import (
    GOODBYE_TRIAL,
    WATCHDOG_TRIALS,
    say_goodbye,
    zero_actuators,
)
from hil.jobs.checking.session_trials import FIRST_REPLIES, SESSION_TRIALS, restarted
from hil.jobs.checking.trials import Trial
from hil.jobs.checking.wire import Wire
from hil.links.opening import BITS_PER_BYTE
from hil.links.ports import NEW_PTY, has_line_rate
from hil.links.probe import PING, no_answer

_PATIENCE_S, _MOST_PATIENCE_S, _PTY_WAIT_S = 5.0, 30.0, 120.0


def check(
    port: str,
    baud: int = 115_200,
    wait_s: float | None = None,
    just_reset: bool = False,
    announce: Callable[[str], None] = lambda notice: None,
) -> dict[str, Any]:
    """What the peer is, and a result for each rule. Raises `Aborted` if nothing answers."""
    if wait_s is not None and not 0 < wait_s < math.inf:
        raise BadInput(f"--wait-s: must be positive and finite, not {wait_s:g}")
    findings, is_new = Findings(), port == NEW_PTY
    patience_s = min(wait_s or _PATIENCE_S, _MOST_PATIENCE_S)
    wait_s = wait_s or (_PTY_WAIT_S if is_new else _PATIENCE_S)
    byte_s = BITS_PER_BYTE / baud if has_line_rate(port) else 0.0
    report: dict[str, Any] = {"peer": None, "name": None, "zeroed": None}
    rules, why_untried = COMMON_RULES, "no usable WELCOME came"
    with closing(wire := Wire(port, baud, findings)):
        if is_new:
            announce(f"Listening on {wire.name}")
        welcome = _find(wire, findings, wait_s)
        if welcome is None and not wire.malformed:
            raise Aborted(no_answer(wire.name, wait_s, baud, wire.health))
        if welcome is not None:
            kind = Board if "devices" in welcome.about else Computer
            name, rules = welcome.about.get("name"), rules + kind.rules
            report |= {"peer": kind.title, "name": name[:80] if isinstance(name, str) else None}
            try:
                dialogue = Dialogue(wire, kind(welcome, findings), findings, patience_s, byte_s)
            except Broken as error:
                findings.judge(kind.rules[0], str(error))
            else:
                announce(kind.caution)
                try:
                    why_untried = _examine(dialogue, just_reset or is_new)
                finally:
                    report["zeroed"] = _leave(dialogue)
    rows = findings.rows(rules, why_untried)
    status = "failed" if any(row["result"] == FAIL for row in rows) else "passed"
    return {"port": wire.name, "status": status, **report, "rules": rows}


def _find(wire: Wire, findings: Findings, wait_s: float) -> Welcome | None:
    welcome = _call(wire, [PING], wait_s)
    if welcome is None and not wire.malformed:
        # Only now, because a computer may exit on a HELLO for another spacecraft.
        hellos = Computer(Welcome(PROTOCOL_VERSION, {}), findings).hellos("")
        if (welcome := _call(wire, hellos, 2 * RETRY_S)) is not None:
            findings.note(Rule.RESTARTED, NOT_CHECKABLE, "it had to be greeted to be found")
    deadline = time.monotonic() + wait_s
    while welcome is not None and list(wire.listen(RETRY_S)) and time.monotonic() < deadline:
        pass  # Answers to the earlier calls.
    return welcome


def _call(wire: Wire, hellos: Sequence[Hello], wait_s: float) -> Welcome | None:
    deadline = time.monotonic() + wait_s
    while time.monotonic() < deadline and wire.malformed < 3:
        for hello in hellos:
            wire.send(hello)
            for message in wire.listen(RETRY_S):
                if type(message) is Welcome:
                    return message
    return None


def _examine(dialogue: Dialogue, just_reset: bool) -> str:
    """Returns why any rule was left untried."""
    findings, is_board = dialogue.findings, isinstance(dialogue.subject, Board)
    if not findings.has(Rule.RESTARTED):
        _try(dialogue, Trial(Rule.RESTARTED, partial(restarted, just_reset=just_reset)))
    try:
        dialogue.greet()
    except Broken as error:
        findings.judge(error.rule or Rule.HELLO, str(error))
        return "the handshake failed"

    opening = (FIRST_REPLIES,) if is_board else (*EVENT_TRIALS, FIRST_REPLIES)
    own = WATCHDOG_TRIALS if is_board else ()
    for trial in (*opening, *SESSION_TRIALS, *LINE_TRIALS, *own, *DAMAGE_TRIALS):
        if not _try(dialogue, trial):
            if dialogue.answered < 0 or findings.result(Rule.REPLY) == FAIL:
                return "it does not reply to ordinary messages"
            try:
                dialogue.recover()
            except Broken:
                return f"it stopped answering in the trial of {trial.rule.name.lower()}"
    if is_board:
        _try(dialogue, GOODBYE_TRIAL)  # Last, because a peer may exit on BYE.
    return "no trial showed it"


def _try(dialogue: Dialogue, trial: Trial) -> bool:
    """False if the peer broke a rule, which leaves its state in doubt."""
    findings = dialogue.findings
    try:
        if broken := [rule for rule in trial.needs if findings.result(rule) == FAIL]:
            raise NotCheckable(f"its trial relies on {broken[0].name.lower()}")
        findings.note(trial.rule, PASS, trial.run(dialogue) or "")
    except NotCheckable as why:
        findings.note(trial.rule, NOT_CHECKABLE, str(why))
    except Broken as error:
        findings.judge(error.rule or trial.rule, str(error))
        return False
    return True


def _leave(dialogue: Dialogue) -> bool | None:
    """Whether a board answered a last request of zeros, or None if there is nothing to zero."""
    subject = dialogue.subject
    with uninterrupted():
        has_actuators = isinstance(subject, Board) and subject.actuators
        zeroed = zero_actuators(dialogue) if has_actuators else None
        say_goodbye(dialogue)
    return zeroed
