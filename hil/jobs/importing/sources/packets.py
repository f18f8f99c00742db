"""Reads a file of CCSDS space packets with its XTCE dictionary. A row's number is its packet's."""

import warnings
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import count
from pathlib import Path
from typing import Any

from hil.base.errors import BadInput
from hil.base.files import describe
from hil.jobs.importing.ledger import Ledger, Rows
from hil.jobs.importing.sources.attitudes import first_bytes_of

_HEADER_BYTES = 6
_IDLE_APID = 0x7FF


def recognises(first_bytes: bytes) -> bool:
    """Packets have no signature, so this is a hint: binary, with headers that follow on."""
    place = headers = 0
    while place + _HEADER_BYTES <= len(first_bytes):
        if first_bytes[place] >> 5 or not first_bytes[place + 2] >> 6:
            return False
        place += _HEADER_BYTES + _data_bytes(first_bytes[place : place + _HEADER_BYTES])
        headers += 1
    return headers > 1 and any(first_bytes[:_HEADER_BYTES])


def _data_bytes(header: bytes) -> int:
    return int.from_bytes(header[4:]) + 1


class Dictionary:
    def __init__(self, path: Path) -> None:
        try:
            from space_packet_parser import XtcePacketDefinition
        except ImportError:
            raise BadInput(
                f"{path}: reading packets needs the ccsds extra: "
                "run `pip install '.[ccsds]'` in Gyrostat's clone"
            ) from None
        self.path = path
        try:
            # Opened here, because the parser would take a name that looks like a URL as one.
            with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
                self._definition: Any = XtcePacketDefinition.from_xtce(file)
        except OSError as error:
            raise BadInput(describe(path, error)) from None
        except Exception as error:  # The parser lets through whatever a missing element raises.
            reason = " ".join(str(error).split())[:200]
            raise BadInput(f"{path}: not an XTCE dictionary that can be read: {reason}") from None
        containers = self._definition.containers.values()
        included = {id(entry) for each in containers for entry in each.entry_list}
        roots = [each for each in containers if not each.base_container_name]
        self._roots = [each.name for each in roots if each.inheritors or id(each) not in included]
        if not self._roots:
            raise BadInput(f"{path}: describes no packet")

    def names(self) -> list[str]:
        return list(self._definition.parameters)

    def unit(self, name: str) -> str:
        return str(self._definition.parameters[name].parameter_type.unit or "")

    def description(self, name: str) -> str:
        return str(self._definition.parameters[name].short_description or "")

    def spelled(self, name: str) -> str:
        """The dictionary's own spelling of a name, whose case is free."""
        by_lower = {each.lower(): each for each in self.names()}
        if name in self._definition.parameters:
            return name
        if name.lower() in by_lower:
            return by_lower[name.lower()]
        near = get_close_matches(name.lower(), by_lower, n=1)
        hint = f"; did you mean {by_lower[near[0]]}?" if near else ""
        raise BadInput(f"{self.path}: no parameter {name}{hint}")

    def parse(self, packet: bytes) -> dict[str, Any] | str:
        """Its parameters, or why it has none."""
        from space_packet_parser.exceptions import UnrecognizedPacketTypeError

        reason = "is not in the dictionary"
        for root in self._roots:
            try:
                with warnings.catch_warnings(record=True, action="always") as spare_bytes:
                    parsed = self._definition.parse_bytes(packet, root_container_name=root)
            except (UnrecognizedPacketTypeError, KeyError):  # It assumes the APID's name.
                continue
            except Exception:  # A short packet, or a value that has no calibration.
                reason = "does not fit the dictionary"
                continue
            # With no rule to choose among several layouts, only the length can.
            if not (spare_bytes and len(self._roots) > 1):
                return dict(parsed)
        return reason


def rows(
    path: Path,
    dictionary: Dictionary,
    names: Sequence[str],
    ledger: Ledger,
    clock: Sequence[str] = (),
) -> Rows:
    """A calibrated number for each name, or an empty cell where the packet has none.

    `clock` is those of the names that tell the time. A packet with nothing else is left out, and
    neighbours that bring different parameters for one time share a row.
    """
    spelled = [dictionary.spelled(name) for name in names]
    timing = [place for place, name in enumerate(names) if name in clock]
    others = [place for place in range(len(names)) if place not in timing] or timing
    held: tuple[int, list[str]] | None = None
    for number, apid, packet in _packets(path, ledger):
        parsed = "is idle" if apid == _IDLE_APID else dictionary.parse(packet)
        cells = [] if isinstance(parsed, str) else [_cell(parsed.get(name)) for name in spelled]
        if not (cells and any(cells[place] for place in others)):
            reason = parsed if isinstance(parsed, str) else "has no parameter of the map"
            ledger.leave_out("row", f"APID {apid} {reason}", [number])
        elif (
            held
            and timing
            and all(cells[place] == held[1][place] for place in timing)
            and not any(cells[place] and held[1][place] for place in others)
        ):
            held = held[0], [old or new for old, new in zip(held[1], cells, strict=True)]
            ledger.join(number, held[0])
        else:
            yield from [held] if held else []
            held = number, cells
    if not held:
        causes = sorted(ledger.entries(), key=lambda entry: -entry["count"])
        cause = f": {causes[0]['reason']}" if causes else ""
        raise BadInput(f"{path}: has no packet to use with {dictionary.path.name}{cause}")
    yield held


def _cell(value: Any) -> str:
    raw = getattr(value, "raw_value", None)
    if isinstance(value, str) and isinstance(raw, int):
        return str(raw)  # An enumeration's number, which a flag needs, and not its label.
    if isinstance(value, int):
        return str(int(value))
    return repr(float(value)) if isinstance(value, float) else str(value or "")


def _packets(path: Path, ledger: Ledger) -> Iterator[tuple[int, int, bytes]]:
    if not first_bytes_of(path):
        raise BadInput(f"{path}: is empty")
    with path.open("rb") as file:
        for number in count(1):
            start = file.tell()
            if not (header := file.read(_HEADER_BYTES)):
                return
            if header[0] >> 5:  # Nothing marks a packet's start, so the rest cannot be found.
                rest = path.stat().st_size - start
                reason = f"no packet header at byte {start:,}, so {rest:,} bytes are unread"
                ledger.leave_out("row", reason, [number])
                return
            packet = header + file.read(_data_bytes(header))
            if len(packet) < _HEADER_BYTES + _data_bytes(header):
                ledger.leave_out("row", "packet cut short by the end of the file", [number])
                return
            yield number, int.from_bytes(header[:2]) & _IDLE_APID, packet
