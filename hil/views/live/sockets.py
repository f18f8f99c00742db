"""The two sockets of a live run, as its clients reach them."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from socket import create_connection
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import zmq

from hil.base.errors import Aborted, BadInput

ADDRESS_NAME = "live.json"
_TAKEN_WITHIN_SHARE = 0.7  # Of a sender's patience. The rest is left for the answer.


class Address(NamedTuple):
    telemetry: str
    commands: str
    token: str

    def save(self, folder: Path) -> None:
        """Readable by its owner alone, because the token commands the run."""
        descriptor = os.open(folder / ADDRESS_NAME, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w") as file:  # noqa: PTH123 (a descriptor, not a path)
            json.dump(self._asdict(), file)

    @classmethod
    def find(cls, folder: Path | None) -> Self:
        """In a run's folder; by default in the one live run under this folder or `runs`."""
        patterns = (ADDRESS_NAME, f"*/{ADDRESS_NAME}", f"runs/*/{ADDRESS_NAME}")
        paths = [folder / ADDRESS_NAME] if folder else [p for e in patterns for p in Path().glob(e)]
        live = {path.parent: address for path in paths if (address := cls._if_live(path))}
        if len(live) > 1:
            raise BadInput(f"choose with --to: {', '.join(map(str, live))}")
        if not live:
            raise BadInput(
                f"{folder or 'here'}: no run is live; "
                "start one with --console, --publish or --ccsds"
            )
        return live.popitem()[1]

    @classmethod
    def _if_live(cls, path: Path) -> Self | None:
        """A run that was killed leaves its file behind."""
        with suppress(OSError, ValueError, TypeError):
            address = cls(**json.loads(path.read_bytes()))
            create_connection(("127.0.0.1", urlsplit(str(address.commands)).port or 0), 1).close()
            return address
        return None


def request(address: Address, command: Any, patience_s: float = 10.0) -> dict[str, Any]:
    """Send one command, and wait for its acknowledgement. It lapses before the wait ends."""
    lapses = time.time() + _TAKEN_WITHIN_SHARE * patience_s
    socket: zmq.Socket[bytes]
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.setsockopt(zmq.LINGER, 0)
        socket.connect(address.commands)
        socket.send_json({"token": address.token, "command": command, "lapses_unix_s": lapses})
        if not socket.poll(int(1000 * patience_s)):
            raise Aborted(
                f"no answer in {patience_s:g} s: the run has ended or is waiting for a link; "
                "if it had not yet taken the command, it never will"
            )
        return dict(json.loads(socket.recv()))
