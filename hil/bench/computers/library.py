"""Flight software in a C shared library. It is only ever loaded in a child process."""

import ctypes
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_char_p, c_double, c_size_t, c_uint32, c_void_p
from typing import Any

from hil.base.errors import Aborted, BadInput
from hil.bench.computers.guest import MOST_EVENTS, Events, Guest
from hil.bench.preparing import Preparer
from hil.formats.scenario.schema import Scenario
from hil.links.mismatch import STALE_BUILD

_UNBUFFERED = 2  # C's _IONBF.


def print_at_once() -> None:
    """What C code has printed must survive its crash."""
    with suppress(OSError, TypeError, ValueError):
        libc = ctypes.CDLL(None)
        libc.setvbuf(c_void_p.in_dll(libc, "stdout"), None, _UNBUFFERED, c_size_t(0))


class _Uplink:
    """To a library from `gyrostat build`, which takes its orders and its orbit prepared."""

    def __init__(self, code: ctypes.CDLL, scenario: Scenario) -> None:
        self._code, self._preparer, self._tick = code, Preparer(scenario), 0
        code.gs_obey.restype = c_char_p

    def send(self, t_s: float, telecommands: Sequence[Any]) -> Events:
        self._tick += 1
        for knot in self._preparer.knots(self._tick, self._tick - 1, t_s):
            self._code.gs_load_orbit(knot)
        return [self._preparer.order(table).send(self._obey) for table in telecommands]

    def _obey(self, order: bytes) -> str:
        return (self._code.gs_obey(order) or b"").decode()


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
            if code.gs_frames_crc() != scenario.frames_crc():
                raise BadInput(f"computer.library: {self._path}: {STALE_BUILD}")
        self._has_events = hasattr(code, "gs_next_event")
        self._uplink = _Uplink(code, scenario) if hasattr(code, "gs_load_orbit") else None
        if self._uplink:
            code.gs_settings_crc.restype = c_uint32
            self.about["settings_crc"] = code.gs_settings_crc()
        frames = (self.sensors, self.commands, self.telemetry)
        self._frames = [c_void_p(frame.values.ctypes.data) for frame in frames]

    def start(self) -> None:
        period_s, epoch = 1.0 / self.scenario.rate_hz, self.scenario.flight_vehicle().epoch
        if status := self._code.gs_init(c_double(period_s), c_double(epoch.timestamp())):
            why = "".join(f": {text}" for _, text in self._events()[:1])
            raise Aborted(f"{self._path.name}: gs_init returned {status}{why}")

    def note_delivery(self, lag_ticks: int) -> None:
        if self._uplink:
            self._code.gs_note_delivery(min(lag_ticks, 2**31 - 1), self.commands.values.tobytes())

    def fly(self, telecommands: Sequence[Any]) -> Events:
        answers = self._uplink.send(self.sensors.t_s, telecommands) if self._uplink else []
        if status := self._code.gs_step(*self._frames):
            raise Aborted(f"{self._path.name}: gs_step returned {status} at {self.sensors.t_s:g} s")
        return answers + self._events()

    def _events(self) -> Events:
        events: Events = []
        name, text = c_char_p(), c_char_p()
        while (
            self._has_events
            and len(events) < MOST_EVENTS
            and self._code.gs_next_event(byref(name), byref(text))
        ):
            events.append((_decoded(name), _decoded(text)))
        return events


def _decoded(text: c_char_p) -> str:
    return (text.value or b"").decode(errors="replace")
