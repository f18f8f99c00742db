"""The campaign file."""

from datetime import datetime
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from fsw.models.settings import Positive, Section
from hil.base.errors import BadInput
from hil.base.files import home_expanded
from hil.formats.scenario.bundle import bundled
from hil.formats.scenario.diagnosis import check_choices, diagnose
from hil.formats.scenario.tables import join_key, merged, split_key
from hil.formats.scenario.toml_files import read_toml

CAMPAIGN_VERSION = 1
MOST_RUNS = 1_000_000
_KNOWN = "Whether the flight software is told. If not, it keeps the nominal value."

Span = list[float] | list[datetime]


class Variation(Section):
    key: str = Field(description="Any key of the scenario, as for `--set`.")

    @field_validator("key")
    @classmethod
    def _check_key(cls, key: str) -> str:
        split_key(key)
        return key

    def check_one_of(self, *names: str) -> Self:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise ValueError(f"give exactly one of {', '.join(names)}")
        return self


def _check_span(span: Span | None) -> Span | None:
    zoneless = any(isinstance(end, datetime) and not end.tzinfo for end in span or ())
    if span is not None and (len(span) != 2 or zoneless):
        raise ValueError("needs two numbers, or two times with their zone")
    return span


class Sweep(Variation):
    """Every value is flown, with every value of the other sweeps."""

    values: list[Any] | None = Field(None, min_length=1, description="A list of them.")
    between: Span | None = Field(None, description="Or the first and last of `steps` even ones.")
    steps: int = Field(11, ge=2, le=MOST_RUNS, description="For `between`.")
    known: bool = Field(True, description=_KNOWN)

    _span = field_validator("between")(_check_span)

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.check_one_of("values", "between")

    def points(self) -> list[Any]:
        ends: Any = self.between
        shares = (step / (self.steps - 1) for step in range(self.steps))
        return self.values or [ends[0] + (ends[1] - ends[0]) * share for share in shares]


class Dispersion(Variation):
    """A random draw for each run. Each number of an array is drawn on its own."""

    sigma: Positive | None = Field(None, description="Adds a normal error; for a time, in seconds.")
    sigma_percent: Positive | None = Field(None, description="Or scales by one.")
    uniform: Span | None = Field(None, description="Or draws between two values.")
    choice: list[Any] | None = Field(None, min_length=1, description="Or picks one of these.")
    known: bool = Field(False, description=_KNOWN)

    _span = field_validator("uniform")(_check_span)

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.check_one_of("sigma", "sigma_percent", "uniform", "choice")


class Campaign(Section):
    """Each run also has its own `seed`: the scenario's, plus the number of its draw."""

    version: int = Field(CAMPAIGN_VERSION, ge=1, le=CAMPAIGN_VERSION, description="Of this format.")
    description: str = Field("", description="One line, for listings and the report.")
    extends: str | None = Field(
        None, description="A campaign to start from. Tables merge, and arrays are replaced."
    )
    scenario: str | None = Field(
        None, description="A bundled name, or a path from this file. Required without `template`."
    )
    runs: int = Field(1, ge=1, le=MOST_RUNS, description="Draws at each point of the sweeps.")
    seed: int = Field(0, ge=0, lt=2**63, description="Chooses the draws.")
    set: dict[str, Any] = Field(default_factory=dict, description="Overrides for every run.")
    faults: list[dict[str, Any]] = Field(
        default_factory=list,
        description="Put before the scenario's own, so `faults[0]` is the first here.",
    )
    requirements: list[dict[str, Any]] = Field(default_factory=list, description="Likewise.")
    draws: dict[str, Any] = Field(
        default_factory=dict,
        description="Named values and [formulas](campaigns.md#formulas), drawn in order for a run.",
    )
    template: dict[str, Any] = Field(
        default_factory=dict,
        description="A scenario's tables, with formulas. It is laid over `scenario`, under `set`.",
    )
    one_fault_of: list[dict[str, Any]] = Field(
        default_factory=list,
        description="Faults, with formulas. Each run gets one of them, after any others.",
    )
    sweeps: list[Sweep] = Field(default_factory=list)
    dispersions: list[Dispersion] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scenario is None and not self.template:
            raise ValueError("scenario: is required")
        for name, variations in (("sweeps", self.sweeps), ("dispersions", self.dispersions)):
            keys = [each.key for each in variations]
            if twice := [key for key in keys if keys.count(key) > 1]:
                raise ValueError(f"{name}: {twice[0]} is given twice")
        return self


def bundled_campaigns() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}


def locate_campaign(source: str, folder: Path = Path()) -> Path:
    path = bundled_campaigns().get(source, folder / source)
    if not path.suffix and path.name == source and not path.is_file():
        check_choices([source], bundled_campaigns(), "campaign")
    return path


def _read_extended(path: Path, children: tuple[Path, ...] = ()) -> dict[str, Any]:
    if path.resolve() in children:
        raise BadInput(f"{path} extends itself")
    table = read_toml(path)
    if not isinstance(parent := table.get("extends"), str):
        return table
    try:
        source = locate_campaign(parent, path.parent)
        base = _read_extended(source, (*children, path.resolve()))
    except BadInput as error:
        raise BadInput(f"{path}: extends: {error}") from None
    if isinstance(scenario := base.get("scenario"), str) and scenario not in bundled():
        base["scenario"] = str(source.parent.absolute() / home_expanded(scenario))
    return merged(base, table)


def load_campaign(path: Path) -> Campaign:
    try:
        return Campaign.model_validate(_read_extended(path))
    except ValidationError as error:
        key, message = diagnose(error, Campaign)
        plain = [part for part in key if "[" not in str(part)]  # Drops the names of union members.
        raise BadInput(f"{path}: {join_key(plain)}: {message}") from None
