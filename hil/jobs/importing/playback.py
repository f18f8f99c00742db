"""Flies an import's ticks through the flight software, into a log."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from fsw.interface.frames import Commands, Sensors, sensor_places
from fsw.interface.layout import layout_of
from fsw.interface.messages import Replies, SensorMessage
from fsw.models.inertial import turn_to_teme
from fsw.runtime.structs import Floats, Table
from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.conducting import fly_rig
from hil.bench.diagnosis.kinematics import rotations
from hil.bench.journal import Journal
from hil.bench.wiring import Rig, Wiring
from hil.formats.log.format import describe_run
from hil.formats.log.recorder import Recorder
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.schema import Scenario
from hil.jobs.importing.columns import AttitudeColumns, Columns, StateColumns
from hil.jobs.importing.mapping import COMMANDS
from hil.jobs.importing.positions import in_teme
from hil.jobs.importing.ticks import Ticks


class Frames:
    """Each tick's sensor frame, in TEME, and the commands that flew from then on, if known."""

    def __init__(self, scenario: Scenario, ticks: Ticks, zero_s: float, map_path: Path) -> None:
        self.scenario, self._ticks, self._zero_s = scenario, ticks, zero_s
        self._layout = layout = layout_of(scenario)
        fitted = {unit.label: sensor_places(layout, unit) for unit in layout.units}
        self._places: list[list[int]] = []
        for channel in (track.channel for track in ticks.tracks):
            if channel.command:
                self._places.append(Commands.places(layout, [channel.command]))
            else:
                self._places.append(fitted.get(channel.label, [0]))
            room = len(self._places[-1]) - (not channel.command)
            if room != len(channel.table.columns):
                raise BadInput(
                    f"{map_path}: {channel.key}: does not fit the devices of the map's scenario, "
                    f"which have {room} such values, not {len(channel.table.columns)}"
                )
        self.flown = [track.channel.command for track in ticks.tracks if track.channel.command]

    def __len__(self) -> int:
        return len(self._ticks.spool)

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        width = len(Sensors.columns(self._layout))
        last = np.zeros(len(Commands.columns(self._layout)))
        for block in self._ticks.spool.blocks():
            sensors = np.zeros((len(block), width))
            commands = np.vstack([last, np.full((len(block), len(last)), np.nan)])
            sensors[:, 0] = t_s = block[:, 0] - self._zero_s
            parts = zip(self._ticks.tracks, self._ticks.places, self._places, strict=True)
            for track, source, places in parts:
                values = block[:, source]
                if track.channel.command:
                    commands[1:, places] = values
                elif (rows := np.flatnonzero(~np.isnan(values[:, 0]))).size:
                    readings = self._in_teme(track.channel.table, t_s[rows], values[rows])
                    sensors[rows[:, None], places] = np.insert(readings, 0, 1.0, axis=1)
            commands = self._held(commands)[1:]
            last = commands[-1]
            yield from zip(sensors, commands, strict=True)

    def _in_teme(self, table: Columns, t_s: Floats, values: Table) -> Table:
        if isinstance(table, StateColumns):
            return in_teme(table, self.scenario.epoch, t_s, values)
        if isinstance(table, AttitudeColumns) and table.frame != "teme":
            turned = turn_to_teme(table.frame, self.scenario.epoch, t_s) * rotations(values)
            return np.asarray(np.roll(turned.as_quat(), 1, axis=1))
        return values

    def _held(self, commands: Table) -> Table:
        given = np.where(np.isnan(commands), 0, np.arange(len(commands))[:, None])
        commands = np.take_along_axis(commands, np.maximum.accumulate(given), axis=0)
        torque, speed = COMMANDS["wheel_torque"], COMMANDS["wheel_speed"]
        if speed in self.flown:
            torques, speeds, holds = (
                Commands.places(self._layout, [name])
                for name in (torque, speed, "wheel_holds_speed")
            )
            by_speed = (commands[:, torques] == 0) & (commands[:, speeds] != 0)
            # Before its first command, a wheel is not being told to stop.
            told = np.maximum.accumulate(given[:, speeds]) > 0
            commands[:, holds] = (
                by_speed if torque in self.flown else told | (commands[:, holds] > 0)
            )
        return commands


class _Telemetry:
    """A world that is a table of frames, with the scenario's telecommands."""

    def __init__(self, frames: Frames, journal: Journal) -> None:
        self._frames, self._journal, self._tick = frames, journal, 0
        self._frame = np.empty(0)
        telecommands = sorted(frames.scenario.telecommands, key=lambda each: each.at_s)
        self._orders = list(enumerate(telecommands))
        self.events = journal.waiting
        self.flown = self._applied = b""

    def advance(self) -> Iterator[float]:
        for tick, (frame, commands) in enumerate(self._frames):
            self._tick, self._frame = tick, frame
            if self._frames.flown:
                self._applied, self.flown = self.flown, commands.tobytes()
            yield frame.item(0)

    def sense(self) -> SensorMessage:
        frame, due = self._frame, []
        while self._orders and self._orders[0][1].at_s <= frame[0] + 1e-9:
            number, order = self._orders.pop(0)
            due.append([number, order.as_table()])
        return SensorMessage(self._tick, self._tick - 1, frame.tobytes(), due, self._applied)

    def actuate(self, replies: Replies) -> None:
        self._journal.note_reported(replies[0], self._tick - 1, self._frame.item(0))
        self._journal.history.clear()  # The log has them, and nothing here is scored.

    def truth(self) -> bytes:
        return b""


class _ImportRecorder(Recorder):
    """Logs the commands that flew, if they are known, in place of the software's."""

    def __init__(self, path: Path, description: dict[str, Any], world: _Telemetry) -> None:
        super().__init__(path, description)
        self._world = world

    def record(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        if self._world.flown:
            replies = [reply._replace(commands=self._world.flown) for reply in replies]
        super().record(t_s, sensors, replies, truth)


def fly_frames(frames: Frames, out: Path, account: dict[str, Any], progress: Progress) -> None:
    scenario = frames.scenario
    progress.stage, progress.total = "compiling", len(frames)
    with ExitStack() as cleanup:
        rig = Rig(scenario, Wiring("inproc"), cleanup)
        description = describe_run(scenario, columns_for(scenario), "import")
        world = _Telemetry(frames, rig.journal)
        recorder = _ImportRecorder(
            out, description | {"ticks": len(frames), "import": account}, world
        )
        reason, _ = fly_rig(world, rig, recorder, progress, "estimating")
        status = "aborted" if reason else "imported"
        recorder.close({"status": status, "reason": reason, "ticks": progress.done})
    if reason:
        raise Aborted(reason)
