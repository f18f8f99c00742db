"""Groups a file's columns into the sensors that they seem to be."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fsw.devices.sensor import Kind
from fsw.devices.signals import unit_of
from fsw.devices.vehicle import SENSORS
from hil.bench.diagnosis.conventions import Series
from hil.bench.diagnosis.roles import ATTITUDE, FIELD, RATE
from hil.formats.units import parse_unit
from hil.jobs.importing.drafts.glances import Glance
from hil.jobs.importing.drafts.times import Name

_AXIS = re.compile(r"[xyzw](?![a-z])|(?<!\d)[0-4](?!\d)")
_SCALAR = re.compile(r"(?<![a-z])q?w(?![a-z])|(?<![a-z])q_?[scr](?![a-z])|scalar|real")
_WHEEL = re.compile(r"wheel|tach|gimbal|(?<![a-z])(rwa?|whl)(?![a-z])", re.IGNORECASE)
_FLAG = re.compile(r"[\W_]*(is[\W_]?)?(?<!in)valid$")
_KINDS = [table.kind for table in SENSORS if table.kind.header_clue]
_UNIT_CLUES = {
    RATE.name: {"rad": "rad/s", r"(deg|°).?h": "deg/h", "deg|dps|°": "deg/s", "rpm": "rpm"},
    FIELD.name: {
        rf"(?<![a-z])({clue})(?![a-z])": unit
        for clue, unit in {"nt": "nT", "[uµμ]t": "uT", "mg": "mG", "gauss": "G", "t": "T"}.items()
    },
}
_UNIT_LENGTH_WITHIN = 0.005


@dataclass
class Proposal:
    """What is not known is empty, or None."""

    glance: Glance
    columns: list[Name]
    kind: Kind | None = None
    unit: str = ""
    order: str = ""
    inverse: bool | None = None
    is_doubtful: bool = False
    remark: str = ""

    def series(self) -> Series:
        return self.glance.series(self.columns)

    def words(self) -> str:
        """The name of its first column, and what the file says of that."""
        return f"{self.columns[0]} {self.glance.columns[self.columns[0]].meaning}".lower()

    def flag(self) -> Name | None:
        """A column such as `q_valid`, named like it or like its kind, that holds only 0 and 1."""
        for name, column in self.glance.columns.items():
            stem, is_flag = _FLAG.subn("", str(name).lower())
            if is_flag and stem and {*column.cells} <= {"", "0", "1", "0.0", "1.0"}:
                is_kind = self.kind and re.search(f"{self.kind.name}|{self.kind.header_clue}", stem)
                if is_kind or re.match(rf"{re.escape(stem)}[\W_]", self.words()):
                    return name
        return None


def proposals_of(glance: Glance) -> list[Proposal]:
    found = list(_named_groups(glance))
    if not any(each.kind is ATTITUDE for each in found):
        runs = [(_length_error(glance, run), run) for run in spare_runs(glance, found, 4)]
        error, run = min(runs, key=lambda each: each[0], default=(math.inf, []))
        if error < _UNIT_LENGTH_WITHIN:
            found.append(_quaternion(glance, run))
    for run in spare_runs(glance, found, 3):  # Their cells may have a unit where names say nothing.
        kind, unit = _by_unit(glance, run)
        if kind and not any(set(run) & set(each.columns) for each in found):
            found.append(Proposal(glance, run, kind, unit))
    return [each for each in found if not (each.kind is RATE and _is_of_wheels(each))]


def _is_of_wheels(proposal: Proposal) -> bool:
    """Their speeds have a rate's unit. A file's name counts only if the columns' say nothing."""
    words, glance = proposal.words(), proposal.glance
    title = "" if re.search(RATE.header_clue, words) else glance.sheet or glance.path.stem
    return bool(
        _WHEEL.search(words)
        or (_WHEEL.search(title) and not re.search(RATE.header_clue, title.lower()))
    )


def spare_runs(glance: Glance, taken: Sequence[Proposal], length: int) -> list[list[Name]]:
    """Neighbouring columns that no proposal has."""
    names, used = list(glance.columns), {name for each in taken for name in each.columns}
    runs = (names[start : start + length] for start in range(len(names) - length + 1))
    return [run for run in runs if not used & set(run)]


def _named_groups(glance: Glance) -> Iterator[Proposal]:
    groups: dict[str, dict[str, Name]] = {}
    for name in (name for name in glance.columns if isinstance(name, str)):
        if axes := list(_AXIS.finditer(name.lower())):
            start, end = axes[-1].span()
            groups.setdefault(f"{name[:start]} {name[end:]}".lower(), {})[axes[-1][0]] = name
    for stem, parts in groups.items():
        kind = next((kind for kind in _KINDS if re.search(kind.header_clue, stem)), None)
        columns = [parts[axis] for axis in sorted(parts)]
        if len(parts) == 4:
            if kind is ATTITUDE or _length_error(glance, columns) < _UNIT_LENGTH_WITHIN:
                yield _quaternion(glance, columns)
        elif len(parts) == 3 and kind is not ATTITUDE:
            measured, unit = _by_unit(glance, columns)
            kind, unit = kind or measured, unit if kind in (None, measured) else ""
            clues = _UNIT_CLUES.get(kind.name, {}) if kind else {}
            unit = unit or next((u for clue, u in clues.items() if re.search(clue, stem)), "")
            yield Proposal(
                glance, columns, kind, unit, is_doubtful=not {"x", "0", "1"} & set(parts)
            )


def _by_unit(glance: Glance, columns: Sequence[Name]) -> tuple[Kind | None, str]:
    units = {glance.columns[name].unit for name in columns}
    if len(units) == 1 and (given := parse_unit(units.pop())):
        for kind in (RATE, FIELD):
            si_unit = parse_unit(unit_of(kind.readings[0].name))
            for name, size in kind.units.items():
                if si_unit and given.powers == si_unit.powers and math.isclose(given.in_si, size):
                    return kind, name
    return None, ""


def _length_error(glance: Glance, columns: Sequence[Name]) -> float:
    values = glance.series(columns).values
    if not len(values) or np.array_equal(values, values.round()):  # Flags can look like one.
        return math.inf
    return float(np.percentile(np.abs(np.linalg.norm(values, axis=1) - 1), 75))


def _quaternion(glance: Glance, columns: list[Name]) -> Proposal:
    """Digits do not say where the scalar is: missions count it both first and last."""
    words = [f"{name} {glance.columns[name].meaning}".lower() for name in columns]
    scalars = [at for at, text in enumerate(words) if _SCALAR.search(text)]
    order = {0: "wxyz", 3: "xyzw"}.get(scalars[0], "") if len(scalars) == 1 else ""
    return Proposal(glance, columns, ATTITUDE, order=order)
