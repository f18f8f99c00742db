"""Flight software in a C shared library. It is only ever loaded in a child process."""

import ctypes
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_char_p, c_double, c_size_t, c_uint32, c_void_p
from typing import Any

from fsw.interface.handshake import frames_crc
from hil.base.errors import Aborted, BadInput
from hil.bench.computers.guest import MOST_EVENTS, Events, Guest
from hil.formats.scenario.schema import Scenario
from hil.links.mismatch import STALE_BUILD

_UNBUFFERED = 2  # C's _IONBF.


def print_at_once() -> None:
    """What C code has printed must survive its crash."""
    with suppress(OSError, TypeError, ValueError):
        libc = ctypes.CDLL(None)
        libc.setvbuf(c_void_p.in_dll(libc, "stdout"), None, _UNBUFFERED, c_size_t(0))


class Library(Guest):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        [self._path] = self.settings.files()
        print_at_once()
        try:
            self._code = code = ctypes.CDLL(str(self._path))
        except OSError as error:
            raise BadInput(f"computer.library: {error}") from None
        for name in ("gs_init", "gs_step"):
            if not hasattr(code, name):
                raise BadInput(f"computer.library: {self._path} has no function {name}")
        if hasattr(code, "gs_frames_crc"):
            code.gs_frames_crc.restype = c_uint32
            if code.gs_frames_crc() != frames_crc(self.layout, scenario.mode_names()):
                raise BadInput(f"computer.library: {self._path}: {STALE_BUILD}")
        self._has_events = hasattr(code, "gs_next_event")
        frames = (self.sensors, self.commands, self.telemetry)
        self._frames = [c_void_p(frame.values.ctypes.data) for frame in frames]

    def start(self) -> None:
        period_s, epoch = 1.0 / self.scenario.rate_hz, self.scenario.flight_vehicle().epoch
        if status := self._code.gs_init(c_double(period_s), c_double(epoch.timestamp())):
            raise Aborted(f"{self._path.name}: gs_init returned {status}")

    def fly(self, telecommands: Sequence[Any]) -> Events:
        if status := self._code.gs_step(*self._frames):
            raise Aborted(f"{self._path.name}: gs_step returned {status} at {self.sensors.t_s:g} s")
        return self._events() if self._has_events else []

    def _events(self) -> Events:
        events: Events = []
        name, text = c_char_p(), c_char_p()
        while len(events) < MOST_EVENTS and self._code.gs_next_event(byref(name), byref(text)):
            events.append((_decoded(name), _decoded(text)))
        return events


def _decoded(text: c_char_p) -> str:
    return (text.value or b"").decode(errors="replace")
