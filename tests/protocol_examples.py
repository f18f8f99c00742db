"""The bytes printed in docs/protocol.md."""

import re
from pathlib import Path

_TEXT = (Path(__file__).parents[1] / "docs" / "protocol.md").read_text("utf-8")
_HEX = r"((?: [ 0-9a-f]+\n)+)"


def _conversation(senders):
    found = re.findall(rf"^({senders}): .*\n  message{_HEX}  frame{_HEX}", _TEXT, re.M)
    return [(who, bytes.fromhex(message), bytes.fromhex(frame)) for who, message, frame in found]


EXAMPLES = _conversation("host|board")
COMPUTER_EXAMPLES = _conversation("plant|computer")


def frames_from(sender):
    return [frame for who, _, frame in EXAMPLES + COMPUTER_EXAMPLES if who == sender]
