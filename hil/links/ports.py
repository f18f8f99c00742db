"""Opens serial ports, URLs and pseudo-terminals, and says what to do when that fails."""

import errno
import os
import re
import select
import time
from typing import Any, Protocol

import serial
from serial.tools.list_ports import comports

from hil.errors import BadInput

NEW_PTY = "pty"
_ADVICE = {
    errno.ENOENT: "no such port; plug the board in, and see `gyrostat ports`",
    errno.EACCES: "permission denied; join the port's group (often dialout) and log in again",
    errno.EBUSY: "the port is busy; close the program that has it open",
    errno.EAGAIN: "the port is busy; close the program that has it open",
    errno.ENOTTY: "not a serial port; see `gyrostat ports`",
    errno.EISDIR: "not a serial port; see `gyrostat ports`",
    errno.ECONNREFUSED: "nothing listens there; start the board's server first",
}


class Port(Protocol):
    """Neither reading nor writing waits. Both raise OSError once the port has gone."""

    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def fileno(self) -> int: ...
    def close(self) -> None: ...


def is_serial(endpoint: str) -> bool:
    scheme, is_url, _ = endpoint.partition("://")
    if is_url:
        return scheme not in ("tcp", "ipc", "inproc")
    return endpoint == NEW_PTY or bool(re.match(r"COM\d|.*[/\\]", endpoint, re.IGNORECASE))


def has_line_rate(endpoint: str) -> bool:
    """False for pseudo-terminals and sockets, which carry bytes at any speed."""
    virtual = endpoint == NEW_PTY or endpoint.startswith("socket://")
    return not (virtual or os.path.realpath(endpoint).startswith("/dev/pts/"))


def open_port(name: str, baud: int) -> Port:
    options = {"timeout": 0} | ({} if name.startswith("rfc2217:") else {"write_timeout": 0})
    try:
        port: Any = serial.serial_for_url(
            name.removeprefix("serial://"), baud, exclusive=True, **options
        )
    except (OSError, ValueError, TypeError, OverflowError) as error:
        cause = error.__context__ or error
        number = cause.args[0] if cause.args else None
        raise BadInput(f"{name}: {_ADVICE.get(number or 0, error)}") from None
    return port  # type: ignore[no-any-return]


def list_ports() -> list[dict[str, str]]:
    return [
        {"port": port.device, "description": port.description, "hardware": port.hwid}
        for port in sorted(comports())
    ]


class PseudoTerminal:
    """Our end of a new pair. The other end is the port called `name`."""

    def __init__(self) -> None:
        if not hasattr(os, "openpty"):
            raise BadInput("this system has no pseudo-terminals; name a port")
        import tty

        # The far end stays open here too, or ours would fail whenever no peer had it.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def read(self, size: int) -> bytes:
        return os.read(self._ours, size)

    def write(self, data: bytes) -> int:
        return os.write(self._ours, data)

    def fileno(self) -> int:
        return self._ours

    def drain(self, patience_s: float) -> None:
        """Closing discards whatever the peer has yet to read, such as a goodbye."""
        deadline = time.monotonic() + patience_s
        time.sleep(0.01)
        while select.select([self._theirs], [], [], 0)[0] and time.monotonic() < deadline:
            time.sleep(0.01)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
