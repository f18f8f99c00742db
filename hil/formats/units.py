"""Units as modelling tools and ground systems spell them: `deg/s`, `N.m`, `mN*m`, `A m^2`."""

import math
import re
from typing import NamedTuple

from fsw.devices.signals import unit_of
from fsw.devices.vehicle import SENSORS
from fsw.models.units import ARCSEC, DEG, HOUR

BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_TERM = re.compile(r"([^\d^-]+|1)\^?(-?\d)?")


class Unit(NamedTuple):
    in_si: float = 1.0
    powers: tuple[int, ...] = (0,) * len(BASES)

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        powers = tuple(a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.in_si * other.in_si**power, powers)


_NAMED = {base: Unit(1.0, tuple(int(base == other) for other in BASES)) for base in BASES}


def _term(text: str) -> tuple[Unit, int] | None:
    if found := _TERM.fullmatch(text):
        for prefix, factor in _PREFIXES.items():
            if found[1].startswith(prefix) and (unit := _NAMED.get(found[1][len(prefix) :])):
                return unit.times(Unit(factor)), int(found[2] or 1)
    return None


def parse_unit(text: str) -> Unit | None:
    """None if it is not known. All that follows a slash divides."""
    unit = Unit()
    for place, side in enumerate(text.replace("²", "2").replace("Am", "A m").split("/")):
        for word in re.findall(r"[^\s.*·()]+", side):
            if not (term := _term(word)):
                return None
            unit = unit.times(term[0], -term[1] if place else term[1])
    return unit if 0 < unit.in_si < math.inf else None


def _define(names: str, factor: float, meaning: str) -> None:
    unit = parse_unit(meaning)
    assert unit, meaning
    for name in names.split():
        _NAMED.setdefault(name, unit.times(Unit(factor)))


_define("1", 1.0, "")
_define("%", 0.01, "")
_define("deg ° degree degrees", DEG, "rad")
_define("arcsec", ARCSEC, "rad")
_define("rev", math.tau, "rad")
_define("sec", 1.0, "s")
_define("min", 60.0, "s")
_define("h hr", HOUR, "s")
_define("Hz", 1.0, "1/s")
_define("N", 1.0, "kg m/s2")
_define("Nm J", 1.0, "N m")
_define("Nms", 1.0, "N m s")
_define("Pa", 1.0, "N/m2")
_define("W", 1.0, "J/s")
_define("V", 1.0, "W/A")
_define("T", 1.0, "kg/A s2")
for _kind in (table.kind for table in SENSORS):
    for _name, _factor in _kind.units.items():
        _define(_name, _factor, unit_of(_kind.readings[0].name))
_define("dps", 1.0, "deg/s")
_define("RPM", 1.0, "rpm")
_define("gauss Gauss", 1.0, "G")
