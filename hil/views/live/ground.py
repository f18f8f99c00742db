"""A run as a ground system sees it: space packets down, and telecommand packets up."""

from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from fsw.interface.frames import whole_telemetry
from fsw.interface.messages import Replies, SensorMessage
from hil.bench.loop import Sink
from hil.bench.scoring.troubles import troubles_in
from hil.formats.packets.telecommands import Uplink
from hil.formats.packets.telemetry import COMMANDS, SENSORS, TELEMETRY, TRUTH, Downlink
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.schema import Scenario
from hil.links.packet_port import Arrival, PacketPort
from hil.views.live.requests import Request


class Ground:
    """An inlet for commands, and the source of every packet."""

    def __init__(self, endpoint: str, scenario: Scenario, cleanup: ExitStack) -> None:
        self._downlink, self._uplink = Downlink(scenario), Uplink(scenario)
        self._rate_hz = scenario.rate_hz
        self._telemetry_bytes = 8 * len(columns_for(scenario).telemetry)
        self.port = PacketPort(endpoint)
        cleanup.callback(self.port.close)

    def take(self, wait_ms: int) -> Request | None:
        arrival = self.port.receive(wait_ms / 1000)
        if not arrival:
            return None
        return Request(partial(self._read, arrival), partial(self._answer, arrival))

    def send_tick(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        frames = {SENSORS: sensors.sensors}
        if replies:
            frames[COMMANDS] = replies[-1].commands
            frames[TELEMETRY] = whole_telemetry(replies[-1].telemetry, self._telemetry_bytes)
        frames[TRUTH] = truth
        packets = (self._downlink.frame(apid, sensors.tick, t_s, frames[apid]) for apid in frames)
        self.port.send(b"".join(packets))

    def send_event(self, event: dict[str, Any], is_warning: bool) -> None:
        self.port.send(self._downlink.event(event, is_warning), urgent=True)

    def tell(self, tick: int, name: str, text: str, is_warning: bool) -> None:
        """An event for the ground alone. It is not logged, so a babbling peer cannot fill a log."""
        when = {"tick": tick, "t_s": tick / self._rate_hz}
        self.send_event(when | {"source": "bench", "name": name, "text": text}, is_warning)

    def _read(self, arrival: Arrival) -> dict[str, Any]:
        if arrival.flaw:
            raise ValueError(arrival.flaw)
        return self._uplink.command(arrival.packet)

    def _answer(self, arrival: Arrival, accepted: bool, tick: int, text: str) -> None:
        if not accepted:
            with suppress(ValueError):  # Damaged bytes name no command.
                name = self._uplink.offer_in(arrival.packet).name
                text = text if text.startswith((f"{name} ", f"{name}:")) else f"{name}: {text}"
        self.tell(tick, "command_accepted" if accepted else "command_refused", text, not accepted)


class Relay:
    """Hands the ground each event, and one tick in `every`, on their way to the log."""

    def __init__(self, ground: Ground, every: int, sink: Sink) -> None:
        self._ground, self._every, self._sink = ground, every, sink

    def record(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        self._sink.record(t_s, sensors, replies, truth)
        # The last of each group, because the slow telemetry comes on ticks 9, 19 and so on.
        if not (sensors.tick + 1) % self._every and self._ground.port.has_peers():
            self._ground.send_tick(t_s, sensors, replies, truth)

    def record_event(self, event: dict[str, Any]) -> None:
        self._sink.record_event(event)
        self._ground.send_event(event, any(troubles_in([event])))

    def close(self, outcome: dict[str, Any]) -> None:
        text = ": ".join(filter(None, (outcome["status"], outcome["reason"])))
        self._ground.tell(outcome["ticks"], "run_ended", text, outcome["status"] != "passed")
        self._sink.close(outcome)

    def discard(self) -> None:
        self._sink.discard()
