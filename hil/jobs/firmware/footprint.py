"""How much of a Cortex-M's memory a program needs, read from the program itself."""

import re
import sys
from pathlib import Path
from typing import NamedTuple

from hil.jobs.firmware.targets import Target

_EXCEPTION_FRAME_BYTES = 104
_FUNCTION = re.compile(r"^[0-9a-f]+ <(.+)>:$", re.MULTILINE)
_END = re.compile(r"^([0-9a-f]+) .* (gs_stack|gs_zeros_end)$", re.MULTILINE)
_BRANCH = re.compile(r"\tb\S*\t[0-9a-f]+ <([^+>]+)")
_PUSH = re.compile(r"\t(?:v?push\S*\t|v?stmdb\S*\tsp!, )\{(.+)\}")
_RESERVE = re.compile(r"\tsub\S*\tsp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!")


class Footprint(NamedTuple):
    flash_bytes: int
    static_bytes: int
    stack_bytes: int
    room_bytes: int  # For the stack, in the memory that it was linked for.

    @property
    def ram_bytes(self) -> int:
        return self.static_bytes + self.stack_bytes

    @property
    def fits(self) -> bool:
        return self.stack_bytes <= self.room_bytes


def measure(target: Target, program: Path) -> Footprint:
    sizes = target.run("size", program, folder=program.parent).splitlines()[1].split()
    code, data, zeros = map(int, sizes[:3])
    listing = target.run("objdump", "-d", "--no-show-raw-insn", program, folder=program.parent)
    symbols = target.run("objdump", "-t", program, folder=program.parent)
    ends = {name: int(address, 16) for address, name in _END.findall(symbols)}
    room = ends["gs_stack"] - ends["gs_zeros_end"] if len(ends) == 2 else sys.maxsize
    return Footprint(
        code + data, data + zeros, deepest_stack(listing) + _EXCEPTION_FRAME_BYTES, room
    )


def deepest_stack(listing: str) -> int:
    """Along the worst chain of direct calls. No kernel recurses or calls through a pointer."""
    _, *pieces = _FUNCTION.split(listing)
    bodies: dict[str, str] = {}
    for name, body in zip(pieces[::2], pieces[1::2], strict=True):
        bodies[name] = bodies.get(name, "") + body  # Static functions can share a name.
    depths: dict[str, int] = {}

    def depth(name: str) -> int:
        if name not in depths:
            depths[name] = 0  # The compiler's own routines jump into each other.
            body = bodies.get(name, "")
            below = max(map(depth, sorted(set(_BRANCH.findall(body)))), default=0)
            depths[name] = _frame_bytes(body) + below
        return depths[name]

    return max(map(depth, bodies))


def _frame_bytes(body: str) -> int:
    reserved = sum(int(a or b) for a, b in _RESERVE.findall(body))
    return reserved + sum(
        _register_bytes(each) for row in _PUSH.findall(body) for each in row.split(", ")
    )


def _register_bytes(registers: str) -> int:
    """Of one, or of a run such as d8-d15."""
    first, _, last = registers.partition("-")
    return (8 if first[0] == "d" else 4) * (int(last[1:]) - int(first[1:]) + 1 if last else 1)
