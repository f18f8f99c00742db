"""Opens serial ports, URLs and pseudo-terminals, and says what to do when that fails."""

import errno
import os
import re
import select
import socket
import time
from contextlib import suppress
from typing import Any, Protocol
from urllib.parse import urlsplit

import serial
from serial.tools.list_ports import comports

from hil.base.errors import BadInput
from hil.links.bridge import READ_WAIT_S, Bridge, SocketPort

NEW_PTY = "pty"
_CONNECT_S = 5.0
_ADVICE = {
    errno.ENOENT: "no such port; plug the board in, and see `gyrostat ports`",
    errno.EACCES: "permission denied; join the port's group (often dialout) and log in again",
    errno.EBUSY: "the port is busy; close the program that has it open",
    errno.EAGAIN: "the port is busy; close the program that has it open",
    errno.ENOTTY: "not a serial port; see `gyrostat ports`",
    errno.EISDIR: "not a serial port; see `gyrostat ports`",
    errno.ECONNREFUSED: "nothing listens there; start the board's server first",
    errno.ENODEV: "the device does not respond; unplug it and plug it in again",
    errno.EINVAL: "the port refuses these settings; check the baud",
}
# Windows' own codes. It denies access to a port that another program has open.
_FROM_WINDOWS = {
    1: errno.ENOTTY,
    2: errno.ENOENT,
    3: errno.ENOENT,
    5: errno.EBUSY,
    31: errno.ENODEV,
    32: errno.EBUSY,
    87: errno.EINVAL,
    121: errno.ENODEV,
}


class Port(Protocol):
    """Neither reading nor writing waits: each raises BlockingIOError instead.

    Once the port has gone they raise another OSError, or a read is empty.
    """

    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int: ...
    def fileno(self) -> int: ...

    def drain(self, patience_s: float, /) -> None:
        """Let what was written, such as a goodbye, leave before the close."""

    def close(self) -> None:
        """May wait."""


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
    """May take seconds."""
    try:
        if name.startswith("socket://"):
            return _dial(name)
        port = serial.serial_for_url(
            name.removeprefix("serial://"), baud, exclusive=True, timeout=READ_WAIT_S
        )
    except Exception as error:  # pyserial lets through whatever its many back ends raise.
        raise BadInput(f"{name}: {_ADVICE.get(_errno_of(error), error)}") from None
    return _Device(port) if os.name == "posix" and type(port) is serial.Serial else Bridge(port)


def _dial(url: str) -> Port:
    parts = urlsplit(url)
    if parts.port is None:
        raise ValueError("not an address like socket://host:7000")
    stream = socket.create_connection((parts.hostname, parts.port), _CONNECT_S)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return SocketPort(stream)


def _errno_of(error: Exception) -> int:
    # On Windows pyserial keeps only the text of the system's error, which ends in its code.
    if windows := re.search(r"Error\(\d+, .*, None, (\d+)\)$", str(error)):
        return _FROM_WINDOWS.get(int(windows[1]), 0)
    for cause in (error.__context__, error):
        if cause and cause.args and isinstance(number := cause.args[0], int):
            return number
    return 0


def list_ports() -> list[dict[str, str]]:
    return [
        {"port": port.device, "description": port.description, "hardware": port.hwid}
        for port in sorted(comports())
    ]


class _Device:
    """pyserial sets the port up. Its own write would spin on a full buffer."""

    def __init__(self, port: Any) -> None:
        self._port, self._descriptor = port, int(port.fileno())
        os.set_blocking(self._descriptor, False)

    def read(self, size: int) -> bytes:
        return os.read(self._descriptor, size)

    def write(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def fileno(self) -> int:
        return self._descriptor

    def drain(self, patience_s: float) -> None:
        deadline = time.monotonic() + patience_s
        while self._port.out_waiting and time.monotonic() < deadline:
            time.sleep(0.01)

    def close(self) -> None:
        with suppress(Exception):  # A port that has gone raises termios.error, too.
            if self._port.out_waiting:  # The kernel would wait half a minute for it to leave.
                self._port.reset_output_buffer()
        self._port.close()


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
