"""Opens a run to the outside: its sockets, its address file, and the console."""

import secrets
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, get_args

import zmq

from fsw.settings import CommandedMode
from fsw.tuning import TUNABLE
from hil.base.errors import BadInput
from hil.base.files import describe
from hil.bench.children import Child
from hil.bench.loop import Sink, World
from hil.bench.simulation import Simulation
from hil.bench.wiring import Rig
from hil.formats.scenario.orders import Order, own_modes_and_goals
from hil.formats.scenario.schema import Scenario
from hil.links.zeromq import ANY_LOOPBACK_PORT, LARGEST_MESSAGE, bound_socket
from hil.views.live.feed import QUEUED_BATCHES, Feed
from hil.views.live.ground import Ground, Relay
from hil.views.live.operating import Operated
from hil.views.live.publisher import Publisher
from hil.views.live.requests import Inlet, TokenInlet
from hil.views.live.sockets import ADDRESS_NAME, Address
from plant.faults import WEAKNESSES, Fault


class Live(NamedTuple):
    publish: str | None = None
    console_port: int | None = None  # 0 takes any free one.
    paused: bool = False
    ccsds: str | None = None
    ccsds_every: int = 1


class Station:
    """Every port is opened before the log is, so one that is taken leaves nothing behind."""

    def __init__(
        self,
        live: Live,
        folder: Path,
        scenario: Scenario,
        description: dict[str, Any],
        cleanup: ExitStack,
    ) -> None:
        if live.paused and description["realtime"]:
            raise BadInput("--paused: a run in real time cannot pause")
        self._live, self._scenario, self._description, self._cleanup = (
            live,
            scenario,
            description,
            cleanup,
        )
        self._folder = folder
        context = cleanup.enter_context(zmq.Context())
        self._telemetry = cleanup.enter_context(
            bound_socket(context, zmq.XPUB, live.publish or ANY_LOOPBACK_PORT)
        )
        self._commands = cleanup.enter_context(bound_socket(context, zmq.ROUTER, ANY_LOOPBACK_PORT))
        telemetry, commands = (
            s.getsockopt_string(zmq.LAST_ENDPOINT) for s in (self._telemetry, self._commands)
        )
        self._address = Address(telemetry, commands, secrets.token_urlsafe(18))
        self.notice = f"Telemetry on {self._address.telemetry}"
        self._feed = (
            None if live.console_port is None else self._open_console(context, live.console_port)
        )
        self._ground = None if live.ccsds is None else Ground(live.ccsds, scenario, cleanup)
        if self._ground:
            self.notice += f"\nSpace packets on {self._ground.port.endpoint}"
        if live.paused:
            self.notice += f"\n{self._how_to_resume()}"

    def _how_to_resume(self) -> str:
        ways = ["press Resume in the console"] if self._feed else []
        ways += ["send run_resume or run_step from the ground system"] if self._ground else []
        ways.append(f"run: gyrostat send --to {shlex.quote(str(self._folder))} resume")
        return f"The run is paused. To go on, {', or '.join(ways)}"

    def _open_console(self, context: "zmq.Context[Any]", port: int) -> Feed:
        cleanup = self._cleanup
        rows = cleanup.enter_context(context.socket(zmq.PAIR))
        rows.setsockopt(zmq.SNDHWM, QUEUED_BATCHES)
        rows.setsockopt(zmq.MAXMSGSIZE, LARGEST_MESSAGE)
        rows.setsockopt(zmq.LINGER, 0)
        rows.bind(ANY_LOOPBACK_PORT)
        endpoint = rows.getsockopt_string(zmq.LAST_ENDPOINT)
        # In a process of its own, no viewer can take the loop's interpreter from it.
        cleanup.callback((console := Child("hil.views.console.live", "the console")).close)
        console.brief([self._address, endpoint, port, self._description, _controls(self._scenario)])
        self.notice += f"\nConsole at {console.first_line()}"
        cleanup.callback((feed := Feed(rows, self._description)).close)
        return feed

    def attach(self, world: Simulation, rig: Rig, sink: Sink) -> tuple[World, Sink]:
        folder = self._folder
        try:
            self._address.save(folder)
        except OSError as error:
            sink.discard()
            raise BadInput(describe(folder / ADDRESS_NAME, error)) from None
        self._cleanup.callback((folder / ADDRESS_NAME).unlink, missing_ok=True)
        inlets: list[Inlet] = [TokenInlet(self._commands, self._address.token)]
        if self._ground:
            inlets.append(self._ground)
            sink = Relay(self._ground, self._live.ccsds_every, sink)
        publisher = Publisher(self._telemetry, self._description, sink, self._feed)
        operated = Operated(self._scenario, world, rig, inlets, publisher)
        if self._live.paused:
            operated.ticks_allowed = 0
        return operated, publisher


def _controls(scenario: Scenario) -> dict[str, Any]:
    """What the page may offer for this spacecraft."""
    computer = scenario.computer
    modes = [
        mode for mode in get_args(CommandedMode) if not scenario.objection_to(Order(mode=mode))
    ]
    if computer and computer.modes:
        modes = [
            mode for mode in own_modes_and_goals(computer) if mode in (*computer.modes, *modes)
        ]
    faults = {
        device: {"kinds": weakness.kinds, "count": count}
        for device, weakness in WEAKNESSES.items()
        if (count := Fault.fitted(device, scenario))
    }
    parameters = list(computer.telecommands if computer else TUNABLE)
    return {"modes": modes, "parameters": parameters, "faults": faults, "own": bool(computer)}
