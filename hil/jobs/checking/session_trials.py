"""Trials that every peer faces: greetings, repeats, older numbers, runs and silence."""

import secrets

from fsw.interface.messages import Restarted, encode
from hil.jobs.checking.dialogue import RETRY_S, Dialogue, summary
from hil.jobs.checking.rules import Broken, NotCheckable, Rule
from hil.jobs.checking.trials import Trial

_SILENCE_S = 1.0
_UNKNOWN_KEYS = {"later": [-1, 0.5, None, {"run": "x"}]}


def restarted(dialogue: Dialogue, just_reset: bool) -> None:
    """It must come before the first greeting."""
    subject, came = dialogue.subject, None
    question = subject.question(next(filter(subject.uses, (0, 1))))
    for earlier in range(1 + int(dialogue.patience_s / RETRY_S) if just_reset else 2):
        dialogue.wire.send(question)
        if (came := next(dialogue.listen(RETRY_S), None)) is not None:
            for _ in range(earlier):  # Their answers would be taken for answers to HELLO.
                next(dialogue.listen(RETRY_S), None)
            break
    dialogue.pause()
    if type(came) is Restarted:
        return
    if not just_reset:
        raise NotCheckable("it may have been greeted before; reset it and add --just-reset")
    did = "nothing" if came is None else summary(came)
    raise Broken(f"after only probes, it answered {summary(question)} with {did}")


def _replies(dialogue: Dialogue) -> None:
    for stirred in (False, False, True, True, False, False):
        dialogue.step(stirred)


def _gaps(dialogue: Dialogue) -> None:
    dialogue.number += 3 * dialogue.subject.stride
    try:
        dialogue.step()
    except Broken as error:
        raise Broken(f"after {dialogue.answered}, {error}", error.rule) from None


def _again(dialogue: Dialogue) -> None:
    for _ in range(dialogue.subject.stride):
        dialogue.ask(question := dialogue.subject.question(dialogue.next_number()))
        dialogue.pause()
        try:
            dialogue.ask(question)
        except Broken as error:
            raise Broken(f"the second time, {error}", error.rule) from None


def _once(dialogue: Dialogue) -> None:
    """The repeat has other values, which show in the reply only if the peer acts on them."""
    subject, would_show = dialogue.subject, []
    for _ in range(subject.stride):
        number = dialogue.next_number()
        questions = subject.question(number), subject.question(number, stirred=True)
        first = subject.outcome(dialogue.ask(questions[0]))
        dialogue.pause()
        if subject.outcome(dialogue.ask(questions[1])) != first:
            raise Broken(f"its second reply to {summary(questions[0])} differs from the first")
        control = dialogue.ask(subject.question(number + subject.stride, stirred=True))
        would_show.append(subject.outcome(control) != first)
    if not any(would_show):
        raise NotCheckable("other values give the same reply, so acting twice would not show")


def _leave_one_out(dialogue: Dialogue) -> int:
    """A number that is now old and was never sent, so that a reply to it is no late copy."""
    left_out = dialogue.next_number()
    dialogue.step()
    return left_out


def _expect_ignored(dialogue: Dialogue, number: int, when: str = "") -> None:
    newest, question = dialogue.answered, dialogue.subject.question(number)
    dialogue.wire.send(question)
    came = dialogue.pause(len(encode(question)))
    dialogue.step()
    if any(dialogue.is_reply(message, number) for message in came + dialogue.passed_over):
        raise Broken(f"{when}it answered {summary(question)}, which came after {newest}")


def _older(dialogue: Dialogue) -> None:
    _expect_ignored(dialogue, _leave_one_out(dialogue))


def _every_hello(dialogue: Dialogue) -> None:
    for _ in range(2):
        dialogue.step()
        try:
            dialogue.greet()
        except Broken as error:
            raise Broken(f"in mid-run, {error}", error.rule) from None


def _unknown_keys(dialogue: Dialogue) -> None:
    dialogue.step()
    dialogue.greet(_UNKNOWN_KEYS)
    dialogue.step()


def _same_run(dialogue: Dialogue) -> None:
    left_out = _leave_one_out(dialogue)
    dialogue.greet()
    _expect_ignored(dialogue, left_out, "after that HELLO ")


def _probe(dialogue: Dialogue) -> None:
    left_out = _leave_one_out(dialogue)
    dialogue.probe()
    _expect_ignored(dialogue, left_out, "after a probe ")


def _new_run(dialogue: Dialogue) -> None:
    dialogue.step()
    dialogue.run = secrets.token_hex(4)
    dialogue.greet()
    reached, dialogue.number = dialogue.number, -1
    try:
        dialogue.step()
    except Broken as error:
        dialogue.number = reached
        raise Broken(f"in a new run {error}", error.rule) from None


def _silence(dialogue: Dialogue) -> str:
    dialogue.step()
    for message in dialogue.listen(_SILENCE_S):
        if not dialogue.is_reply(message, dialogue.answered):  # That would answer a retry.
            raise Broken(f"it sent {summary(message)} unasked")
    dialogue.step()
    return f"tried for {_SILENCE_S:g} s"


FIRST_REPLIES = Trial(Rule.REPLY, _replies)
SESSION_TRIALS = (
    Trial(Rule.GAPS, _gaps),
    Trial(Rule.AGAIN, _again),
    Trial(Rule.ONCE, _once, (Rule.GAPS, Rule.AGAIN)),
    Trial(Rule.OLDER, _older, (Rule.GAPS,)),
    Trial(Rule.HELLO, _every_hello),
    Trial(Rule.UNKNOWN_KEYS, _unknown_keys, (Rule.HELLO,)),
    Trial(Rule.SAME_RUN, _same_run, (Rule.GAPS, Rule.OLDER, Rule.HELLO)),
    Trial(Rule.PROBE, _probe, (Rule.GAPS, Rule.OLDER)),
    Trial(Rule.NEW_RUN, _new_run, (Rule.HELLO,)),
    Trial(Rule.SILENCE, _silence),
)
