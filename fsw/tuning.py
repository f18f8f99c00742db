"""The parameters that a telecommand may change in flight."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from fsw.models.units import DEG
from fsw.settings import FlightSettings


class Knob(NamedTuple):
    field: str  # Of an `Order`.
    convert: Callable[[Any], Any] = lambda value: value


TUNABLE = {
    "fsw.rate.kp_per_s": Knob("rate_kp_per_s"),
    "fsw.rate.ki_per_s2": Knob("rate_ki_per_s2"),
    "fsw.pointing.gain_per_s": Knob("pointing_gain_per_s"),
    "fsw.pointing.max_rate_deg_s": Knob("max_rate_rad_s", DEG.__mul__),
    "fsw.pointing.max_acceleration_deg_s2": Knob("max_acceleration_rad_s2", DEG.__mul__),
    "fsw.cmg.null_gain_per_s": Knob("null_gain_per_s"),
    "fsw.dump.gain_per_s": Knob("dump_gain_per_s"),
    "fsw.dump.law": Knob("dump_predicts", "predictive".__eq__),
    "fsw.estimator.gate": Knob("gate"),
    "fsw.fdir.enabled": Knob("monitors_enabled"),
}


def dotted_items(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted_items(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def checked_changes(table: dict[str, Any]) -> dict[str, Any]:
    """By dotted key, each held to the same rules as in a scenario."""
    changes = dict(dotted_items(table))
    for key, value in changes.items():
        if key not in TUNABLE:
            raise ValueError(f"{key} cannot change in flight; these can: {', '.join(TUNABLE)}")
        _, section, name = key.split(".")
        if value is None:
            raise ValueError(f"{key} needs a value")
        try:
            FlightSettings.model_validate({section: {name: value}})
        except ValidationError as error:
            raise ValueError(f"{key} {error.errors()[0]['msg'].removeprefix('Input ')}") from None
    return changes
