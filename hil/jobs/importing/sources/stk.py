"""Reads an STK attitude file (.a)."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from fsw.models.inertial import Inertial
from fsw.models.units import DAY
from fsw.runtime.structs import Floats, Table
from hil.base.errors import BadInput
from hil.bench.diagnosis import kinematics
from hil.jobs.importing.sources.attitudes import (
    AttitudeFile,
    Form,
    Record,
    attitude_file,
    lines_of,
    number_in,
    text_of,
)
from hil.jobs.importing.sources.time_scales import (
    JD_AT_1970,
    MJD_AT_1970,
    calendar_seconds,
    unix_seconds,
    unix_seconds_after,
)

_AXES: dict[str, Inertial] = {
    "J2000": "j2000",
    "ICRF": "j2000",
    "Inertial": "j2000",
    "TEMEOfDate": "teme",
}
_DATA = "AttitudeTime"
_WIDTHS = {
    "Quaternions": 4,
    "QuatScalarFirst": 4,
    "QuatAngVels": 7,
    "EulerAngles": 3,
    "EulerAnglesAndRates": 6,
    "YPRAngles": 3,
    "YPRAnglesAndRates": 6,
    "DCM": 9,
    "DCMAngVels": 12,
}
_ELAPSED_UNITS_S = {"EpSec": 1.0, "EpMin": 60.0, "EpHr": 3600.0, "EpDay": DAY}
_DAYS_AT_1970 = {"JDate": JD_AT_1970, "ModJDate": MJD_AT_1970}
# The time scale of each, and how many words it takes.
_CALENDARS = {
    "UTCG": ("UTC", 4),
    "TAIG": ("TAI", 4),
    "TDTG": ("TT", 4),
    "GPSG": ("GPS", 4),
    "UTCJFOUR": ("UTC", 2),
    "ISO-YMD": ("UTC", 1),
    "ISO-YD": ("UTC", 1),
}


def recognises(first_bytes: bytes) -> bool:
    return bool(re.match(r"\s*(#.*\s+)?stk\.v\.\d", text_of(first_bytes), re.IGNORECASE))


def read(path: Path) -> AttitudeFile:
    heading = _Heading(path)

    def records() -> Iterator[Record]:
        lines = (each for each in lines_of(path) if each[0] > heading.end and each[1][0] != "#")
        for number, line in takewhile(lambda each: each[1][:3].lower() != "end", lines):
            words = line.replace('"', "").split()
            time, values = words[: heading.time_words], words[heading.time_words :]
            yield Record(number, heading.unix_s(" ".join(time)), values, line)

    if next(records(), None) is None:
        raise BadInput(f"{path}: has no attitude after line {heading.end}")
    return attitude_file(path, [heading.form], lambda: [(heading.form, records())])


class _Heading:
    """The keywords above the data. STK ignores their case."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._keywords: dict[str, tuple[int, str]] = {}
        for self.end, line in lines_of(path):
            if line.lower().startswith(_DATA.lower()):
                self._keywords["the data"] = self.end, line
                break
            keyword, _, value = line.partition(" ")
            self._keywords[keyword.lower()] = self.end, value
        else:
            raise BadInput(f"{path}: is not an STK attitude file: no line starts with {_DATA}")
        self._data = self._choice("the data", [_DATA + name for name in _WIDTHS])[len(_DATA) :]
        axes = self._choice("CoordinateAxes", _AXES, "Inertial")
        if axes not in ("J2000", "ICRF"):  # The others are each body's own.
            self._choice("CentralBody", ["Earth"], "Earth")
        self._sequence = ""
        if self._data.startswith(("Euler", "YPR")):
            is_euler = self._data.startswith("Euler")
            every = (str(digits) for digits in range(121, 324))
            allowed = [
                digits
                for digits in filter(kinematics.is_euler_sequence, every)
                if is_euler or digits[0] != digits[2]
            ]
            self._sequence = self._choice("Sequence", allowed, "313" if is_euler else "321")
        self.time_words, self.unix_s = self._clock()
        # The order of yaw, pitch and roll rates is not clear, so they are left unused.
        has_rates = self._data.endswith(("AngVels", "EulerAnglesAndRates"))
        self.form = Form(
            _AXES[axes], _WIDTHS[self._data], has_rates, self._decode, self._data.startswith("Quat")
        )

    def _choice(self, keyword: str, choices: Collection[str], default: str = "") -> str:
        number, value = self._keywords.get(keyword.lower(), (0, default))
        for choice in choices:
            if choice.lower() == value.lower():
                return choice
        raise BadInput(
            f"{self._path}: line {number}: {keyword} must be one of {', '.join(choices)}, "
            f"not {value[:80]!r}"
        )

    def _clock(self) -> tuple[int, Callable[[str], float]]:
        name = self._choice("TimeFormat", [*_ELAPSED_UNITS_S, *_CALENDARS, *_DAYS_AT_1970], "EpSec")
        if name in _CALENDARS:
            scale, words = _CALENDARS[name]
            return words, lambda text: unix_seconds(calendar_seconds(text), scale)
        if name in _DAYS_AT_1970:
            return 1, lambda text: (number_in(text) - _DAYS_AT_1970[name]) * DAY
        number, epoch = self._keywords.get("scenarioepoch", (self.end, ""))
        if math.isnan(start_s := calendar_seconds(epoch.strip('"').removesuffix(" UTCG"))):
            raise BadInput(
                f"{self._path}: line {number}: times in {name} need a ScenarioEpoch such as "
                "20 Mar 2026 12:00:00" + (f", not {epoch[:80]!r}" if epoch else "")
            )
        return 1, lambda text: unix_seconds_after(start_s, number_in(text) * _ELAPSED_UNITS_S[name])

    def _decode(self, _: Floats, values: Table) -> tuple[Any, Table | None]:
        rates = np.radians(values[:, -3:]) if self.form.has_rates else None
        if self._data.startswith("Quat"):
            return kinematics.rotations(values[:, :4], self._data == "QuatScalarFirst"), rates
        if self._data.startswith("DCM"):
            return self._from_matrices(values[:, :9].reshape(-1, 3, 3)), rates
        if self._data.startswith("YPR"):
            # Turns about fixed axes are those about moving ones, taken backwards. The columns are
            # yaw, pitch and roll whatever the sequence.
            axes = self._sequence[::-1]
            return kinematics.euler_rotations(axes, values[:, [3 - int(a) for a in axes]]), None
        if rates is not None:
            rates = kinematics.rates_from_euler(self._sequence, values[:, :3], values[:, 3:])
        return kinematics.euler_rotations(self._sequence, values[:, :3]), rates

    def _from_matrices(self, to_body: Any) -> Any:
        from scipy.spatial.transform import Rotation

        if np.abs(np.linalg.det(to_body) - 1).max() > 0.1:
            raise BadInput(f"{self._path}: a matrix after line {self.end} is not a rotation")
        return Rotation.from_matrix(to_body).inv()
