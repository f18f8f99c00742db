"""The `[computer]` table: someone else's flight software, and what it declares."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, JsonValue, field_validator, model_validator

from fsw.devices.signals import XYZ, Signal, numbered
from fsw.interface.frames import Telemetry
from fsw.models.settings import Declared, Name, Optional, Plugin, Section, Several, checked_class

KINDS = ("command", "library", "fmu", "class")
PORT, ENDPOINT = "{port}", "{endpoint}"
TOLD = (
    Signal("unix_s"),
    Signal("position_n_m", XYZ),
    Signal("velocity_n_m_s", XYZ),
    Signal("sun_n", XYZ),
    Signal("sunlit"),
    Signal("field_n_t", XYZ),
    Signal("goal"),
    Signal("goal_q_nb", ("w", *XYZ)),
    Signal("goal_rate_b_rad_s", XYZ),
    Signal("mode"),
)
STANDARD_SIZES = {signal.name: len(signal.parts) or 1 for signal in Telemetry.declared()}

Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]


def declared_signals(table: dict[str, int]) -> list[Signal]:
    return [Signal(name, numbered(count) if count > 1 else ()) for name, count in table.items()]


class MappedVariable(Section):
    """What an [FMU's](computer.md#an-fmu) input or output is, as `NAME = { signal = ... }`.

    `NAME = "signal"` is short for that.
    """

    signal: Text = Field(description="A column of the log, or a whole vector.")
    unit: str | None = Field(None, description="The variable's; by default the one it declares.")
    order: list[str | int] | None = Field(
        None, min_length=1, description="The signal's part for each of the variable's values."
    )
    gain: Several[float] = Field(1.0, description="Multiplies all values, or each, on their way.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"signal": given} if isinstance(given, str) else given

    @field_validator("order", mode="before")
    @classmethod
    def _check_order(cls, order: Any) -> Any:
        if isinstance(order, list) and any(type(part) not in (str, int) for part in order):
            raise ValueError('must be like ["x", "y", "z", "w"] or [2, 3, 4, 1]')
        return order


class Computer(Optional):
    """Your flight software in place of Gyrostat's: see [Your flight computer](computer.md).

    Give one of `command`, `library`, `fmu` and `class`, or none for a computer on a cable.
    """

    model_config = ConfigDict(serialize_by_alias=True)

    command: list[Text] | None = Field(
        None,
        min_length=1,
        description="A program and its arguments. `{port}` becomes a pseudo-terminal, or "
        "`{endpoint}` a ZeroMQ endpoint.",
    )
    library: Text | None = Field(None, description="A shared library with `gs_init` and `gs_step`.")
    fmu: Text | None = Field(None, description="An FMI 2 or 3 co-simulation unit.")
    class_: Text | None = Field(None, alias="class", description="`file.py:Name` or `module:Name`.")
    folder: Text = Field(
        ".",
        description="Where those are found and run; by default beside the file that names them.",
    )
    parameters: dict[str, JsonValue] = Field(
        default_factory=dict, description="For a class's `__init__`, or an FMU's start values."
    )
    variables: dict[str, MappedVariable] = Field(default_factory=dict)
    modes: list[Name] | None = Field(
        None, min_length=1, max_length=64, description="Its modes, from 0; by default Gyrostat's."
    )
    signals: Declared | None = Field(
        None, description="Its telemetry, as name = count; by default Gyrostat's, or an FMU's."
    )
    telecommands: Declared = Field(
        default_factory=dict, description="Its own telecommands, as name = count of numbers."
    )
    attitude: Name | None = Field(
        None, description="The signal that is its attitude estimate; by default `q_nb`."
    )

    @field_validator("class_")
    @classmethod
    def _check_class(cls, given: str | None) -> str | None:
        return given and checked_class(given)

    @field_validator("folder")
    @classmethod
    def _make_absolute(cls, folder: str) -> str:
        return str(Path(folder).absolute())

    @field_validator("modes")
    @classmethod
    def _check_modes(cls, modes: list[str] | None) -> list[str] | None:
        if twice := [
            name for place, name in enumerate(modes or []) if name in (modes or [])[:place]
        ]:
            raise ValueError(f"{twice[0]} is listed twice")
        return modes

    @field_validator("command")
    @classmethod
    def _check_command(cls, words: list[str] | None) -> list[str] | None:
        if words and (PORT in "".join(words)) == (ENDPOINT in "".join(words)):
            raise ValueError(
                f'needs one of "{PORT}" and "{ENDPOINT}", to tell it where the plant is'
            )
        return words

    @field_validator("signals")
    @classmethod
    def _check_signals(cls, signals: dict[str, int] | None) -> dict[str, int] | None:
        for name, count in (signals or {}).items():
            if name == "mode":
                raise ValueError("mode is always sent; name its values in computer.modes")
            if STANDARD_SIZES.get(name, count) != count:
                raise ValueError(f"{name} is a standard signal, of {STANDARD_SIZES[name]} numbers")
        return signals

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := [kind for kind in KINDS if self._given(kind)]) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        if self.parameters and self.kind in ("command", "library"):
            raise ValueError("parameters are for a class or an FMU; send a telecommand at 0 s")
        if self.variables and self.kind not in ("fmu", ""):
            raise ValueError("variables: are for an FMU")
        sizes = STANDARD_SIZES if self.signals is None else self.signals
        if self.attitude and sizes.get(self.attitude) != 4:
            raise ValueError(f"attitude: signals has no {self.attitude} = 4")
        names = [signal.name for signal in self.told_signals()]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"telecommands: there is already a signal {twice[0]}")
        return self

    def _given(self, kind: str) -> Any:
        return self.class_ if kind == "class" else getattr(self, kind)

    @property
    def kind(self) -> str:
        """One of KINDS, or empty if the bench does not start it."""
        return next(filter(self._given, KINDS), "")

    def named(self) -> str:
        return " ".join(self.command) if self.command else str(self._given(self.kind))

    def files(self) -> list[Path]:
        """Those that it names, whether or not they exist."""
        named = self.command or [self.library or self.fmu or (self.class_ or "").rpartition(":")[0]]
        return [Path(self.folder, name) for name in named if name]

    def plugin(self) -> Plugin:
        assert self.class_
        name = str(Path(self.folder, self.class_)) if ".py:" in self.class_ else self.class_
        return Plugin.model_validate({"class": name, "parameters": self.parameters})

    def own_signals(self) -> list[Signal]:
        """Its telemetry, less what has a standard name, and so a place already."""
        return [
            each for each in declared_signals(self.signals or {}) if each.name not in STANDARD_SIZES
        ]

    def unsent_signals(self) -> set[str]:
        return set() if self.signals is None else STANDARD_SIZES.keys() - {"mode", *self.signals}

    def told_signals(self) -> list[Signal]:
        held = [
            each
            for signal in declared_signals(self.telecommands)
            for each in (signal, Signal(f"{signal.name}_count"))
        ]
        return [signal._replace(name=f"told.{signal.name}") for signal in (*TOLD, *held)]


def replace_software(base: Any, named: Any) -> None:
    """Naming one kind of software drops the kind, and the folder, that it would inherit."""
    if isinstance(base, dict) and isinstance(named, dict) and named.keys() & set(KINDS):
        same_kind = named.keys() & base.keys() & set(KINDS)
        for key in (*KINDS, "folder", *(() if same_kind else ("parameters", "variables"))):
            base.pop(key, None)
