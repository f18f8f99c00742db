"""From a run's number, and nothing else, to its scenario: so workers and order cannot matter."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from fsw.devices.vehicle import Vehicle
from fsw.runtime.compiled import source_digest
from hil.base.errors import BadInput
from hil.formats.scenario import tables
from hil.formats.scenario.element_sets import TLE_KEYS, anchor_tles
from hil.formats.scenario.loading import Layer, Overrides, inline_tles, read_layers, resolve
from hil.formats.scenario.schema import Scenario
from hil.jobs.campaigns.formulas import BadFormula, filled, stream
from hil.jobs.campaigns.schema import MOST_RUNS, Campaign, Dispersion
from plant.faults import Fault

_TRIAL_DRAWS = 20


class Case(NamedTuple):
    number: int
    values: dict[str, Any]  # What was swept and drawn, by key.
    table: dict[str, Any]  # The scenario, not yet validated.
    problem: str = ""


class Cases:
    def __init__(self, campaign: Campaign, path: Path, overrides: Overrides) -> None:
        self.campaign, self.name, self._origin = campaign, path.stem, str(path)
        self._folder, self._overrides = path.parent, overrides
        self._redrawn = bool(campaign.draws or campaign.template or campaign.one_fault_of)
        try:
            self._layers = read_layers(campaign.scenario, path.parent) if campaign.scenario else []
        except BadInput as error:
            raise BadInput(f"{path}: {error}") from None
        self._spacecraft = lru_cache(1)(self._draw_spacecraft)
        first, self.nominal = self._first_spacecraft()
        if self.nominal.boards:
            raise BadInput(f"{path}: a campaign cannot share boards among its runs")
        self._sweeps = [sweep.points() for sweep in campaign.sweeps]
        self._points = math.prod(map(len, self._sweeps))
        if self._points * campaign.runs > MOST_RUNS:
            raise BadInput(
                f"{path}: {self._points * campaign.runs:,} runs are over the limit of {MOST_RUNS:,}"
            )
        self._at_point = lru_cache(1024)(self._sweep_to)
        if problem := self[first * self._points].problem:
            raise BadInput(problem)
        self._check_first_draws()

    def __len__(self) -> int:
        return self._points * self.campaign.runs

    def __getitem__(self, number: int) -> Case:
        draw, point = divmod(number, self._points)
        try:
            values, nominal = self._at_point(point, draw if self._redrawn else 0)
            table = tables.merged(nominal, {"seed": nominal["seed"] + draw})
            for index, each in enumerate(self.campaign.dispersions):
                random = stream((self.campaign.seed, draw), [each.key])
                try:
                    values = values | {each.key: _draw(each, _nominal(nominal, each.key), random)}
                    _vary(table, nominal, each.key, values[each.key], each.known)
                except (ValueError, TypeError, OverflowError) as error:
                    raise BadInput(
                        f"{self._origin}: dispersions[{index}]: {each.key}: {error}"
                    ) from None
            anchor_tles(table, self._folder)
            if problem := inline_tles(table):  # A worker may not see this machine's files.
                raise BadInput(f"{self._origin}: {tables.join_key(problem[0])}: {problem[1]}")
        except BadInput as error:
            return Case(number, {}, {}, str(error))
        return Case(number, values, table)

    def fingerprint(self) -> str:
        """Of all that decides a run's result. More runs can be added under the same one."""
        settings = (
            self.campaign.model_dump(exclude={"runs", "description"}),
            self.nominal.resolved(),
            dict(self._overrides) if self._redrawn else {},
        )
        files = [
            *self.nominal.code_files(),
            *(Path(each.source()) for each in self.nominal.devices),
        ]
        code = [path.read_bytes() for path in (*files, *self._varied_tles()) if path.is_file()]
        text = json.dumps(
            [settings, source_digest(("fsw", "plant", "hil.bench.scoring")), code], default=str
        )
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    def _varied_tles(self) -> Iterator[Path]:
        """The files of elements that sweeps and dispersions choose among."""
        options = [(each.key, each.values) for each in self.campaign.sweeps]
        options += [(each.key, each.choice) for each in self.campaign.dispersions]
        for key, values in options:
            for value in values or ():
                table = self.nominal.resolved() if "orbit" in key else {}
                with suppress(ValueError):  # The case that has this value says what is wrong.
                    tables.assign(table, tables.split_key(key), value)
                anchor_tles(table, self._folder)
                given = (tables.lookup(table, tle) for tle in TLE_KEYS)
                yield from (each for each in given if isinstance(each, Path))

    def _first_spacecraft(self) -> tuple[int, Scenario]:
        """The first draw that is a valid scenario, and its number."""
        problems = []
        for draw in range(_TRIAL_DRAWS if self._redrawn else 1):
            try:
                return draw, self._spacecraft(draw)[1]
            except BadInput as error:
                problems.append(error)
        raise problems[0]

    def _draw_spacecraft(self, draw: int) -> tuple[dict[str, Any], Scenario]:
        """What was drawn, and the scenario that sweeps and dispersions then vary."""
        campaign = self.campaign
        try:
            values, template, faults = _fill_in(campaign, draw)
            anchor_tles(template, self._folder)
            drawn = [Layer("template", template)] if template else []
            table = resolve([*self._layers, *drawn], campaign.set, self._folder).resolved()
        except (BadInput, BadFormula) as error:
            raise BadInput(f"{self._origin}: {error}".replace("--set ", "set.")) from None
        table["link"] = {}
        table["faults"] = [*campaign.faults, *table["faults"], *faults]
        table["requirements"][:0] = campaign.requirements
        return values, resolve([Layer(self._origin, table)], self._overrides)

    def _check_first_draws(self) -> None:
        """A draw may be impossible by chance. If several in a row are, the file is wrong."""
        for number in range(0, _TRIAL_DRAWS * self._points, self._points):
            try:
                resolve([Layer(self._origin, self[number].table)])
                return
            except BadInput as error:
                problem = error
        raise problem

    def _sweep_to(self, point: int, draw: int) -> tuple[dict[str, Any], dict[str, Any]]:
        drawn, scenario = self._spacecraft(draw)
        if not self._sweeps:
            return drawn, scenario.resolved()
        nominal, table, values = scenario.resolved(), scenario.resolved(), dict(drawn)
        for sweep, points in zip(self.campaign.sweeps, self._sweeps, strict=True):
            point, place = divmod(point, len(points))
            values[sweep.key] = points[place]
            try:
                _vary(table, nominal, sweep.key, points[place], sweep.known)
            except ValueError as error:
                raise BadInput(f"{self._origin}: sweeps: {sweep.key}: {error}") from None
        anchor_tles(table, self._folder)
        return values, resolve([Layer(self._origin, table)]).resolved()


def _fill_in(
    campaign: Campaign, draw: int
) -> tuple[dict[str, Any], dict[str, Any], list[dict[str, Any]]]:
    """One draw's values by name, its template, and its fault if it has one."""
    seeds, values, faults = (campaign.seed, draw), dict[str, Any](), []
    for name, value in campaign.draws.items():
        values[name] = filled(value, ["draws", name], values, seeds)
    template = filled(campaign.template, ["template"], values, seeds)
    if options := campaign.one_fault_of:
        pick = int(stream(seeds, ["one_fault_of"]).integers(len(options)))
        faults.append(filled(options[pick], ["one_fault_of", pick], values, seeds))
        values |= {f"fault.{key}": value for key, value in faults[0].items()}
        _drop_ignored_keys(faults[0])
    return values, template, faults


def _drop_ignored_keys(fault: dict[str, Any]) -> None:
    """One table serves every kind that it may draw, so a key for another kind is no mistake."""
    with suppress(ValidationError):  # The scenario's own check names it.
        for key in Fault.model_validate(fault).ignored_keys():
            del fault[key]


def _nominal(scenario: dict[str, Any], key: str) -> Any:
    path = tables.split_key(key)
    if path[:2] == ["fsw", "model"]:
        return tables.lookup(tables.overlaid(scenario, scenario["fsw"]["model"]), path[2:])
    return tables.lookup(scenario, path)


def _vary(
    table: dict[str, Any], nominal: dict[str, Any], key: str, value: Any, known: bool
) -> None:
    path, model = tables.split_key(key), table["fsw"]["model"]
    believed = path[2:] if path[:2] == ["fsw", "model"] else [] if known else path
    if believed and believed[0] in Vehicle.model_fields:
        # The software's own copy of the setting: the whole of it, if the key is one element.
        whole = believed[: max(at for at, part in enumerate(believed) if isinstance(part, str)) + 1]
        told = tables.overlaid(nominal, model)
        if (kept := tables.lookup(told, whole)) is not None:
            tables.assign(table, ["fsw", "model", *whole], kept)
    tables.assign(table, path, value)


def _draw(dispersion: Dispersion, nominal: Any, random: np.random.Generator) -> Any:
    if dispersion.choice:
        return dispersion.choice[random.integers(len(dispersion.choice))]
    ends: Any = dispersion.uniform
    if ends and (isinstance(ends[0], datetime) or nominal is None):
        return ends[0] + (ends[1] - ends[0]) * random.random()
    if dispersion.key.endswith("epoch") and dispersion.sigma:
        return datetime.fromisoformat(nominal) + timedelta(
            seconds=random.normal(0, dispersion.sigma)
        )
    if nominal is None:
        raise ValueError("the scenario has no such value to disperse")
    centre = np.array(nominal)
    if centre.dtype.kind not in "if":
        raise ValueError("is not a number; use choice")

    if dispersion.sigma_percent and not centre.any():
        raise ValueError("is zero, so a percentage changes nothing; use sigma")

    shape, inertia = centre.shape, "inertia" in dispersion.key and centre.shape == (3, 3)
    if ends:
        drawn = ends[0] + (ends[1] - ends[0]) * random.random(shape)
        drawn = np.where(np.eye(3), drawn, centre) if inertia else drawn
    else:
        sigma = dispersion.sigma or np.abs(centre) * (dispersion.sigma_percent or 0) / 100
        drawn = centre + sigma * random.standard_normal(shape)
    drawn = np.triu(drawn) + np.triu(drawn, 1).T if inertia else np.asarray(drawn)
    return (drawn.round().astype(int) if centre.dtype.kind == "i" else drawn).tolist()
