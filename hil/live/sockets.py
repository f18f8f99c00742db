"""The two sockets of a live run, as its clients reach them."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple, Self

import zmq

from hil.errors import Aborted, BadInput

ADDRESS_NAME = "live.json"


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
        found = (
            [folder / ADDRESS_NAME]
            if folder
            else [p for each in patterns for p in Path().glob(each)]
        )
        if len(found) > 1:
            raise BadInput(f"choose with --to: {', '.join(str(path.parent) for path in found)}")
        try:
            return cls(**json.loads(found[0].read_bytes()))
        except (IndexError, OSError, ValueError, TypeError):
            raise BadInput(
                f"{folder or 'here'}: no run is live; start one with --console or --publish"
            ) from None


def request(address: Address, command: Any, patience_s: float = 10.0) -> dict[str, Any]:
    """Send one command, and wait for its acknowledgement."""
    socket: zmq.Socket[bytes]
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.setsockopt(zmq.LINGER, 0)
        socket.connect(address.commands)
        socket.send_json({"token": address.token, "command": command})
        if not socket.poll(int(1000 * patience_s)):
            raise Aborted(f"the run did not acknowledge in {patience_s:g} s; it may have ended")
        return dict(json.loads(socket.recv()))
