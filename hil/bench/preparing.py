"""The ground's work for built flight software: its telecommands, and the orbit that is to come."""

import json
import math
import zlib
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fsw.interface.messages import SensorMessage
from fsw.onboard_orbit import ONBOARD_KNOT_S, last_knot_needed
from fsw.software import sky_keeper
from fsw.telecommands import Prepared, prepare
from hil.base.errors import BadInput
from hil.formats.scenario.schema import Scenario

LONGEST_EVENT_TEXT = 200
_KNOTS_PER_MESSAGE = 4
_UNNUMBERED = -1


def settings_crc(scenario: Scenario) -> int:
    """Of all that a build takes from a scenario."""
    told = [scenario.flight_model(), scenario.fsw.model_dump(mode="json"), float(scenario.rate_hz)]
    return zlib.crc32(json.dumps(told, sort_keys=True).encode())


def doubt_about_build(scenario: Scenario, about: dict[str, Any]) -> str:
    """From the WELCOME of built software. Another epoch is refused, as its sky would be wrong."""
    built_s = about.get("epoch_unix_s")
    if (
        isinstance(built_s, float)
        and abs(built_s - scenario.flight_vehicle().epoch.timestamp()) > 1e-3
    ):
        with suppress(ValueError, OverflowError, OSError):
            built_s = f"{datetime.fromtimestamp(built_s, UTC):%Y-%m-%d %H:%M:%S}"
        raise BadInput(f"the flight computer was built for the epoch {built_s}; build it again")
    if "settings_crc" in about and about["settings_crc"] != settings_crc(scenario):
        return "the flight software was built from other settings than this scenario tells it"
    return ""


class Preparer:
    """For one life of the software. It starts by sending the whole orbit that is in reach."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.computer and scenario.computer.frame != "teme":
            raise BadInput("computer.frame: software from `gyrostat build` works in TEME")
        self._vehicle, self._settings = scenario.flight_vehicle(), scenario.fsw
        self._keeper = sky_keeper(self._vehicle)
        self._next_knot = -math.inf
        self._sent: deque[tuple[int, int]] = deque()  # A tick, and the knot after its last.

    def order(self, table: Any) -> Prepared:
        return prepare(table, self._vehicle, self._settings)

    def knots(self, tick: int, acknowledged: int, t_s: float, most: int = 10**6) -> list[bytes]:
        """Those that are due, and are not known to have arrived."""
        while self._sent and self._sent[0][0] <= acknowledged:
            answered, end = self._sent.popleft()
            self._next_knot = end if answered == acknowledged else self._next_knot
        if not (self._vehicle.orbit and math.isfinite(t_s)):
            return []
        first = int(max(self._next_knot, t_s // ONBOARD_KNOT_S - 1))
        if not (due := range(first, last_knot_needed(t_s) + 1)[:most]):
            return []
        self._keeper.cover(t_s)
        self._sent.append((tick, due.stop))
        table = self._keeper.sky.ephemeris
        return [np.append(knot, table.states_n[knot - table.first_knot]).tobytes() for knot in due]

    def __call__(self, message: SensorMessage) -> SensorMessage:
        t_s = float(np.frombuffer(message.sensors[:8].ljust(8, b"\0"))[0])
        knots = self.knots(message.tick, message.acknowledged, t_s, _KNOTS_PER_MESSAGE)
        items: list[list[Any]] = [[_UNNUMBERED, knot] for knot in knots]
        for item in message.telecommands:
            match item:
                case [int(number), table]:
                    order, text = self.order(table)
                    items.append([number, order, text[:LONGEST_EVENT_TEXT]])
        return message._replace(telecommands=items)
