"""A log as MCAP with JSON messages and JSON schemas, which Foxglove can plot and draw."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from fsw.models.inertial import Inertial
from hil.base.files import writing
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.attitude_history import histories_of
from hil.jobs.exporting.framing import epoch_of, framed_blocks
from hil.jobs.exporting.scene import frame_transform, scene_update

Tree = int | dict[str, "Tree"] | list["Tree"]  # Its leaves are places in a row.

_BODY_FRAMES = {"truth": "body", "estimate": "estimated_body"}


class _Topic:
    def __init__(
        self, writer: Writer, topic: str, schema_name: str, schema: dict[str, Any]
    ) -> None:
        schema_id = writer.register_schema(schema_name, "jsonschema", json.dumps(schema).encode())
        self._writer, self._channel = writer, writer.register_channel(topic, "json", schema_id)

    def add(self, time_ns: int, message: Any) -> None:
        data = json.dumps(message, separators=(",", ":")).encode()
        self._writer.add_message(self._channel, time_ns, data, time_ns)


def _trees(names: Sequence[str]) -> dict[str, Any]:
    """Nests dotted names, so that `true.q_nb.w` is plotted as /true.q_nb.w."""
    topics: dict[str, Any] = {}
    for place, name in enumerate(names):
        match name.split(".", 2):
            case [topic, signal]:
                topics.setdefault(topic, {})[signal] = place
            case [topic, signal, part] if part.isdigit():
                topics.setdefault(topic, {}).setdefault(signal, []).append(place)
            case [topic, signal, part]:
                topics.setdefault(topic, {}).setdefault(signal, {})[part] = place
    return topics


def _filled(tree: Tree, row: list[Any]) -> Any:
    if isinstance(tree, int):
        return row[tree]
    if isinstance(tree, list):
        return [_filled(branch, row) for branch in tree]
    return {key: _filled(branch, row) for key, branch in tree.items()}


def _schema(example: Any) -> dict[str, Any]:
    if isinstance(example, dict):
        return {"type": "object", "properties": {k: _schema(v) for k, v in example.items()}}
    if isinstance(example, list):
        return {"type": "array", "items": _schema(example[0]) if example else {"type": "object"}}
    if isinstance(example, bool):
        return {"type": "boolean"}
    return {"type": "string" if isinstance(example, str) else "number"}


def _without_gaps(message: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so a signal with no value on this tick is left out."""

    def whole(value: Any) -> bool:
        parts = value.values() if isinstance(value, dict) else value
        return math.isfinite(value if isinstance(value, float) else sum(parts))

    return {signal: value for signal, value in message.items() if whole(value)}


def export_foxglove(
    log: LogStream, path: Path, health: bool = False, frame: Inertial = "teme"
) -> None:
    names = log.exported_columns(health)
    trees, events = _trees(names), iter(sorted(log.survey.events, key=lambda e: e["t_s"]))
    histories = {_BODY_FRAMES[which]: each for which, each in histories_of(log).items()}
    start_ns = max(round(epoch_of(log).timestamp() * 1e6) * 1000, 0)
    with writing(path) as file:
        writer = Writer(file)
        writer.start(library="gyrostat")
        writer.add_metadata("gyrostat", {"frame": frame})
        topics = {n: _Topic(writer, f"/{n}", f"gyrostat.{n}", _schema(t)) for n, t in trees.items()}
        state = _Topic(writer, "/state", "gyrostat.state", _schema({"t_s": 0, "mode": ""}))
        example = {"tick": 0, "t_s": 0, "source": "", "name": "", "text": ""}
        notes = _Topic(writer, "/events", "gyrostat.event", _schema(example))
        transform = _schema(frame_transform(0, "", "", [0.0] * 4))
        transforms = _Topic(writer, "/tf", "foxglove.FrameTransform", transform)
        scene = _Topic(writer, "/scene", "foxglove.SceneUpdate", _schema(scene_update(0, [""])))
        event, time_ns, drawn = next(events, None), start_ns, set[str]()
        for block in framed_blocks(log, names, frame):
            attitudes = {child: each.read(block, names) for child, each in histories.items()}
            modes = log.mode_names(block[:, 1]).tolist()
            for place, (row, mode) in enumerate(zip(block.tolist(), modes, strict=True)):
                time_ns = start_ns + round(row[0] * 1e9)
                for child, (present, quaternions) in attitudes.items():
                    if present[place]:
                        q = quaternions[place].tolist()
                        transforms.add(time_ns, frame_transform(time_ns, frame, child, q))
                        if child not in drawn:  # A body needs its frame to exist first.
                            drawn.add(child)
                            bodies = [name for name in histories if name in drawn]
                            scene.add(time_ns, scene_update(time_ns, bodies))
                state.add(time_ns, {"t_s": row[0], "mode": mode})
                for name, tree in trees.items():
                    topics[name].add(time_ns, _without_gaps(_filled(tree, row)))
                while event and event["t_s"] <= row[0]:
                    notes.add(time_ns, event)
                    event = next(events, None)
        for late in filter(None, (event, *events)):
            notes.add(time_ns, late)
        writer.finish()
