"""Finds a position, and its velocity, among the vectors that are no sensor's."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hil.jobs.importing.drafts.proposals import Proposal

_FRAMES = {
    "earth_fixed": r"ecef|ecf|itrf|wgs|earth.?fixed",
    "teme": "teme",
    "j2000": r"j2000|j2k|eme2000|[gi]crf",
}
_POSITION = "|".join([*_FRAMES.values(), r"pos|eci|gps|^r[\W_]?[xyz]"])
_VELOCITY = r"vel|(?<![a-z])v[\W_]?[xyz]|dot|m[/_]s"
_RADII_M, _SPEEDS_M_S = (6.45e6, 5e7), (1e3, 1.1e4)
_LENGTHS_M = {"m": 1.0, "km": 1e3}


def take_position(proposals: list[Proposal]) -> tuple[Proposal, dict[str, Any]] | None:
    """With the keys of its table. Its size gives the unit. Both leave the proposals."""
    if not (found := _first(proposals, _POSITION, _RADII_M, unless=_VELOCITY)):
        return None
    position, unit = found
    proposals[:] = [each for each in proposals if each is not position]
    frames = (frame for frame, clue in _FRAMES.items() if re.search(clue, position.words()))
    keys = {"unit": unit, "frame": next(frames, "?")}
    position.remark = "Its unit is guessed from its size, and its frame from its name."
    if keys["frame"] == "?":
        position.remark = f"Its unit is guessed from its size. Frames are {', '.join(_FRAMES)}."
    beside = [each for each in proposals if each.glance is position.glance]
    if found := _first(beside, _VELOCITY, _SPEEDS_M_S):
        proposals[:] = [each for each in proposals if each is not found[0]]
        position.columns = position.columns + found[0].columns
        keys |= {"velocity_unit": f"{found[1]}/s"} if found[1] != unit else {}
    return position, keys


def _first(
    proposals: Sequence[Proposal], clue: str, sizes: tuple[float, float], unless: str = "$^"
) -> tuple[Proposal, str] | None:
    for each in proposals:
        if each.kind or not re.search(clue, each.words()) or re.search(unless, each.words()):
            continue
        if len(values := each.series().values):
            size = np.median(np.linalg.norm(values, axis=1))
            for unit, length_m in _LENGTHS_M.items():
                if sizes[0] < size * length_m < sizes[1]:
                    return each, unit
    return None
