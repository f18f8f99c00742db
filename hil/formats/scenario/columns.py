"""The names of the numbers in a log."""

from collections.abc import Sequence
from typing import NamedTuple

from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import Frame, layout_of
from hil.formats.scenario.schema import Scenario
from hil.links.health import health_columns
from plant.truth import Errors, Truth

_UNPREFIXED = {"sensor.t_s": "t_s", "fsw.mode": "mode"}


class Columns(NamedTuple):
    """A name for every value of each payload, and the names that stand for absent devices."""

    sensors: list[str]
    commands: list[str]
    telemetry: list[str]
    truth: list[str]
    unused: list[str]

    def every(self) -> list[str]:
        return [*self.sensors, *self.commands, *self.telemetry, *self.truth]

    def visible(self) -> list[str]:
        unused = set(self.unused)
        names = [name for name in self.every() if name not in unused]
        return sorted(names, key=lambda name: name not in _UNPREFIXED.values())


def columns_for(scenario: Scenario, monitored: bool = False) -> Columns:
    """A `monitored` run also logs the health of its clock and its links."""
    layout = layout_of(scenario)
    unused: list[str] = []
    others = {
        "orbit": scenario.orbit is not None,
        "field": scenario.has_field(),
        "pendulum": scenario.pendulum is not None,
        "lqg": scenario.fsw.lqg is not None,
    }

    def named(prefix: str, *frames: type[Frame]) -> list[str]:
        for frame in frames:
            unused.extend(prefix + name for name in frame.unused_columns(layout, others))
        names = (prefix + name for frame in frames for name in frame.columns(layout))
        return [_UNPREFIXED.get(name, name) for name in names]

    return Columns(
        named("sensor.", Sensors),
        named("command.", Commands),
        named("fsw.", Telemetry),
        named("true.", Truth, Errors) + (health_columns(len(scenario.boards)) if monitored else []),
        unused,
    )


def find_signal(columns: Sequence[str], signal: str) -> list[int]:
    """Where a column is, or where all the components of a vector are."""
    return [
        index
        for index, name in enumerate(columns)
        if name == signal or (name.rpartition(".")[0] == signal and "." in signal)
    ]
