"""Telecommands as the bench sends them: Gyrostat's own, and those that a computer declares."""

from typing import Any, Self, get_args

from pydantic import Field, model_validator

from fsw.models.settings import NonNegative
from fsw.sequencing.modes import POINTING
from fsw.settings import CommandedMode
from fsw.telecommands import Telecommand
from hil.formats.scenario.computer import Computer


class Order(Telecommand):
    own: dict[str, Any] | None = Field(
        None,
        min_length=1,
        description="The modes and telecommands that `[computer]` declares. They can also be "
        "written as keys beside the others.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_parts(bool(self.own))
        return self

    def as_table(self) -> dict[str, Any]:
        return super().as_table() | (self.own or {})

    def only_passed_on(self) -> list[str]:
        """Its keys that mean nothing to the bench, and only to Gyrostat's flight software."""
        switches = self.model_dump(include={"actuator", "dump", "restore"}, exclude_none=True)
        return [*switches, *(self.set or ())]

    def mode_name(self) -> str | None:
        return self.mode or (self.own or {}).get("mode")


class ScheduledTelecommand(Order):
    """An order sent with the first sensor frame at or after its time."""

    at_s: NonNegative = Field(description="When it is sent.")


def gathered(table: Any, computer: Any) -> Any:
    """The table of an order, with what the table `computer` declares moved under `own`."""
    try:
        own = {key: table[key] for key in computer.get("telecommands", ()) if key in table}
        own = {
            key: value for key, value in own.items() if key not in ScheduledTelecommand.model_fields
        }
        if computer.get("modes") and table.get("mode") not in (None, *get_args(CommandedMode)):
            own["mode"] = table["mode"]
        rest = {key: value for key, value in table.items() if key not in own}
        return rest | {"own": table.get("own", {}) | own} if own else table
    except (AttributeError, TypeError):
        return table  # Validation names what is wrong with it.


def own_modes_and_goals(computer: Computer | None) -> list[str]:
    """What a `mode` can usefully be for a computer with modes of its own; otherwise nothing."""
    if not (computer and computer.modes):
        return []
    return list(dict.fromkeys([*computer.modes, *(goal.name.lower() for goal in POINTING)]))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def misfit(order: Order, computer: Computer | None) -> str:
    """Why the computer's own part of an order is not as declared, or an empty string."""
    for name, value in (order.own or {}).items():
        if name == "mode" and computer and computer.modes:
            if value not in computer.modes:
                known = dict.fromkeys([*computer.modes, *get_args(CommandedMode)])
                return f"mode must be one of {', '.join(known)}, not {value!r:.80}"
        elif not computer or name not in computer.telecommands:
            return f"computer.telecommands does not declare {name}"
        else:
            count, values = (
                computer.telecommands[name],
                value if isinstance(value, list) else [value],
            )
            if len(values) != count or not all(map(_is_number, values)):
                return f"{name} needs {f'{count} numbers' if count > 1 else 'a number'}"
    return ""
