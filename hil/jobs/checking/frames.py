"""Works out a flight computer's frames from the counts in its WELCOME, with no scenario."""

from typing import Any

from fsw.devices.sensor import Unit
from fsw.devices.signals import Signal, numbered
from fsw.devices.vehicle import SENSORS
from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import Layout
from hil.formats.scenario.computer import TOLD
from hil.jobs.checking.rules import Broken
from hil.jobs.checking.subject import is_count
from hil.links.framing import LARGEST_FRAME

_MOST_VALUES = (LARGEST_FRAME - 192) // 8  # The rest of a message needs room too.
_TOLD = [signal._replace(name=f"told.{signal.name}") for signal in TOLD]
LEAST_TOLD = sum(len(signal.columns({})) for signal in _TOLD)


def layout_from(version: int, counts: dict[str, Any], told: Any) -> Layout:
    """Values that only the scenario could name, such as a plug-in's, are called `own`."""
    if not all(is_count(count) and count <= _MOST_VALUES for count in counts.values()):
        raise Broken(f"its layout is {counts!r:.80}, not a map of counts that fit in a frame")
    if not is_count(told) or not LEAST_TOLD <= told <= _MOST_VALUES:
        raise Broken(f"it asks to be told {told!r:.20} values, which no scenario offers")
    units = _units(counts)
    signals = {"sensor": [signal for unit in units for signal in unit.sensed()], "command": []}
    layout = Layout(counts, units, signals)
    if version not in (1, 2) or (version == 1 and Sensors.appended(layout)):
        raise Broken(f"no spacecraft with its layout has version {version}")
    for frame in (Sensors, Commands) if version == 2 else ():
        key, known = f"{frame.prefix}_values", len(frame.columns(layout))
        if counts.get(key, 0) < known:
            raise Broken(f"in version 2 its layout needs {key}, of at least {known}")
        signals[frame.prefix] += _own("own", counts[key] - known)
    signals["sensor"] += _TOLD + _own("told.own", told - LEAST_TOLD)
    if any(len(frame.columns(layout)) > _MOST_VALUES for frame in (Sensors, Commands)):
        raise Broken("its layout has more values than fit in a frame")
    return layout._replace(told=told)


def _own(name: str, count: int) -> list[Signal]:
    return [Signal(name, numbered(count))] if count else []


def _units(counts: dict[str, int]) -> list[Unit]:
    units = []
    for table in SENSORS:
        count = counts.get(table.kind.name, 0)
        if elements := [signal.per for signal in table.kind.readings if signal.per]:
            count = int(any(map(counts.get, elements)))  # One unit reads them all.
        units += [Unit(table.model_construct(), 1 + index, count == 1) for index in range(count)]
    return units
