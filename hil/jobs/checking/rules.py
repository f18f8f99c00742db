"""The rules that are checked, in the words of docs/protocol.md, and what was found of each."""

from collections.abc import Iterable
from enum import Enum

PASS, FAIL, NOT_CHECKABLE = "pass", "fail", "not checkable"
_WEIGHTS = (PASS, NOT_CHECKABLE, FAIL)


class Rule(Enum):
    MESSAGES = "Send only the messages that are yours to send, with the items in the table."
    NUMBERING = "Each end counts its own frames from 0, retries included."
    PIECES = "A frame may arrive in pieces."
    NOISE = "Drop boot text and frames that are too short."
    CRC = "Drop a frame with a wrong CRC."
    COBS = "Drop a frame with bad COBS."
    OVERLONG = "Drop a frame that is too long."
    NON_MESSAGES = "Drop what is not a message, or is of a kind that this end never takes."
    SEQUENCE = "Drop a frame with the last accepted sequence number, or an older one."
    WRAP = "Sequence numbers wrap round, modulo 2³²."
    RECOUNT = "Accept a HELLO with any sequence number, and count on from it."
    STATUS = "Status is empty, or four integers that are not negative."
    COUNTS = "A status counts the frames dropped since the reset."
    HELLO = "Answer every HELLO."
    UNKNOWN_KEYS = "Ignore keys of the map that you do not know."
    PROBE = "Answer a probe and change nothing."
    RESTARTED = "Until a HELLO that is not a probe, answer SENSORS or REQUEST with RESTARTED."
    SAME_RUN = "Keep the last tick or number when a HELLO comes again with the same run."
    NEW_RUN = "Forget the last tick or number when the run changes."
    REPLY = "Answer each new tick or number with a reply that carries it."
    GAPS = "Ticks and numbers may be missing."
    AGAIN = "Answer the same tick or number again."
    ONCE = "Act on each tick or number once, and repeat the reply from memory."
    OLDER = "Ignore an older tick or number."
    SILENCE = "Wait through a silence, and send nothing unasked."

    DEVICES = "A board's WELCOME has version 1, and its map holds name and devices."
    CHANNELS = "The answer lists the same channels in the same order, with the values in the table."
    SAFE_AFTER = "Make the actuators safe when no drive request has come for safe-after."
    TAKE_OVER = "The next drive request takes over again."
    SAFE_ON_BYE = "Make the actuators safe on BYE."

    LAYOUT = "WELCOME repeats HELLO's version, rate_hz and layout."
    COMMANDS = "Send every command value, and none that is NaN or infinite."
    TELEMETRY = "Telemetry is empty, or has 37 values, or as many as HELLO's telemetry."
    LISTS = "Events are [tick, name, text], and skipped runs are [first, last]."
    EVENTS = "Repeat each event until its tick is acknowledged."
    TELECOMMANDS = "Obey each telecommand's number once."


BOARD_RULES = (Rule.DEVICES, Rule.CHANNELS, Rule.SAFE_AFTER, Rule.TAKE_OVER, Rule.SAFE_ON_BYE)
COMPUTER_RULES = (
    Rule.LAYOUT,
    Rule.COMMANDS,
    Rule.TELEMETRY,
    Rule.LISTS,
    Rule.EVENTS,
    Rule.TELECOMMANDS,
)
COMMON_RULES = tuple(rule for rule in Rule if rule not in BOARD_RULES + COMPUTER_RULES)


class Broken(Exception):
    """Ends a trial. It is held against the trial's own rule, unless it names another."""

    def __init__(self, how: str, rule: Rule | None = None) -> None:
        super().__init__(how)
        self.rule = rule


class NotCheckable(Exception):
    """Ends a trial that can show nothing. Its text says why."""


class Findings:
    """A rule may be judged many times. It passes only if it does so every time."""

    def __init__(self) -> None:
        self._found: dict[Rule, tuple[str, str]] = {}

    def note(self, rule: Rule, result: str, detail: str = "") -> None:
        if rule not in self._found or _WEIGHTS.index(result) > _WEIGHTS.index(self.result(rule)):
            self._found[rule] = result, detail

    def judge(self, rule: Rule, fault: str) -> None:
        """An empty `fault` is a pass."""
        self.note(rule, FAIL if fault else PASS, fault)

    def has(self, rule: Rule) -> bool:
        return rule in self._found

    def result(self, rule: Rule) -> str:
        return self._found.get(rule, (NOT_CHECKABLE,))[0]

    def rows(self, rules: Iterable[Rule], why_untried: str) -> list[dict[str, str]]:
        return [
            {"name": rule.name.lower(), "rule": rule.value, "result": result, "detail": detail}
            for rule in rules
            for result, detail in [self._found.get(rule, (NOT_CHECKABLE, why_untried))]
        ]
