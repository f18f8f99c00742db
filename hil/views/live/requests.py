"""Commands as they reach a run, and the ZeroMQ socket that `gyrostat send` and the console use."""

import json
import math
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import zmq

_READABLE = int(zmq.POLLIN)

Answer = Callable[[bool, int, str], None]  # Given whether it is accepted, the tick and a text.


class Request(NamedTuple):
    read: Callable[[], Any]  # The command's table, or a ValueError that says why there is none.
    answer: Answer


class Inlet(Protocol):
    def take(self, wait_ms: int) -> Request | None: ...


class TokenInlet:
    def __init__(self, socket: "zmq.Socket[bytes]", token: str) -> None:
        self._socket, self._token = socket, token

    def take(self, wait_ms: int) -> Request | None:
        # On a tick, reading the socket's state costs a tenth of polling it.
        if not (
            self._socket.poll(wait_ms) if wait_ms else int(self._socket.get(zmq.EVENTS)) & _READABLE
        ):
            return None
        *sender, data = self._socket.recv_multipart()
        return Request(partial(self._read, data), partial(self._answer, sender))

    def _read(self, data: bytes) -> Any:
        try:
            request = json.loads(data)
            trusted = secrets.compare_digest(request["token"], self._token)
            if trusted and time.time() <= request.get("lapses_unix_s", math.inf):
                return request["command"]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise ValueError("not a JSON object with a token and a command") from None
        raise ValueError(
            "it lapsed while the run was waiting" if trusted else "the token is not this run's"
        )

    def _answer(self, sender: list[bytes], accepted: bool, tick: int, text: str) -> None:
        answer = {"accepted": accepted, "tick": tick, "text": text}
        self._socket.send_multipart([*sender, json.dumps(answer).encode()])
