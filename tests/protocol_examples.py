"""The bytes printed in docs/protocol.md."""

import re
from pathlib import Path

_TEXT = (Path(__file__).parents[1] / "docs" / "protocol.md").read_text("utf-8")
EXAMPLES = [
    (sender, bytes.fromhex(message), bytes.fromhex(frame))
    for sender, message, frame in re.findall(
        r"^(host|board): .*\n  message((?: [ 0-9a-f]+\n)+)  frame((?: [ 0-9a-f]+\n)+)", _TEXT, re.M
    )
]


def frames_from(sender):
    return [frame for who, _, frame in EXAMPLES if who == sender]
