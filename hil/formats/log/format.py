"""What a log holds, and on which channel."""

import hashlib
from contextlib import suppress
from functools import cache
from typing import Any

from fsw.interface.handshake import version_for
from fsw.interface.layout import layout_of
from fsw.runtime.compiled import source_digest
from hil.base.versions import version
from hil.formats.scenario.columns import Columns
from hil.formats.scenario.schema import Scenario

LOG_VERSION = 1

# Every message's MCAP sequence number is its tick.
RUN, SENSORS, COMMANDS, TRUTH, EVENTS = 1, 2, 3, 4, 5
TOPICS = {
    RUN: ("/run", "json"),
    SENSORS: ("/sensors", "msgpack"),
    COMMANDS: ("/commands", "msgpack"),
    TRUTH: ("/truth", "float64le"),
    EVENTS: ("/events", "json"),
}


@cache
def flight_software_digest() -> str:
    return source_digest(("fsw",))


def software_digest(scenario: Scenario) -> str:
    """Of the software that flies it: Gyrostat's, or the files that `[computer]` names."""
    if not scenario.computer:
        return flight_software_digest()
    digest = hashlib.sha256()
    for path in scenario.code_files():
        with suppress(OSError), path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def describe_run(scenario: Scenario, columns: Columns, source: str) -> dict[str, Any]:
    """The first message of a log. It is repeated, with the outcome added, as the last."""
    return {
        "log_version": LOG_VERSION,
        "protocol_version": version_for(layout_of(scenario)),
        "software": software_digest(scenario),
        "versions": {name: version(name) for name in ("gyrostat", "numba", "numpy")},
        "source": source,
        "modes": scenario.mode_names(),
        "columns": columns._asdict(),
        "scenario": scenario.resolved(),
    }
