"""The console's own process, which is one more client of a live run's sockets."""

import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import msgpack
import numpy as np
import zmq

from hil.base.errors import BadInput
from hil.bench.children import await_briefing
from hil.views.console.history import History
from hil.views.console.server import Console
from hil.views.live.feed import QUEUED_BATCHES
from hil.views.live.sockets import Address, request
from hil.views.live.track import LONGEST_SPAN_S

_KEPT_ROWS, _SUBSCRIBING_S = 100_000, 0.2


def _subscribe(address: Address, *topics: str) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
    for topic in topics:
        socket.subscribe(topic)
    socket.connect(address.telemetry.replace("//0.0.0.0:", "//127.0.0.1:"))
    return socket


def _follow_rows(endpoint: str, history: History) -> None:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.PAIR)
    socket.setsockopt(zmq.RCVHWM, QUEUED_BATCHES)
    socket.connect(endpoint)
    while True:
        history.add(np.frombuffer(socket.recv()).reshape(-1, len(history.columns)))


def _follow_news(socket: "zmq.Socket[bytes]", history: History) -> None:
    while True:
        topic, data = socket.recv_multipart()
        if topic == b"event":
            history.events.append(msgpack.unpackb(data))
        else:
            history.state = msgpack.unpackb(data)["state"]


def _open(
    address: Address, rows: str, port: int, description: dict[str, Any], controls: Any
) -> Console:
    history = History(description, _KEPT_ROWS, LONGEST_SPAN_S)
    history.about["controls"] = controls
    console = Console(port, address.token, history, partial(request, address))
    for follow in (
        partial(_follow_rows, rows, history),
        partial(_follow_news, _subscribe(address, "event", "status"), history),
    ):
        threading.Thread(target=follow, daemon=True).start()
    time.sleep(_SUBSCRIBING_S)
    return console


def _serve() -> None:
    farewells: list[Callable[[], None]] = []
    address, *rest = await_briefing(lambda: [farewell() for farewell in farewells])
    console = _open(Address(*address), *rest)
    farewells.append(console.await_last_look)
    print(console.url, flush=True)  # noqa: T201 (to the parent)
    console.serve_forever()


if __name__ == "__main__":
    try:
        _serve()
    except BadInput as error:
        sys.exit(str(error))
