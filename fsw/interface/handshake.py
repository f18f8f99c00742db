"""What the two ends of a link tell each other, and whether they can run together."""

import json
import zlib
from typing import Any

from fsw.devices.signals import unit_of
from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import Layout
from fsw.interface.messages import PROTOCOL_VERSION, Hello, Welcome

OTHER_FRAMES = "it was built for other signals or modes, so write its header again with `sdk`"
_APPENDING_VERSION = 2
_VERSION_1_COUNTS = ("wheels", "cmgs", "rods", "damper")


def version_for(layout: Layout) -> int:
    sensed = [each for each in Sensors.appended(layout) if not each.name.startswith("told.")]
    appends = sensed or Commands.appended(layout)
    return _APPENDING_VERSION if appends else PROTOCOL_VERSION


def identity(layout: Layout, rate_hz: float) -> dict[str, Any]:
    """What the plant and a flight computer must agree on."""
    named = {*_VERSION_1_COUNTS, *Sensors.devices()}
    counts = {name: count for name, count in layout.counts.items() if count or name in named}
    if version_for(layout) > PROTOCOL_VERSION:
        counts |= {f"{f.prefix}_values": len(f.columns(layout)) for f in (Sensors, Commands)}
        counts["sensor_values"] -= layout.told
    return {"rate_hz": rate_hz, "layout": counts}


def frame_description(layout: Layout, modes: list[str]) -> dict[str, Any]:
    """Each signal as [name, unit, first place, how many], and the modes' names by number."""
    frames = {
        key: [
            [name, unit_of(name), at.start, len(at)] for name, at in f.spans(layout).items() if at
        ]
        for key, f in (("sensors", Sensors), ("commands", Commands), ("telemetry", Telemetry))
    }
    return {"frames": frames, "modes": modes}


def frames_crc(layout: Layout, modes: list[str]) -> int:
    """Tells software that was built for other frames, or for other modes."""
    return zlib.crc32(json.dumps(frame_description(layout, modes)).encode())


def disagreement(ours: Hello | Welcome, theirs: Hello | Welcome) -> str:
    """Why two ends cannot run together, or an empty string if they can."""
    here, there = _numbers(ours.about), _numbers(theirs.about)
    spares_allowed = "devices" in ours.about
    differences = [
        f"{key} is {value} here and {there.get(key, 0)} there"
        for key, value in here.items()
        if there.get(key, 0) < value or (there.get(key, 0) > value and not spares_allowed)
    ]
    crcs = [each.about.get("frames_crc") for each in (ours, theirs)]
    if not differences and None not in crcs and crcs[0] != crcs[1]:
        differences = [OTHER_FRAMES]
    if spares_allowed != ("devices" in theirs.about):
        differences = ["one end expects a device board, and the other a flight computer"]
    if theirs.version != ours.version:
        differences.insert(0, f"protocol version is {ours.version} here and {theirs.version} there")
    return "; ".join(differences)


def _numbers(about: dict[str, Any]) -> dict[str, float]:
    counts = about.get("layout", about.get("devices"))
    given = {"rate_hz": about.get("rate_hz")} | (counts if isinstance(counts, dict) else {})
    return {key: value for key, value in given.items() if isinstance(value, int | float)}
