"""Starts the flight computer as a child process."""

from contextlib import ExitStack

from hil.base.errors import BadInput
from hil.bench.children import Child
from hil.bench.plugins import load_estimator, load_law
from hil.formats.scenario.computer import ENDPOINT, KINDS, PORT, Computer
from hil.formats.scenario.schema import Scenario


def link_to(computer: Computer, wanted: str, admits_class: bool) -> str:
    """A program takes the link that it names. Other code may crash or hang, so it is kept apart."""
    if not computer.kind:
        raise BadInput(
            f"computer: give one of {', '.join(KINDS)}; or for a computer on a cable, use --port"
        )
    if computer.command:
        return "serial" if PORT in "".join(computer.command) else "zmq"
    admitted = admits_class and computer.kind == "class"
    return "zmq" if wanted == "inproc" and not admitted else wanted


def launch(scenario: Scenario, address: str, cleanup: ExitStack) -> Child:
    # A mistake in either is bad input, and nobody waits for Gyrostat's own software to say so.
    load_law(scenario)
    load_estimator(scenario)
    computer = scenario.computer
    module = "computers.keeper" if computer and computer.command else "flight_process"
    process = Child(f"hil.bench.{module}", "the flight software")
    cleanup.callback(process.close)
    if computer and computer.command:
        words = [
            word.replace(PORT, address).replace(ENDPOINT, address) for word in computer.command
        ]
        process.brief([words, computer.folder])
    else:
        process.brief([scenario.resolved(), address])
    if computer:
        process.first_line(scenario.link.connect_timeout_s)
    return process
