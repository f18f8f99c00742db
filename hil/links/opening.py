"""From an endpoint's name to a transport."""

from typing import NamedTuple

from hil.base.errors import BadInput
from hil.links.clocks import Clock
from hil.links.framing import Checked, wire_bytes
from hil.links.health import Health
from hil.links.impairment import Impaired
from hil.links.listener import ZmqListener
from hil.links.serial_line import SerialLine
from hil.links.settings import Line
from hil.links.transport import Transport
from hil.links.zeromq import ZmqTransport

BITS_PER_BYTE = 10  # With start and stop.
_COMMON_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600, 2_000_000)


class Weather(NamedTuple):
    """What the plant's end needs to apply a line's faults."""

    clock: Clock
    seed: str

    def over(self, transport: Transport, line: Line, unchecked: Health | None) -> Transport:
        if not line.is_faulty():
            return transport
        return Impaired(transport, line, self.clock, self.seed, unchecked)


def open_link(
    endpoint: str, serial: bool, line: Line, health: Health, weather: Weather | None = None
) -> tuple[Transport, str]:
    """The transport, and the name to reach it by. Only the plant has `weather`, and listens."""
    if serial:
        port = SerialLine(endpoint, line.baud, health)
        return Checked(weather.over(port, line, None) if weather else port, health), port.endpoint
    if weather:
        listener = ZmqListener(endpoint, health)
        return weather.over(listener, line, health), listener.endpoint
    socket = ZmqTransport(endpoint, health)
    return socket, socket.endpoint


def baud_for(messages: list[bytes], rate_hz: float, share: float) -> int:
    return round(sum(map(wire_bytes, messages)) * BITS_PER_BYTE * rate_hz / share)


def check_fits(messages: list[bytes], rate_hz: float, share: float, line: Line, key: str) -> None:
    """Refuse a line on which these messages, one after another, take over `share` of a period."""
    size = sum(map(wire_bytes, messages))
    needed = baud_for(messages, rate_hz, share)
    if needed > line.baud:
        enough = next((baud for baud in _COMMON_BAUDS if baud >= needed), needed)
        raise BadInput(
            f"{key}: {size} bytes a tick at {rate_hz:g} Hz need {needed} baud, and the line has "
            f"{line.baud}; set {key}={enough} or lower the rate"
        )
