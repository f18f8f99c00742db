"""The console for a finished log."""

import secrets

from hil.formats.log.stream import LogStream
from hil.views.console.history import History, drawn_columns
from hil.views.console.server import Console

_MOST_ROWS = 200_000


def console_for(log: LogStream, port: int) -> Console:
    stride = 1 + log.survey.ticks // log.thin // _MOST_ROWS
    columns = drawn_columns(log.description, log.columns.visible())
    history = History(log.description, columns, min(log.survey.ticks, 2 * _MOST_ROWS))
    for block in log.drawn_blocks(columns):
        history.add(block[::stride])
    history.events, history.state = log.survey.events, "playback"
    return Console(port, secrets.token_urlsafe(18), history)
