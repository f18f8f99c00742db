"""Sends the console the signals that it draws, from every tick, in batches."""

import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
import zmq

from hil.formats.scenario.columns import Columns
from hil.views.live.drawn import drawn_columns, plotted_columns
from hil.views.live.track import LONGEST_SPAN_S, Track

QUEUED_BATCHES = 4  # At each end of the socket. Few, because what ZeroMQ holds is not thinned.
_BATCH_S, _WAITING_ROWS = 0.04, 20_000


class Feed:
    """A tick only leaves its bytes here. A thread sends them, even while the loop stands still.

    What the console is too slow to take waits in a track, where it is thinned and not dropped.
    """

    def __init__(self, socket: "zmq.Socket[bytes]", description: dict[str, Any]) -> None:
        every, drawn = Columns(**description["columns"]).every(), drawn_columns(description)
        self._socket, self._width = socket, len(every)
        self._places = np.array([every.index(name) for name in drawn])
        plotted = len(plotted_columns(description))
        self._waiting = Track(len(drawn), plotted, _WAITING_ROWS, LONGEST_SPAN_S)
        self._ticks: deque[bytes] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="console feed", daemon=True)
        self._thread.start()

    def add(self, values: bytes) -> None:
        """Take one tick: a float64 for every column of the log."""
        self._ticks.append(values)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        while not self._closing.wait(_BATCH_S):
            self._send()
        self._send()

    def _send(self) -> None:
        if ticks := [self._ticks.popleft() for _ in range(len(self._ticks))]:
            table = np.frombuffer(b"".join(ticks)).reshape(-1, self._width)
            self._waiting.add(table[:, self._places])
        if len(self._waiting.rows) and int(self._socket.get(zmq.EVENTS)) & zmq.POLLOUT:
            with suppress(zmq.Again):
                self._socket.send(self._waiting.rows.data, zmq.DONTWAIT)
                self._waiting.clear()
