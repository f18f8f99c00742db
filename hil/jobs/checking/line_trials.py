"""Trials of framing: damage, and sequence numbers."""

from cobs import cobs

from fsw.interface.messages import Answer, CommandMessage, Hello, encode
from hil.jobs.checking.dialogue import Dialogue, summary
from hil.jobs.checking.rules import NOT_CHECKABLE, Broken, Rule
from hil.jobs.checking.trials import Trial
from hil.links.framing import LARGEST_FRAME, WRAP, pack

_COUNTS = {"damaged": 1, "stale": 2, "repeated": 3}  # Places in a status.
_PIECES_APART_S = 0.03


def _bait(dialogue: Dialogue) -> bytes:
    """A question that the peer would answer, if it took the frame."""
    dialogue.step()
    return encode(dialogue.subject.question(dialogue.next_number()))


def _expect_drop(dialogue: Dialogue, frame: bytes, what: str, count: str = "damaged") -> None:
    before = dialogue.status
    try:
        response = dialogue.response_to(frame)
    except Broken as error:
        raise Broken(f"it was sent {what}, and {error}", error.rule) from None
    if response is not None:
        raise Broken(f"it answered {what} with {summary(response)}")
    if before and dialogue.status:
        counted = dialogue.status[_COUNTS[count]] > before[_COUNTS[count]]
        dialogue.findings.judge(Rule.COUNTS, "" if counted else f"{what} did not count as {count}")
    else:
        dialogue.findings.note(Rule.COUNTS, NOT_CHECKABLE, "it sends no counts, which is allowed")


def _pieces(dialogue: Dialogue) -> None:
    wire = dialogue.wire
    for _ in range(3):  # A real line may lose one.
        frame, number = b"\0" + wire.frame(_bait(dialogue)) + b"\0", dialogue.number
        wire.write(frame[: len(frame) // 2])
        came = [*dialogue.listen(_PIECES_APART_S), *dialogue.pause(len(frame))]
        wire.write(frame[len(frame) // 2 :])
        came += dialogue.pause(len(frame))
        dialogue.step()
        if any(dialogue.is_reply(message, number) for message in came + dialogue.passed_over):
            return
    raise Broken("it did not answer a frame that came in two halves")


def _noise(dialogue: Dialogue) -> None:
    dialogue.step()
    _expect_drop(dialogue, b"Booting v1.0\r\n\xff\xfe\x80\x1b[0m ready\r\n", "boot text")
    _expect_drop(dialogue, cobs.encode(b"\x07"), "a frame of one byte")
    _expect_drop(dialogue, cobs.encode(bytes(4)), "a frame of only a CRC")


def _wrong_crc(dialogue: Dialogue) -> None:
    body = bytearray(cobs.decode(dialogue.wire.frame(_bait(dialogue))))
    body[-1] ^= 0x10
    _expect_drop(dialogue, cobs.encode(bytes(body)), "a frame with one bit of its CRC flipped")


def _bad_cobs(dialogue: Dialogue) -> None:
    frame, last_run = bytearray(dialogue.wire.frame(_bait(dialogue))), 0
    while last_run + frame[last_run] < len(frame):
        last_run += frame[last_run]
    frame[last_run] = 0xFF  # A decoder that stops at the frame's end still finds a good CRC.
    _expect_drop(dialogue, bytes(frame), "a frame whose last run goes past its end")


def _overlong(dialogue: Dialogue) -> None:
    dialogue.step()
    version, about = dialogue.subject.hellos(dialogue.run)[0]
    frame = dialogue.wire.frame(encode(Hello(version, about | {"padding": "x" * LARGEST_FRAME})))
    _expect_drop(dialogue, frame, f"a HELLO of {len(frame)} bytes")


def _non_messages(dialogue: Dialogue) -> None:
    samples = {
        "a message that is cut short": _bait(dialogue)[:-1],
        "bytes that are not msgpack": b"\xc1\xc1\xc1",
        "a text in place of an array": b"\xa5hello",
        "a message of kind 99": b"\x92\x63\x00",
        "an ANSWER": encode(Answer(0, [], [])),
        "COMMANDS": encode(CommandMessage(0, b"", b"", [], 0, [], [])),
    }
    for what, data in samples.items():
        _expect_drop(dialogue, dialogue.wire.frame(data), what)


def _old_sequences(dialogue: Dialogue) -> None:
    wire = dialogue.wire
    for behind, count in ((1, "repeated"), (5, "stale")):
        bait = _bait(dialogue)
        frame = pack((wire.sequence - behind) % WRAP, bait)
        _expect_drop(dialogue, frame, f"a new message in a {count} frame", count)


def _recount(dialogue: Dialogue) -> None:
    wire = dialogue.wire
    wire.sequence += 1000  # So that no retry from 0 catches up.
    dialogue.step()
    reached = wire.sequence
    try:
        dialogue.greet(sequence=0)
        dialogue.step()
    except Broken as error:
        raise Broken(f"when the host counted from 0 again, {error}", error.rule) from None
    finally:
        wire.sequence = reached + 1


def _wrap(dialogue: Dialogue) -> None:
    dialogue.step()
    dialogue.greet(sequence=WRAP - 2)
    try:
        for _ in range(3):
            dialogue.step()
    except Broken as error:
        raise Broken(f"after frame {WRAP - 1}, {error}", error.rule) from None


LINE_TRIALS = (
    Trial(Rule.PIECES, _pieces, (Rule.GAPS,)),
    Trial(Rule.SEQUENCE, _old_sequences, (Rule.GAPS,)),
    Trial(Rule.RECOUNT, _recount, (Rule.HELLO,)),
    Trial(Rule.WRAP, _wrap, (Rule.HELLO, Rule.RECOUNT)),
)
# The likeliest to crash a peer, so they come late.
DAMAGE_TRIALS = (
    Trial(Rule.CRC, _wrong_crc, (Rule.GAPS,)),
    Trial(Rule.COBS, _bad_cobs, (Rule.GAPS,)),
    Trial(Rule.NOISE, _noise),
    Trial(Rule.NON_MESSAGES, _non_messages, (Rule.GAPS,)),
    Trial(Rule.OVERLONG, _overlong),
)
