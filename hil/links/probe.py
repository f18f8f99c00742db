"""Asks whatever is on a serial port who it is, and measures the line."""

import statistics
import time
from contextlib import closing
from typing import Any

from fsw.interface.messages import PROTOCOL_VERSION, Hello, Welcome
from hil.base.errors import Aborted
from hil.links.health import Health
from hil.links.opening import open_link
from hil.links.ports import has_line_rate
from hil.links.settings import Line
from hil.links.transport import Coded, Link, arrivals

PING = Hello(PROTOCOL_VERSION, {"probe": True})
_ERRORS = ("damaged", "stale", "repeated")
_PINGS, _PING_S = 20, 0.5


def probe(port: str, baud: int, patience_s: float) -> dict[str, Any]:
    health = Health()
    transport, _ = open_link(port, True, Line(baud=baud), health)
    link = Coded(transport, health)
    with closing(transport):
        deadline = time.monotonic() + patience_s
        while not (welcome := _ping(link)):
            if time.monotonic() > deadline:
                raise Aborted(no_answer(port, patience_s, baud, health))
        for _ in arrivals(link, 0.1):  # Answers to earlier pings would pass for quick ones.
            pass
        round_trips_s = []
        for _ in range(_PINGS):
            sent_at = time.monotonic()
            if reply := _ping(link):
                round_trips_s.append(time.monotonic() - sent_at)
                welcome = reply
    if status := welcome.about.pop("status", None):
        health.take_status(status)
    counts = {name: n for name, n in health.counts().items() if name.endswith(_ERRORS)}
    return {
        "port": port,
        "protocol_version": welcome.version,
        "identity": welcome.about,
        "round_trip_s": statistics.median(round_trips_s) if round_trips_s else None,
        "sent": _PINGS,
        "lost": _PINGS - len(round_trips_s),
    } | counts


def no_answer(port: str, patience_s: float, baud: int, health: Health) -> str:
    noise = f"{health.explain_noise()}; " if health.flaw else ""
    pace = f" at {baud} baud" if has_line_rate(port) else ""
    advice = f"check that the board runs the protocol{pace}"
    return f"{port}: no answer in {patience_s:g} s; {noise}{advice}"


def _ping(link: Link) -> Welcome | None:
    link.send(PING)
    return next((reply for reply in arrivals(link, _PING_S) if type(reply) is Welcome), None)
