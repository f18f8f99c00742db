"""The rules of docs/architecture.md that import-linter cannot hold."""

import re
from pathlib import Path

import pytest

from fsw.devices.vehicle import SENSORS

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for package in ("fsw", "plant", "hil")
    for path in (ROOT / package).rglob("*.py")
}
GENERIC = ("hil/bench/", "hil/links/", "hil/formats/log/", "hil/views/")


@pytest.mark.parametrize("name", [table.kind.name for table in SENSORS])
def test_a_kind_of_sensor_is_named_in_few_files(name):
    word = re.sub("(?<!s)s$", "", name).replace("_", "[ _]?")
    pattern = re.compile(rf"(?<!moment ){word}(?!stat|scop)", re.IGNORECASE)
    naming = [path for path, text in SOURCES.items() if pattern.search(text)]
    assert len(naming) <= 10, naming
    assert [path for path in naming if path.startswith(GENERIC)] == []


def test_only_the_top_of_the_tick_takes_the_whole_flight():
    assert [path for path, text in SOURCES.items() if re.search(r": Flight\b", text)] == [
        "fsw/cycle.py"
    ]
