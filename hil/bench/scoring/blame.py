"""Whether the devices that the flight software gives up are the ones that were broken."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from fsw.devices.vehicle import Vehicle
from fsw.interface.layout import layout_of
from hil.bench.scoring.troubles import DEVICE_EVENTS, Trouble, quoted
from plant.faults import Fault, sensors_called


class Blame:
    """An event names its device by starting with that device's title."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._layout, self._actuators = layout_of(vehicle), vehicle.actuator_counts()
        titles = [unit.title for unit in self._layout.units]
        titles += [title for group in self._actuators for title in self._titles_of(group)]
        longest_first = "|".join(sorted(titles, key=len, reverse=True))
        self._title = re.compile(rf"(?:{longest_first})\b(?:: number \d+)?")
        self._broken: set[str] = set()
        self.wronged: dict[str, dict[str, Any]] = {}  # The first event against each healthy one.

    def _titles_of(self, group: str) -> list[str]:
        count = self._actuators.get(group, 0)
        return [f"{group.removesuffix('s')} {number}" for number in range(1, count + 1)]

    def note_fault(self, fault: Fault) -> None:
        """A sensor on an actuator's shaft takes the actuator with it."""
        number = fault.index + 1
        if not (sensors := sensors_called(fault.device, self._layout)):
            self._broken.add(f"{fault.device} {number}")
            return
        unit = sensors[fault.index][0]
        shafts = [title for each in unit.kind.readings for title in self._titles_of(each.per)]
        self._broken |= {unit.title, f"{unit.title}: number {number}"}
        self._broken.update(shafts[fault.index : number])

    def note_events(self, events: Sequence[dict[str, Any]]) -> None:
        """An isolation that names no known device counts as wrong."""
        for event in events:
            if event["name"] in DEVICE_EVENTS:
                text = event["text"].lower()
                title = found[0] if (found := self._title.match(text)) else text.partition(":")[0]
                if title not in self._broken:
                    self.wronged.setdefault(title, event)

    def troubles(self) -> Iterator[Trouble]:
        return quoted("healthy device isolated", list(self.wronged.values()))
