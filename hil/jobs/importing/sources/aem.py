"""Reads a CCSDS attitude ephemeris message (504.0-B, versions 1 and 2)."""

import re
from collections.abc import Collection, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from fsw.models.inertial import Inertial
from fsw.runtime.structs import Floats, Table
from hil.base.errors import BadInput
from hil.bench.diagnosis import kinematics
from hil.jobs.importing.sources.aem_syntax import Metadata, State, states_of
from hil.jobs.importing.sources.attitudes import AttitudeFile, Form, Record, attitude_file, text_of
from hil.jobs.importing.sources.time_scales import SCALES, calendar_seconds, unix_seconds

_INERTIAL: dict[str, Inertial] = {
    **dict.fromkeys(("EME2000", "J2000", "ICRF", "ICRF2", "ICRF3", "GCRF"), "j2000"),
    **dict.fromkeys(("TEME", "TEMEOFDATE"), "teme"),
}
_NOT_A_BODY = re.compile(
    r"ITRF.*|TOD.*|MOD.*|GTOD|TDR|GRC|MCI|EFG|ECEF|WGS.*|B1950|TEMEOF.*"
    r"|(LVLH|VVLH|QSW|RSW|RTN|RIC|TNW|NTW|VNC|NSW|PQW|SEZ)(_.*)?"
)
_WIDTHS = {
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/RATE": 7,
    "QUATERNION/ANGVEL": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/RATE": 6,
    "EULER_ANGLE/ANGVEL": 6,
}


def recognises(first_bytes: bytes) -> bool:
    start = r"^\s*CCSDS_AEM_VERS\s*=|<(\w+:)?aem[\s>]"
    return bool(re.search(start, text_of(first_bytes).replace("\r", "\n"), re.I | re.M))


def read(path: Path) -> AttitudeFile:
    """Every segment's metadata is checked at once, and the rows are read when asked for."""
    segments = [segment for segment, _ in _segments(path)]
    if not segments:
        raise BadInput(f"{path}: has no attitude after a segment's metadata")
    for segment in segments:
        if segment.subject != segments[0].subject:
            raise segment.refusal(
                f"describes {segment.subject}, and the first {segments[0].subject}; "
                "import them from separate files"
            )
    return attitude_file(
        path,
        [segment.form for segment in segments],
        lambda: ((each.form, map(each.record, states)) for each, states in _segments(path)),
    )._replace(identity=segments[0].identity)


def _segments(path: Path) -> Iterator[tuple["_Segment", Iterator[State]]]:
    for metadata, states in groupby(states_of(path), lambda state: state.of):
        yield _Segment(path, metadata), states


class _Segment:
    def __init__(self, path: Path, metadata: Metadata) -> None:
        self._path, self._line, self._keywords = path, metadata.line, metadata.keywords
        version = self._choice("CCSDS_AEM_VERS", ("1.0", "2.0"))
        self._scale = self._choice("TIME_SYSTEM", SCALES)
        attitude_type = self._choice("ATTITUDE_TYPE", _WIDTHS)
        angles, _, self._rates = attitude_type.partition("/")
        self._is_quaternion = angles == "QUATERNION"
        # Version 2 dropped both keywords: it is always from A to B, with the scalar last.
        direction = self._choice("ATTITUDE_DIR", ("A2B", "B2A"), "A2B" * (version == "2.0"))
        usual = "LAST" * (version == "2.0" or not self._is_quaternion)
        self._scalar_first = self._choice("QUATERNION_TYPE", ("FIRST", "LAST"), usual) == "FIRST"
        self._axes = self._keywords.get("EULER_ROT_SEQ", "").translate(str.maketrans("XYZ", "123"))
        if not (self._is_quaternion or kinematics.is_euler_sequence(self._axes)):
            raise self.refusal("needs an EULER_ROT_SEQ such as 321 or ZXZ")

        names = {end: self._keywords.get(f"REF_FRAME_{end}", "") for end in "AB"}
        fixed, body = "AB" if names["A"] in _INERTIAL else "BA"
        other = names[body]
        if (
            names[fixed] not in _INERTIAL
            or other in ("", *_INERTIAL)
            or _NOT_A_BODY.fullmatch(other)
        ):
            raise self.refusal(
                f"is between REF_FRAME_A {names['A']!r} and REF_FRAME_B {names['B']!r}; "
                "one must be the body, and the other EME2000, ICRF, GCRF or TEME"
            )
        self._starts_at_body = direction[0] == body
        self._rates_in_body = True
        if self._rates in ("RATE", "ANGVEL"):
            ends = {names[end]: end for end in "AB"} | {f"REF_FRAME_{end}": end for end in "AB"}
            default = other * (self._rates == "RATE")
            self._rates_in_body = ends[self._choice(f"{self._rates}_FRAME", ends, default)] == body
        self.subject = f"{other} of {self._keywords.get('OBJECT_NAME', 'no named object')}"
        given = {key: self._keywords.get(f"OBJECT_{key.upper()}") for key in ("name", "id")}
        self.identity = {key: value for key, value in given.items() if value}
        self.form = Form(
            _INERTIAL[names[fixed]],
            _WIDTHS[attitude_type],
            bool(self._rates),
            self._decode,
            self._is_quaternion,
        )

    def refusal(self, reason: str) -> BadInput:
        return BadInput(f"{self._path}: the segment at line {self._line} {reason}")

    def record(self, state: State) -> Record:
        unix_s = unix_seconds(calendar_seconds(state.words[0]), self._scale)
        return Record(state.line, unix_s, state.words[1:], " ".join(state.words))

    def _choice(self, keyword: str, choices: Collection[str], default: str = "") -> str:
        if (value := self._keywords.get(keyword, default)) not in choices:
            given = f"{keyword} {value!r}" if value else f"no {keyword}"
            raise self.refusal(f"has {given}; it must be one of {', '.join(choices)}")
        return value

    def _decode(self, t_s: Floats, values: Table) -> tuple[Any, Table | None]:
        if self._is_quaternion:
            written = kinematics.rotations(values[:, :4], self._scalar_first)
        else:
            written = kinematics.euler_rotations(self._axes, values[:, :3])
        attitudes = written.inv() if self._starts_at_body else written
        if not self._rates:
            return attitudes, None
        best, *others = self._readings_of_rates(values, attitudes)
        for rates in others if len(t_s) > 1 else []:
            miss, least = (
                np.median(kinematics.step_misses_rad(t_s, attitudes, r)) for r in (rates, best)
            )
            best = rates if miss < least / 2 - 1e-12 else best
        return attitudes, best

    def _readings_of_rates(self, values: Table, attitudes: Any) -> Iterator[Table]:
        """Body rates, the likeliest first. The attitudes themselves choose among them.

        Writers differ on whether version 1's rates are those of the Euler angles, on their order,
        and on which frame turns against which when the body comes first.
        """

        def of_body(rates_of_end: Table) -> Table:
            return -attitudes.inv().apply(rates_of_end) if self._starts_at_body else rates_of_end

        last = values[:, -3:]
        if self._rates == "DERIVATIVE" and self._is_quaternion:
            shift = int(not self._scalar_first)
            q, change = (np.roll(half, shift, axis=1) for half in np.hsplit(values, 2))
            yield of_body(kinematics.rates_from_derivative(q, change))
        elif self._rates != "ANGVEL" and not self._is_quaternion:
            yield of_body(kinematics.rates_from_euler(self._axes, values[:, :3], last))
        if self._rates == "DERIVATIVE":
            return
        orders = [[0, 1, 2]]
        if self._rates == "RATE" and sorted(self._axes) == list("123"):
            orders.append([self._axes.index(axis) for axis in "123"])
        for order in orders:
            rates = np.radians(last[:, order])
            rates = rates if self._rates_in_body else attitudes.inv().apply(rates)
            yield from (-rates, rates) if self._starts_at_body else (rates,)
        if (
            self._rates == "RATE"
            and self._is_quaternion
            and kinematics.is_euler_sequence(self._axes)
        ):
            written = attitudes.inv() if self._starts_at_body else attitudes
            angles_deg = kinematics.euler_angles_deg(self._axes, written)
            yield of_body(kinematics.rates_from_euler(self._axes, angles_deg, last))
