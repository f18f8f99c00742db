"""The console's own process, which is one more client of a live run's sockets."""

import math
import sys
import threading
import time
from functools import partial
from typing import Any

import msgpack
import numpy as np
import zmq

from hil.base.errors import BadInput
from hil.bench.children import await_briefing
from hil.views.console.history import History, drawn_columns
from hil.views.console.server import Console
from hil.views.live.sockets import Address, request

_KEPT_ROWS, _MOST_ROWS_PER_S, _LONGEST_BURST = 100_000, 200, 1000
_SUBSCRIBING_S = 0.2


def _subscribe(address: Address, *topics: str) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
    for topic in topics:
        socket.subscribe(topic)
    socket.connect(address.telemetry.replace("//0.0.0.0:", "//127.0.0.1:"))
    return socket


def _follow_ticks(socket: "zmq.Socket[bytes]", history: History, modes: list[str]) -> None:
    """A lockstep run outpaces any screen, so only the newest tick of each burst is kept."""
    while True:
        data = socket.recv_multipart()[1]
        for _ in range(_LONGEST_BURST):
            if not socket.poll(0):
                break
            data = socket.recv_multipart()[1]
        signals = msgpack.unpackb(data)
        signals["mode"] = modes.index(signals["mode"]) if signals["mode"] else math.nan
        history.add(np.array([[signals[name] for name in history.columns]]))
        time.sleep(1 / _MOST_ROWS_PER_S)


def _follow_news(socket: "zmq.Socket[bytes]", history: History) -> None:
    while True:
        topic, data = socket.recv_multipart()
        if topic == b"event":
            history.events.append(msgpack.unpackb(data))
        else:
            history.state = msgpack.unpackb(data)["state"]


def _serve(address: Address, port: int, description: dict[str, Any], controls: Any) -> None:
    groups = description["columns"]
    fitted = [name for names in groups.values() for name in names if name not in groups["unused"]]
    history = History(description, drawn_columns(description, fitted), _KEPT_ROWS)
    history.about["controls"] = controls
    console = Console(port, address.token, history, partial(request, address))
    # Events have their own socket, so that they are not dropped along with surplus ticks.
    for follow in (
        partial(_follow_ticks, _subscribe(address, "tick"), history, description["modes"]),
        partial(_follow_news, _subscribe(address, "event", "status"), history),
    ):
        threading.Thread(target=follow, daemon=True).start()
    time.sleep(_SUBSCRIBING_S)
    print(console.url, flush=True)  # noqa: T201 (to the parent)
    console.serve_forever()


if __name__ == "__main__":
    _address, *_rest = await_briefing()
    try:
        _serve(Address(*_address), *_rest)
    except BadInput as error:
        sys.exit(str(error))
