"""Works out from a log which sensor frames the flight software really stepped on."""

from collections import deque
from collections.abc import Iterable, Iterator

from fsw.interface.messages import CommandMessage
from hil.formats.log.chunk import Row
from hil.formats.log.stream import LogStream

# A row, whether it was stepped, whether the software had just restarted, and its reply if one came.
Step = tuple[Row, bool, bool, CommandMessage | None]


def steps_of(rows: Iterable[Row], log: LogStream) -> Iterator[Step]:
    """A row waits for the next reply, which says which of the ticks before it were received."""
    waiting: deque[Row] = deque()
    started = None
    for row in rows:
        waiting.append(row)
        for data in row.replies:
            reply = log.decode(CommandMessage, data, row.tick)
            boots, started = started not in (None, reply.started), reply.started
            while waiting and waiting[0].tick < reply.tick:
                earlier = waiting.popleft()
                stepped = _was_stepped(earlier.tick, reply)
                yield earlier, stepped, boots and stepped, None
                boots &= not stepped
            if waiting and waiting[0].tick == reply.tick:
                yield waiting.popleft(), True, boots, reply
    yield from ((row, False, False, None) for row in waiting)


def _was_stepped(tick: int, later: CommandMessage) -> bool:
    for run in later.skipped:
        match run:
            case [int(first), int(last)] if first <= tick <= last:
                return False
    return tick >= later.started
