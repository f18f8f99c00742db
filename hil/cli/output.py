"""The only way out to the terminal, so that users' text stays text."""

import json
import sys
from typing import Any

from hil.base.terminal import printable


def say(*lines: object, error: bool = False) -> None:
    """A line for each argument, or an empty one."""
    text = "\n".join(printable(str(line)) for line in lines)
    print(text, file=sys.stderr if error else sys.stdout, flush=True)


def say_json(value: Any, indent: int | None = 2) -> None:
    say(*json.dumps(value, indent=indent, default=str).split("\n"))


def say_toml(text: str) -> None:
    """In UTF-8 whatever the code page, because it is meant to be redirected into a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write("\n".join(map(printable, text.split("\n"))).encode())
