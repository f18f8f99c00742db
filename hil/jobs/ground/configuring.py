"""Writes a scenario's packet dictionary, and a Yamcs configuration that uses it."""

import json
import secrets
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.base.files import writing
from hil.formats.packets.xtce import dictionary
from hil.formats.scenario.schema import Scenario
from hil.links.packet_port import host_and_port

_TEMPLATES = ("yamcs.yaml", "yamcs.gyrostat.yaml", "processor.yaml")


class Yamcs(NamedTuple):
    folder: Path
    run: str  # Where the run listens for it.
    http_port: int

    @property
    def etc(self) -> Path:
        return self.folder / "etc"


def write_ground_files(scenario: Scenario, out: Path, yamcs: Yamcs | None) -> None:
    """All of them or none."""
    contents = [(out, dictionary(scenario))]
    contents += _configuration(yamcs, out).items() if yamcs else []
    with ExitStack() as written:
        for path, content in contents:
            file = written.enter_context(writing(path))
            file.write(content)
            file.flush()


def _configuration(yamcs: Yamcs, xtce: Path) -> dict[Path, bytes]:
    host, port = host_and_port(yamcs.run)
    if not port:
        raise BadInput(f"{yamcs.run}: Yamcs needs to know the run's port, so it cannot be 0")
    host = "127.0.0.1" if host == "0.0.0.0" else host
    if (host, port) == ("127.0.0.1", yamcs.http_port):
        raise BadInput(
            f"{yamcs.run}: Yamcs's page has that port too; change --ccsds or --http-port"
        )
    values = {
        "host": host,
        "port": port,
        "http_port": yamcs.http_port,
        "secret": secrets.token_hex(16),
        "dictionary": str(xtce.absolute()),
        "data": str(yamcs.folder.absolute() / "data"),
        "cache": str(yamcs.folder.absolute() / "cache"),
    }
    quoted = {key: json.dumps(value) for key, value in values.items()}  # JSON is also YAML.
    templates = files(__package__) / "yamcs"
    return {
        yamcs.etc / name: Template((templates / name).read_text("utf-8"))
        .substitute(quoted)
        .encode()
        for name in _TEMPLATES
    }
