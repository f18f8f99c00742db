"""A named run of numbers in a frame."""

from typing import NamedTuple

XYZ = ("x", "y", "z")
MATRIX = tuple(row + column for row in XYZ for column in XYZ)

# Every name ends in its unit. The first ending to match wins.
_UNITS = {"_t_per_am2": "T/(A m²)", "_nm_s": "N m s/rad"}
_UNITS |= {"_rad_s": "rad/s", "_deg_s": "deg/s", "_m_s": "m/s", "_rad": "rad", "_deg": "deg"}
_UNITS |= {"_nms": "N m s", "_nm": "N m", "_am2": "A m²", "_b_t": "T", "_n_t": "T", "_nt": "nT"}
_UNITS |= {"_rpm": "rpm", "_hz": "Hz", "_kg": "kg", "_pa": "Pa", "_s": "s", "_m": "m", "_j": "J"}
_UNITS |= {"_k": "K", "_w": "W", "_v": "V", "_a": "A"}


def unit_of(name: str) -> str:
    """Empty for a pure number."""
    return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


class Signal(NamedTuple):
    """One number, or a vector with these `parts`, or a number for each of the devices `per`."""

    name: str
    parts: tuple[str, ...] = ()
    per: str = ""

    def columns(self, counts: dict[str, int]) -> list[str]:
        parts = numbered(counts.get(self.per, 0)) if self.per else self.parts
        return [f"{self.name}.{part}" for part in parts] if parts or self.per else [self.name]
