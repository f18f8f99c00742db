"""The campaign file."""

from datetime import datetime
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from fsw.models.settings import Positive, Section
from hil.base.errors import BadInput
from hil.formats.scenario.diagnosis import check_choices, diagnose
from hil.formats.scenario.tables import join_key, split_key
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
    scenario: str = Field(description="A bundled name, or a path from this file.")
    runs: int = Field(1, ge=1, le=MOST_RUNS, description="Draws at each point of the sweeps.")
    seed: int = Field(0, ge=0, lt=2**63, description="Chooses the draws.")
    set: dict[str, Any] = Field(default_factory=dict, description="Overrides for every run.")
    faults: list[dict[str, Any]] = Field(
        default_factory=list,
        description="Put before the scenario's own, so `faults[0]` is the first here.",
    )
    requirements: list[dict[str, Any]] = Field(default_factory=list, description="Likewise.")
    sweeps: list[Sweep] = Field(default_factory=list)
    dispersions: list[Dispersion] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, variations in (("sweeps", self.sweeps), ("dispersions", self.dispersions)):
            keys = [each.key for each in variations]
            if twice := [key for key in keys if keys.count(key) > 1]:
                raise ValueError(f"{name}: {twice[0]} is given twice")
        return self


def bundled_campaigns() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}


def locate_campaign(source: str) -> Path:
    path = bundled_campaigns().get(source, Path(source))
    if not path.suffix and path.name == source and not path.is_file():
        check_choices([source], bundled_campaigns(), "campaign")
    return path


def load_campaign(path: Path) -> Campaign:
    try:
        return Campaign.model_validate(read_toml(path))
    except ValidationError as error:
        key, message = diagnose(error, Campaign)
        plain = [part for part in key if "[" not in str(part)]  # Drops the names of union members.
        raise BadInput(f"{path}: {join_key(plain)}: {message}") from None
