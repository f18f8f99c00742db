"""Sets up the clock, the chosen link, whatever runs at its far end, and the boards."""

import math
import secrets
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from fsw.interface.frames import CORE_TELEMETRY_BYTES, Commands, Sensors, Telemetry, whole_every
from fsw.interface.handshake import frame_description, identity, version_for
from fsw.interface.layout import layout_of
from fsw.interface.messages import (
    PROTOCOL_VERSION,
    Answer,
    CommandMessage,
    Hello,
    SensorMessage,
    encode,
)
from hil.base.errors import BadInput
from hil.base.progress import Progress
from hil.bench.boards import DRIVE_WINDOW, SAMPLE_WINDOW, AttachedBoard, BoardPlan
from hil.bench.children import Child
from hil.bench.flight_computer import FlightComputer
from hil.bench.journal import Journal
from hil.bench.launching import launch, link_to
from hil.bench.loop import COMMAND_WINDOW
from hil.bench.monitor import Monitor
from hil.bench.preparing import Preparer, doubt_about_build
from hil.bench.reframing import Reframed
from hil.formats.scenario.diagnosis import check_choices
from hil.formats.scenario.schema import Scenario
from hil.links.clocks import Clock, WallClock
from hil.links.eager import Eager
from hil.links.inproc import DirectLink, InProcessTransport
from hil.links.opening import Weather, baud_for, check_fits, open_link
from hil.links.ports import NEW_PTY, has_line_rate, is_serial
from hil.links.session import PacedSession, Peer, Reply, Session
from hil.links.settings import Line
from hil.links.transport import Coded, Link
from hil.links.zeromq import ANY_LOOPBACK_PORT
from plant.simulator import tick_at

_LINKS = ("zmq", "serial", "inproc")
_SLOWEST = 0.001


class Wiring(NamedTuple):
    link: str = "zmq"
    endpoint: str | None = None
    speed: float | None = None  # Of real time. None is lockstep.
    external: bool = False  # Someone else starts the flight computer.
    announce: Callable[[str], None] = lambda notice: None
    monitored: bool = False  # Log the links' health, even where nothing is likely to go wrong.
    admits_class: bool = False  # `inproc` holds for a user's class too, which a debugger needs.

    def starts_computer(self) -> bool:
        elsewhere = self.external or (self.link == "serial" and self.endpoint)
        return self.link == "inproc" or not elsewhere


def link_for(endpoint: str) -> str:
    return "serial" if is_serial(endpoint) else "zmq"


class Rig:
    """Everything around the world. It is open once built, and `cleanup` closes it."""

    def __init__(self, scenario: Scenario, wiring: Wiring, cleanup: ExitStack) -> None:
        check_choices([wiring.link], _LINKS, "link")
        if wiring.speed is not None and not _SLOWEST <= wiring.speed < math.inf:
            raise BadInput(f"speed: must be finite and at least {_SLOWEST}, not {wiring.speed:g}")
        self._scenario, self._wiring, self._cleanup = scenario, wiring, cleanup
        self.clock = WallClock(scenario.rate_hz, wiring.speed) if wiring.speed else Clock()
        self.journal = Journal(scenario.rate_hz)
        self.computer: FlightComputer | None = None
        self._process: Child | None = None
        own = scenario.computer if wiring.starts_computer() else None
        self.link = link_to(own, wiring.link, wiring.admits_class) if own else wiring.link
        self._runs_program = bool(own and own.command)
        link_signals = any(each.signal.startswith("link.") for each in scenario.requirements)
        unusual = wiring.speed or wiring.link == "serial" or scenario.link.is_faulty()
        self._monitored = bool(unusual or scenario.boards or link_signals or wiring.monitored)

        self._run = secrets.token_hex(4)  # Tells a peer a new run from a repeated greeting.
        self.boards = [self._attach(index) for index in range(len(scenario.boards))]
        self.session = self._connect()
        self._sessions: list[Session[Any]] = [
            self.session,
            *(board.session for board in self.boards),
        ]
        healths = [session.peer.health for session in self._sessions]
        self.monitor = Monitor(self.clock, healths) if self._monitored else None

    def greet(self, progress: Progress) -> None:
        for session in reversed(self._sessions):
            progress.stage = f"waiting for {session.peer.name}"
            session.greet()

    def restart_computer(self) -> None:
        """From nothing, if the bench started it."""
        if self.computer:
            self.computer.boot()
        elif self._process:
            self.session.greet_as_new_run(secrets.token_hex(4))

    def part(self, reason: str) -> None:
        self.clock.t_s = None
        for session in self._sessions:
            session.part(reason)

    def output(self) -> str:
        """What a `[computer]` has printed. Ask once the run is over."""
        if not (self._process and self._scenario.computer):
            return ""
        self._process.end()
        return self._process.output()

    def _connect(self) -> Session[CommandMessage]:
        scenario, link, endpoint = self._scenario, self.link, self._wiring.endpoint
        cabled = link == "serial" and not self._runs_program
        line_hz = self._pace_hz(endpoint or NEW_PTY) if cabled else 0.0
        values = _affordable_telemetry(scenario, line_hz)
        peer = self._flight_peer(values, cabled)
        weather = Weather(self.clock, f"{scenario.seed} fsw")
        if link == "inproc":
            if endpoint:
                raise BadInput("an in-process link has no endpoint")
            self.computer = FlightComputer(scenario)
            near: Link = DirectLink(self.computer.answer)
            if scenario.link.is_faulty():
                coded = InProcessTransport(self.computer.answer)
                near = Coded(weather.over(coded, scenario.link, peer.health), peer.health)
            return self._session(near, peer, CommandMessage)

        if cabled:
            share = COMMAND_WINDOW[1]
            check_fits(_traffic(scenario, values), line_hz, share, scenario.link, "link.baud")
        endpoint = endpoint or (NEW_PTY if link == "serial" else ANY_LOOPBACK_PORT)
        transport, address = open_link(
            endpoint, link == "serial", scenario.link, peer.health, weather
        )
        self._cleanup.callback(transport.close)
        peer.has_baud = link == "serial" and has_line_rate(endpoint)
        if self._wiring.starts_computer():
            self._process = launch(scenario, address, self._cleanup)
            peer.obituary = self._process.obituary
        else:
            self._wiring.announce(f"Listening on {address}")
        near = Coded(transport, peer.health)
        is_eager = link == "zmq" and not self._monitored
        return self._session(Eager(near) if is_eager else near, peer, CommandMessage)

    def _flight_peer(self, affordable_values: int, cabled: bool) -> Peer:
        scenario, layout = self._scenario, layout_of(self._scenario)
        about, modes = identity(layout, scenario.rate_hz), scenario.mode_names()
        paced = self._wiring.speed  # Lockstep waits for the longest reply.
        asked = affordable_values if paced else len(Telemetry.columns(layout))
        about |= {"status": self._monitored, "telemetry": asked}
        details = frame_description(layout, modes)
        if computer := scenario.computer:
            believed = scenario.flight_model()
            about |= {"epoch": believed["epoch"], "frame": computer.frame, "told": layout.told}
            about |= {"frames_crc": scenario.frames_crc()}
            details |= {"orbit": believed.get("orbit"), "telecommands": computer.telecommands}
        peer = self._peer("the flight computer", about, scenario.link, cabled)
        peer.hello = Hello(version_for(layout), peer.hello.about | {"timeout_s": peer.timeout_s})
        peer.details, peer.preparer = details, partial(Preparer, scenario)
        peer.doubt = partial(doubt_about_build, scenario)
        return peer

    def _attach(self, index: int) -> AttachedBoard:
        scenario, board = self._scenario, self._scenario.boards[index]
        hold_s = scenario.link.hold_s(scenario.rate_hz)
        # The board's own watchdog counts wall time.
        watchdog_s = hold_s / min(self._wiring.speed or 1.0, 1.0)
        plan = BoardPlan(board, scenario, watchdog_s)
        for channels, (start, end) in (
            (plan.sensors, SAMPLE_WINDOW),
            (plan.actuators, DRIVE_WINDOW),
        ):
            if channels:
                share, key = end - start if self._wiring.speed else 0.5, f"boards[{index}].baud"
                check_fits(plan.traffic(channels), self._pace_hz(board.port), share, board, key)
        peer = self._peer(f"the board on {board.port}", {"devices": plan.devices}, board, True)
        peer.connect_timeout_s = min(peer.connect_timeout_s, peer.timeout_s)
        peer.has_baud = has_line_rate(board.port)
        weather = Weather(self.clock, f"{scenario.seed} board {index}")
        transport, _ = open_link(board.port, True, board, peer.health, weather)
        self._cleanup.callback(transport.close)
        session = self._session(Coded(transport, peer.health), peer, Answer)
        return AttachedBoard(plan, session, tick_at(hold_s, scenario.rate_hz))

    def _pace_hz(self, port: str) -> float:
        speed = self._wiring.speed if has_line_rate(port) else None
        return self._scenario.rate_hz * (speed or 1.0)

    def _peer(self, name: str, about: dict[str, Any], line: Line, serial: bool) -> Peer:
        settings, speed = self._scenario.link, self._wiring.speed
        return Peer(
            name,
            Hello(PROTOCOL_VERSION, about | {"run": self._run}),
            settings.patience_s(serial or bool(speed)) + line.longest_hold_up_s() / (speed or 1.0),
            settings.connect_timeout_s,
            lossy=serial or line.is_faulty(),
            tell=partial(self.journal.note, "link"),
        )

    def _session(self, link: Link, peer: Peer, form: type[Reply]) -> Session[Reply]:
        computer = self._scenario.computer
        if form is CommandMessage and computer and computer.frame != "teme":
            link = Reframed(link, self._scenario)
        if isinstance(self.clock, WallClock):
            return PacedSession(link, peer, form, self.clock)
        return Session(link, peer, form)


def _affordable_telemetry(scenario: Scenario, line_hz: float) -> int:
    """How many values to ask for. A slow line goes without what has been learnt."""
    layout = layout_of(scenario)
    whole = len(Telemetry.columns(layout))
    needed = baud_for(_traffic(scenario, whole), line_hz, COMMAND_WINDOW[1])
    spared = whole_every(layout) > 1 and needed > scenario.link.baud
    return CORE_TELEMETRY_BYTES // 8 if spared else whole


def _traffic(scenario: Scenario, telemetry_values: int) -> list[bytes]:
    """An ordinary tick's two messages, late in the run."""
    layout, tick = layout_of(scenario), scenario.ticks
    sensors, commands = (frame.of(layout).values.tobytes() for frame in (Sensors, Commands))
    telemetry = bytes(8 * telemetry_values)
    return [
        encode(SensorMessage(tick, tick, sensors, [])),
        encode(CommandMessage(tick, commands, telemetry, [], 0, [], [1000] * 4)),
    ]
