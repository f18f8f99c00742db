"""The names of the numbers in a log."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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
        "keep_out": bool(scenario.fsw.pointing.keep_out),
    }

    def named(prefix: str, *frames: type[Frame]) -> list[str]:
        for frame in frames:
            if frame is not Telemetry or "computer" not in scenario.added_signals():
                unused.extend(prefix + name for name in frame.unused_columns(layout, others))
        names = (prefix + name for frame in frames for name in frame.columns(layout))
        return [_UNPREFIXED.get(name, name.replace("sensor.told.", "told.")) for name in names]

    if computer := scenario.computer:
        unsent = [each for each in Telemetry.declared() if each.name in computer.unsent_signals()]
        unused += [f"fsw.{name}" for signal in unsent for name in signal.columns({})]

    return Columns(
        named("sensor.", Sensors),
        named("command.", Commands),
        named("fsw.", Telemetry),
        named("true.", Truth, Errors) + (health_columns(len(scenario.boards)) if monitored else []),
        unused,
    )


def own_signal_names(scenario: dict[str, Any]) -> list[str]:
    """Those that users' code declares, from a logged scenario."""
    computer, fsw = scenario.get("computer", {}), scenario["fsw"]
    tables = [
        (prefix, device.get(key, {}))
        for device in scenario.get("devices", [])
        for prefix, key in (("sensor", "sensors"), ("command", "commands"), ("true", "signals"))
    ]
    for software in (fsw.get("law", {}), fsw.get("own_estimator", {}), computer):
        tables.append(("fsw", software.get("signals", {})))
    tables.append(("told", computer.get("telecommands", {})))
    return [f"{prefix}.{name}" for prefix, names in tables for name in names]


def signal_of(column: str) -> str:
    """The vector that it is a component of, or else itself."""
    return column.rpartition(".")[0] if column.count(".") > 1 else column


def find_signal(columns: Sequence[str], signal: str) -> list[int]:
    """Where a column is, or where all the components of a vector are."""
    return [
        index
        for index, name in enumerate(columns)
        if name == signal or (name.rpartition(".")[0] == signal and "." in signal)
    ]
