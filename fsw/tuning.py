"""The parameters that a telecommand may change in flight."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from fsw.models.units import DEG
from fsw.settings import FlightSettings
from fsw.state import Flight


class Knob(NamedTuple):
    field: str  # In `Flight`.
    convert: Callable[[Any], Any] = lambda value: value


TUNABLE = {
    "fsw.rate.kp_per_s": Knob("rate_loop.kp_per_s"),
    "fsw.rate.ki_per_s2": Knob("rate_loop.ki_per_s2"),
    "fsw.pointing.gain_per_s": Knob("guidance.gain_per_s"),
    "fsw.pointing.max_rate_deg_s": Knob("guidance.max_rate_rad_s", DEG.__mul__),
    "fsw.pointing.max_acceleration_deg_s2": Knob("guidance.max_acceleration_rad_s2", DEG.__mul__),
    "fsw.cmg.null_gain_per_s": Knob("steering.null_gain_per_s"),
    "fsw.dump.gain_per_s": Knob("dumping.gain_per_s"),
    "fsw.dump.law": Knob("dumping.predicts", "predictive".__eq__),
    "fsw.estimator.gate": Knob("navigator.gate"),
    "fsw.fdir.enabled": Knob("health.enabled"),
}


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def checked_changes(table: dict[str, Any]) -> dict[str, Any]:
    """By dotted key, each held to the same rules as in a scenario."""
    changes = dict(_flattened(table))
    for key, value in changes.items():
        if key not in TUNABLE:
            raise ValueError(f"{key} cannot change in flight; these can: {', '.join(TUNABLE)}")
        _, section, name = key.split(".")
        try:
            FlightSettings.model_validate({section: {name: value}})
        except ValidationError as error:
            raise ValueError(f"{key} {error.errors()[0]['msg'].removeprefix('Input ')}") from None
    return changes


def tune(flight: Flight, changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        owner, _, name = TUNABLE[key].field.partition(".")
        setattr(getattr(flight, owner), name, TUNABLE[key].convert(value))
