"""The messages of Foxglove's own schemas that let its 3-D panel draw the body."""

import math
from typing import Any

_HALF = math.sqrt(0.5)
_ORIGIN = {"x": 0.0, "y": 0.0, "z": 0.0}
# An arrow lies along x, so each axis has the turn that brings x to it, and its usual colour.
_AXES: list[tuple[list[float], list[float]]] = [
    ([0, 0, 0, 1], [1, 0, 0]),
    ([0, 0, _HALF, _HALF], [0, 0.7, 0]),
    ([0, -_HALF, 0, _HALF], [0, 0.3, 1]),
]
_UNUSED_SHAPES = ("spheres", "cylinders", "lines", "triangles", "texts", "models")


def _named(keys: str, values: list[float]) -> dict[str, float]:
    return dict(zip(keys, values, strict=True))


def _time(time_ns: int) -> dict[str, int]:
    return {"sec": time_ns // 10**9, "nsec": time_ns % 10**9}


def frame_transform(time_ns: int, parent: str, child: str, q_xyzw: list[float]) -> dict[str, Any]:
    """The body stays at the origin: at the size of an orbit it would be out of sight."""
    return {
        "timestamp": _time(time_ns),
        "parent_frame_id": parent,
        "child_frame_id": child,
        "translation": _ORIGIN,
        "rotation": _named("xyzw", q_xyzw),
    }


def scene_update(time_ns: int, frames: list[str]) -> dict[str, Any]:
    """A box with its axes in each frame. All but the first are faint."""
    bodies = [_body(time_ns, name, 0.35 if place else 1.0) for place, name in enumerate(frames)]
    return {"deletions": [], "entities": bodies}


def _body(time_ns: int, frame: str, opacity: float) -> dict[str, Any]:
    def shape(q_xyzw: list[float], colour: list[float]) -> dict[str, Any]:
        pose = {"position": _ORIGIN, "orientation": _named("xyzw", q_xyzw)}
        return {"pose": pose, "color": _named("rgba", [*colour, opacity])}

    arrow = {"shaft_length": 1.2, "shaft_diameter": 0.04, "head_length": 0.2, "head_diameter": 0.1}
    return {
        "timestamp": _time(time_ns),
        "frame_id": frame,
        "id": frame,
        "lifetime": _time(0),  # For ever.
        "frame_locked": True,
        "metadata": [],
        "arrows": [shape(*axis) | arrow for axis in _AXES],
        "cubes": [shape([0, 0, 0, 1], [0.7] * 3) | {"size": _named("xyz", [1.0] * 3)}],
    } | {name: [] for name in _UNUSED_SHAPES}
