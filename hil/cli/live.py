"""Commands for watching a run and acting on it."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hil.base.errors import BadInput
from hil.cli.options import AsJson, ConsolePort, LogPath
from hil.cli.output import say, say_json


def _command(words: list[str]) -> dict[str, Any]:
    from hil.formats.scenario.toml_files import parse_assignments

    match words:
        case ["pause" | "resume" as verb]:
            return {"pause": verb == "pause"}
        case ["step"]:
            return {"step": 1}
        case ["step", count] if count.isdecimal():
            return {"step": int(count)}
        case ["fault", *rest]:
            return {"fault": parse_assignments(rest, "")}
    order = parse_assignments(words, "")
    parameters = {key: order.pop(key) for key in list(order) if "." in key}
    return {"telecommand": order | ({"set": parameters} if parameters else {})}


def send(
    words: Annotated[
        list[str],
        Argument(
            metavar="COMMAND...",
            help="pause, resume, step [N]; fault device=rod number=1 kind=dead; or a telecommand "
            "such as mode=nadir target_deg=[10,0,0] or fsw.rate.kp_per_s=0.5.",
        ),
    ],
    to: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder, if several are live.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Command a run that was started with --console, --publish or --ccsds."""
    import json

    from hil.views.live.sockets import Address, request

    command = json.loads(json.dumps(_command(words), default=str))
    answer = request(Address.find(to), command)
    if as_json:
        say_json(answer, None)
    if not answer["accepted"]:
        raise BadInput(f"refused: {answer['text']}")
    if not as_json:
        say("Tick {tick}: {text}".format_map(answer))


def console(log: LogPath, console_port: ConsolePort = None) -> None:
    """Play a finished log in the console, with a time slider."""
    from hil.cli.logs import warn_of_damage
    from hil.formats.log.stream import LogStream
    from hil.views.console.playback import console_for

    with console_for(stream := LogStream(log), console_port or 0) as server:
        warn_of_damage(stream)
        say(f"Console at {server.url}", "Ctrl-C stops it.")
        with suppress(KeyboardInterrupt):
            server.serve_forever()


COMMANDS = (send, console)
