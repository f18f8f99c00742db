"""Sets up the chosen link, and whatever runs at its far end."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

from hil.bench.flight_computer import FlightComputer
from hil.bench.flight_process import FlightProcess
from hil.errors import BadInput
from hil.links.inproc import InProcessTransport
from hil.links.session import Session
from hil.links.zeromq import ANY_LOOPBACK_PORT, ZmqTransport
from hil.scenario.schema import Scenario


class Wiring(NamedTuple):
    """`endpoint` is where to listen. With `external`, someone else starts the flight computer."""

    link: str = "zmq"
    endpoint: str | None = None
    external: bool = False
    announce: Callable[[str], None] | None = None


def connect(scenario: Scenario, wiring: Wiring, cleanup: ExitStack) -> Session:
    if wiring.link == "inproc":
        if wiring.endpoint:
            raise BadInput("an in-process link has no endpoint")
        return Session(InProcessTransport(FlightComputer(scenario).answer), scenario.link)
    if wiring.link != "zmq":
        raise BadInput(f"{wiring.link}: no such link; choose zmq or inproc")
    transport = ZmqTransport(wiring.endpoint or ANY_LOOPBACK_PORT, listen=True)
    cleanup.callback(transport.close)
    if wiring.announce:
        wiring.announce(transport.endpoint)
    if wiring.external:
        return Session(transport, scenario.link)
    process = FlightProcess()
    cleanup.callback(process.close)
    process.brief(scenario.resolved(), transport.endpoint)
    return Session(transport, scenario.link, process.obituary)
