"""Text on its way to a terminal, a pipe or a shell, on any system."""

import codecs
import io
import re
import shlex
import sys

# Control characters, line separators, overrides of direction, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SPELLINGS = {"→": "->", "−": "-", "–": "-", "×": "x", "°": " deg", "²": "^2", "…": "..."}
_SPELLINGS |= {"σ": " sigma", "µ": "u", "±": "+/-", "“": '"', "”": '"', "√": "sqrt ", "″": '"'}


def printable(text: str) -> str:
    """One line in which nothing can steer a terminal. Controls are spelt as TOML spells them."""
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def abridged(text: str, most: int) -> str:
    """Cut after a whole word. One that just fits is cut too, for it may have been cut to fit."""
    if len(text) < most:
        return text
    return (text[: most - 1].rpartition(" ")[0] or text[: most - 1]).rstrip(" ,;:.") + "…"


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _SPELLINGS.get(letter, ascii(letter)[1:-1]), error.start + 1


def tolerate_any_encoding() -> None:
    """What a narrow code page lacks is spelt out, and does not end the program."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def shell_word(word: str) -> str:
    """Quoted for this system's shell. Both of Windows's take double quotes, which no path holds."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"'
